"""A model made ready to answer for windows of imagery in torch: on a GPU, and to be scored."""

from __future__ import annotations

import contextlib
import contextvars
import copy
import functools
import itertools
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils import fuse_conv_bn_eval

from ..core.card import ModelCard, read_metadata
from . import files
from .gaps import mirror_into_gaps
from .model import Model

_pulse: contextvars.ContextVar[Callable[[], object] | None] = contextvars.ContextVar("pulse", default=None)


class Predictor:
    """Windows have corners and sizes that are multiples of `stride`, and `margin` metres of context.

    Unless it is `exact`, the answer depends a little on where a window ends, so use whole tiles.
    """

    def __init__(self, model: Model, device: str = "cpu") -> None:
        self.card, self.device = model.card, torch.device(device)
        network = model.network
        self.margin, self.stride, self.tile = network.margin, network.stride, network.tile
        self.exact = network.exact
        self._model = copy.deepcopy(model).eval().requires_grad_(False)
        fold_batch_norms(self._model)
        self._model.to(self.device, memory_format=weight_layout(self.device))  # type: ignore[call-overload]
        for layer in self._model.modules():
            if isinstance(layer, nn.Conv2d):
                layer.register_forward_pre_hook(_beat)

    def predict(
        self,
        image: np.ndarray,
        valid: np.ndarray,
        terrain: np.ndarray | None = None,
        half: bool = False,
        pulse: Callable[[], object] | None = None,
    ) -> dict[str, np.ndarray]:
        """Float32 (N, C, h, w) at 1 m, for bytes (N, bands, H, W) and their validity (N, H, W).

        `pulse` is called between layers, so that it can cancel a long window by raising.
        """
        seen = valid
        if self.card.network == "paper":  # it was never shown an edge
            image, seen = mirror_into_gaps(image, valid), np.ones_like(valid)
            if terrain is not None:
                terrain = mirror_into_gaps(terrain[:, None], np.isfinite(terrain))[:, 0]
        token = _pulse.set(pulse)
        try:
            with torch.inference_mode():
                pixels = self._tensor(image)
                relief = None if terrain is None else self._tensor(terrain[:, None])
                shown = self._tensor(seen[:, None])
                # An older torch refuses the name of a device that it has no autocast for, even when that is off.
                with torch.autocast(self.device.type, torch.float16) if half else contextlib.nullcontext():
                    outputs = finished(self._model(pixels, shown, relief), self.card)
                real = shown if seen is valid else self._tensor(valid[:, None])
                outputs["familiarity"] = self._model.familiarity(pixels, real, self.card.pixel_size)
                return {key: values.float().cpu().numpy() for key, values in outputs.items()}
        finally:
            _pulse.reset(token)

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.from_numpy(np.require(array, requirements=["C", "W"])).to(self.device).float()


def weight_layout(device: torch.device) -> torch.memory_format:
    """Channels last is quicker, but MPS can misread weights that are not contiguous."""
    return torch.contiguous_format if device.type == "mps" else torch.channels_last


def finished(outputs: dict[str, Tensor], card: ModelCard) -> dict[str, Tensor]:
    """A network's raw outputs as the layers that a run keeps."""
    outputs.pop("woody_logits", None)
    if "cover_logits" in outputs:
        outputs["cover"] = _descending(outputs.pop("cover_logits")).sigmoid_()
    if card.single_task:
        # With this presence, the two-task decision picks the likeliest of the four classes.
        none, types = outputs["logits"].split([1, 3], 1)
        outputs["logits"] = torch.cat([types, types.amax(1, keepdim=True) - none], 1)
    return outputs


def _descending(logits: Tensor) -> Tensor:
    """Cover above a height is never likelier than cover above a lower one."""
    return torch.cat(list(itertools.accumulate(logits.split(1, 1), torch.minimum)), 1)


def _beat(*_: object) -> None:
    if pulse := _pulse.get():
        pulse()


def fold_batch_norms(model: nn.Module) -> None:
    for layers in [module for module in model.modules() if isinstance(module, nn.Sequential)]:
        for index in range(len(layers) - 1):
            conv, norm = layers[index], layers[index + 1]
            if isinstance(conv, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d):
                layers[index], layers[index + 1] = fuse_conv_bn_eval(conv, norm), nn.Identity()


def load_predictor(path: str | Path, device: str = "cpu") -> Predictor:
    """Loaded once for each file and device, and safe to share between threads."""
    read_metadata(path)
    return _cached(str(device), *files.stamp(path))


@functools.lru_cache(maxsize=2)
def _cached(device: str, path: str, *_: int) -> Predictor:
    return Predictor(Model.load(path), device)
