"""What a raster's name says of its values. A density of 52 % looks just like a height of 52 m."""

from __future__ import annotations

import re

_HEIGHTS = re.compile(r"chm|vhm|\bn ?d[so]m|mnh|mnc|height|höhe|hoehe|hauteur|altezz|\bth\b")
_TERRAIN = re.compile(r"\b(dem|dtm|dgm|dhm|mnt)\b|alti\b|terrain|gelände")
_OTHER_MEASURES = re.compile(
    r"\b(tcd|cover|ndvi|nir|slope|aspect|mask|labels?|shrubs)\b|densit|dichte|deckung|couvert|copertura"
    r"|landcover|hillshade"
)


def names_heights(name: str) -> bool:
    return bool(_HEIGHTS.search(_words(name))) and not names_terrain(name)


def names_terrain(name: str) -> bool:
    return bool(_TERRAIN.search(_words(name)))


def names_other_measure(name: str) -> bool:
    """Such as a density, a greenness or classes."""
    return bool(_OTHER_MEASURES.search(_words(name))) and not names_heights(name)


def _words(name: str) -> str:
    return re.sub(r"[\W\d_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).lower()
