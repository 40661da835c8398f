"""Train a model of protected and human-made patterns, and harmonise its attributions."""

from __future__ import annotations

from typing import cast

from ...core.companions import CompanionCard
from ...core.errors import ForestLensError
from ...core.jobs.groups import LearningCurves, TrainingResult
from ...core.jobs.patterns import PatternsTrainJob
from ...core.patterns import METHOD, MINUTES
from ...core.progress import Progress
from ...core.text import later
from ...models import companions
from ...models.devices import choose_device
from ...models.patterns.training import RECIPE, fit, judged
from ..patterns.patches import from_folders, from_polygons
from ..patterns.scene import SatelliteScene, SceneOptions, band_choices
from ..performing import performs
from ..sources.header import listed
from ..sources.polygon_layers import VECTOR_SUFFIXES
from ..training.products import destination

_FEW_PATCHES = 150


@performs(PatternsTrainJob)
def run(job: PatternsTrainJob, progress: Progress) -> TrainingResult:
    protected, human = job.protected_folder or job.protected, job.human_folder or job.human
    if (job.protected_folder or job.human_folder) and (job.image or job.protected or job.human):
        raise ForestLensError(
            "Training takes either a scene with polygons or two folders; give one of the two."
        )
    path, chosen = destination(job.out), choose_device(job.device)
    schedule = companions.budget(job.minutes, job.steps, job.seed, MINUTES, **RECIPE)
    sources = [*listed(protected), *listed(human)]
    if not (listed(protected) and listed(human)):
        raise ForestLensError("Training needs both protected and human-made ground; give some of each.")
    reading, choices, loading = (
        SceneOptions(job.bands, job.offset, job.crs),
        band_choices(job.band_count),
        progress.part(0, 0.05),
    )
    if listed(job.image):
        patches = from_polygons(
            SatelliteScene.open(job.image, choices, reading, loading),
            protected,
            human,
            job.patch_size,
            loading,
        )
    elif any(source.name.partition("|")[0].lower().endswith(VECTOR_SUFFIXES) for source in sources):
        raise ForestLensError("Polygons need the scene that they lie on; add it, or give folders of patches.")
    else:
        patches = from_folders(protected, human, job.patch_size, choices, reading, loading)

    training, validation, test = patches.split()
    trained, record, curves = fit(
        training, validation, job.network, schedule, chosen.name, progress.part(0.05, 0.98)
    )
    progress(0.98, "Scoring the model")
    card = CompanionCard(
        METHOD,
        job.name or path.stem,
        {
            "bands": list(patches.bands),
            "kind": patches.kind,
            "patch_size": job.patch_size,
            "network": job.network,
        },
        ", ".join(source.name for source in sources),
        {
            "validation": judged(trained, validation, progress),
            "test": judged(trained, test, progress),
            "correlations": trained.space.correlations(),
        },
        {**record, "patches": len(training), "protected_patches": int(training.protected.sum())},
    )
    companions.save(path, card, trained)
    warnings = [*filter(None, [chosen.warning]), *patches.warnings, *curves["warnings"]]
    if len(training) < _FEW_PATCHES:
        warnings.append(
            later(
                "There were only {count} patches to learn from; expect a rough map and rough scores.",
                count=len(training),
            )
        )
    return {"model": path, "card": card.to_dict(), **cast(LearningCurves, curves), "warnings": warnings}
