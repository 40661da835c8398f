"""Running a graph of local operations over a window, a band of rows at a time.

A whole layer of a large window fits in no cache. So each layer makes its next few rows only when the one
after it asks for them, and forgets those that nobody will ask for again. Nothing is padded and nothing is
computed twice, and each layer covers only as much of the margin as the layers after it still need.
"""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

Extent = tuple[range, range]
"""Rows and columns, in a layer's own pixels, counted from the corner of the answer."""
Feed = Callable[[range, range], Tensor]


class Source(NamedTuple):
    """How a layer reads another: as a convolution does, or with each pixel spread over `zoom` of its own."""

    layer: Layer
    kernel: int = 1
    stride: int = 1
    padding: int = 0
    zoom: int = 1

    def needed(self, span: range) -> range:
        start, stop = span.start // self.zoom, span.stop // self.zoom
        return range(
            start * self.stride - self.padding, (stop - 1) * self.stride - self.padding + self.kernel
        )


@dataclasses.dataclass(eq=False)
class Layer:
    """`operation` takes a (1, C, H, W) tensor from each source, and changes none. An input has neither."""

    operation: Callable[..., Tensor] | None = None
    sources: Sequence[Source] = ()

    def whole(self, span: range) -> range:
        """`span` grown to whole pixels of every source."""
        zoom = max((source.zoom for source in self.sources), default=1)
        return range(span.start // zoom * zoom, -(-span.stop // zoom) * zoom)


def extents(last: Layer, rows: int, columns: int) -> dict[Layer, Extent]:
    """What each layer must cover for an answer of this size."""
    found = {last: (range(rows), range(columns))}
    for layer in reversed(_in_order(last, {})):
        own = found[layer] = layer.whole(found[layer][0]), layer.whole(found[layer][1])
        for source in layer.sources:
            wanted = source.needed(own[0]), source.needed(own[1])
            others = found.get(source.layer, wanted)
            found[source.layer] = _joined(wanted[0], others[0]), _joined(wanted[1], others[1])
    return found


class Flow:
    """Windows of one width on their way through the graph, each just below the last.

    A window goes on from what the last one left in the layers, so their shared margin is computed once.
    """

    def __init__(self, last: Layer, columns: int, band: int) -> None:
        self._last, self._columns, self._band = last, columns, band
        self._extents = extents(last, band, columns)
        self._made = {layer: rows.start for layer, (rows, _) in self._extents.items()}
        self._held: dict[Layer, collections.deque[tuple[range, Tensor]]] = collections.defaultdict(
            collections.deque
        )
        self._readers: dict[Layer, list[tuple[Layer, Source]]] = collections.defaultdict(list)
        for layer in self._extents:
            for source in layer.sources:
                self._readers[source.layer].append((layer, source))

    @property
    def top(self) -> int:
        """The row at which the next window's answer begins."""
        return self._made[self._last]

    def bands(
        self, count: int, feeds: Mapping[Layer, Feed], pulse: Callable[[], object]
    ) -> Iterator[tuple[range, Tensor]]:
        """The next `count` rows, numbered from 0. `pulse` is called before each step, and may raise."""
        first, self._begun = self.top, dict(self._made)
        self._extents = extents(self._last, first + count, self._columns)
        self._feeds, self._pulse = feeds, pulse
        for top in range(0, count, self._band):
            band = range(top, min(top + self._band, count))
            yield band, self._make(self._last, range(first + band.start, first + band.stop))
        del self._feeds, self._pulse  # they hold the window's pixels

    def _make(self, layer: Layer, rows: range) -> Tensor:
        columns = self._extents[layer][1]
        parts = [
            self._take(source.layer, source.needed(rows), source.needed(columns)) for source in layer.sources
        ]
        self._made[layer] = rows.stop
        for source in layer.sources:
            self._forget(source.layer)
        self._pulse()
        return layer.operation(*parts)  # type: ignore[misc]

    def _take(self, layer: Layer, rows: range, columns: range) -> Tensor:
        if layer.operation is None:
            return self._feeds[layer](rows, columns)
        own_rows, own_columns = self._extents[layer]
        while (top := self._made[layer]) < rows.stop:
            # The first band ends where it is asked to. Otherwise each layer would run a band ahead of the next.
            count = self._band if top > self._begun[layer] else (rows.stop - top - 1) % self._band + 1
            band = layer.whole(range(top, min(top + count, own_rows.stop)))
            self._held[layer].append((band, self._make(layer, band)))
        across = slice(columns.start - own_columns.start, columns.stop - own_columns.start)
        parts = [
            values[:, :, max(rows.start - band.start, 0) : rows.stop - band.start, across]
            for band, values in self._held[layer]
            if band.start < rows.stop and band.stop > rows.start
        ]
        if len(parts) == 1:
            return parts[0]
        return torch.cat([part.permute(0, 2, 3, 1) for part in parts], 1).permute(0, 3, 1, 2)

    def _forget(self, layer: Layer) -> None:
        wanted = min(
            source.needed(range(self._made[reader], self._made[reader] + 2)).start
            for reader, source in self._readers[layer]
        )
        held = self._held[layer]
        while held and held[0][0].stop <= wanted:
            held.popleft()
        if held and 2 * (used := wanted - held[0][0].start) > len(held[0][0]):
            band, values = held[0]
            held[0] = band[used:], values[:, :, used:].clone()  # a view would keep the whole band alive


def _in_order(layer: Layer, seen: dict[Layer, None]) -> dict[Layer, None]:
    """Each layer after its sources."""
    if layer not in seen:
        for source in layer.sources:
            _in_order(source.layer, seen)
        seen[layer] = None
    return seen


def _joined(one: range, other: range) -> range:
    return range(min(one.start, other.start), max(one.stop, other.stop))
