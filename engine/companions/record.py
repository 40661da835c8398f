"""METHOD.json, which says how the maps in its folder were made."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core.companions import CompanionCard
from ...core.files import write_json
from ...core.version import __version__

RECORD_VERSION = 2


def write_record(folder: Path, method: str, /, **facts: Any) -> dict[str, Any]:
    """Returns its content."""
    record = {"format_version": RECORD_VERSION, "forestlens": __version__, **facts}
    write_json(folder / f"{method}.json", record)
    return record


def write_model_record(folder: Path, card: CompanionCard, model: str | Path, **facts: Any) -> dict[str, Any]:
    """For maps that were made by the `model` with this `card`."""
    return write_record(folder, card.method, model={"name": card.name, "file": str(model)}, **facts)
