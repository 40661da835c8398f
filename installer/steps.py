"""The installer starts no process. It yields each command, and is sent how that went."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from ..core.errors import ForestLensError
from .remedies import remedy


class Step(NamedTuple):
    command: Sequence[str]
    text: str
    fraction: float
    variables: Mapping[str, str] = {}
    inherit: bool = False
    """Whether it needs QGIS's own variables, in place of the cleaned ones."""


class Outcome(NamedTuple):
    ok: bool
    output: str = ""


Result = TypeVar("Result")
Steps = Generator[Step, Outcome, Result]


def require(outcome: Outcome) -> None:
    if not outcome.ok:
        raise ForestLensError(remedy(outcome.output))
