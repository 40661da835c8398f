"""The bundled conifer and broadleaf model, on places left out of its training.

    .venv/bin/python benchmarks/species_starter.py DATA WORK [--model FILE]

It scores the test squares as the model's card does, scores whole maps of FLAIR's test images against IGN's land cover,
and writes WORK/birgisch.png, with the west of Birgisch beside its map.
"""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from PIL import Image, ImageColor

from forestlens.core.classes import NODATA
from forestlens.core.companions import required_starter_model
from forestlens.core.grid import Grid
from forestlens.core.species import METHOD, legend
from forestlens.engine.jobs import species_map
from forestlens.engine.sources import Imagery
from forestlens.engine.sources.codes import read_codes
from forestlens.engine.sources.header import read_headers
from forestlens.models.species.model import SpeciesModel
from forestlens.models.species.scoring import pixel_f1

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "scripts" / "species_model"))
from publish import scores_on_places_left_out
from squares import CLASSES, FLAIR_CODES

BIRGISCH = (2639450, 1128890, 2641050, 1130490)
FLAIR_BRUSHWOOD = 8


def mapped(model: Path, image: Path, **options: Any) -> tuple[np.ndarray, Grid]:
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch, "map")
        species_map.run(model=str(model), image=image, out=str(out), **options)
        with rasterio.open(out / "species.tif") as file:
            return file.read(1), Grid.covering(read_headers(image)[0].crs, *file.bounds)


def french_maps(model: Path, data: Path) -> dict[str, Any]:
    """Of the images that have trees. The F1 counts the square metres where both IGN and the map have one."""
    parts = []
    for cover in sorted(data.glob("canopy/test/*_landcover.tif")):
        with rasterio.open(cover) as file:
            if np.isin(file.read(1), FLAIR_CODES).mean() < 0.05:
                continue
        codes, grid = mapped(model, Path(str(cover).replace("_landcover", "_rgb")))
        parts.append(np.stack([codes.ravel(), read_codes(read_headers(cover)[0], grid).ravel()]))
    found, cover_codes = np.concatenate(parts, 1)
    truth, crowns = np.select([cover_codes == code for code in FLAIR_CODES], [1, 2]), found != NODATA
    open_ground = ~np.isin(cover_codes, (0, NODATA, FLAIR_BRUSHWOOD, *FLAIR_CODES))
    return {
        "images": len(parts),
        "ha_by_class": (np.bincount(truth[crowns], minlength=3)[1:] / 1e4).tolist(),
        "pixel_f1": pixel_f1(truth[crowns], found[crowns], len(CLASSES)),
        "share_of_trees_mapped": crowns[truth > 0].mean(),
        "share_of_open_ground_mapped": crowns[open_ground].mean(),
    }


def birgisch(model: Path, data: Path, picture: Path) -> dict[str, Any]:
    image, started = data / "swiss-masks" / "birgisch_rgb.tif", time.process_time()
    codes, grid = mapped(model, image, bounds=BIRGISCH)
    seconds = time.process_time() - started
    photograph = Imagery.open(image, 1.0).read(grid)[0].transpose(1, 2, 0)
    painted = photograph.copy()
    for entry in legend(CLASSES):
        painted[codes == entry.code] = ImageColor.getrgb(entry.colour)
    Image.fromarray(np.hstack([photograph, painted])).save(picture)
    return {"cpu_seconds_per_km2": seconds / grid.km2, "share_with_trees": (codes != NODATA).mean()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--model", type=Path)
    options = parser.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    model = options.model or required_starter_model(METHOD)
    results = {
        "squares": scores_on_places_left_out(SpeciesModel.load(model), options.data),
        "french_maps": french_maps(model, options.data),
        "birgisch": birgisch(model, options.data, options.work / "birgisch.png"),
    }
    print(json.dumps(results))


if __name__ == "__main__":
    main()
