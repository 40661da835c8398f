"""What a reader of a table or a printed sheet must know about a map: its definition, sources and limits."""

from __future__ import annotations

import hashlib
from pathlib import PureWindowsPath

from .card import BUNDLED_MODEL, read_card
from .definition import KEYS
from .errors import first_few
from .run import Run
from .text import later, tr

_SOURCES = {
    "image": later("Imagery"),
    "height": later("Canopy height model"),
    "surface": later("Surface model"),
    "points": later("Lidar points"),
    "dem": later("Terrain"),
    "th": later("Tree height (m)"),
    "tcd": later("Canopy density (%)"),
}


def definition_values(run: Run) -> list[tuple[str, str]]:
    """Each key with its value. A black box follows none."""
    definition, keys = run.definition, {} if run.about.black_box else KEYS
    return [
        (tr(key.label), f"{getattr(definition, name):g} {key.unit}".strip()) for name, key in keys.items()
    ]


def definition_title(run: Run) -> str:
    return tr("As the model learned it") if run.about.black_box else run.definition.title


def sources(run: Run) -> list[tuple[str, str]]:
    """Files go by their names alone: their folders are nobody else's business."""
    about = run.about
    found = [
        (tr(title), tr(first_few((PureWindowsPath(file).name for file in about.inputs[role]), 3)))
        for role, title in _SOURCES.items()
        if about.inputs.get(role)
    ]
    if about.source == "image" or run.definition.correction:
        found.append((tr("Model"), about.model["name"]))
    if run.land_use:
        found.append((tr("Land use"), tr(first_few(dict.fromkeys(entry.title for entry in run.land_use), 5))))
    return found


def limits(run: Run) -> list[tuple[str, str]]:
    """A paragraph for each subject that has any."""
    about = run.about
    of_map = [later("The map is no legal determination of forest.")]
    if about.source == "image":
        of_map.append(later("Heights are estimated from the imagery. Check the map before you rely on it."))
    if fit := about.height_fit:
        of_map.append(later("Its heights were set from {count} known ones.", count=len(fit.marks)))
    subjects = {
        tr("Map"): [*of_map, *about.warnings],
        tr("Model"): _limits_of_model(run) if about.source == "image" else [],
        tr("Definition"): [run.definition.notes, *run.manifest.get("not_followed", ())]
        * (not about.black_box),
    }
    return [(name, " ".join(map(tr, filter(None, texts)))) for name, texts in subjects.items() if any(texts)]


def _limits_of_model(run: Run) -> list[str]:
    model = run.about.model
    if "limits" in model:
        return list(model["limits"])
    if model.get("sha256") == hashlib.sha256(BUNDLED_MODEL.read_bytes()).hexdigest():
        return list(read_card(BUNDLED_MODEL).limits)
    return [later("This map does not record its model's limits; they are on the model's card.")]
