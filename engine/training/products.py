"""Where a trained model goes, and what its card says about where it came from."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path

from ...core.card import BUNDLED_MODEL, read_metadata
from ...core.errors import ForestLensError
from ...core.text import later, tr
from ...models.model import Model
from ...models.training.scenes import TrainingScene, hectares


def destination(out: str | Path, *inputs: str | Path | None) -> Path:
    """`out`, once it is sure that the model can be written there and that nothing is lost by it."""
    path = Path(out).expanduser().absolute()
    if path.is_dir():
        raise ForestLensError(
            "{path} is a folder; give the name of a file, such as model.safetensors.", path=path
        )
    if path.exists():
        if any(other and Path(other).exists() and path.samefile(other) for other in (*inputs, BUNDLED_MODEL)):
            raise ForestLensError(
                "{path} is an input or the bundled model; choose another name for the result.", path=path
            )
        try:
            read_metadata(path)
        except ForestLensError:
            raise ForestLensError(
                "{path} exists and is not a model; choose another name.", path=path
            ) from None
    nearest = next(folder for folder in path.parents if folder.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()  # better now than after hours of training
    except OSError:
        raise ForestLensError(
            "Nothing can be written in {nearest}; choose another folder.", nearest=nearest
        ) from None
    return path


def checkpoint_of(out: Path) -> Path:
    return out.with_name(f"{out.name}.checkpoint")


def write_provenance(
    model: Model, name: str, scenes: Sequence[TrainingScene], credits: Sequence[str], parent: Model | None
) -> None:
    sources = ", ".join(dict.fromkeys(scene.source for scene in scenes))
    data = [tr("{area:.0f} ha ({sources}).").format(area=hectares(scenes), sources=sources), *credits]
    limits = [tr("The scores hold for ground and imagery like those it was trained on, and for no other.")]
    licence = tr("That of the training data.")
    if parent:
        data.append(tr("Continued from {name}: {data}").format(name=parent.card.name, data=parent.card.data))
        licence = tr("That of the training data, and of {name}: {licence}").format(
            name=parent.card.name, licence=parent.card.licence
        )
    if not (model.card.black_box or model.card.training["labels"]):
        limits.append(tr("Its correction was not learned here, since there were no forest labels."))
    model.describe(name=name, data=" ".join(data), limits=tuple(limits), licence=licence)


def inheritance_warnings(model: Model, parent: Model | None) -> list[str]:
    if parent and parent.card.corrects and not (model.card.corrects or model.card.black_box):
        return [
            later(
                "Without labels the correction cannot follow the changed network, so the bundled "
                "correction takes its place; give labels to keep your own."
            )
        ]
    return []
