"""Reading the checkpoints that the paper's authors publish, without running anything in them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..core.card import PUBLISHED_MODELS_URL, ModelCard
from ..core.errors import ForestLensError
from ..core.rules import EPSILON
from .checkpoint_reader import read_checkpoint
from .correction import Corrector, LinearCorrection
from .familiarity import Familiarity
from .model import Model

# The k-means centres of the corrections that the authors published: the paper's Figure 14.
CENTRES = {
    "sb": [[0.29, -0.04, -0.25, 0.04], [-2.39, 0.53, 1.86, -4.18]],
    "sb-corr-plus": [[0.17, -0.52, 0.35, 0.85], [3.16, -0.36, -2.80, -1.78], [-2.67, 0.88, 1.79, -6.26]],
    "sb-rules-minus": [[0.0, 0.0, 0.0, 0.0]],
}
_BLOCK_PARTS = {
    "conv1": "first.0",
    "bn1": "first.1",
    "conv2": "second.0",
    "bn2": "second.1",
    "downsample": "shortcut",
}
_DECODER_PARTS = {"conv1": "first", "conv2": "second", "upsample": "rise"}
_DECODER_BLOCKS = ("rises.0", "rises.1", "rises.2", "branch", "share.0")
_RENAMES: tuple[tuple[str, Any], ...] = (
    (r"encoder\.stages\.0", "network.stem"),
    (
        r"encoder\.stages\.(?:(1)\.1|([234]))\.(\d)\.(conv1|bn1|conv2|bn2|downsample)",
        lambda m: f"network.stages.{int(m[1] or m[2]) - 1}.{m[3]}.{_BLOCK_PARTS[m[4]]}",
    ),
    (
        r"decoder\.blocks\.([0-4])\.(conv1|conv2|upsample)",
        lambda m: f"network.{_DECODER_BLOCKS[int(m[1])]}.{_DECODER_PARTS[m[2]]}",
    ),
    (r"segmentation_head\.(conv_interm|0)", "network.head"),
    (r"segmentation_head\.conv_corr\.0", "correction.first"),
    (r"segmentation_head\.conv_corr\.1", "correction.second"),
)
# Thresholds and rule logits come from the definition and epsilon, not from these.
_UNUSED = re.compile(r"segmentation_head\.(rules|act_encoding|thresholds_\d|n_cat)")


def convert(path: Path, familiarity: Familiarity, variant: str | None = None) -> Model:
    """`variant` chooses the correction's modes; by default it is told from epsilon and the file's name."""
    checkpoint = _load(path)
    try:
        weights, settings = _renamed(checkpoint.get("model")), checkpoint.get("model_params") or {}
        epsilon = float(settings.get("epsilon_rule") or EPSILON)
        black_box = "correction.first.weight" not in weights
        card = ModelCard(
            name=path.stem,
            network="paper",
            terrain=weights["network.stages.0.0.first.0.weight"].shape[1] == 65,
            black_box=black_box,
            single_task=black_box and settings.get("decision") == "f",
            corrects=not black_box,
        )
        variant = variant or _guess_variant(card, epsilon, path.name)
        if black_box != variant.startswith("bb"):
            raise ForestLensError(
                "{path} is not of the variant {variant}; leave the variant out.",
                path=path.name,
                variant=variant,
                flag="--variant",
            )
        corrector = None
        if not black_box:
            corrector = Corrector(LinearCorrection(), epsilon, centres=np.array(CENTRES[variant]))
            both = weights["correction.first.weight"]
            weights["network.share.1.weight"], weights["correction.first.weight"] = both.split([32, 4], 1)
        model = Model(card, corrector, familiarity)
        model.load_state_dict(weights | familiarity.state_dict(prefix="familiarity."))
        if not 0 < epsilon < 1 / 3 or not all(weight.isfinite().all() for weight in weights.values()):
            raise ValueError("not a trained network")
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, RuntimeError):
        raise ForestLensError(
            "{path} does not hold one of the paper's networks; get sb, sb_corrp, sb_rulem or bb from "
            "{published_models_url}.",
            path=path.name,
            published_models_url=PUBLISHED_MODELS_URL,
        ) from None
    model.describe(training={"variant": variant, "imported_from": path.name})
    return model.eval()


def _guess_variant(card: ModelCard, epsilon: float, file_name: str) -> str:
    if card.black_box:
        return "bb-single-task" if card.single_task else "bb" if card.terrain else "bb-no-terrain"
    if epsilon > 0.1:
        return "sb-rules-minus"
    return "sb-corr-plus" if re.search(r"corr[-_ ]?(p|\+)", file_name.lower()) else "sb"


def _renamed(state: Mapping[str, Tensor]) -> dict[str, Tensor]:
    renamed = {}
    for name, tensor in state.items():
        name = name.removeprefix("module.")  # saved from several GPUs
        if not _UNUSED.fullmatch(name):
            for pattern, replacement in _RENAMES:
                name = re.sub(f"^{pattern}(?=\\.)", replacement, name)
            renamed[name] = tensor
    return renamed


def _load(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(64).lstrip(b"\xef\xbb\xbf \r\n")
    if start.startswith(b"<"):
        raise ForestLensError(
            "{path} is a web page, not a checkpoint; download it with a browser.", path=path.name
        )
    if start[8:9] == b"{":
        raise ForestLensError(
            "{path} is already in the format of model files; use it as it is.", path=path.name
        )
    try:
        if torch.__version__ < "2.6":  # which refuses numpy's arrays, and whose weights_only has a known hole
            return read_checkpoint(path)
        with torch.serialization.safe_globals(_numpy_arrays()):
            return torch.load(path, map_location="cpu", weights_only=True)
    except MemoryError:
        raise
    except Exception:  # torch has no one error for a file that it refuses
        raise ForestLensError(
            "{path} is incomplete, or holds more than weights and is not safe to open; download it "
            "again from {published_models_url}.",
            path=path.name,
            published_models_url=PUBLISHED_MODELS_URL,
        ) from None


def _numpy_arrays() -> list[Any]:
    """What it takes to rebuild plain arrays and numbers, under the names of numpy 1 and 2."""
    builders = {"_reconstruct": np.zeros(1).__reduce__()[0], "scalar": np.float64(0).__reduce__()[0]}
    named = [
        (builder, f"numpy.{package}.multiarray.{name}")
        for name, builder in builders.items()
        for package in ("core", "_core")
    ]
    kinds = {type(np.dtype(code)) for code in ("u4", "u8", "i4", "i8", "f4", "f8", "?")}
    return [*named, np.ndarray, np.dtype, *kinds]
