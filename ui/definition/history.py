"""Undo and redo over definitions and fits of the heights."""

from __future__ import annotations

from ...core.definition import Definition
from ...core.height_fit import HeightFit


def identical(one: Definition, other: Definition) -> bool:
    """Equal in their texts too."""
    return one.to_dict() == other.to_dict()


class EditHistory:
    def __init__(self, first: Definition, height_fit: HeightFit | None = None) -> None:
        self._steps = [(first, height_fit)]
        self._index = 0

    @property
    def first(self) -> Definition:
        return self._steps[0][0]

    @property
    def current(self) -> Definition:
        return self._steps[self._index][0]

    @property
    def height_fit(self) -> HeightFit | None:
        return self._steps[self._index][1]

    @property
    def can_undo(self) -> bool:
        return self._index > 0

    @property
    def can_redo(self) -> bool:
        return self._index < len(self._steps) - 1

    def push(self, definition: Definition) -> None:
        self.push_both(definition, self.height_fit)

    def push_both(self, definition: Definition, height_fit: HeightFit | None) -> None:
        if not identical(definition, self.current) or height_fit != self.height_fit:
            self._index += 1
            self._steps[self._index :] = [(definition, height_fit)]

    def move(self, steps: int) -> None:
        self._index = min(max(self._index + steps, 0), len(self._steps) - 1)
