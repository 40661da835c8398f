"""What a user chose about training, and the batches and the schedule that follow from it."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ...core.errors import ForestLensError
from ...core.recipes import COMPACT, VARIANTS, TrainingRecipe
from .loop import Schedule
from .sampling import PatchSampler, PlainSampler
from .scenes import TrainingScene


@dataclasses.dataclass(frozen=True)
class Settings:
    """What is None is chosen to suit the network and the device."""

    network: str = "compact"
    variant: str | None = None
    minutes: float | None = None
    steps: int | None = None
    seed: int = 0
    rate: float | None = None
    augment: float | None = None
    lambda_corr: float | None = None
    device: str = "cpu"
    # Nothing but what the paper describes. Not in the repr, by which a checkpoint knows its training.
    as_published: bool = dataclasses.field(default=False, repr=False)

    def __post_init__(self) -> None:
        ranges = {"minutes": (1e-3, 1e6), "steps": (1, 1e9), "seed": (0, 2**32), "rate": (1e-8, 1)}
        for name, (low, high) in (ranges | {"augment": (0, 1), "lambda_corr": (0, 100)}).items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise ForestLensError(
                    "{name} is {value:g}; give a value from {low:g} to {high:.0f}.",
                    name=name,
                    value=value,
                    low=low,
                    high=high,
                )
        if self.network == "compact" and self.recipe.black_box:
            raise ForestLensError(
                "Only the paper's network can be a black box; choose that network.", flag="--network paper"
            )
        if self.as_published and (self.network != "paper" or self.augment):
            raise ForestLensError(
                "The paper's recipe is for the paper's network and does not vary the imagery; "
                "leave out the network and the varying, or the paper's recipe."
            )

    @property
    def recipe(self) -> TrainingRecipe:
        recipe = VARIANTS[self.variant or "sb"] if self.variant or self.network == "paper" else COMPACT
        if self.lambda_corr is None:
            return recipe
        return dataclasses.replace(recipe, lambda_corr=self.lambda_corr)


def sampler_for(
    scenes: Sequence[TrainingScene], settings: Settings, labelled: bool, continued: bool
) -> PatchSampler:
    """A GPU takes the paper's 32 patches of 128 m; a CPU does better with many small steps."""
    compact = settings.network == "compact"
    if settings.device != "cpu":
        size, count = 128, 32
    elif compact:
        size, count = (96, 4) if labelled else (64, 8)
    else:
        size, count = 64, 2
    if settings.as_published:
        return PlainSampler(scenes, size, count)
    strength = settings.augment
    if strength is None:
        strength = 1.0 if compact and not continued else 0.4
    # Terrain, labels and a regressed TCD describe their surroundings, so they bear no cutting and pasting.
    collage = compact and not labelled and scenes[0].terrain is None
    return PatchSampler(scenes, size, count, strength, collage)


def schedule_for(settings: Settings, continued: bool) -> Schedule:
    compact = settings.network == "compact"
    rate = settings.rate or (4e-3 if compact else 5e-4) * (0.4 if continued else 1)
    short = settings.steps is not None and settings.steps < 200
    return Schedule(
        settings.minutes,
        settings.steps,
        rate,
        decay=0.1 if compact else 0.01,
        muon=compact,
        validations=1 if short else 12,
        seed=settings.seed,
        plain=settings.as_published,
    )
