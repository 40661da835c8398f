"""What happens around every job: its options are checked, its outputs guarded, and its result checked."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from ..core.jobs.declaration import Job
from ..core.progress import SILENT, Progress
from .outputs import guarded

Declared = TypeVar("Declared", bound=Job[Any])
Result = TypeVar("Result", covariant=True)


class JobFunction(Protocol[Result]):
    def __call__(self, *, progress: Progress = SILENT, **options: Any) -> Result: ...


def performs(
    declaration: type[Declared],
) -> Callable[[Callable[[Declared, Progress], Result]], JobFunction[Result]]:
    """Turns `run(job, progress)` into a function that takes the job's options by name."""

    def decorate(work: Callable[[Declared, Progress], Result]) -> JobFunction[Result]:
        def run(*, progress: Progress = SILENT, **options: Any) -> Result:
            job = declaration(**options)
            with guarded(job.paths_read(), job.paths_written()):
                result = work(job, progress)
            if missing := declaration.result_type().__required_keys__.difference(result):
                raise TypeError(f"{declaration.NAME} gave no {sorted(missing)}")
            return result

        return run

    return decorate
