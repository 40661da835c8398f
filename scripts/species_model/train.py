"""Train the bundled conifer and broadleaf model, from labels for whole squares.

    .venv/bin/python scripts/species_model/train.py DATA WORK
    .venv/bin/python scripts/species_model/publish.py DATA WORK resources/models/species.safetensors

This step never reads the test places. It leaves WORK/trained.safetensors. Judge a change of the recipe with
--leave-out Landquart and --leave-out Ftan, which turn a place of the training into validation.
"""

from __future__ import annotations

import argparse
import collections
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import torch
from squares import CLASSES, SIDE, LabelledSquare, squares_of
from torch import Tensor
from torch.nn import functional as F

from forestlens.core.card import RGB
from forestlens.core.companions import CompanionCard
from forestlens.core.species import METHOD
from forestlens.models import companions
from forestlens.models.model import Model
from forestlens.models.species.from_canopy import CanopySpeciesNet
from forestlens.models.species.network import pooled
from forestlens.models.training.augment import recolour, refocus
from forestlens.models.training.loop import Schedule, Trainer

CANOPY_MODEL = "4fb72df:resources/models/compact.safetensors"
STEPS, BATCH, RATE = 2400, 24, 1e-3
PIXELS = 2 * SIDE
SPLICED, SHRUNK = 0.3, 0.2
PCM_FROM = 0.85
HAS_BFLOAT16 = torch.cpu._is_avx512_bf16_supported()
SHARES = {
    **{"Landquart": 0.36, "Ftan": 0.2, "Kawazu": 0.08, "France": 0.12},
    **{"Kentucky": 0.07, "Autzen": 0.04, "Riedstoeckli": 0.01},  # only broadleaf
    **{"Chuenihorn": 0.08, "Teakettle": 0.04},  # only conifer
}
"""Of the draws. A place's classes share alike, or its camera would tell the class."""


class SquarePool:
    """Squares at 0.5 m."""

    def __init__(self, squares: list[LabelledSquare]) -> None:
        self.images = torch.stack([torch.from_numpy(one.image) for one in squares])
        self.labels, self.places = (
            np.array([one.label for one in squares]),
            np.array([one.place for one in squares]),
        )
        self.groups: dict[tuple[str, int], list[int]] = collections.defaultdict(list)
        for index, one in enumerate(squares):
            self.groups[one.place, one.label].append(index)

    def chances(self) -> np.ndarray:
        classes, weights = collections.Counter(place for place, _ in self.groups), np.zeros(len(self.labels))
        for (place, _), members in self.groups.items():
            weights[members] = SHARES[place] / classes[place] / len(members)
        return weights / weights.sum()

    def varied(self, index: int, rng: np.random.Generator) -> Tensor:
        """Turned and a little enlarged; or shrunk along with three like it, as young stands are scarce."""
        square, sides = companions.turned(self.images[index], int(rng.integers(8))), (64, PIXELS + 1)
        if rng.random() < SHRUNK:
            others = self.images[rng.choice(self.groups[self.places[index], self.labels[index]], 3)]
            square = torch.cat([torch.cat([square, others[0]], 1), torch.cat([*others[1:]], 1)], 2)
            sides = PIXELS, 2 * PIXELS + 1
        side = int(rng.integers(*sides))
        top, left = rng.integers(square.shape[-1] - side + 1, size=2)
        part = square[None, :, top : top + side, left : left + side].float()
        return F.interpolate(part, (PIXELS, PIXELS), mode="bicubic", antialias=True)[0]


def halved_squares(data: Path, work: Path, split: str) -> list[LabelledSquare]:
    """They are kept in WORK."""
    if not (path := work / f"{split}.npz").exists():
        whole = [one for one in squares_of(data, split) if (one.image > 0).mean() > 0.95]
        halved = [F.avg_pool2d(torch.from_numpy(one.image).float(), 2).round().byte() for one in whole]
        places, labels = [one.place for one in whole], [one.label for one in whole]
        np.savez(path, images=np.stack(halved), labels=labels, places=places)
    with np.load(path) as kept:
        return list(map(LabelledSquare, kept["places"].tolist(), kept["labels"].tolist(), kept["images"]))


