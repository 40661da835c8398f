"""How each of a run's rasters appears."""

from __future__ import annotations

from ...core import classes, styles
from ..writer import RasterStyle

LAYER_STYLES = {
    "forest_type": RasterStyle(classes.FOREST_TYPES),
    "rules": RasterStyle(classes.RULE_CELLS),
    "land": RasterStyle(classes.RULE_CELLS),
    "overrides": RasterStyle(classes.OVERRIDES, opacity=0.85),
    "land_use": RasterStyle(classes.LAND_USES, opacity=0.5),
    "borderline": RasterStyle(classes.BORDERLINE),
    "th": RasterStyle(ramp=styles.HEIGHT_RAMP, opacity=1),
    "height": RasterStyle(ramp=styles.HEIGHT_RAMP, opacity=1),
    "tcd": RasterStyle(ramp=styles.DENSITY_RAMP, opacity=1),
    "correction": RasterStyle(ramp=styles.CORRECTION_RAMP, bands=("OF", "CF", "SF", "presence")),
    "familiarity": RasterStyle(ramp=styles.FAMILIARITY_RAMP),
}
