"""Deleting a finished run's own files."""

from __future__ import annotations

from ...core.jobs.naming import DeleteJob, DeleteResult
from ...core.progress import Progress
from ...core.run import Run
from ...core.run_files import delete_run, own_files
from ..performing import performs


@performs(DeleteJob)
def run(job: DeleteJob, progress: Progress) -> DeleteResult:
    opened = Run.open(job.run)
    sizes = [path.stat().st_size for path in own_files(opened.folder)]
    return {
        "run": str(opened.folder),
        "name": opened.title,
        "deleted": job.yes,
        "files": len(sizes),
        "bytes": sum(sizes),
        "left": [str(path) for path in delete_run(opened.folder)] if job.yes else [],
    }
