"""The structure of stands from a canopy height model, and what it says of their naturalness."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
from typing import Any

import numpy as np

from ...core.errors import ForestLensError
from ...core.files import replacing, write_json
from ...core.jobs.stands import StandsJob, StandsResult
from ...core.progress import Progress
from ...core.run import Run
from ...core.stands.features import FEATURES, chosen_features
from ...core.stands.labels import read_labels
from ...core.stands.model import NaturalnessModel
from ...core.stands.record import Record
from ...core.stands.report import page
from ...core.text import later
from ..performing import performs
from ..sources import HeightFiles
from ..sources import crs as crss
from ..sources.header import listed
from ..stands import table, writing
from ..stands.destinations import destinations
from ..stands.heights import ESTIMATED, Heights
from ..stands.reading import Stands
from ..stands.survey import Survey, survey

_SMOOTH = 0.45
"""Metres of roughness; see docs/stands.md."""
_FEW_TESTED = 30


@performs(StandsJob)
def run(job: StandsJob, progress: Progress) -> StandsResult:
    """A `run` gives the polygons or the heights that are left out.

    With a `label_field` a model is learned from the stands that have a label, and applied to all.
    """
    paths = destinations(
        job.out, job.report, job.save_model, [*listed(job.polygons), *listed(job.model), *listed(job.height)]
    )
    keys = chosen_features(job.features)
    _check_learning(job)
    judge = NaturalnessModel.load(job.model) if job.model else None
    stands, heights = _inputs(job, progress.part(0, 0.05))
    labels = (
        read_labels(stands.column(job.label_field), job.label_field, job.high) if job.label_field else None
    )
    outlines, repaired = stands.outlines(heights.extent.crs, heights.own_crs)
    found = survey(outlines, heights, progress.part(0.05, 0.6 if job.label_field else 0.9))
    if not any(stand.covered for stand in found.stands):
        raise ForestLensError(
            "No stand lies on the height model; choose heights for the same ground, and check the CRS of both."
        )
    ours = table.measured_columns(outlines, repaired, found.stands)
    warnings = _doubts(stands, heights, found)
    if labels is not None:
        from ...core.stands.study import learn  # scikit-learn is slow to load
        from ..stands.teaching import labelled_sets

        sets, used = labelled_sets(
            outlines, found.stands, labels, heights, job.square, job.seed, progress.part(0.6, 0.7)
        )
        judge = learn(sets, job.learner, keys, job.seed, progress.part(0.7, 0.9))
        study = {**judge.study, "square_m": job.square, "seed": job.seed}
        judge = dataclasses.replace(judge, name=paths.get("model", paths["out"]).stem, study=study)
        ours["used_for"] = np.array(used, object)
        if (tested := len(sets["test"].high)) < _FEW_TESTED:
            warnings.append(
                later(
                    "Only {tested} stands were left for the test, so its scores are rough; label more.",
                    tested=tested,
                )
            )
    ours |= table.judged_columns(found.stands, judge)
    own = writing.beside(stands.columns, ours)
    columns, record = {**own, **ours}, Record(judge, table.name_field(own))

    progress(0.9, "Writing the stands")
    tops = writing.treetop_columns(found.stands)
    with contextlib.ExitStack() as stack:  # all files appear, or none
        scratch = {role: stack.enter_context(replacing(path)) for role, path in paths.items()}
        if "treetops" in scratch:
            writing.write_csv(scratch["out"], columns)
            writing.write_csv(scratch["treetops"], tops)
        else:
            writing.write_geopackage(scratch["out"], heights.extent.crs, outlines, columns, tops, record)
        if "report" in scratch:
            named = ((record.name_of(row), row) for row in writing.rows(columns))
            text = page(named, judge, bool(job.label_field), warnings)
            scratch["report"].write_text(text, encoding="utf-8")
        if judge and "model" in scratch:
            write_json(scratch["model"], judge.to_dict())
        progress(1)
    return {
        "out": paths["out"],
        "treetop_file": paths.get("treetops", paths["out"]),
        "report": paths.get("report"),
        "model": paths.get("model"),
        "stands": len(outlines),
        "treetops": len(tops["x"]),
        "no_data_ha": float(np.nansum(ours["area_ha"] * (1 - ours["covered"]))),
        "flags": dict(collections.Counter(flag for flags in ours["flags"] for flag in flags.split())),
        "naturalness": dict(collections.Counter(filter(None, ours["naturalness"]))) if judge else None,
        "thresholds": None if judge else _thresholds(ours),
        "study": judge.study if judge and job.label_field else None,
        "warnings": warnings,
    }


def _check_learning(job: StandsJob) -> None:
    if job.model and job.label_field:
        raise ForestLensError(
            "A model is either applied or learned; give a model or a column of labels, not both."
        )
    if (job.high or job.features or job.save_model) and not job.label_field:
        raise ForestLensError("Learning a model needs labels; name their column.")


def _inputs(job: StandsJob, progress: Progress) -> tuple[Stands, Heights]:
    files = HeightFiles.of(job)
    if not job.run and not (job.polygons and files.form):
        raise ForestLensError("Stands need heights and outlines; give both, or a finished map.")
    if job.polygons:
        stands = Stands.read(job.polygons, job.layer)
    else:
        stands = Stands.of_run(Run.open(job.run or "").folder, progress)
    if files.form:
        return stands, Heights.of_files(files, stands, progress)
    return stands, Heights.of_run(Run.open(job.run or ""), stands, progress)


def _doubts(stands: Stands, heights: Heights, found: Survey) -> list[str]:
    warnings = [*heights.warnings, *stands.notes]
    if stands.crs is None:
        warnings.append(
            later(
                "The stands name no CRS, so that of the heights was assumed ({own_crs}).",
                own_crs=crss.label(heights.own_crs),
            )
        )
    if found.roughness < _SMOOTH and ESTIMATED not in warnings:
        warnings.append(
            later(
                "The canopy is unusually smooth, as heights from imagery are; if so, treetops are missed "
                "and the figures on treetops and edges are not to be trusted."
            )
        )
    return warnings


def _thresholds(columns: dict[str, np.ndarray]) -> dict[str, Any]:
    features = {
        key: {
            "threshold": feature.threshold,
            "high_above": feature.high_above,
            "stands": dict(collections.Counter(filter(None, columns[f"s_sweden_{key}"]))),
        }
        for key, feature in FEATURES.items()
    }
    return {"valid_for": "southern Sweden only", "features": features}
