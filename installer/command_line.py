"""Fills a folder from which the ForestLens dock installs its engine on a computer with no network."""

from __future__ import annotations

import argparse
import re
import subprocess  # nosec B404
import sys
from collections.abc import Sequence
from pathlib import Path

from ..core.errors import ForestLensError, in_words
from .filling import fill
from .folders import PLATFORMS
from .graphics_cards import CUDA_BUILDS
from .steps import Outcome, Result, Step, Steps


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python forestlens/installer", description=__doc__)
    parser.add_argument("platform", choices=PLATFORMS, help="of the computer that will get the engine")
    parser.add_argument("folder", type=Path, help="a new one, or one that was filled before")
    parser.add_argument(
        "--python", type=_minor, default="3.12", help="that computer's Python (default: 3.12)"
    )
    parser.add_argument("--cuda", choices=CUDA_BUILDS, help="the build for an NVIDIA card (default: none)")
    chosen = parser.parse_args(arguments)
    try:
        folder = _run(fill(chosen.folder, chosen.platform, chosen.python, chosen.cuda))
    except (ForestLensError, OSError) as error:
        print(in_words(error) or error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    megabytes = sum(folder.sizes.values()) / 1e6
    print(f"{folder.path} holds {len(folder.sizes)} libraries ({megabytes:,.0f} MB).")
    print('Copy it to the other computer, and click "Install from a folder" in the ForestLens dock.')
    return 0


def _minor(version: str) -> int:
    if not (found := re.fullmatch(r"3\.(\d+)(\.\d+)?", version)):
        raise argparse.ArgumentTypeError(f"'{version}' is no version such as 3.12")
    return int(found[1])


def _run(steps: Steps[Result]) -> Result:
    try:
        step = next(steps)
        while True:
            step = steps.send(_outcome(step))
    except StopIteration as end:
        return end.value
    finally:
        steps.close()


def _outcome(step: Step) -> Outcome:
    print(step.text, file=sys.stderr, flush=True)
    # A list of our own arguments, and no shell.
    ended = subprocess.run(step.command, capture_output=True, text=True, errors="replace")  # nosec B603
    return Outcome(ended.returncode == 0, ended.stdout + ended.stderr)
