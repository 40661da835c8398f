"""Each job that takes heights, with heights in each form."""

import json

import numpy as np
import pytest
import rasterio
import shapely
from made_up import NORTH, WEST, picture, save
from made_up_heights import hillside, save_cloud, survey, wood
from numpy.testing import assert_array_equal

from forestlens import api
from forestlens.core.card import BUNDLED_MODEL, read_card
from forestlens.core.height_reading import reading_in_words
from forestlens.engine.cli import main
from forestlens.engine.geopackage import write_layer
from forestlens.engine.jobs import height_model, inspect_heights
from forestlens.engine.training.scene_reader import Files, SceneReader

WOOD = wood(120)


@pytest.fixture(scope="module")
def forms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forms")
    terrain = hillside(*(np.indices(WOOD.shape)[::-1] + 0.5)).astype(np.float32)[None]
    save_cloud(folder / "tiles" / "a.laz", survey(WOOD))
    return {
        "height": {"height": save(folder / "chm.tif", WOOD[None], 1)},
        "crowns": {"height": save(folder / "crowns.tif", WOOD[None], 1, nodata=0)},
        "surface": {
            "surface": save(folder / "top.tif", terrain + WOOD, 1),
            "dem": save(folder / "dem.tif", terrain, 1),
        },
        "points": {"points": folder / "tiles"},
    }


def read(path):
    with rasterio.open(path) as file:
        return file.read(1)


@pytest.mark.parametrize("form", ["surface", "points"])
def test_a_map_keeps_the_height_model_that_it_made(tmp_path, forms, form):
    plain, run = (api.map_forest(tmp_path / name, **forms[name]) for name in ("height", form))
    assert run.areas == pytest.approx(plain.areas, abs=0.03)
    assert np.nanmean(abs(read(run.path("height")) - WOOD) < 0.15) > 0.95
    assert not plain.has("height") and "not used" not in str(run.about.warnings)
    edited = api.regenerate(run, tmp_path / "edited", settings={"tree_height": 5})
    assert_array_equal(read(edited.path("height")), read(run.path("height")))
    assert api.estimate(**forms[form])["grid"] == run.grid.to_dict()


def test_the_command_tells_the_hectares_without_data(tmp_path, forms, capsys):
    crowns = str(forms["crowns"]["height"])
    for gaps, hectares in (("no-data", np.sum(WOOD == 0) / 1e4), ("ground", 0)):
        assert not main(["map", "--height", crowns, "--height-gaps", gaps, "--out", str(tmp_path / gaps)])
        assert ["No", "data", f"{hectares:.2f}", "ha"] in map(str.split, capsys.readouterr().out.splitlines())


def test_only_what_lacks_heights_within_her_polygons_counts_as_no_data(tmp_path):
    holed = WOOD.copy()
    holed[10:20, 10:40] = np.nan
    triangle = shapely.Polygon([(WEST, NORTH), (WEST + 100, NORTH), (WEST, NORTH - 100)])
    write_layer(tmp_path / "stands.gpkg", "stands", np.array([triangle]), "Polygon", "EPSG:2056", {})
    given = {"height": save(tmp_path / "a.tif", holed[None], 1), "polygons": tmp_path / "stands.gpkg"}
    assert api.map_forest(tmp_path / "run", **given).manifest["no_data_ha"] == 0.03
    assert api.stands(out=tmp_path / "a.csv", **given)["no_data_ha"] == pytest.approx(0.03, abs=0.001)


def test_stands_are_measured_alike_in_each_form(tmp_path, forms):
    outline = np.array([shapely.box(WEST + 10, NORTH - 110, WEST + 110, NORTH - 10)])
    write_layer(tmp_path / "stands.gpkg", "stands", outline, "Polygon", "EPSG:2056", {})
    for name, given in forms.items():
        api.stands(polygons=tmp_path / "stands.gpkg", out=tmp_path / f"{name}.csv", **given)
        table = np.genfromtxt(tmp_path / f"{name}.csv", delimiter=",", names=True, encoding="utf-8-sig")
        assert table["covered"] == pytest.approx(1, abs=0.001)
        assert table["TD"] == pytest.approx(np.mean(WOOD[10:110, 10:110] >= 4), abs=0.02)


@pytest.mark.parametrize("form", ["crowns", "surface", "points"])
def test_a_model_learns_the_same_heights_from_each_form(tmp_path, forms, form):
    files = Files("wood", save(tmp_path / "rgb.tif", picture(240)), **forms[form])
    (scene,) = SceneReader(files, read_card(BUNDLED_MODEL)).scenes()
    assert np.mean(abs(scene.height - WOOD) < 0.15) > 0.95


def test_the_inspection_in_one_line(forms, capsys):
    for form, line in [
        ("crowns", "Metres, tallest trees 30 m, gaps read as ground"),
        ("surface", "Metres, tallest trees 30 m, terrain subtracted"),
    ]:
        assert reading_in_words(inspect_heights.run(**forms[form])["reading"]) == line
    assert not main(["inspect-heights", "--height", str(forms["surface"]["surface"]), "--json"])
    assert json.loads(capsys.readouterr().out)["needs_terrain"]


def test_a_height_model_is_written_for_an_area(tmp_path, forms):
    triangle = shapely.Polygon([(WEST, NORTH), (WEST + 100, NORTH), (WEST, NORTH - 100)])
    result = height_model.run(**forms["points"], polygons=[triangle.wkt], out=tmp_path / "chm.tif")
    assert (result["area_ha"], result["no_data_ha"]) == pytest.approx((0.5, 0), abs=0.01)
    assert np.mean(abs(read(tmp_path / "chm.tif") - WOOD[:100, :100])[:50, :49] < 0.15) > 0.95
    assert [path.name for path in tmp_path.iterdir()] == ["chm.tif"]
