"""Amounts as they are shown: no finer than they are known."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .text import tr


def duration(seconds: float) -> str:
    if seconds < 90:
        return tr("{count} s").format(count=max(1, int(round(seconds, -1 if seconds > 20 else 0))))
    if seconds < 90 * 60:
        return tr("{count} min").format(count=round(seconds / 60))
    return tr("{count} h").format(count=f"{seconds / 3600:.{1 if seconds < 36_000 else 0}f}")


def size(count: float) -> str:
    if count < 995e6:
        return tr("{count} MB").format(count=max(1, round(float(f"{count / 1e6:.2g}"))))
    return tr("{count} GB").format(count=f"{count / 1e9:.{1 if count < 1e10 else 0}f}")


def adding_up(parts: Sequence[float], decimals: int) -> list[float]:
    """Rounded so that they add up to their rounded sum. Those that would lose the most are rounded up."""
    scaled = [round(part * 10**decimals, 6) for part in parts]
    whole = [math.floor(part) for part in scaled]
    neediest = sorted(range(len(parts)), key=lambda index: whole[index] - scaled[index])
    for index in neediest[: round(round(sum(parts), decimals) * 10**decimals) - sum(whole)]:
        whole[index] += 1
    return [part / 10**decimals for part in whole]
