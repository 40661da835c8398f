"""Ready-made readings of the class codes that inventories use."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..classes import CF, NF, OF, SF
from ..tables.cells import is_missing, numbers
from ..tables.columns import named_like
from ..text import later
from .class_names import recognise
from .outcomes import FOREST, UNKNOWN

_BLURRED = later(
    "This inventory blurs the positions that it publishes, so a comparison needs its exact ones."
)


@dataclass(frozen=True)
class Scheme:
    title: str
    codes: Mapping[int, str] = field(default_factory=dict)
    columns: str = ""
    """Columns whose name alone shows that they follow this scheme."""
    caution: str = ""
    """What to tell the user when the numeric codes are used."""


SCHEMES = {
    "names": Scheme(later("Class names")),
    "forestlens": Scheme(
        later("ForestLens codes 0 to 4"),
        {0: "NF", 1: "OF", 2: "CF", 3: "SF", 4: "F"},
        caution=later("The codes were read as 0 non-forest, 1 open, 2 closed, 3 shrub and 4 any forest."),
    ),
    "presence": Scheme(
        later("1 forest, 0 non-forest"),
        {0: "NF", 1: "F"},
        caution=later("The codes were read as 1 forest and 0 non-forest."),
    ),
    "swiss-nfi": Scheme(
        later("Swiss NFI: KOMBWALDENT with DGRAD25KL20"),
        {1: "NF", 2: "F", 3: "SF"},
        "kombwaldent",
        later(
            "KOMBWALDENT was read as 1 non-forest, 2 forest and 3 shrub forest. This numbering is "
            "assumed, not confirmed: check it against your data's documentation."
        ),
    ),
    "french-csa": Scheme(later("French NFI: csa"), {1: "CF", 2: "F", 3: "OF", 5: "F"}, "csa", _BLURRED),
    "swisstlm3d": Scheme(
        later("swissTLM3D: OBJEKTART"),
        {**dict.fromkeys(range(1, 16), "NF"), 6: "SF", 12: "CF", 13: "OF", 14: "F"},
        "objektart",
    ),
    "fia": Scheme(
        later("US FIA: PLOT_STATUS_CD or COND_STATUS_CD"),
        {1: "F", 2: "NF"},
        "plot_status_cd, cond_status_cd",
        _BLURRED,
    ),
}


def guess_scheme(column: str, values: Collection[str]) -> str:
    for key, scheme in SCHEMES.items():
        if scheme.columns and named_like(scheme.columns, [column]):
            return key
    codes = set(numbers([value for value in values if not is_missing(value)]).tolist()) - {UNKNOWN}
    if codes == {0, 1}:
        return "presence"
    return "forestlens" if 0 in codes and codes <= {0, 1, 2, 3, 4} else "names"


def translate(values: Collection[str], column: str, scheme: str, own: Mapping[str, str]) -> dict[str, str]:
    """The class of every distinct value: by the user's `own` mapping, the scheme's codes, or its name."""
    named = recognise(values, "objektart" if scheme == "swisstlm3d" else column)
    mine = {code_key(value): cls for value, cls in own.items()}
    coded = {str(code): cls for code, cls in SCHEMES[scheme].codes.items()}
    return {
        value: own.get(value)
        or mine.get(code_key(value))
        or coded.get(code_key(value))
        or named.get(value, "unknown")
        for value in values
    }


def code_key(value: str) -> str:
    """One spelling for "2", "02" and "2,0", and for "a" and "A"."""
    number = float(numbers([value])[0])
    return str(int(number)) if number.is_integer() else " ".join(value.casefold().split())


def split_by_cover(category: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """Table 12 of Nguyen et al. (2022): the class from the Swiss NFI's category and its cover in per cent.

    Forest without a cover stays forest of any type, and shrub forest without one stays shrub forest.
    """
    forest, shrubs = category == FOREST, category == SF
    cases = [forest & (cover <= 20), forest & (cover <= 60), forest & (cover > 60), shrubs & (cover <= 60)]
    return np.select(cases, [NF, OF, CF, NF], category.astype(int)).astype(np.uint8)
