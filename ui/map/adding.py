"""Mapping more ground into the current map."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core.run import Run
from ..definition.editor import editor_of
from ..inputs.mapping import make_map
from ..inputs.order import MapOrder
from ..inputs.steps import Steps
from ..layers import Stack
from ..workspace import Workspace


def add_to_map(workspace: Workspace, steps: Steps, order: MapOrder, stack: Stack, run: Run) -> None:
    """`order` adds to `run`. What she edits or draws meanwhile waits, and is then applied to the grown map."""

    def grown(result: dict[str, Any]) -> None:
        workspace.drafts.note_made(Path(result["run"]))
        if stack.layers():
            stack.show(Run.open(result["run"]))
            workspace.bring_forward(stack)
        else:
            workspace.add_run(result["run"])

    editor = editor_of(workspace, stack)
    editor.pause()
    steps.ended.connect(editor.resume)
    make_map(steps, order, {"out": workspace.drafts.next_to(run.folder)}, grown)
