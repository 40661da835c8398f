"""Fine-tune a model where the user has heights, and judge it on ground that it never saw."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from ...core.card import BUNDLED_MODEL
from ...core.errors import ForestLensError
from ...core.jobs.groups import LearningCurves
from ...core.jobs.training import AdaptJob, AdaptResult
from ...core.progress import Progress
from ...core.text import later
from ...models.devices import choose_device
from ...models.inference import Predictor
from ...models.model import Model
from ...models.training.fitting import fit
from ...models.training.reporting import curves
from ...models.training.scenes import TrainingScene, hectares
from ...models.training.scoring import headline, overall_error, score
from ...models.training.settings import Settings
from ...models.training.splits import split, thinned
from ..performing import performs
from ..sources.header import listed
from ..training import products
from ..training.labels import open_labels
from ..training.loading import load
from ..training.scene_reader import Files

_LEAST_MINUTES = 4  # a shorter training reads as much ground
_KM2_A_MINUTE = {"compact": 2.0, "paper": 0.5}  # more could be read, but not learned from
_HELD_HECTARES = {"compact": 200, "paper": 15}


@performs(AdaptJob)
def run(job: AdaptJob, progress: Progress) -> AdaptResult:
    """Seven tenths of the ground train, one picks the best step, and two judge the result."""
    if job.height and job.surface:
        raise ForestLensError("The heights are given twice; choose a canopy height model or a surface model.")
    path = products.destination(job.out, job.parent)
    start, chosen = Model.load(job.parent or BUNDLED_MODEL), choose_device(job.device)
    card = start.card
    minutes = job.time_budget
    settings = Settings(
        card.network, card.training.get("variant"), minutes, job.steps, job.seed, device=chosen.name
    )
    source = Path(listed(job.image)[0]).stem
    files = Files(
        source,
        job.image,
        job.height,
        job.surface,
        job.dem,
        labels=open_labels(job.labels, job.label_field, job.label_classes),
        source=source,
        roles=job.bands,
        height_unit=job.height_unit,
        crs=job.crs,
        points=job.points,
        height_gaps=job.height_gaps,
    )
    room = _KM2_A_MINUTE[card.network] * min(max(minutes or 0, _LEAST_MINUTES), 30)
    loaded = load([files], card, progress.part(0, 0.05), room)
    if not any(scene.wooded.any() for scene in loaded.scenes):
        raise ForestLensError(
            "Nothing in the heights reaches 3 m, so there are no trees to learn; choose ground with forest, "
            "and check the height unit."
        )
    training, held, validation = split(loaded.scenes, 2, 1)
    held = thinned(held, _HELD_HECTARES[card.network])

    progress(0.05, "Scoring the model")
    before = _scored(start, held, chosen.name, progress)
    model, history = fit(training, validation, settings, start, progress=progress.part(0.07, 0.98))
    after = _scored(model, held, chosen.name, progress)
    better = is_better(before, after)
    products.write_provenance(model, job.name or path.stem, training, loaded.credits, start)
    model.describe(
        scores={"before": headline(before), "held_out": headline(after)},
        training={**model.card.training, "better": better},
    )
    model.save(path)

    warnings = [chosen.warning] if chosen.warning else []
    warnings += loaded.warnings + history.warnings + products.inheritance_warnings(model, start)
    if hectares(held) < 2:
        warnings.append(
            later(
                "Only {held:.1f} ha could be held out, so the scores are rough; more ground would help.",
                held=hectares(held),
            )
        )
    return {
        "model": path,
        "name": model.card.name,
        "better": better,
        "before": headline(before),
        "after": headline(after),
        **cast(LearningCurves, curves(history)),
        "warnings": warnings,
    }


def is_better(before: dict[str, Any], after: dict[str, Any]) -> bool:
    """Clearly better on the whole, and not much worse in either concept, on ground that has trees."""
    old, new = headline(before), headline(after)
    kept_up = all(new[key] <= 1.1 * old[key] for key in ("th_rmse", "tcd_rmse") if key in old and key in new)
    presences = [after[key]["confusion"] for key in ("presence_by_rules", "presence") if key in after]
    has_forest = any(sum(matrix[1]) for matrix in presences)
    return has_forest and kept_up and overall_error(after) < 0.99 * overall_error(before)


def _scored(model: Model, scenes: Sequence[TrainingScene], device: str, progress: Progress) -> dict[str, Any]:
    return score(Predictor(model, device), model.corrector, scenes, progress=progress).overall.result()
