"""What the starter model's card says. Its recipe takes the texts from here, so that they are translated."""

from __future__ import annotations

from ..text import later

DATA = later(
    "3.4 km² of land cover in southern France, tall forest in the USA and Japan, and model-labelled places in the "
    "Swiss Alps."
)
LIMITS = (
    later(
        "It was scored on Mediterranean scrub. Its accuracy in the Alps is not known, least of all for dwarf pine."
    ),
    later("Lone trees may be missed or called shrubs, so check the map against the imagery."),
)
LICENCE = later(
    "GPL-3.0-or-later. From data of IGN France (FLAIR, Licence Ouverte 2.0), ©swisstopo, NEON, IDTReeS, KyFromAbove, "
    "USDA NAIP, Shizuoka Prefecture, and Watershed Sciences and Hobu."
)
