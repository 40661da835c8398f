"""Writes docs/options.md from the jobs' declarations: `.venv/bin/python scripts/option_tables.py`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from forestlens.core.jobs import declared_jobs
from forestlens.core.jobs.declaration import Job, Offered, Option, options_of
from forestlens.engine.commands import describing

PAGE = Path(__file__).resolve().parent.parent / "docs" / "options.md"
INTRODUCTION = """<!-- Written by scripts/option_tables.py. To change it, change the declarations in core/jobs. -->
# Options

Every job's options, as they are called on the [command line](commands.md) and in [Processing](processing.md).
Options in bold must be given. The dock has the same labels, and leaves out the rarest.
"""


def page() -> str:
    jobs = [job for job in declared_jobs().values() if job.OFFERED & Offered.COMMAND]
    jobs.sort(key=lambda job: job.command().split()[0])
    contents = ", ".join(f"[{job.command()}](#{job.command().replace(' ', '-')})" for job in jobs)
    return "\n".join([INTRODUCTION, contents, *(line for job in jobs for line in _section(job))]) + "\n"


def _section(job: type[Job[Any]]) -> Iterator[str]:
    in_processing = bool(job.OFFERED & Offered.PROCESSING)
    yield f"\n## {job.command()}\n\n{' '.join(job.HELP.splitlines())}\n"
    yield "| Option | Command line | Processing | Meaning | Default |\n|---|---|---|---|---|"
    for option in options_of(job, Offered.OUTSIDE_DOCK).values():
        yield _row(option, in_processing)
    keys = job.result_type().__required_keys__ | job.result_type().__optional_keys__
    yield f"\nThe result's keys are {_listed(sorted(keys))}."
    if in_processing:
        outputs = (
            f", which also gives {_listed([output.name for output in job.OUTPUTS])}" if job.OUTPUTS else ""
        )
        yield f"In Processing it is `forestlens:{job.NAME}`{outputs}."


def _row(option: Option, in_processing: bool) -> str:
    allowed = describing.allowed(option)
    cells = (
        f"**{option.label}**" if option.required else option.label,
        f"`{option.flag}`" if option.offered & Offered.COMMAND else "",
        f"`{option.parameter}`" if in_processing and option.offered & Offered.PROCESSING else "",
        f"{option.help.rstrip('.')}." + (f" Takes {allowed}." if allowed else ""),
        describing.default(option),
    )
    return f"| {' | '.join(cells)} |"


def _listed(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
