"""Mapping scenes as a run would, and holding the result against their targets."""

from __future__ import annotations

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...core.classes import ABBREVIATIONS, NODATA
from ...core.concepts import canopy_density, cover_density, cover_weights, tree_height
from ...core.definition import Definition
from ...core.land import stand_rules
from ...core.minimum_sizes import limited_at_once
from ...core.progress import SILENT, Progress
from ...core.rules import apply_rules, break_ties, decide, rule_logits
from ...core.scores import Regression, class_scores, confusion
from ..correction import Corrector
from ..inference import Predictor
from .scenes import WOODLAND, TrainingScene

Layers = dict[str, np.ndarray]
LOWEST_RANGED = 1.0
"""Ranges are judged where the estimate is this many metres: bare ground would flatter them."""
CLASSES = {
    "presence_by_rules": ("NF", "F"),  # the rules on the estimates, against the rules on the targets
    "rules": ("NF", "OF", "NF/SF", "CF/SF"),
    "four_classes": ABBREVIATIONS,  # this and the rest are against the labels
    "four_classes_uncorrected": ABBREVIATIONS,
    "forest_type": ABBREVIATIONS[1:],
    "presence": ("NF", "F"),
    "correction_changes": ABBREVIATIONS,  # the map, against the same without its correction
}


def predict_scene(
    predictor: Predictor, scene: TrainingScene, margin: int, progress: Progress = SILENT
) -> Layers:
    """The network's layers (C, rows, columns), NaN where the scene has no imagery."""
    rows, columns = scene.shape

    def padded(array: np.ndarray, fill: float) -> np.ndarray:
        k = array.shape[-1] // columns
        sides = [(margin * k, (margin + -size % predictor.stride) * k) for size in scene.shape]
        return np.pad(array, [(0, 0)] * (array.ndim - 2) + sides, constant_values=fill)[None]

    terrain = padded(scene.terrain, np.nan) if predictor.card.terrain and scene.terrain is not None else None
    outputs = predictor.predict(padded(scene.image, 0), padded(scene.valid, 0), terrain, pulse=progress)
    k = scene.valid.shape[1] // columns
    core = np.s_[0, :, margin : margin + rows, margin : margin + columns]
    return {key: np.where(scene.valid[::k, ::k], values[core], np.nan) for key, values in outputs.items()}


def density(cover: np.ndarray, heights: tuple[float, ...], definition: Definition) -> np.ndarray:
    """TCD from the probabilities of cover (len(heights), rows, columns)."""
    weights = cover_weights(heights, definition.cover_height)
    blend = np.sum([cover[band] * weight for band, weight in weights.items()], axis=0)
    return cover_density(blend, definition.cover_radius)


def corrected(corrector: Corrector, th: np.ndarray, tcd: np.ndarray, share: np.ndarray | None) -> Layers:
    """The steps of a run with the definition that the correction was learned for."""
    definition = corrector.definition
    rules = apply_rules(th, tcd, definition)
    land = stand_rules(rules, tcd, definition)
    correction = corrector(th, tcd, land, share)
    logits = rule_logits(land, corrector.epsilon) + correction
    types, uncorrected = (
        limited_at_once(np.where(rules == NODATA, rules, classes), tcd >= definition.closed_cover, definition)
        for classes in (decide(logits), break_ties(land))
    )
    layers = {"th": th, "tcd": tcd, "rules": rules, "correction": correction, "logits": logits}
    return {**layers, "land": land, "types": types, "uncorrected": uncorrected}


def map_scene(
    predictor: Predictor,
    corrector: Corrector | None,
    scene: TrainingScene,
    margin: int,
    progress: Progress = SILENT,
) -> Layers:
    """The logits of a scene, and what led to them. TCD is taken over the pixels that have a height."""
    outputs = predict_scene(predictor, scene, margin, progress)
    if corrector is None:
        return outputs
    if "cover" in outputs:
        cover = outputs["cover"]
        if np.isfinite(scene.height).any():
            cover = np.where(np.isnan(scene.height), np.nan, cover)
        tcd = density(cover, predictor.card.cover_heights, corrector.definition)
    else:
        tcd = outputs["tcd"][0].clip(0, 100)
    layers = corrected(corrector, outputs["th"][0], tcd, outputs.get("correction"))
    if "th_error" in outputs:
        layers["th_error"] = outputs["th_error"][0]
    return {**layers, "familiarity": outputs["familiarity"]}


