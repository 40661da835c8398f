"""Remakes the graphs that ship with the bundled model: python scripts/bundled_model/graphs.py DATA

DATA is the folder that build.py reads. The network's convolutions are brought to 8 bits, with ranges from
training imagery. That graph is shipped if its scores on validation ground stay within 1 % of the weights' own;
otherwise the float one is. No test split is read.
"""

from __future__ import annotations

import logging
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import alpine
import measured
import numpy as np
import onnx
import rasterio

from forestlens.core.card import BUNDLED_MODEL, read_card
from forestlens.models.correction import load_corrector
from forestlens.models.exported import cache, runtime
from forestlens.models.exported.exporting import exportable
from forestlens.models.exported.predictor import GraphPredictor
from forestlens.models.exported.sources import correction_source, network_source
from forestlens.models.training.scenes import TrainingScene
from forestlens.models.training.scoring import headline, score

MOST_CHANGE = 0.01
JUDGED = ("th_rmse", "tcd_rmse", "presence_agreement", "th_within_range")
WEIGHT_STEPS = 64
"""To each side of 0. With a full byte for weights, processors without VNNI would overflow."""
SIDE = 192
"""Of a sample, in pixels."""
SAMPLES_PER_FOLDER = 60


def training_samples(data: Path) -> Iterator[dict[str, np.ndarray]]:
    """Every other one has a gap, as the edge of the imagery stirs the network in its own way."""
    images = [scene.image for scene in _some(alpine.tiles(data))]
    for folder in ("canopy", "forests"):
        for path in _some(sorted((data / folder / "train").glob("*_rgb.tif"))):
            with rasterio.open(path) as file:
                shape = tuple(round(side * file.res[0] / 0.5) for side in file.shape)
                images.append(file.read([1, 2, 3], out_shape=shape))
    for number, image in enumerate(one for one in images if min(one.shape[1:]) >= SIDE):
        valid = np.ones((1, 1, SIDE, SIDE), np.uint8)
        valid[..., : SIDE // 4 * (number % 2)] = 0
        yield {"image": np.ascontiguousarray(image[None, :, :SIDE, :SIDE]), "valid": valid}


def _some(many: list[Any]) -> list[Any]:
    return many[:: -(-len(many) // SAMPLES_PER_FOLDER)]


def evenly_rounded(weights: np.ndarray) -> np.ndarray:
    """On the quantiser's steps, with the errors within each kernel adding up to under half a step.

    Neighbouring pixels are alike, so it is that sum which shifts the heights.
    """
    kernels = weights.reshape(*weights.shape[:2], -1)
    step = np.abs(kernels).max((1, 2), keepdims=True) / WEIGHT_STEPS
    rounded = np.rint(kernels / step)
    lost = kernels / step - rounded
    owed = np.rint(lost.sum(2, keepdims=True))
    rank = np.argsort(np.argsort(-lost * np.sign(owed), axis=2), axis=2)
    return ((rounded + np.sign(owed) * (rank < np.abs(owed))) * step).reshape(weights.shape)


def in_eight_bits(graph: bytes, samples: Iterator[dict[str, np.ndarray]]) -> bytes:
    """All but the stem, whose input would lose its bright shades, and the heads, or heights would have steps."""
    runtime.onnx_runtime()
    from onnxruntime import quantization

    class Reader(quantization.CalibrationDataReader):
        def get_next(self) -> dict[str, np.ndarray] | None:
            return next(samples, None)

    model = onnx.load_from_string(graph)
    names = [node.name for node in model.graph.node]
    first, head = (next(n for n, name in enumerate(names) if part in name) for part in ("/down.0/", "/head/"))
    kernels = {node.input[1] for node in model.graph.node[first:head] if node.op_type == "Conv"}
    for tensor in (one for one in model.graph.initializer if one.name in kernels):
        tensor.raw_data = evenly_rounded(onnx.numpy_helper.to_array(tensor)).tobytes()
    with tempfile.TemporaryDirectory() as scratch:
        (source := Path(scratch, "float.onnx")).write_bytes(model.SerializeToString())
        quantization.quantize_static(
            source,
            target := Path(scratch, "bytes.onnx"),
            Reader(),
            op_types_to_quantize=["Conv", "Relu", "Add", "Resize", "Slice"],
            nodes_to_quantize=names[first:head],
            per_channel=True,
            reduce_range=True,
            activation_type=quantization.QuantType.QUInt8,
            weight_type=quantization.QuantType.QInt8,
        )
        return target.read_bytes()


class Scored(GraphPredictor):
    """With the `predict` that scoring calls."""

    def predict(self, image: np.ndarray, valid: np.ndarray, *_: Any, **__: Any) -> dict[str, np.ndarray]:
        margin = (self.margin, self.margin)
        outputs = super().predict(image[0], valid[0], None)
        return {key: np.pad(values, ((0, 0), margin, margin))[None] for key, values in outputs.items()}


def figures(graph: bytes, scenes: list[TrainingScene]) -> dict[str, float]:
    predictor: Any = Scored(read_card(BUNDLED_MODEL), runtime.session(graph))
    return headline(score(predictor, load_corrector(BUNDLED_MODEL), scenes).overall.result())


def network_graph(data: Path) -> bytes:
    exact = exportable(network_source(BUNDLED_MODEL)).graph()
    quick, scenes = in_eight_bits(exact, training_samples(data)), measured.validation(data)
    before, after = figures(exact, scenes), figures(quick, scenes)
    for key, value in before.items():
        print(f"{key:20} {value:9.4f} in floats, {after[key]:9.4f} in 8 bits")
    close = all(abs(after[key] / before[key] - 1) <= MOST_CHANGE for key in JUDGED if key in before)
    print("The graph in 8 bits is shipped." if close else "8 bits cost too much: the float graph is shipped.")
    return quick if close else exact


def main() -> None:
    (data,) = sys.argv[1:] or sys.exit(__doc__)
    logging.disable(logging.WARNING)  # advice for graphs that are not yet simplified
    correction = correction_source(BUNDLED_MODEL)
    graphs = {
        cache.shipped_path(network_source(BUNDLED_MODEL)): network_graph(Path(data)),
        cache.shipped_path(correction): exportable(correction).graph(),
    }
    for old in BUNDLED_MODEL.parent.glob("*.onnx"):
        old.unlink()
    for path, graph in graphs.items():
        path.write_bytes(graph)
        print(f"{path.name}: {len(graph) / 1e3:.0f} kB")


if __name__ == "__main__":
    main()
