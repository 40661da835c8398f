"""Threads that each take a whole piece of work.

A piece to a core beats all cores on one piece: no core waits for another at each layer, least of all while
one is lent to reading or writing.
"""

from __future__ import annotations

import collections
import functools
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from ..core.progress import Progress
from .mapping import memory, threads

Piece = TypeVar("Piece")
Result = TypeVar("Result")


@functools.cache
def thread_pool(name: str, count: int) -> ThreadPoolExecutor:
    """All jobs share it, which bounds their memory."""
    return ThreadPoolExecutor(count, name)


@functools.cache
def torch_pool(name: str, count: int, width: int) -> ThreadPoolExecutor:
    """`count` threads in which torch takes `width` cores. They are kept, as oneDNN tunes itself in each anew."""
    import torch

    usual = torch.get_num_threads()

    def narrow() -> None:
        torch.get_num_threads()  # lets torch set this thread up first
        torch.set_num_threads(width)
        # That also became the default of threads yet to start, such as a training's. Undo it from aside.
        with ThreadPoolExecutor(1) as aside:
            aside.submit(torch.set_num_threads, usual)

    return ThreadPoolExecutor(count, name, initializer=narrow)


def in_order(
    name: str, work: Callable[[Piece], Result], pieces: Sequence[Piece], most: int, progress: Progress
) -> Generator[Result, None, None]:
    """The result for each piece, from at most `most` lanes. Close it before removing what `work` reads."""
    count = min(most, threads.cores())
    pool = thread_pool(name, count)
    waiting: collections.deque[Future[Result]] = collections.deque()
    try:
        for index in range(len(pieces)):
            waiting.extend(
                pool.submit(work, piece) for piece in pieces[index + len(waiting) : index + count + 1]
            )
            yield threads.result(waiting[0], progress)
            waiting.popleft()
            if index % 8 == 7:  # or the peak creeps up over hundreds of pieces
                memory.give_back()
    finally:
        wait([future for future in waiting if not future.cancel()])
        memory.give_back()
