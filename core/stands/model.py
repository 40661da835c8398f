"""A naturalness model and its JSON file. Applying one needs only the standard library, so QGIS can."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..decoding import decode
from ..errors import ForestLensError
from ..files import check_version
from ..json_text import parse_json
from ..text import later
from .features import FEATURES, LEAST_STOCKING

FORMAT_VERSION = 1
KIND = "naturalness"
LEARNERS = {
    "logistic": later("Logistic regression"),
    "perceptron": later("Perceptron"),
    "tree": later("Decision tree"),
}
Values = Mapping[str, Any]


class Node(NamedTuple):
    """Of a decision tree. A leaf has no feature; children come later in the list than their parent."""

    probability: float
    feature: str | None = None
    threshold: float = 0.0
    at_most: int = 0
    above: int = 0


@dataclasses.dataclass(frozen=True)
class NaturalnessModel:
    learner: str
    means: dict[str, float]
    """The features that it uses, each with its mean over the training stands."""
    intercept: float = 0.0
    """A linear model's score for a stand with those means."""
    weights: dict[str, float] = dataclasses.field(default_factory=dict)
    """What a unit of each feature adds to the score."""
    nodes: tuple[Node, ...] = ()
    name: str = ""
    study: dict[str, Any] = dataclasses.field(default_factory=dict)
    """How it was made and how it scored, for people."""

    @property
    def baseline(self) -> float:
        """The score before any feature is looked at."""
        return self.nodes[0].probability if self.nodes else self.intercept

    def can_judge(self, values: Values) -> bool:
        return is_stocked(values) and all(is_number(values[key]) for key in self.means)

    def contributions(self, values: Values) -> dict[str, float]:
        """What each feature adds to the baseline. They are exact: the score is their sum with it."""
        if not self.nodes:
            return {key: self.weights[key] * (values[key] - mean) for key, mean in self.means.items()}
        added, node = dict.fromkeys(self.means, 0.0), self.nodes[0]
        while node.feature:
            child = self.nodes[node.at_most if values[node.feature] <= node.threshold else node.above]
            added[node.feature] += child.probability - node.probability
            node = child
        return added

    def probability(self, values: Values) -> float:
        """Of high naturalness. NaN if the stand is unstocked or a feature is missing."""
        if not self.can_judge(values):
            return math.nan
        return self.as_probability(self.baseline + sum(self.contributions(values).values()))

    def as_probability(self, score: float) -> float:
        if self.learner == "tree":
            return abs(round(score, 12))
        return 0.5 + 0.5 * (math.erf(score) if self.learner == "perceptron" else math.tanh(score / 2))

    def to_dict(self) -> dict[str, Any]:
        nodes = [node._asdict() for node in self.nodes]
        return {"format_version": FORMAT_VERSION, "kind": KIND, **dataclasses.asdict(self), "nodes": nodes}

    @classmethod
    def from_dict(cls, content: Any, source: str) -> NaturalnessModel:
        if not (isinstance(content, dict) and content.get("kind") == KIND):
            raise _other_kind(source)
        check_version(content.get("format_version"), FORMAT_VERSION, source)
        try:
            fields = {field.name: content[field.name] for field in dataclasses.fields(cls)}
            model = cls(**{**fields, "nodes": tuple(Node(**node) for node in content["nodes"])})
            if model._is_whole():
                return model
        except (KeyError, TypeError, AttributeError):
            pass
        raise ForestLensError(
            "The model {source} is damaged or incomplete; copy or make it again.", source=source
        )

    @classmethod
    def load(cls, file: str | Path) -> NaturalnessModel:
        path = Path(file).expanduser()
        if not path.is_file():
            raise ForestLensError("There is no model {path}; check the path.", path=path)
        text = decode(path.read_bytes()).rstrip("\x1a")
        try:
            return cls.from_dict(parse_json(text), path.name)
        except json.JSONDecodeError as error:
            if f'"{KIND}"' not in text:
                raise _other_kind(path.name) from None
            raise ForestLensError(
                "{path} is not valid JSON at line {lineno}; mend it, or save the model again.",
                path=path.name,
                lineno=error.lineno,
            ) from None

    def _is_whole(self) -> bool:
        numbers = [self.intercept, *self.means.values(), *self.weights.values()]
        numbers += [node.threshold for node in self.nodes]
        linked = all(
            node.feature in self.means
            and all(isinstance(child, int) and index < child < len(self.nodes) for child in node[-2:])
            for index, node in enumerate(self.nodes)
            if node.feature
        )
        return (
            self.learner in LEARNERS
            and isinstance(self.name, str)
            and set() < set(self.means) <= set(FEATURES)
            and all(map(is_number, numbers))
            and all(0 <= node.probability <= 1 for node in self.nodes)
            and bool(self.nodes) == (self.learner == "tree")
            and (linked if self.nodes else set(self.weights) == set(self.means))
        )


def is_number(value: object) -> bool:
    return isinstance(value, (int, float)) and math.isfinite(value)


def is_stocked(values: Values) -> bool:
    return is_number(values["TD"]) and values["TD"] >= LEAST_STOCKING


def _other_kind(source: str) -> ForestLensError:
    return ForestLensError(
        "{source} is not a naturalness model; choose the JSON file that was saved when learning from "
        "labelled stands.",
        source=source,
    )
