"""Which build of torch an NVIDIA card and its driver can run, found out before gigabytes are downloaded."""

from __future__ import annotations

import re

from ..core.text import tr
from .steps import Step, Steps

# The least driver, and the least and greatest compute capability: 5.0 is Maxwell, 7.5 Turing, 9.0 Hopper.
CUDA_BUILDS = {"cu130": (580, 7.5, float("inf")), "cu126": (528, 5.0, 9.0)}


def cuda_builds() -> Steps[list[str]]:
    """Those that suit the first card, the best first."""
    command = ["nvidia-smi", "--query-gpu=compute_cap,driver_version", "--format=csv,noheader"]
    answer = yield Step(command, tr("Looking for the graphics card"), 0.08)
    if not (answer.ok and (card := re.search(r"^(\d+\.\d+), *(\d+)", answer.output, re.MULTILINE))):
        return []
    capability, driver = float(card[1]), int(card[2])
    return [
        build
        for build, (least_driver, oldest, newest) in CUDA_BUILDS.items()
        if driver >= least_driver and oldest <= capability <= newest
    ]
