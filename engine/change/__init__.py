"""Change between years: `years` reads two runs, `agreement` measures their noise, `detection` finds what
exceeds it, and `patches` outlines that."""
