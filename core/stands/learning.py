"""The paper's three classifiers (section 3.2), fitted by scikit-learn and kept as plain numbers."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy.special import erf
from sklearn.linear_model import LogisticRegression, Perceptron
from sklearn.preprocessing import MinMaxScaler
from sklearn.tree import DecisionTreeClassifier

from .features import FEATURES
from .model import NaturalnessModel, Node

_EPOCHS = 40
_DEPTHS = range(1, 9)
_LEAST_IN_A_LEAF = 5
_SHARPNESS = np.geomspace(0.03, 30, 61)


@dataclasses.dataclass(frozen=True)
class LabelledStands:
    """Labelled stands: a row of all eight features for each."""

    values: np.ndarray
    high: np.ndarray
    hectares: np.ndarray

    def columns(self, features: Sequence[str]) -> np.ndarray:
        return self.values[:, [list(FEATURES).index(key) for key in features]]

    def where(self, chosen: np.ndarray) -> LabelledStands:
        return LabelledStands(self.values[chosen], self.high[chosen], self.hectares[chosen])

    def probabilities(self, model: NaturalnessModel) -> np.ndarray:
        return np.array([model.probability(dict(zip(FEATURES, row))) for row in self.values.tolist()])

    @property
    def has_both_classes(self) -> bool:
        return bool(self.high.any() and not self.high.all())


def fit(
    learner: str, features: Sequence[str], training: LabelledStands, validation: LabelledStands, seed: int = 0
) -> NaturalnessModel:
    """`validation` picks the perceptron's epoch and the tree's depth."""
    x, held = training.columns(features), validation.columns(features)
    means = dict(zip(features, x.mean(0).tolist()))
    if learner == "tree":
        trees = (
            DecisionTreeClassifier(max_depth=depth, min_samples_leaf=_LEAST_IN_A_LEAF, random_state=seed)
            for depth in _DEPTHS
        )
        fitted = (tree.fit(x, training.high) for tree in trees)
        best = max(fitted, key=lambda tree: np.mean(tree.predict(held) == validation.high))
        return NaturalnessModel(learner, means, nodes=_nodes(best, features))
    scaler = MinMaxScaler().fit(x)
    x, held = scaler.transform(x), scaler.transform(held)
    if learner == "logistic":
        regression = LogisticRegression().fit(x, training.high)
        weights, bias = regression.coef_[0], regression.intercept_[0]
    else:
        weights, bias = _perceptron(x, training.high, held, validation.high, seed)
    per_unit = dict(zip(features, (weights * scaler.scale_).tolist()))
    return NaturalnessModel(learner, means, float(bias + weights @ x.mean(0)), per_unit)


def _perceptron(
    x: np.ndarray, high: np.ndarray, held: np.ndarray, held_high: np.ndarray, seed: int
) -> tuple[np.ndarray, float]:
    """The best epoch's plane, scaled so that the error function of its score is a fair probability."""
    perceptron, random, planes = Perceptron(shuffle=False), np.random.default_rng(seed), []
    for _ in range(_EPOCHS):
        order = random.permutation(len(x))
        perceptron.partial_fit(x[order], high[order], classes=[False, True])
        planes.append((perceptron.coef_[0].copy(), float(perceptron.intercept_[0])))

    def merit(plane: tuple[np.ndarray, float]) -> tuple[float, ...]:
        return tuple(np.mean((v @ plane[0] + plane[1] > 0) == y) for v, y in ((held, held_high), (x, high)))

    weights, bias = max(planes, key=merit)
    margins = (x @ weights + bias) * np.where(high, 1, -1)
    scales = _SHARPNESS / (np.abs(margins).mean() or 1)
    scale = max(scales, key=lambda scale: np.log(0.5 + 0.499 * erf(scale * margins)).sum())
    return weights * scale, bias * scale


def _nodes(classifier: DecisionTreeClassifier, features: Sequence[str]) -> tuple[Node, ...]:
    tree = classifier.tree_
    shares = (tree.value[:, 0, 1] / tree.value[:, 0].sum(1)).tolist()
    columns = (tree.feature, tree.threshold, tree.children_left, tree.children_right)
    return tuple(
        Node(share, features[feature], threshold, left, right) if left > 0 else Node(share)
        for share, feature, threshold, left, right in zip(shares, *(column.tolist() for column in columns))
    )


def best_threshold(values: np.ndarray, high: np.ndarray) -> tuple[float, bool]:
    """The cut that classifies most stands rightly, and whether high naturalness lies above it."""
    distinct, index = np.unique(values, return_inverse=True)
    highs_below = np.cumsum([0, *np.bincount(index, high)])[:-1]
    lows_below = np.cumsum([0, *np.bincount(index, ~high)])[:-1]
    right_if_above = lows_below + high.sum() - highs_below
    best = int(np.maximum(right_if_above, len(values) - right_if_above).argmax())
    cut = (distinct[max(best - 1, 0)] + distinct[best]) / 2
    return float(cut), bool(2 * right_if_above[best] >= len(values))
