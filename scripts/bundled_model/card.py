"""What the bundled model's card says."""

from forestlens.core.text import later

NAME = "ForestLens compact 2"
DATA = later(
    "Measured heights: 4.4 km² of France (IGN, FLAIR) and the USA (NEON; IDTReeS 2020). Model-labelled and "
    "drawn heights: Swiss alpine imagery (©swisstopo). Correction: three Swiss tiles (Nguyen, Kellenberger and "
    "Tuia; swissTLM3D ©swisstopo; the vegetation height model of the Swiss NFI, WSL)."
)
LIMITS = (
    later("It has seen no measured alpine heights. Its heights in the Alps are plausible, not checked."),
    later("It needs true-colour summer imagery of 1 m or finer, without snow."),
    later("It seldom finds shrub forest, and it guesses in deep shadow."),
    later("The test ground is small and mostly French lowland. Check a map before you rely on it."),
)
LICENCE = later(
    "GPL-3.0-or-later. Its data: Licence Ouverte 2.0 (IGN), CC0 (NEON), CC BY 4.0 (IDTReeS), ©swisstopo."
)
PARENT = "ForestLens compact 2"
