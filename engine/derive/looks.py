"""How each of a run's rasters appears."""

from __future__ import annotations

from ...core import classes, styles
from ..writer import Look

LOOKS = {
    "forest_type": Look(classes.FOREST_TYPES),
    "rules": Look(classes.RULE_CELLS),
    "land": Look(classes.RULE_CELLS),
    "overrides": Look(classes.OVERRIDES, opacity=0.85),
    "borderline": Look(classes.BORDERLINE),
    "th": Look(ramp=styles.HEIGHT_RAMP, opacity=1),
    "height": Look(ramp=styles.HEIGHT_RAMP, opacity=1),
    "tcd": Look(ramp=styles.DENSITY_RAMP, opacity=1),
    "correction": Look(ramp=styles.CORRECTION_RAMP, bands=("OF", "CF", "SF", "presence")),
    "familiarity": Look(ramp=styles.FAMILIARITY_RAMP),
}
