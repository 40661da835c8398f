"""The container of model files: safetensors, with our JSON in its metadata."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor, nn

from ..core.card import FORMAT_VERSION, METADATA_KEY, damaged, read_metadata
from ..core.files import replacing


def write(path: str | Path, parts: Mapping[str, nn.Module], metadata: Mapping[str, Any]) -> None:
    """Each part's tensors are stored under its name, and so is their digest."""
    tensors = {name: t.cpu().contiguous() for name, t in nn.ModuleDict(parts).state_dict().items()}
    digests = {part: digest(module.state_dict()) for part, module in parts.items()}
    text = json.dumps({"format_version": FORMAT_VERSION, **metadata, "digests": digests}, allow_nan=False)
    with replacing(path) as scratch:
        scratch.write_bytes(save(tensors, {METADATA_KEY: text}))


def fill(module: nn.Module, path: str | Path, part: str) -> None:
    """Load the tensors of one part into a module of the right shape, if they are as they were written."""
    metadata, prefix = read_metadata(path), f"{part}."
    try:
        with safe_open(path, "pt") as file:
            names = sorted(file.keys())
            tensors = {
                name.removeprefix(prefix): file.get_tensor(name) for name in names if name.startswith(prefix)
            }
            if metadata["format_version"] == 1:
                intact = not _evidently_zeroed(tensors, [file.get_tensor(name) for name in names[-2:]])
            else:
                intact = metadata["digests"][part] == digest(tensors)
            module.load_state_dict(tensors)
    except (SafetensorError, RuntimeError, KeyError, TypeError):
        raise damaged(path) from None
    if not intact or not all(torch.isfinite(tensor).all() for tensor in module.state_dict().values()):
        raise damaged(path)
    module.eval()


def digest(tensors: Mapping[str, Tensor]) -> str:
    """The SHA-256 of each tensor's name and values, in the order of the names."""
    total = hashlib.sha256()
    for name in sorted(tensors):
        total.update(name.encode())
        total.update(tensors[name].cpu().contiguous().numpy().tobytes())
    return total.hexdigest()


def _evidently_zeroed(tensors: Mapping[str, Tensor], last_in_file: Sequence[Tensor]) -> bool:
    """Format 1 has no digests. But no network ends in two tensors of zeros, or has a layer that never varied."""
    variances = (tensor for name, tensor in tensors.items() if name.endswith("running_var"))
    return not any(tensor.any() for tensor in last_in_file) or not all(tensor.any() for tensor in variances)


def stamp(path: str | Path) -> tuple[str, int, int]:
    """A key for caches, which changes when the file does."""
    status = Path(path).stat()
    return str(Path(path).resolve()), status.st_mtime_ns, status.st_size
