"""What can be chosen about training, and the paper's variants as presets."""

from __future__ import annotations

import dataclasses

from .errors import ForestLensError
from .rules import EPSILON


@dataclasses.dataclass(frozen=True)
class TrainingRecipe:
    black_box: bool = False
    single_task: bool = False
    terrain: bool = True  # where the data has it
    epsilon: float = EPSILON  # how softly the rules are enforced
    lambda_corr: float = 1.0  # the price of correcting: the weight of its L1 norm
    modes: int = 3


VARIANTS = {
    "sb": TrainingRecipe(modes=2),
    "sb-rules-minus": TrainingRecipe(epsilon=0.2, modes=1),
    "sb-corr-plus": TrainingRecipe(lambda_corr=0.2),
    "bb": TrainingRecipe(black_box=True),
    "bb-no-terrain": TrainingRecipe(black_box=True, terrain=False),
    "bb-single-task": TrainingRecipe(black_box=True, single_task=True),
}
COMPACT = TrainingRecipe(terrain=False, lambda_corr=0.2, modes=4)


def variant_name(written: str) -> str:
    """Takes the paper's and the authors' spellings too, such as SBcorr⁺ and sb_rulem."""

    plain = "".join(letter for letter in written.lower() if letter.isalpha())
    known = {name.replace("-", ""): name for name in VARIANTS}
    known |= {"sbrules": "sb-rules-minus", "sbrulem": "sb-rules-minus", "bbflat": "bb-single-task"}
    known |= {"sbcorr": "sb-corr-plus", "sbcorrp": "sb-corr-plus", "bbdemablation": "bb-no-terrain"}
    if plain not in known:
        raise ForestLensError(
            "'{written}' is not a variant; choose from {variants}.",
            written=written,
            variants=", ".join(VARIANTS),
        )
    return known[plain]