class ScoreTally:
    """All the measures of one stretch of ground."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition
        self.pixels = 0
        self.ranged, self.within_range, self.half_widths = 0, 0, 0.0
        self.regressions = {
            "th": Regression(50),
            "tcd": Regression(100),
            "th_near_thresholds": Regression(50),
            "tcd_near_thresholds": Regression(100),
        }
        self.matrices = {key: np.zeros((len(names),) * 2, np.int64) for key, names in CLASSES.items()}

    def add(self, layers: Layers, scene: TrainingScene) -> None:
        self.pixels += int(scene.known.sum())
        if "th" in layers and np.isfinite(scene.height).any():
            self._add_concepts(layers, scene.height)
        if scene.labels is not None:
            self.add_labels(layers, scene.labels)

    def _add_concepts(self, layers: Layers, height: np.ndarray) -> None:
        d = self.definition
        th, tcd = tree_height(height), canopy_density(height, d.cover_height, d.cover_radius)
        near = {"th": (d.shrub_height / 2, 2 * d.tree_height), "tcd": (d.open_cover / 2, d.closed_cover + 10)}
        for key, target in (("th", th), ("tcd", tcd)):
            self.regressions[key].add(target, layers[key])
            close = (layers[key] >= near[key][0]) & (layers[key] <= near[key][1])
            self.regressions[f"{key}_near_thresholds"].add(target[close], layers[key][close])
        if "th_error" in layers:
            self._add_ranges(layers, th)
        rules = apply_rules(th, tcd, d)
        self._count("rules", rules, layers["rules"])
        self._count("presence_by_rules", _presence(break_ties(rules)), _presence(break_ties(layers["rules"])))

    def _add_ranges(self, layers: Layers, th: np.ndarray) -> None:
        counted = (layers["th"] >= LOWEST_RANGED) & np.isfinite(th)
        half_widths = layers["th_error"][counted]
        self.ranged += len(half_widths)
        self.within_range += int((abs(layers["th"] - th)[counted] <= half_widths).sum())
        self.half_widths += float(half_widths.sum())

    def add_labels(self, layers: Layers, labels: np.ndarray) -> None:
        logits = layers["logits"]
        missing = np.isnan(logits[3])
        types = layers["types"] if "types" in layers else np.where(missing, NODATA, decide(logits))
        self._count("four_classes", labels, types)
        self._count("presence", _presence(labels), _presence(types))
        # As in the paper, the type is judged wherever the labels have one, whatever the presence.
        forest = (labels >= 1) & (labels < WOODLAND) & ~missing
        typed = decide(np.concatenate([logits[:3, forest], np.ones((1, forest.sum()))]))
        self._count("forest_type", labels[forest] - 1, typed - 1)
        if "rules" in layers:
            self._count("four_classes_uncorrected", labels, layers["uncorrected"])
            self._count("correction_changes", layers["uncorrected"], types)

    def _count(self, key: str, reference: np.ndarray, estimate: np.ndarray) -> None:
        self.matrices[key] += confusion(reference, estimate, len(CLASSES[key]))

    def result(self) -> dict[str, Any]:
        results = {key: regression.result() for key, regression in self.regressions.items()}
        results |= {key: class_scores(matrix, CLASSES[key]) for key, matrix in self.matrices.items()}
        if count := self.ranged:
            results["th_range"] = {
                "within": self.within_range / count,
                "half_width": self.half_widths / count,
            }
        return {"hectares": self.pixels / 1e4, **{key: value for key, value in results.items() if value}}


def _presence(types: np.ndarray) -> np.ndarray:
    return np.where(types == NODATA, NODATA, types > 0)


@dataclasses.dataclass
class Scores:
    """Model-labelled ground is scored apart: it is in its own source's tally, and not in `overall`."""

    overall: ScoreTally
    sources: dict[str, ScoreTally]


def score(
    predictor: Predictor,
    corrector: Corrector | None,
    scenes: Iterable[TrainingScene],
    margin: int | None = None,
    progress: Progress = SILENT,
) -> Scores:
    definition = corrector.definition if corrector else Definition()
    overall = ScoreTally(definition)
    sources: dict[str, ScoreTally] = defaultdict(lambda: ScoreTally(definition))
    for scene in scenes:
        layers = map_scene(
            predictor, corrector, scene, predictor.margin if margin is None else margin, progress
        )
        sources[scene.source if scene.measured else f"{scene.source} (model-labelled)"].add(layers, scene)
        if scene.measured:
            overall.add(layers, scene)
    return Scores(overall, dict(sources))


def headline(result: Mapping[str, Any]) -> dict[str, float]:
    """The few figures that a model card shows."""
    places = {
        "th_rmse": ("th", "rmse"),
        "th_bias": ("th", "bias"),
        "th_within_range": ("th_range", "within"),
        "tcd_rmse": ("tcd", "rmse"),
        "presence_agreement": ("presence_by_rules", "accuracy"),
        "accuracy": ("four_classes", "accuracy"),
        "presence_accuracy": ("presence", "accuracy"),
    }
    figures = {name: result[key][measure] for name, (key, measure) in places.items() if key in result}
    return {name: round(value, 4) for name, value in {"hectares": result["hectares"], **figures}.items()}


def overall_error(result: Mapping[str, Any]) -> float:
    """One number to pick by: 4 m of TH, 15 % of TCD and 0.1 of accuracy weigh the same."""
    figures = headline(result)
    wrong = 1 - figures.get("accuracy", figures.get("presence_accuracy", 1))
    return figures.get("th_rmse", 0) / 4 + figures.get("tcd_rmse", 0) / 15 + wrong / 0.1
