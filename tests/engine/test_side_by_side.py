"""The order in which threads take their work, and what they leave behind."""

import threading
import time

import pytest

from forestlens.core.grid import Grid
from forestlens.core.progress import SILENT
from forestlens.engine.mapping.filling import Queue
from forestlens.engine.thread_pools import in_order


def test_two_threads_go_down_a_column_each_and_share_the_last():
    queue = Queue(list(Grid("EPSG:2056", 0, 0, 3000, 4000).tiles(1000)))
    taken = [[queue.after(None)], [queue.after(None)]]
    for _ in range(5):
        for blocks in taken:
            blocks.append(queue.after(blocks[-1]))
    first, second = ([(block.west // 1000, block.north // 1000) for block in blocks] for blocks in taken)
    assert first == [(0, 4), (0, 3), (0, 2), (0, 1), (2, 4), (2, 3)]
    assert second == [(1, 4), (1, 3), (1, 2), (1, 1), (2, 1), (2, 2)]
    assert queue.after(taken[0][-1]) is None


def test_results_come_in_the_order_of_their_pieces():
    def slower_at_first(number):
        time.sleep(0.02 / (number + 1))
        return number * 2

    assert list(in_order("test", slower_at_first, range(9), 3, SILENT)) == list(range(0, 18, 2))


def test_after_a_failure_no_piece_is_still_at_work():
    running, begun = set(), []

    def work(number):
        begun.append(number)
        if number == 0:
            raise ValueError("the first")
        running.add(threading.get_ident())
        time.sleep(0.05)
        running.discard(threading.get_ident())

    with pytest.raises(ValueError, match="the first"):
        list(in_order("test", work, range(50), 3, SILENT))
    assert not running and len(begun) <= 4
