"""The container of model files: safetensors, with our JSON in its metadata. Only `fill` loads torch."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from ..core.card import FORMAT_VERSION, METADATA_KEY, damaged, read_metadata
from ..core.files import replacing

if TYPE_CHECKING:
    from torch import nn

Weights = Mapping[str, np.ndarray]


def write(path: str | Path, parts: Mapping[str, nn.Module], metadata: Mapping[str, Any]) -> None:
    weights = {
        part: {name: tensor.cpu().contiguous().numpy() for name, tensor in module.state_dict().items()}
        for part, module in parts.items()
    }
    write_weights(path, weights, metadata)


def write_weights(path: str | Path, parts: Mapping[str, Weights], metadata: Mapping[str, Any]) -> None:
    """Each part's tensors are stored under its name, and so is their digest."""
    tensors = {f"{part}.{name}": array for part, weights in parts.items() for name, array in weights.items()}
    digests = {part: digest(weights) for part, weights in parts.items()}
    text = json.dumps({"format_version": FORMAT_VERSION, **metadata, "digests": digests}, allow_nan=False)
    with replacing(path) as scratch:
        scratch.write_bytes(save(tensors, {METADATA_KEY: text}))


def read_weights(path: str | Path, part: str) -> Weights:
    """The tensors of one part, if they are as they were written."""
    metadata, prefix = read_metadata(path), f"{part}."
    try:
        with safe_open(path, "np") as file:
            names = sorted(file.keys())
            weights = {
                name.removeprefix(prefix): file.get_tensor(name) for name in names if name.startswith(prefix)
            }
            if metadata["format_version"] == 1:
                intact = not _evidently_zeroed(weights, [file.get_tensor(name) for name in names[-2:]])
            else:
                intact = metadata["digests"][part] == digest(weights)
    except (SafetensorError, RuntimeError, KeyError, TypeError, AttributeError):
        raise damaged(path) from None
    if not intact or not all(np.isfinite(array).all() for array in weights.values()):
        raise damaged(path)
    return weights


def fill(module: nn.Module, path: str | Path, part: str) -> None:
    """Load the tensors of one part into a module of the right shape."""
    import torch

    weights = read_weights(path, part)
    try:
        module.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    except (RuntimeError, TypeError):
        raise damaged(path) from None
    module.eval()


def digest(weights: Weights) -> str:
    """The SHA-256 of each tensor's name and values, in the order of the names."""
    total = hashlib.sha256()
    for name in sorted(weights):
        total.update(name.encode())
        total.update(weights[name].tobytes())
    return total.hexdigest()


def _evidently_zeroed(weights: Weights, last_in_file: Sequence[np.ndarray]) -> bool:
    """Format 1 has no digests. But no network ends in two tensors of zeros, or has a layer that never varied."""
    variances = (array for name, array in weights.items() if name.endswith("running_var"))
    return not any(array.any() for array in last_in_file) or not all(array.any() for array in variances)


def stamp(path: str | Path) -> tuple[str, int, int]:
    """A key for caches, which changes when the file does."""
    status = Path(path).stat()
    return str(Path(path).resolve()), status.st_mtime_ns, status.st_size
