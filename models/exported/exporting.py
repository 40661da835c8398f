"""From a model file to a torch module with a graph's inputs and outputs, and from that to the graph."""

from __future__ import annotations

import inspect
import io
import threading
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ..correction import read_corrector
from ..inference import finished
from ..model import Model
from .sources import MARGIN, GraphSource

_OPSET = 17
"""ONNX Runtime has read it since 1.13."""
_LATE_MARGIN = 4
"""The decoder's last two levels see 3 m, so they are spared the rest of the margin."""
_NOISE_BELOW = {"image": 256, "valid": 2, "terrain": 2000, "th": 10, "tcd": 100, "cells": 4}
_exporting = threading.Lock()
"""The exporter keeps its state in globals."""


class Exportable(nn.Module):
    """`forward` takes the inputs of `example` in their order, and names its outputs."""

    example: dict[str, Tensor]

    def run(self, inputs: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """What the graph would answer."""
        with torch.inference_mode():
            outputs = self(*(torch.tensor(inputs[name]) for name in self.example))
        return {name: values.numpy() for name, values in outputs.items()}

    def check(self, run: Callable[[Mapping[str, np.ndarray]], dict[str, np.ndarray]]) -> None:
        """Raise unless its graph answers as it does, for noise of another size than the example."""
        random, inputs = np.random.default_rng(0), {}
        for name, example in self.example.items():
            values = np.tile(example.numpy(), (2, 2))
            inputs[name] = random.integers(0, _NOISE_BELOW[name], values.shape).astype(values.dtype)
        found = run(inputs)
        for name, expected in self.run(inputs).items():
            tolerance = 1e-3 * np.abs(expected).max(initial=1)
            if found[name].shape != expected.shape or not np.allclose(found[name], expected, 0, tolerance):
                raise ValueError(f"the graph's {name} is not the module's")

    def graph(self) -> bytes:
        """For windows of any size."""
        example, file = tuple(self.example.values()), io.BytesIO()
        # The newer exporter needs a further library, and the torch of Intel Macs does not have it.
        tracing: dict[str, Any] = (
            {"dynamo": False} if "dynamo" in inspect.signature(torch.onnx.export).parameters else {}
        )
        with _exporting, warnings.catch_warnings(), torch.no_grad():
            warnings.simplefilter("ignore")
            torch.onnx.register_custom_op_symbolic("aten::hypot", _hypot, _OPSET)
            inputs, outputs = list(self.example), list(self(*example))
            sides = {name: {2: f"{name}_rows", 3: f"{name}_columns"} for name in (*inputs, *outputs)}
            torch.onnx.export(
                self,
                example,
                file,  # type: ignore[arg-type]
                input_names=inputs,
                output_names=outputs,
                dynamic_axes=sides,
                opset_version=_OPSET,
                **tracing,
            )
        return file.getvalue()


class _Network(Exportable):
    """From one window's bytes to the layers that a run keeps, without the margin."""

    def __init__(self, source: GraphSource) -> None:
        super().__init__()
        self.model = Model.load(source.path)
        to_two_metres, to_one_metre = self.model.network.up[-2:]  # type: ignore[index]
        spare = MARGIN - _LATE_MARGIN
        to_two_metres.register_forward_pre_hook(
            lambda _, x: (_inside(x[0], spare // 4), _inside(x[1], spare // 2))
        )
        to_one_metre.register_forward_pre_hook(lambda _, x: (x[0], _inside(x[1], spare)))
        card, side = self.model.card, 2 * MARGIN + 16
        self.example = {
            "image": torch.zeros(1, len(card.bands), 2 * side, 2 * side, dtype=torch.uint8),
            "valid": torch.ones(1, 1, 2 * side, 2 * side, dtype=torch.uint8),
            **({"terrain": torch.zeros(1, 1, side, side)} if card.terrain else {}),
        }

    def forward(self, image: Tensor, valid: Tensor, terrain: Tensor | None = None) -> dict[str, Tensor]:
        image, valid, card = image.float(), valid.float(), self.model.card
        outputs = {key: _inside(x, _LATE_MARGIN) for key, x in self.model(image, valid, terrain).items()}
        outputs["familiarity"] = _inside(self.model.familiarity(image, valid, card.pixel_size), MARGIN)
        return finished(outputs, card)


def _inside(x: Tensor, pixels: int) -> Tensor:
    return x[:, :, pixels:-pixels, pixels:-pixels]


class _Correction(Exportable):
    def __init__(self, source: GraphSource) -> None:
        super().__init__()
        corrector = read_corrector(source.path)
        self.module, self.table = corrector.module, corrector.table
        self.example = {name: torch.zeros(1, 1, 16, 16) for name in ("th", "tcd")}
        self.example["cells"] = torch.zeros(1, 1, 16, 16, dtype=torch.int64)

    def forward(self, th: Tensor, tcd: Tensor, cells: Tensor) -> dict[str, Tensor]:
        return {"correction": self.module(th, tcd, cells, self.table)}


def exportable(source: GraphSource) -> Exportable:
    return {"network": _Network, "correction": _Correction}[source.part](source).eval()


def _hypot(graph: Any, one: Any, other: Any) -> Any:
    return graph.op("Sqrt", graph.op("Add", graph.op("Mul", one, one), graph.op("Mul", other, other)))
