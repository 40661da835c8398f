"""Where the results go."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyogrio

from ...core.errors import ForestLensError
from ...core.stands.features import FEATURES
from ...core.stands.model import NaturalnessModel
from ...core.stands.record import LAYER, METADATA_KEY, TREETOP_LAYER
from ...core.stands.style import PROBABILITY
from ..geopackage import check_replaceable, layer_names
from ..outputs import check_outputs
from ..sources.header import listed

_LAST_COLUMNS = ([PROBABILITY, "naturalness"], [f"s_sweden_{key}" for key in FEATURES][-2:])
"""With a model, and without."""


def destinations(
    out: str | Path, report: str | Path | None, model: str | Path | None, inputs: Sequence[Path]
) -> dict[str, Path]:
    """The files to write, once it is sure that nothing is lost by it."""
    paths = {
        role: listed(path)[0] for role, path in {"out": out, "report": report, "model": model}.items() if path
    }
    if "out" not in paths:
        raise ForestLensError("The result has no name; give one that ends in .gpkg or .csv.")
    if paths["out"].suffix.lower() == ".csv":
        paths["treetops"] = paths["out"].with_name(f"{paths['out'].stem}_treetops.csv")
    check_outputs(inputs, list(paths.values()))
    if "treetops" in paths:
        _check_treetops(paths["treetops"])
    _check_stands(paths["out"])
    for role, suffixes in (("report", (".html", ".htm")), ("model", (".json",))):
        if role in paths and paths[role].suffix.lower() not in suffixes:
            raise ForestLensError(
                "{paths} has the wrong ending; give a name that ends in {suffixes}.",
                paths=paths[role].name,
                suffixes=suffixes[0],
            )
    if "model" in paths and paths["model"].is_file() and paths["model"].stat().st_size:
        try:
            NaturalnessModel.load(paths["model"])
        except ForestLensError:
            raise ForestLensError(
                "{model} exists and is not a model; choose another name.", model=paths["model"]
            ) from None
    return paths


def _check_stands(out: Path) -> None:
    if out.suffix.lower() not in (".gpkg", ".csv"):
        raise ForestLensError(
            "{out} is neither a GeoPackage nor CSV; give a name that ends in .gpkg or .csv.", out=out.name
        )
    if out.suffix.lower() == ".gpkg":
        check_replaceable(out, [LAYER, TREETOP_LAYER], lambda about: _is_as_we_wrote_it(out, about))


def _is_as_we_wrote_it(out: Path, about: Mapping[str, Any]) -> bool:
    """Our columns follow those of her polygons, so whatever stands after ours was added later."""
    if METADATA_KEY not in (about["layer_metadata"] or {}):
        return False
    treetop_fields = (
        pyogrio.read_info(out, layer=TREETOP_LAYER)["fields"] if TREETOP_LAYER in layer_names(out) else ()
    )
    return list(about["fields"][-2:]) in _LAST_COLUMNS and set(treetop_fields) <= {"stand_no", "height"}


def _check_treetops(path: Path) -> None:
    """She never named this file, so only an earlier one of ours may be replaced."""
    if path.is_file():
        with path.open("rb") as stream:
            if stream.readline(100).strip() != b"stand_no,x,y,height":
                raise ForestLensError(
                    "The treetops would go to {path}, which holds other data; choose another name for "
                    "the result.",
                    path=path,
                )
