"""The figures that a network is judged by while it is being made. None is from a test split."""

from __future__ import annotations

import collections
import dataclasses
from pathlib import Path

import alpine
import measured
import numpy as np
import torch
from views import compressed

from forestlens.core.concepts import canopy_density, cover_density, tree_height
from forestlens.models.inference import Predictor
from forestlens.models.model import Model
from forestlens.models.training.scenes import TrainingScene
from forestlens.models.training.scoring import predict_scene

MARGIN = 16
LOSSLESS_SITE = "ky_natural"


class Validation:
    def __init__(self, data: Path) -> None:
        self.scenes = measured.validation(data)
        self._boxes = [
            (box, alpine.read(data, box.image, box.grid.grown(32))) for box in alpine.boxes(alpine.CHECKS)
        ]
        self._outlined = [scene for scene in alpine.tiles(data, held_out=True) if scene.labels is not None]

    def report(self, model: Model) -> float:
        """Prints them, and returns the mean over the sites of TH RMSE over 4 m plus TCD RMSE over 15 %."""
        predictor, misses = Predictor(model), collections.defaultdict(list)
        for scene in self.scenes:
            th, tcd = _concepts(predictor, scene)
            both = np.stack([th - tree_height(scene.height), tcd - canopy_density(scene.height)])
            misses[scene.site].append(both[:, scene.known])
        errors = []
        for site, parts in misses.items():
            both = np.concatenate(parts, 1)
            (th, tcd), bias = np.sqrt(np.square(both).mean(1)), both.mean(1)
            print(f"  {site:16} TH {th:5.2f} m ({bias[0]:+5.1f})  TCD {tcd:4.1f} % ({bias[1]:+5.1f})")
            errors.append(th / 4 + tcd / 15)
        print(f"  As JPEG, {LOSSLESS_SITE} rises by {self._jpeg_rise(predictor):.1f} m")
        print(f"  By the rules alone: {self._alps(predictor)}\n  Error {np.mean(errors):.3f}", flush=True)
        return float(np.mean(errors))

    def _jpeg_rise(self, predictor: Predictor) -> float:
        scene = next(scene for scene in self.scenes if scene.site == LOSSLESS_SITE)
        image = compressed(torch.from_numpy(scene.image).float(), np.random.default_rng(0)).byte().numpy()
        before, after = (
            _concepts(predictor, one)[0] for one in (scene, dataclasses.replace(scene, image=image))
        )
        return float(np.nanmean(after - before))

    def _alps(self, predictor: Predictor) -> str:
        def cover(scene: TrainingScene) -> np.ndarray:
            th, tcd = _concepts(predictor, scene)
            return np.stack([th, (th >= 3) & (tcd >= 20)])[:, 32:-32, 32:-32]

        words = []
        for box, scene in self._boxes:
            th, forest = np.nanmean(cover(scene), (1, 2))
            words.append(f"{box.image} {box.what.split()[0]} {forest:.1%} forest, {th:.1f} m")
        forest = np.concatenate([cover(scene)[1].ravel() for scene in self._outlined])
        labels = np.concatenate([scene.labels[32:-32, 32:-32].ravel() for scene in self._outlined])
        words.append(
            f"outlines {forest[labels == 1].mean():.1%} found, {forest[labels == 0].mean():.1%} false"
        )
        return "; ".join(words)


def _concepts(predictor: Predictor, scene: TrainingScene) -> tuple[np.ndarray, np.ndarray]:
    outputs = predict_scene(predictor, scene, MARGIN)
    cover = outputs["cover"][1]
    if scene.measured:
        cover = np.where(scene.known, cover, np.nan)
    return outputs["th"][0], cover_density(cover)
