"""A command for each declared job."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn

from ...core.errors import ForestLensError
from ...core.jobs import declared_jobs, kinds
from ...core.jobs.declaration import Job, Offered, Option, options_of
from ...core.version import __version__
from .describing import in_full

_PLACEHOLDERS = {
    kinds.InputRun: "RUN",
    kinds.InputFolder: "DIR",
    kinds.OutputFolder: "DIR",
    kinds.PathKind: "FILE",
    kinds.Number: "N",
    kinds.Assignments: "KEY=VALUE",
    kinds.BoundingBox: ("W", "S", "E", "N"),
    kinds.Column: "COLUMN",
    kinds.OptionKind: None,
}
"""The first that fits."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ForestLensError(f"{message}; see `{self.prog} --help`.")


def command_parser() -> argparse.ArgumentParser:
    """It gives `json`, the `declaration` of the job, and the options as they were typed. The job reads them."""
    parser = _Parser(prog="forestlens", description="Map forest from aerial imagery, and see why.")
    parser.add_argument("--version", action="version", version=f"forestlens {__version__}")
    parser.set_defaults(json=False)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    steps: dict[str, Any] = {}
    for job in sorted(declared_jobs().values(), key=lambda job: job.command().split()[0]):
        if job.OFFERED & Offered.COMMAND:
            command, _, step = job.command().partition(" ")
            if step and command not in steps:
                shared = _add_command(commands, command, job.TITLE.partition(":")[0], "")
                steps[command] = shared.add_subparsers(required=True, metavar="STEP")
            _add_options(
                _add_command(steps.get(command, commands), step or command, job.TITLE, job.HELP), job
            )
    return parser


def _add_command(commands: Any, name: str, title: str, about: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=title, description=about or title)
    parser.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="print the result as one JSON object"
    )
    return parser


def _add_options(parser: argparse.ArgumentParser, job: type[Job[Any]]) -> None:
    parser.set_defaults(declaration=job)
    rarer = parser.add_argument_group("rarer options")
    for name, option in options_of(job, Offered.COMMAND).items():
        about = in_full(option).replace("%", "%%")
        if option.flag.startswith("-"):
            (rarer if option.advanced else parser).add_argument(
                option.flag, dest=name, required=option.required, help=about, **_how_typed(option)
            )
        else:
            parser.add_argument(name, metavar=option.flag, help=about)


def _how_typed(option: Option) -> dict[str, Any]:
    kind = option.kind
    if isinstance(kind, kinds.Switch):
        return {"action": "store_true"}
    how: dict[str, Any] = {
        "metavar": next(word for fit, word in _PLACEHOLDERS.items() if isinstance(kind, fit))
    }
    if isinstance(kind, kinds.BoundingBox):
        return {**how, "nargs": 4}
    if isinstance(kind, kinds.Assignments):
        return {**how, "action": "append"}
    if isinstance(kind, kinds.Phrases):
        return {"metavar": "WORD", "nargs": "+", "action": "append"}
    if isinstance(kind, (kinds.Texts, kinds.SomeOf)) or (isinstance(kind, kinds.InputPath) and kind.many):
        return {**how, "nargs": "+", "action": "extend"}
    return how
