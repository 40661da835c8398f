"""What adding ground to a map costs: python benchmarks/growing.py [SIDE_KM [height]]

The ground is made up. One square kilometre is added to a map of 1 km² and to one of SIDE_KM² (4 by default),
from imagery unless `height` is given. Each is set against mapping that kilometre alone, in CPU seconds.
"""

from __future__ import annotations

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from editing import save, stands

from forestlens import api

WEST, NORTH = 2_600_000, 1_200_000


def made_up_input(folder: Path, side: int, role: str) -> Path:
    """It reaches 1.2 km further west than the large map, as growing that way moves a raster's origin."""
    pixel = 0.5 if role == "image" else 1
    pattern = stands(1000, 3 / pixel)
    rows, columns = (round(metres / pixel) for metres in (side * 1000, side * 1000 + 1200))
    if role == "image":
        values = (np.array([70, 95, 60])[:, None, None] * (1 + 0.2 * pattern)).clip(3, 250).astype(np.uint8)
    else:
        values = (12 * pattern).clip(0, 35).round(1).astype(np.float32)[None]
    tiled = np.tile(values, (1, -(-rows // 1000), -(-columns // 1000)))[:, :rows, :columns]
    return save(folder / "input.tif", tiled, pixel)


def main(side: int, role: str) -> None:
    seconds: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as name:
        source = {role: made_up_input(folder := Path(name), side, role)}

        def timed(title: str, west: int, metres: int, **options: Any) -> api.Run:
            bounds, started = (west, NORTH - metres, west + metres, NORTH), time.process_time()
            run = api.map_forest(folder / title, bounds=bounds, **source, **options)
            seconds[title] = round(time.process_time() - started, 2)
            return run

        timed("warming up", WEST, 200)
        small, large = timed("small", WEST + 1200, 1000), timed("large", WEST + 1200, side * 1000)
        timed("alone", WEST + 200, 1000)
        timed("added to small", WEST + 200, 1000, add_to=small)
        timed("added to large", WEST + 200, 1000, add_to=large)
    ratios = {
        "added to 1 km² / alone": seconds["added to small"] / seconds["alone"],
        f"added to {side**2} km² / alone": seconds["added to large"] / seconds["alone"],
        f"added to {side**2} km² / mapping those": seconds["added to large"] / seconds["large"],
    }
    print(
        json.dumps(
            {"cpu_seconds": seconds, **{key: round(ratio, 2) for key, ratio in ratios.items()}},
            indent=2,
            ensure_ascii=False,
        )
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 4, sys.argv[2] if sys.argv[2:] else "image")
