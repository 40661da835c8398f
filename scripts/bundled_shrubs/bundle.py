"""Score what learn.py made on the test split, and write it with its card to resources/models/shrubs.safetensors."""

from __future__ import annotations

import argparse
import dataclasses
import json
from pathlib import Path

import torch
from safetensors.torch import load_file

from forestlens.benchmarks.shrubs import figures, score
from forestlens.core.card import BUNDLED_MODEL
from forestlens.core.companions import CompanionCard
from forestlens.core.shrubs import starter
from forestlens.core.shrubs.classes import METHOD
from forestlens.core.shrubs.design import TRUE_COLOUR, Design
from forestlens.models import companions
from forestlens.models.compact import WIDTHS
from forestlens.models.shrubs.networks import TrueColourNet


def learned(work: Path) -> tuple[TrueColourNet, CompanionCard]:
    record = json.loads((work / "learned.json").read_text(encoding="utf-8"))
    network, weights = TrueColourNet().eval(), load_file(work / "learned.safetensors")
    network.compact.load_state_dict({name: weights[name] for name in network.compact.state_dict()})
    with torch.no_grad():
        network.compact.head.bias[-1] += record["leaning"]  # the last output is brushwood
    design = dataclasses.asdict(Design(TRUE_COLOUR, WIDTHS[0]))
    texts = {"data": starter.DATA, "limits": starter.LIMITS, "licence": starter.LICENCE}
    return network, CompanionCard(METHOD, "Trees and shrubs 1", design, training=record, **texts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    arguments = parser.parse_args()
    network, card = learned(arguments.work)
    companions.save(unscored := arguments.work / "shrubs.safetensors", card, network)
    scores = figures(score(arguments.data / "canopy" / "test", [unscored])[unscored.stem])
    card = dataclasses.replace(card, scores={"land_cover": scores})
    companions.save(BUNDLED_MODEL.with_name(unscored.name), card, network)


if __name__ == "__main__":
    main()