class LeafTypeTask:
    def __init__(self, training: SquarePool, validation: SquarePool) -> None:
        self._training, self._validation, self._chances = training, validation, training.chances()

    def _example(self, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        """Mixed stands are spliced within one place. Like is spliced to like too, so that a seam tells nothing."""
        pool, labels = self._training, torch.zeros(len(CLASSES))
        drawn = [rng.choice(len(self._chances), p=self._chances)]
        image = pool.varied(drawn[0], rng)
        if rng.random() < SPLICED:
            near = self._chances * (pool.places == pool.places[drawn[0]])
            drawn.append(rng.choice(len(near), p=near / near.sum()))
            cut = int(rng.integers(PIXELS // 3, 2 * PIXELS // 3))
            image[:, cut:] = pool.varied(drawn[1], rng)[:, cut:]
            image = companions.turned(image, int(rng.integers(8)))
        labels[pool.labels[drawn]] = 1
        return refocus(recolour(image, rng, 0.9), rng, 1.0).clamp(1, 255), labels

    def loss(self, network: Any, rng: np.random.Generator, done: float) -> Tensor:
        network.encoder.eval()  # its batch norms have seen far more kinds of ground
        images, labels = map(torch.stack, zip(*(self._example(rng) for _ in range(BATCH))))
        with torch.autocast("cpu", torch.bfloat16, HAS_BFLOAT16):
            features = network.at_half_metre(images, torch.ones_like(images[:, :1]))
            maps = [network.head(features.final)]
            if done >= PCM_FROM:
                maps.append(network.pcm(features, maps[0]))
        return torch.stack(
            [
                F.binary_cross_entropy_with_logits(pooled(one, features.weights), 0.03 + 0.94 * labels)
                for one in maps
            ]
        ).sum()

    def error(self, network: Any) -> float:
        """The mean, over places and classes, of the share of squares that it gets wrong."""
        pool, images = self._validation, self._validation.images.float()
        features = network.at_half_metre(images, torch.ones_like(images[:, :1]))
        right = pooled(network.head(features.final), features.weights).argmax(1).numpy() == pool.labels
        for (place, label), members in pool.groups.items():
            print(f"{place}, {CLASSES[label]}: {right[members].sum()} of {len(members)}")
        return 1 - float(np.mean([right[members].mean() for members in pool.groups.values()]))


def starting_network(work: Path) -> CanopySpeciesNet:
    shown = subprocess.run(
        ["git", "show", CANOPY_MODEL], cwd=Path(__file__).parent, capture_output=True, check=True
    )
    (path := work / "canopy.safetensors").write_bytes(shown.stdout)
    torch.manual_seed(0)
    network = CanopySpeciesNet(len(RGB), len(CLASSES))
    network.encoder.load_state_dict(Model.load(path).network.state_dict(), strict=False)
    return network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--leave-out", choices=SHARES)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    squares, held = (halved_squares(options.data, options.work, split) for split in ("train", "val"))
    training = SquarePool([one for one in squares if one.place != options.leave_out])
    validation = SquarePool(held + [one for one in squares if one.place == options.leave_out])

    network, schedule = starting_network(options.work), Schedule(None, options.steps, RATE, validations=1)
    Trainer(network, LeafTypeTask(training, validation), schedule).fit()
    record = {"steps": options.steps, "seed": schedule.seed, "patches": len(training.labels)}
    design = {"network": "canopy", "bands": list(RGB), "classes": CLASSES, "patch_size": SIDE}
    card = CompanionCard(METHOD, "trained", design, training=record)
    companions.save(options.work / "trained.safetensors", card, network)


if __name__ == "__main__":
    main()
