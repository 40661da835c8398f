"""The dock's way through an order: estimate, ask if it is long, copy if need be, and map."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Callable

from ...core.run import partial_folder
from ...core.text import tr
from .order import MapOrder
from .steps import Result, Steps


def make_map(steps: Steps, order: MapOrder, arguments: Result, done: Callable[[Result], object]) -> None:
    """`arguments` are more of the map job's, with its `out`."""
    finished = False

    def estimate(then: Callable[[Result], object]) -> None:
        steps.job("estimate", order.estimate_arguments(), tr("Checking the input"), then)

    def confirm(costs: Result) -> None:
        if costs["unfinished"]:
            question = tr("This map was begun before. Go on where it stopped?")
            steps.ask(f"{order.in_words(costs)}\n\n{question}", lambda: begin(costs))
        elif order.is_long(costs):
            steps.ask(f"{order.in_words(costs)}\n\n{tr('Go ahead?')}", lambda: begin(costs))
        else:
            begin(costs)

    def begin(costs: Result) -> None:
        if order.needs_copy:
            copy = functools.partial(order.copy, costs)
            steps.in_thread(copy, tr("Reading the layer"), lambda _: estimate(begin))
        else:
            folder = Path(costs["unfinished"] or arguments["out"])
            steps.ended.connect(lambda: offer_to_go_on(folder))
            args = {**order.map_arguments(), **arguments, "out": folder}
            steps.job("map", args, tr("Mapping"), mapped)

    def offer_to_go_on(folder: Path) -> None:
        if partial_folder(folder).exists():
            steps.add_to_message(
                tr("What is done has been kept. Map the same area again to go on from there.")
            )

    def mapped(result: Result) -> None:
        nonlocal finished
        finished = True
        done(result)

    steps.ended.connect(lambda: order.clear_up(finished=finished))
    estimate(confirm)
