"""How heights would be read."""

from __future__ import annotations

from ...core.jobs.heights import InspectHeightsJob, InspectHeightsResult
from ...core.progress import Progress
from ..performing import performs
from ..sources import HeightFiles, open_heights
from ..sources.heights import NeedsTerrain


@performs(InspectHeightsJob)
def run(job: InspectHeightsJob, progress: Progress) -> InspectHeightsResult:
    try:
        heights = open_heights(HeightFiles.of(job), progress)
    except NeedsTerrain as error:
        return {"reading": {}, "needs_terrain": True, "warnings": [str(error)]}
    found = heights.findings
    return {
        "reading": found.to_dict(),
        "needs_terrain": found.ground == "terrain",
        "warnings": heights.warnings,
    }
