"""Score a model on a folder of imagery with heights or labels."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

from ...core.card import BUNDLED_MODEL
from ...core.errors import ForestLensError
from ...core.jobs.training import EvaluateJob, EvaluateResult, HeadlineScores
from ...core.progress import Progress
from ...core.text import tr
from ...models.correction import load_corrector
from ...models.devices import choose_device
from ...models.inference import load_predictor
from ...models.training.scenes import TrainingScene
from ...models.training.scoring import headline, score
from ..performing import performs
from ..training import charts, folder
from ..training.labels import open_labels
from ..training.scene_reader import SceneReader


@performs(EvaluateJob)
def run(job: EvaluateJob, progress: Progress) -> EvaluateResult:
    """A folder with splits is scored on its test/, or else on its val/."""
    if job.plots:
        charts.check_format(job.plots)
    root, path, chosen = folder.existing(job.data), job.model or BUNDLED_MODEL, choose_device(job.device)
    root = folder.split_folder(root, "test") or folder.split_folder(root, "val") or root
    predictor = load_predictor(path, chosen.name)
    corrector = None if predictor.card.black_box else load_corrector(path)
    files = folder.read_folder(root, open_labels(job.labels, job.label_field, job.label_classes), job.crs)
    if predictor.card.black_box and not any(one.labels for one in files):
        raise ForestLensError(
            "A black box gives no heights, so only labels can score it; add a forest map with known types."
        )
    warnings = [chosen.warning] if chosen.warning else []

    def scenes() -> Iterator[TrainingScene]:
        for index, one in enumerate(files):
            progress(index / len(files), "Scoring the model")
            ground = SceneReader(one, predictor.card, progress)
            warnings.extend(ground.warnings)
            yield from ground.scenes(progress)

    scores = score(predictor, corrector, scenes(), progress=progress)
    if not any(len(tally.result()) > 1 for tally in scores.sources.values()):
        raise ForestLensError(
            "Nothing in {root} can be scored; check that its rasters show the same place.", root=root
        )
    if job.plots:
        several = {tr("All measured ground"): scores.overall} if len(scores.sources) > 1 else {}
        charts.save_charts(job.plots, several | scores.sources)
    overall = scores.overall.result()
    return {
        "model": predictor.card.name,
        "data": root,
        **cast(HeadlineScores, headline(overall)),
        "hectares": headline(overall)["hectares"],
        "overall": overall,
        "sources": {name: tally.result() for name, tally in scores.sources.items()},
        "plots": job.plots,
        "warnings": list(dict.fromkeys(warnings)),
    }
