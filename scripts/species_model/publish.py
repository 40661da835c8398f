"""Score WORK/trained.safetensors on the places left out, and write it with its card. See train.py."""

from __future__ import annotations

import argparse
import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np
from squares import CLASSES, squares_of

from forestlens.core import species
from forestlens.core.card import RGB
from forestlens.models import companions, files
from forestlens.models.species.from_canopy import CanopySpeciesNet
from forestlens.models.species.model import SpeciesModel
from forestlens.models.species.scoring import f1, predictions
from forestlens.models.species.training import SpeciesExamples


def scores_on_places_left_out(model: SpeciesModel, data: Path) -> dict[str, Any]:
    """A class is found if its likelihood passes the threshold."""
    squares = list(squares_of(data, "test"))
    images = np.stack([square.image for square in squares])
    truth = np.eye(len(CLASSES), dtype=bool)[[square.label for square in squares]]
    found = predictions(model.network, SpeciesExamples(images, truth))[0] > species.THRESHOLD
    places = np.array([square.place for square in squares])

    def of(chosen: np.ndarray) -> dict[str, Any]:
        return {
            "patches": int(chosen.sum()),
            "patches_by_class": truth[chosen].sum(0).tolist(),
            "patch_f1": f1(truth[chosen], found[chosen]),
        }

    by_place = {place: of(places == place) for place in sorted(set(places.tolist()))}
    return {**of(np.ones(len(places), bool)), "places": by_place}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("data", "work", "out"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    trained = options.work / "trained.safetensors"
    model = SpeciesModel.load(trained)
    card = dataclasses.replace(
        model.card,
        name="ForestLens conifer and broadleaf 1",
        design={**model.card.design, "trees_only": True},
        data=species.STARTER_DATA,
        scores={"test": scores_on_places_left_out(model, options.data)},
        limits=species.STARTER_LIMITS,
        licence=species.STARTER_LICENCE,
    )
    network = CanopySpeciesNet(len(RGB), len(CLASSES))  # the loaded one has its batch norms folded away
    files.fill(network, trained, "network")
    companions.save(options.out, card, network)
    print(json.dumps(card.scores))


if __name__ == "__main__":
    main()
