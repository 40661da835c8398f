"""The jobs that rename and delete a finished run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypedDict

from ..amounts import size
from ..text import later, tr
from .declaration import Job, Offered, option
from .groups import run_option
from .kinds import FilePath, Switch, Text


class RenameResult(TypedDict):
    run: str
    name: str


@dataclass(frozen=True)
class RenameJob(Job[RenameResult]):
    NAME, TITLE, OFFERED = "rename", later("Rename a map"), Offered.OUTSIDE_DOCK
    HELP = later("Gives a finished map another name. Its folder stays as it is, so projects still find it.")

    run: FilePath = run_option()
    name: str = option(
        "Name of the map", "Its edits and additions keep it", Text(), required=True, flag="NAME"
    )

    @staticmethod
    def in_words(result: RenameResult) -> list[str]:
        return [tr("The map is now called “{name}”.").format(name=result["name"])]


class DeleteResult(TypedDict):
    run: str
    name: str
    deleted: bool
    files: int
    bytes: int
    left: list[str]
    """What else lay in its folder."""


@dataclass(frozen=True)
class DeleteJob(Job[DeleteResult]):
    NAME, TITLE, OFFERED = "delete", later("Delete a map"), Offered.OUTSIDE_DOCK
    HELP = later(
        "Deletes a finished map's own files for good. Other files in its folder stay, and so do maps that were "
        "made from it. Until you confirm, it only tells what would go."
    )

    run: FilePath = run_option()
    yes: bool = option("Yes, delete it", "Without it, you are only told what would go", Switch())

    @staticmethod
    def in_words(result: DeleteResult) -> list[str]:
        values = {"name": result["name"], "count": result["files"], "size": size(result["bytes"])}
        if result["deleted"]:
            return [deleted_in_words(result["name"], result["left"])]
        return [
            tr("Confirm it, and the {count} files ({size}) of “{name}” are deleted for good.").format(
                **values
            )
        ]


def deleted_in_words(name: str, left: list[str]) -> str:
    words = tr("“{name}” is deleted.").format(name=name)
    return f"{words} {tr('Your other files stay: {files}.').format(files=', '.join(left))}" if left else words
