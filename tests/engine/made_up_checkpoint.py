"""A checkpoint as the paper's authors save theirs, made from one of our own networks."""

import collections
import random

import numpy as np
import torch

_RESIDUAL = {
    "conv1": "first.0",
    "bn1": "first.1",
    "conv2": "second.0",
    "bn2": "second.1",
    "downsample": "shortcut",
}
_DECODER = {"conv1": "first", "conv2": "second", "upsample": "rise"}


def checkpoint_of(model, epsilon=0.001):
    """Their names are spelled out here by layer, so that the importer's patterns are not their own judge."""
    network = model.network
    layers = {"encoder.stages.0": network.stem}
    for stage, blocks in zip(("1.1", "2", "3", "4"), network.stages):
        for number, block in enumerate(blocks):
            for theirs, ours in _RESIDUAL.items():
                layers[f"encoder.stages.{stage}.{number}.{theirs}"] = block.get_submodule(ours)
    for number, block in enumerate([*network.rises, network.branch, *(network.share or [])[:1]]):
        for theirs, ours in _DECODER.items():
            layers[f"decoder.blocks.{number}.{theirs}"] = block.get_submodule(ours)
    layers["segmentation_head.0" if network.black_box else "segmentation_head.conv_interm"] = network.head
    state = collections.OrderedDict()
    for name, layer in layers.items():
        state.update(layer.state_dict(prefix=f"{name}."))
    if not network.black_box:
        correction = model.corrector.module
        both = torch.cat([network.share[1].weight, correction.first.weight], 1).detach()
        state.update(correction.first.state_dict(prefix="segmentation_head.conv_corr.0."))
        state.update(correction.second.state_dict(prefix="segmentation_head.conv_corr.1."))
        state["segmentation_head.conv_corr.0.weight"] = both
        state["segmentation_head.thresholds_0"] = torch.tensor([1.0, 3.0])
    return {
        "model": state,
        "optimizer": {"state": {}, "param_groups": [{"amsgrad": True, "betas": (0.9, 0.999)}]},
        "epoch": 19,
        "model_params": {"decision": "h", "epsilon_rule": np.float64(epsilon)},
        "random_state": {
            "random": random.Random(0).getstate(),
            "numpy": np.random.RandomState(0).get_state(),
            "pytorch": torch.get_rng_state(),
        },
    }
