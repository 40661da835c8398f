"""Undo and redo over definitions."""

from __future__ import annotations

from ...core.definition import Definition


def identical(one: Definition, other: Definition) -> bool:
    """Equal in their texts too."""
    return one.to_dict() == other.to_dict()


class EditHistory:
    def __init__(self, first: Definition) -> None:
        self._steps = [first]
        self._index = 0

    @property
    def first(self) -> Definition:
        return self._steps[0]

    @property
    def current(self) -> Definition:
        return self._steps[self._index]

    @property
    def can_undo(self) -> bool:
        return self._index > 0

    @property
    def can_redo(self) -> bool:
        return self._index < len(self._steps) - 1

    def push(self, definition: Definition) -> None:
        if not identical(definition, self.current):
            self._index += 1
            self._steps[self._index :] = [definition]

    def move(self, steps: int) -> None:
        self._index = min(max(self._index + steps, 0), len(self._steps) - 1)
