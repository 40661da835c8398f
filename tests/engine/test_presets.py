"""The presets give maps that make sense, on real ground."""

import numpy as np
import pyogrio
import pytest
import rasterio

from forestlens import api
from forestlens.core.progress import SILENT
from forestlens.engine.dispatch import run_job

TILES = ("2585_1098", "2586_1123", "2613_1137")
SUSCH = (2800480, 1181900, 2801180, 1182520)


def read(path):
    with rasterio.open(path) as file:
        return file.read(1)


def forest(run):
    return sum(run.areas.values()) - run.areas["NF"]


@pytest.fixture(scope="module")
def tiles(shared, tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("tiles"), shared / "swiss-treeline"
    return [
        api.map_forest(folder / key, th=source / f"{key}_th.tif", tcd=source / f"{key}_tcd.tif")
        for key in TILES
    ]


@pytest.mark.parametrize("preset", ["swiss-nfi", "fao", "austria-nfi"])
def test_a_preset_finds_about_the_forest_of_the_swiss_map(shared, tiles, tmp_path, preset):
    labels = np.stack([read(shared / "swiss-treeline" / f"{key}_labels.tif") for key in TILES]) > 0
    runs = [api.regenerate(run, tmp_path / run.folder.name, preset) for run in tiles]
    mapped = np.stack([read(run.path("forest_type")) for run in runs]) > 0
    assert (mapped == labels).mean() >= 0.895 and 0.85 <= mapped.sum() / labels.sum() <= 1.3


def test_raising_the_closed_cover_opens_the_ground_below_it(tiles, tmp_path):
    edited = api.regenerate(tiles[0], tmp_path / "run", tiles[0].definition.edited(closed_cover=80))
    tcd = read(edited.path("tcd"))
    affected = (read(tiles[0].path("forest_type")) == 2) & (tcd >= 60) & (tcd < 80)
    assert (read(edited.path("forest_type"))[affected] == 2).mean() < 0.03  # holes under the smallest patch


def test_woodland_on_scree_is_forest_and_chalets_are_not(shared, tmp_path):
    """Two of the model-labelled boxes in benchmarks/alpine_checks.csv."""

    def forest_share(name, bounds):
        run = api.map_forest(tmp_path / name, image=shared / "swiss-alps" / f"{name}.tif", bounds=bounds)
        return forest(run) / sum(run.areas.values())

    assert forest_share("susch", (2800900, 1182050, 2801050, 1182200)) > 0.85
    assert forest_share("landquart", (2766900, 1203400, 2767000, 1203550)) < 0.06


def test_a_conifer_slope_is_forest_by_every_preset_and_follows_edits(shared, tmp_path):
    first = api.map_forest(tmp_path / "susch", image=shared / "swiss-alps" / "susch.tif", bounds=SUSCH)
    for name, preset in api.presets().items():
        assert forest(api.regenerate(first, tmp_path / name, preset)) >= (14 if preset.max_gap else 7), name
    run_job("polygons", {"run": tmp_path / "swiss-nfi", "out": tmp_path / "stands.gpkg"}, SILENT)
    assert pyogrio.raw.read(tmp_path / "stands.gpkg", "stands", columns=["area_ha"])[3][0].min() >= 0.01
    open_only = first.definition.edited(closed_cover=float(np.nanmax(read(first.path("tcd")))) + 0.1)
    assert api.regenerate(first, tmp_path / "open", open_only).areas["CF"] == 0
    tall = api.regenerate(first, tmp_path / "tall", first.definition.edited(tree_height=10))
    assert not (read(tall.path("forest_type")) == 3)[read(tall.path("th")) >= 10].any()
