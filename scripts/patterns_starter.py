"""Trains the starter model of natural and human-made patterns on EuroSAT's true-colour patches.

    OMP_NUM_THREADS=1 .venv/bin/python scripts/patterns_starter.py DATA/sentinel resources/models/patterns.safetensors

EuroSAT is level 1C. Each patch is shown with another share of its haze taken out, so the level tells the model nothing.
"""

from __future__ import annotations

import argparse
import io
import json
import time
import zipfile
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from forestlens.core import patterns
from forestlens.core.companions import CompanionCard
from forestlens.engine.patterns.bands import WHITE
from forestlens.models import companions
from forestlens.models.patterns.training import RECIPE, PatternExamples, fit, judged

NATURAL = ("Forest", "HerbaceousVegetation", "SeaLake")
HUMAN = ("AnnualCrop", "Highway", "Industrial", "Pasture", "PermanentCrop", "Residential")
STEPS = 2400
HAZE = np.array([0.066, 0.036, 0.021], np.float32)
"""The reflectance that a clear sky adds to B2, B3 and B4, roughly."""
TRANSMITTANCE = np.array([0.78, 0.82, 0.87], np.float32)
"""The share of the ground's reflectance that passes through it, roughly."""


def part_of(name: str) -> str:
    """By a patch's number. Those up to 20 have a lossless twin with 13 bands, so none of them is trained on."""
    number = int(Path(name).stem.rpartition("_")[2])
    if number <= 20:
        return "validation" if number <= 10 else "test"
    return {0: "validation", 1: "test"}.get(number % 10, "training")


def eurosat(data: Path, part: str) -> tuple[PatternExamples, np.ndarray]:
    """The patches of one part, and the land cover of each."""
    with zipfile.ZipFile(data / "eurosat_rgb.zip") as archive:
        names = [name for name in sorted(archive.namelist()) if Path(name).parent.name in NATURAL + HUMAN]
        names = [name for name in names if part_of(name) == part]
        pictures = np.stack([Image.open(io.BytesIO(archive.read(name))) for name in names])
    covers = np.array([Path(name).parent.name for name in names])
    images = pictures.transpose(0, 3, 1, 2)[:, ::-1] * np.float16(WHITE / 255)
    return PatternExamples(np.ascontiguousarray(images), np.isin(covers, NATURAL)), covers


def cleared(images: np.ndarray, share: float | np.ndarray = 1.0) -> np.ndarray:
    """Level 1C (..., 3, H, W) with a `share` of the haze taken out. 1 imitates level 2A, and below 0 adds haze."""
    haze = np.minimum(share * HAZE, images.min((-2, -1)))  # no more than the darkest pixel has
    return (images - haze[..., None, None]) / (TRANSMITTANCE**share)[:, None, None]


def at_level_2a(examples: PatternExamples) -> PatternExamples:
    return PatternExamples(cleared(examples.images).astype(np.float16), examples.protected)


class UnderAnySky(PatternExamples):
    def shown(self, index: int, rng: np.random.Generator) -> Tensor:
        """With other haze, light and season, and with the grain and sharpness that EuroSAT's JPEG has lost."""
        share = rng.uniform(-0.3, 1.3) * rng.uniform(0.9, 1.1, 3)
        gain = np.exp(rng.normal(0, 0.15) + rng.normal(0, [0.07, 0.07, 0.15]))
        image = torch.from_numpy(cleared(self.images[index], share) * gain[:, None, None]).float()
        detail = image - F.avg_pool2d(image, 3, 1, 1, count_include_pad=False)
        grain = torch.from_numpy(rng.standard_normal(image.shape, np.float32)) * rng.uniform(0, 0.002)
        return image + rng.uniform(-0.3, 1) * detail + grain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--steps", type=int, default=STEPS)
    options = parser.parse_args()
    training, validation, test = (
        eurosat(options.data, part)[0] for part in ("training", "validation", "test")
    )
    both_levels = PatternExamples(
        np.concatenate([validation.images, at_level_2a(validation).images]), np.tile(validation.protected, 2)
    )
    schedule = companions.budget(None, options.steps, 0, patterns.MINUTES, **RECIPE)
    varied = UnderAnySky(training.images, training.protected)
    network, record, curves = fit(varied, both_levels, "compact", schedule, bfloat16=True)
    card = CompanionCard(
        patterns.METHOD,
        "Starter model",
        {
            "bands": list(patterns.BAND_SETS[3]),
            "kind": patterns.ANY_LEVEL,
            "patch_size": patterns.PATCH_SIZE,
            "network": "compact",
            "green": patterns.NATURAL,
        },
        patterns.STARTER_DATA,
        {
            "validation": judged(network, both_levels),
            "test": judged(network, test),
            "test_at_level_2a": judged(network, at_level_2a(test)),
            "correlations": network.space.correlations(),
        },
        {**record, "patches": len(training), "protected_patches": int(training.protected.sum())},
        patterns.STARTER_LIMITS,
        patterns.STARTER_LICENCE,
    )
    companions.save(options.out, card, network)
    print(json.dumps({"validation": curves["validation"], "cpu_minutes": time.process_time() / 60}))


if __name__ == "__main__":
    main()
