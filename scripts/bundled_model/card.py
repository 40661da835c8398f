"""What the bundled model's card says."""

from forestlens.core.text import later

NAME = "ForestLens compact 3"
PARENT = "ForestLens compact 2"
DATA = later(
    "Measured heights: 9 km² of the USA (KyFromAbove with USDA NAIP; Watershed Sciences and Hobu; NEON; "
    "IDTReeS 2020), France (IGN: FLAIR, LiDAR HD) and Japan (Shizuoka Prefecture). Swiss alpine imagery and forest "
    "outlines (©swisstopo), with heights that a language model guessed or that were drawn. Ranges set with data of "
    "Manaaki Whenua and SDFI. Correction: three Swiss tiles (Nguyen, Kellenberger and Tuia; swissTLM3D ©swisstopo; "
    "the vegetation height model of the Swiss NFI, WSL)."
)
LIMITS = (
    later("It has seen no measured alpine heights. Its heights in the Alps are plausible, not checked."),
    later("It reads young, dense stands too tall, and the tallest trees too low."),
    later("It needs true-colour imagery of 1 m or finer, with leaves and without snow."),
    later("It seldom finds shrub forest, and it guesses in deep shadow."),
    later("Nearly all of the tall test forest is one site in Kentucky. Check a map before you rely on it."),
)
LICENCE = later(
    "GPL-3.0-or-later. Its data: public domain (KyFromAbove, NAIP), CC0 (NEON), Licence Ouverte 2.0 (FLAIR), "
    "CC BY 4.0 (Watershed Sciences and Hobu, Shizuoka), GPL-3 (Manaaki Whenua). Unconfirmed: CC BY 4.0 (IDTReeS), "
    "open licences (LiDAR HD, SDFI), and whether today's open terms cover this older imagery and map (©swisstopo)."
)
