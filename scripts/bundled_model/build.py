"""Train the bundled model.

DATA holds the folders canopy, forests, swiss-alps and swiss-masks. The network starts from compact 2, which is
read from the repository's history. It takes about half an hour on one core with bfloat16. What is in WORK already
is kept, so a stopped build goes on. The result is WORK/compact.safetensors.
"""

from __future__ import annotations

import argparse
import shutil
import subprocess
from pathlib import Path

import alpine
import card
import measured
import torch
from anchored import anchored_pool
from lessons import Lessons
from pools import Pool
from validation import Validation

from forestlens.core.card import BUNDLED_MODEL, ModelCard
from forestlens.core.progress import SILENT
from forestlens.core.recipes import COMPACT
from forestlens.models.correction import read_corrector
from forestlens.models.inference import Predictor
from forestlens.models.model import Model
from forestlens.models.training import finishing
from forestlens.models.training.loop import Schedule, Trainer, TrainingHistory
from forestlens.models.training.scoring import headline, score
from forestlens.models.training.starting import starting_model

PARENT = "6df02ae:resources/models/compact.safetensors"
STEPS, RATE, DECAY = 5400, 6e-4, 0.03
WARM_UP, STEPS_BETWEEN_REPORTS = 150, 2000


class LongPlateau(Schedule):
    def rate_at(self, done: float, step: int) -> float:
        return self.rate * min(1.0, (step + 1) / WARM_UP, 0.02 + (1 - done) / 0.5)


def parent(work: Path) -> Model:
    shown = subprocess.run(
        ["git", "show", PARENT], cwd=Path(__file__).parent, capture_output=True, check=True
    )
    (path := work / "parent.safetensors").write_bytes(shown.stdout)
    return Model.load(path)


def pools(data: Path, work: Path) -> tuple[Pool, Pool, Pool]:
    """Measured, made and anchored ground."""
    if not (path := work / "pools.pt").exists():
        scenes = measured.read(data, "train")
        hectares = [scene for scene in scenes if scene.site == "swiss_ha"]  # rock, snow, lake and pasture
        made = alpine.made_pool(alpine.treeless(data) + hectares)
        anchored = anchored_pool(alpine.tiles(data), Predictor(parent(work)))
        torch.save((measured.pool([scene for scene in scenes if scene.measured]), made, anchored), path)
    return torch.load(path, weights_only=False)


def orthogonalise_in_bfloat16(muon: torch.optim.Optimizer) -> None:
    """Where the processor has it. All other products, such as a warp's coordinates, need full precision."""
    muon.register_step_pre_hook(lambda *_: torch.set_float32_matmul_precision("medium"))
    muon.register_step_post_hook(lambda *_: torch.set_float32_matmul_precision("highest"))


def trained(data: Path, work: Path, minutes: float | None) -> Model:
    """The mean of the last few hundred steps' weights: the validation ground is too small to pick a step."""
    if not (path := work / "trained.safetensors").exists():
        model = starting_model(ModelCard("", predicts_error=True), COMPACT, False, parent(work))
        lessons = Lessons(*pools(data, work), Validation(data).report)
        schedule = LongPlateau(minutes, None if minutes else STEPS, rate=RATE, decay=DECAY, validations=1)
        trainer = Trainer(model, lessons, schedule, checkpoint := work / "checkpoint")
        orthogonalise_in_bfloat16(trainer.optimisers[-1])
        if checkpoint.exists():
            trainer.resume()

        def report(done: float, history: TrainingHistory) -> None:
            if history.steps % 100 == 0:
                print(f"Step {history.steps}: loss {sum(history.losses[-100:]) / 100:.3f}", flush=True)
            if history.steps % STEPS_BETWEEN_REPORTS == 0 and done < 1:
                lessons.error(trainer.average)

        model.describe(training={"steps": trainer.fit(report).steps})
        model.save(path)
    return Model.load(path)


def build(data: Path, work: Path, minutes: float | None) -> Path:
    """The correction reads no imagery, so the bundled one is kept; `forestlens train-correction` made it."""
    model = trained(data, work, minutes)
    model.set_corrector(read_corrector(BUNDLED_MODEL))
    model.describe(name=card.NAME, data=card.DATA, limits=card.LIMITS, licence=card.LICENCE)
    # The parent's finds the forest sites familiar. One fitted to them takes coarse imagery for familiar too.
    model.familiarity = parent(work).familiarity
    finishing.finish(model, [], measured.validation(data), None, SILENT)
    recipe = {"recipe": "scripts/bundled_model/build.py", "parent": card.PARENT}
    model.describe(training={**model.card.training, **recipe, "labels": False})
    model.save(out := work / "compact.safetensors")
    return out


def add_test_scores(path: Path, data: Path) -> None:
    """The only step that reads the test splits. Take it once the model is chosen."""
    model = Model.load(path)
    scores = dict(model.card.scores)
    for key, folder in (("test", "canopy"), ("tall_forest", "forests")):
        tally = score(Predictor(model), model.corrector, measured.read(data, "test", [folder])).overall
        scores[key] = headline(tally.result())
    model.describe(scores=scores)
    model.save(path)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("work", type=Path, metavar="WORK")
    parser.add_argument("--minutes", type=float, help="train by the clock, not for a number of steps")
    parser.add_argument("--release", action="store_true", help="score it on the test splits, and bundle it")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)  # batches are too small for more
    print(f"{(path := build(arguments.data, arguments.work, arguments.minutes))} is ready.")
    if arguments.release:
        add_test_scores(path, arguments.data)
        shutil.copyfile(path, BUNDLED_MODEL)


if __name__ == "__main__":
    main()
