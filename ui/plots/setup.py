"""Which plots are loaded and how they are read, in the form that a QGIS project keeps."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import os
from pathlib import Path
from typing import Any

from ...core.errors import ForestLensError
from ...core.files import check_version
from ...core.json_text import parse_json
from ...core.plots.choices import Footprint
from ...core.text import later

FORMAT_VERSION = 1


@dataclasses.dataclass(frozen=True)
class Setup:
    """The plots come from either a `file` or the project's layer `layer_id`."""

    name: str
    file: str = ""
    layer_id: str = ""
    choices: dict[str, Any] = dataclasses.field(default_factory=dict)
    footprint: Footprint = dataclasses.field(default_factory=Footprint)
    probability_sample: bool = False

    def arguments(self) -> dict[str, Any]:
        """For the `plots` job, but for the run and the file."""
        return {
            **self.choices,
            "name": self.name,
            "footprint": self.footprint.shape,
            "size": self.footprint.size,
            "method": self.footprint.method,
            "probability_sample": self.probability_sample,
        }

    def to_json(self, folder: Path) -> str:
        """The file is noted also as seen from `folder`, so that it is found when both have moved."""
        content = {"format_version": FORMAT_VERSION, **dataclasses.asdict(self), "relative_file": ""}
        with contextlib.suppress(ValueError):  # It has no file, or one on another drive.
            content["relative_file"] = Path(os.path.relpath(self.file, folder)).as_posix()
        return json.dumps(content)

    @classmethod
    def from_json(cls, text: str, folder: Path) -> Setup:
        try:
            content = parse_json(text)
            check_version(content.pop("format_version"), FORMAT_VERSION, later("The project's set of plots"))
            nearby = Path(os.path.normpath(folder / content.pop("relative_file")))
            if nearby.is_file():
                content["file"] = str(nearby)
            return cls(**{**content, "footprint": Footprint(**content["footprint"])})
        except (ValueError, KeyError, TypeError, AttributeError):
            raise ForestLensError(
                "The project's record of its plots is damaged; load the plots again."
            ) from None
