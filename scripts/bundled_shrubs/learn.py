"""Teach the compact network trees against shrubs, and choose how readily it says "shrub".

    git show 6df02ae:resources/models/compact.safetensors > WORK/compact2.safetensors
    python scripts/bundled_shrubs/learn.py DATA WORK
    python scripts/bundled_shrubs/bundle.py DATA WORK

It takes about six minutes of one core that has bfloat16.
"""

from __future__ import annotations

import argparse
import collections
import json
import time
from collections.abc import Sequence
from pathlib import Path

import ground
import numpy as np
import torch
from safetensors.torch import save_file
from torch import Tensor, nn
from torch.nn import functional as F

from forestlens.models.model import Model
from forestlens.models.training.loop import Schedule, Trainer, TrainingHistory
from forestlens.models.training.patches import as_patch
from forestlens.models.training.sampling import PatchSampler
from forestlens.models.training.scenes import UNKNOWN, TrainingScene

SCHEDULE = Schedule(steps=1800, rate=2e-3, validations=6)
LEANINGS = np.arange(-1, 1.6, 0.25)
"""What may be added to the shrubs' logit."""


class WoodyKinds:
    def __init__(self, training: Sequence[TrainingScene], held: Sequence[TrainingScene]) -> None:
        self.sampler, self.held = PatchSampler(training, 64, 12, strength=0.6, collage=True), held
        self.sampler.weights = ground.chances(training)
        self.sampler.bare[:] = 0  # no pasted crowns: they need true heights

    def loss(self, network: nn.Module, rng: np.random.Generator, done: float) -> Tensor:
        """Cross-entropy, and a soft F1 of the shrubs, which are the rare class."""
        batch = self.sampler.batch(rng)
        with torch.autocast("cpu", torch.bfloat16):
            logits = network(batch["image"], batch["valid"])["woody_logits"]
        kinds = batch["woody"][:, 0].nan_to_num(UNKNOWN).long()
        said, true = logits.softmax(1)[:, ground.BRUSHWOOD] * (kinds != UNKNOWN), kinds == ground.BRUSHWOOD
        f1 = (2 * (said * true).sum() + 100) / (said.sum() + true.sum() + 100)
        return F.cross_entropy(logits, kinds, ignore_index=UNKNOWN) + 0.5 * (1 - f1)

    def error(self, network: nn.Module) -> float:
        by_site = self.f1_by_site(network)
        means = np.mean(list(by_site.values()), 0)
        best = {site: round(float(f1[means.argmax()]), 3) for site, f1 in by_site.items()}
        print(f"{time.process_time():.0f} s", means.round(3), best, flush=True)
        return 1 - float(means.max())

    def f1_by_site(self, network: nn.Module) -> dict[str, np.ndarray]:
        """The shrubs' F1 at each of `LEANINGS`."""
        counts: dict[str, np.ndarray] = collections.defaultdict(lambda: np.zeros((2, len(LEANINGS))))
        for scene in self.held:
            patch = as_patch(scene.crop(0, 0, *(side // 8 * 8 for side in scene.shape)))
            with torch.no_grad():
                logits = network(patch["image"][None], patch["valid"][None])["woody_logits"][0]
            kinds = patch["woody"][0].numpy()
            lead = (logits[ground.BRUSHWOOD] - logits[: ground.BRUSHWOOD].amax(0)).numpy()[np.isfinite(kinds)]
            said, true = lead + LEANINGS[:, None] > 0, kinds[np.isfinite(kinds)] == ground.BRUSHWOOD
            counts[scene.site] += [2 * (said & true).sum(1), said.sum(1) + true.sum()]
        return {site: hits / total for site, (hits, total) in counts.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    arguments = parser.parse_args()
    data, work = arguments.data, arguments.work
    network = Model.load(work / "compact2.safetensors").network
    training, held = ground.hold_out(ground.land_cover(data / "canopy" / "train"))
    training += [
        *ground.tall_forest(data / "forests" / "train"),
        *ground.alpine(data / "swiss-alps", network),
    ]
    task = WoodyKinds(training, held + ground.land_cover(data / "canopy" / "val"))
    task.error(network)

    def watch(done: float, history: TrainingHistory) -> None:
        if history.steps % 100 == 0:
            print(history.steps, f"{time.process_time():.0f} s", np.mean(history.losses[-100:]), flush=True)

    history = Trainer(network.to(memory_format=torch.channels_last), task, SCHEDULE).fit(watch)
    save_file(
        {name: t.contiguous() for name, t in network.state_dict().items()}, work / "learned.safetensors"
    )
    means = np.mean(list(task.f1_by_site(network).values()), 0)
    hectares: collections.Counter[str] = collections.Counter()
    for scene in training:
        hectares[scene.source] += np.sum(scene.woody != UNKNOWN) / 1e4
    record = {"steps": history.steps, "seed": SCHEDULE.seed, "leaning": LEANINGS[means.argmax()]}
    (work / "learned.json").write_text(json.dumps({**record, "hectares": hectares}), encoding="utf-8")


if __name__ == "__main__":
    main()
