"""Another name for a finished run."""

from __future__ import annotations

from ...core.jobs.naming import RenameJob, RenameResult
from ...core.progress import Progress
from ...core.run import Run
from ...core.run_files import renamed
from ..performing import performs


@performs(RenameJob)
def run(job: RenameJob, progress: Progress) -> RenameResult:
    named = renamed(Run.open(job.run), job.name)
    return {"run": str(named.folder), "name": named.name}
