"""How well the default definition meets swissTLM3D, and whether the others make sense.

python benchmarks/correction.py DATA/swiss-treeline
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from forestlens.core.definition import presets
from forestlens.core.sketch import sketch
from forestlens.engine.jobs.train_correction import read_tiles
from forestlens.models.training.correcting import leave_one_out


def main(folder: str) -> None:
    tiles = read_tiles(Path(folder))
    labels = np.stack([tile.labels for tile in tiles])
    typed = labels < 4
    for name, preset in presets().items():
        types = np.stack([sketch(tile.th, tile.tcd, preset) for tile in tiles])
        open_ = ((types == 1) & (labels == 1)).sum() / (((types == 1) | (labels == 1)) & typed).sum()
        print(
            f"{name}, without correction: presence {((types > 0) == (labels > 0)).mean():.3f}, "
            f"four classes {(types == labels)[typed].mean():.3f}, open forest's IoU {open_:.2f}, "
            f"{(types > 0).sum() / (labels > 0).sum():.2f} times the labels' forest"
        )
    scores = leave_one_out(tiles)
    each = ", ".join(f"{name} {iou:.3f}" for name, iou in scores["four_classes"]["iou"].items())
    print(
        f"The default, leaving one tile out: presence {scores['presence']['accuracy']:.4f}, "
        f"four classes {scores['four_classes']['accuracy']:.4f}, IoU {each}; the correction changes "
        f"{100 - 100 * scores['correction_changes']['accuracy']:.1f} % of the ground"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
