"""A made-up run whose classes are known by construction, and plots on it."""

import made_up
import numpy as np

from forestlens.engine.jobs import map as map_job

WEST, NORTH = made_up.WEST, made_up.NORTH
HEADER = ["plot", "x", "y", "class", "cover"]
CONFUSION = [[3, 1, 0, 0], [0, 2, 1, 0], [1, 0, 3, 0], [0, 0, 1, 0]]


def striped_run(folder):
    """Stripes 100 m wide: open ground, open forest, closed forest, and closed forest only 4 m tall.

    The closed forest has gaps of 4 m and 12 m at (250, 20) and (250, 80), and no data at (250, 380).
    """
    th = np.tile(np.repeat(np.float32([0, 10, 20, 4]), 100), (1, 400, 1))
    tcd = np.tile(np.repeat(np.float32([0, 40, 80, 80]), 100), (1, 400, 1))
    th[0, 18:22, 248:252] = th[0, 74:86, 244:256] = 0
    th[0, 360:, 200:300] = np.nan
    for name, values in (("th", th), ("tcd", tcd)):
        made_up.save(folder / f"{name}.tif", values, 1, nodata=np.nan)
    map_job.run(
        th=folder / "th.tif",
        tcd=folder / "tcd.tif",
        definition={"name": "swissTLM3D", "correction": 0},
        out=folder / "run",
    )
    return folder / "run"


def plot(name, across, down, cls, cover=50):
    return [name, WEST + across + 0.5, NORTH - down - 0.5, cls, cover]


def twelve_plots():
    """Those that give `CONFUSION`."""
    stripes = {50: "NF NF NF CF", 150: "OF OF NF", 250: "CF CF OF", 350: "CF SF"}
    places = [
        (x, 130 + 60 * n, cls) for x, classes in stripes.items() for n, cls in enumerate(classes.split())
    ]
    return [plot(f"P{number}", *place) for number, place in enumerate(places, start=1)]


def save_csv(path, rows, header=HEADER, delimiter=",", encoding="utf-8", above=""):
    lines = (delimiter.join(map(str, row)) for row in [header, *rows])
    path.write_text(above + "\n".join(lines) + "\n", encoding=encoding)
    return path
