import json
import shutil

import made_up
import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from forestlens.core.classes import FOREST_TYPES
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.progress import Progress
from forestlens.core.rules import break_ties, is_forest
from forestlens.engine import writer
from forestlens.engine.geopackage import write_layer
from forestlens.engine.jobs import compare, explain, polygons, regenerate
from forestlens.engine.jobs import map as map_job

LAYERS = ("forest_type", "rules", "th", "tcd", "correction", "correction_modes", "overrides", "borderline")
EDIT = [
    "tree_height=8",
    "open_cover=35",
    "cover_height=2.5",
    "cover_radius=15",
    "min_area=300",
    "min_width=6",
]
TILES = ("2585_1098", "2586_1123", "2613_1137")
SIDE = 300


def read(run, name):
    with rasterio.open(f"{run['run']}/{name}.tif") as file:
        return file.read()


def assert_same(one, other):
    for name in LAYERS:
        np.testing.assert_array_equal(read(one, name), read(other, name), name)
    assert one["areas_ha"] == other["areas_ha"]


def forest(run):
    return sum(run["areas_ha"].values()) - run["areas_ha"]["NF"]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    heights = made_up.canopy(SIDE).astype(np.float32)
    heights[:, :20, :20] = -9999
    return {
        "height": made_up.save(folder / "chm.tif", heights, 1, nodata=-9999),
        "image": made_up.save(folder / "rgb.tif", made_up.picture(400)),
    }


@pytest.fixture(scope="module")
def first(inputs, tmp_path_factory):
    return map_job.run(height=[inputs["height"]], out=tmp_path_factory.mktemp("runs") / "first")


@pytest.fixture(scope="module")
def edited(first, tmp_path_factory):
    return regenerate.run(run=first["run"], settings=EDIT, out=tmp_path_factory.mktemp("runs") / "edited")


@pytest.mark.parametrize("source", ["height", "image"])
def test_a_regenerated_run_equals_a_fresh_one_and_going_back_restores_the_first(inputs, tmp_path, source):
    copy = shutil.copy(inputs[source], tmp_path)
    start = map_job.run(**{source: [copy]}, out=tmp_path / "start")
    fresh = map_job.run(**{source: [copy]}, settings=EDIT, out=tmp_path / "fresh")
    (tmp_path / inputs[source].name).unlink()  # so the network cannot run again
    again = regenerate.run(run=start["run"], settings=EDIT, out=tmp_path / "again")
    assert_same(again, fresh)
    assert not np.array_equal(read(start, "tcd"), read(again, "tcd"), equal_nan=True)
    assert_same(regenerate.run(run=again["run"], definition="swisstlm3d", out=tmp_path / "back"), start)


def test_the_tiles_leave_no_trace(first, edited, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "TILE", 256)
    small = regenerate.run(run=first["run"], settings=EDIT, out=tmp_path / "small")
    for name in ("rules", "tcd"):
        np.testing.assert_array_equal(read(small, name), read(edited, name))
    np.testing.assert_allclose(read(small, "correction"), read(edited, "correction"), atol=0.07)
    assert (read(small, "forest_type") != read(edited, "forest_type")).mean() < 1e-4


def test_the_correction_sums_to_zero_and_can_be_turned_off(first, tmp_path):
    assert (
        np.nanmax(np.abs(read(first, "correction")[:3].sum(axis=0)))
        == 0
        < np.nanmax(read(first, "correction"))
    )
    off = regenerate.run(run=first["run"], definition={"correction": 0}, out=tmp_path / "off")
    assert np.array_equal(read(off, "forest_type"), break_ties(read(off, "rules")))
    assert off["areas_ha"] == off["rule_areas_ha"]
    assert [mode["name"] for mode in off["modes"] if mode["area_ha"]] == ["changes no class"]


def test_no_stand_is_under_the_minimum_area(edited):
    labels, count = ndimage.label(is_forest(read(edited, "forest_type")[0]))
    assert count and np.bincount(labels.ravel())[1:].min() >= 300
    assert (read(edited, "overrides") == 5).any()


def test_a_stand_is_not_cut_short_by_the_extent(tmp_path):
    heights = np.zeros((1, 200, 200), np.float32)
    heights[:, 60:140, 60:140] = 20
    path, west, north = made_up.save(tmp_path / "chm.tif", heights, 1), made_up.WEST, made_up.NORTH
    settings = {"min_area": 5000, "correction": 0, "min_width": 0}
    run = map_job.run(
        height=[path], bounds=(west, north - 200, west + 70, north), settings=settings, out=tmp_path / "r"
    )
    assert 0.07 < forest(run) < 0.1


@given(st.integers(0, 7), st.floats(0, 1, exclude_max=True), st.booleans())
def test_sentence_bars_and_rasters_tell_one_story(first, edited, step, share, take_edit):
    run = edited if take_edit else first
    overrides = read(run, "overrides")[0]
    places = np.argwhere(overrides == (step if (overrides == step).any() else 255))
    row, column = places[int(share * len(places))]
    answer = explain.run(run=run["run"], x=made_up.WEST + column + 0.5, y=made_up.NORTH - row - 0.5)
    at = {name: read(run, name)[0, row, column] for name in LAYERS}
    assert answer["forest_type"] == at["forest_type"]
    if answer["class"] is None:
        assert answer["text"].startswith("No data")
        return
    text, bars = answer["text"], answer["probabilities"]
    assert text.startswith(FOREST_TYPES[answer["forest_type"]].name)
    assert (answer["rule"], answer["th"], answer["tcd"]) == (at["rules"], at["th"], at["tcd"])
    assert bars[answer["class"]] == max(bars.values()) and sum(bars.values()) == pytest.approx(1)
    assert answer["too_small"] == (at["overrides"] == 5) == ("But the stand is" in text)
    assert answer["joined_surroundings"] == (at["overrides"] == 7) == ("around it" in text)
    assert answer["between_trees"] == ("lies between trees" in text) >= (at["overrides"] == 6)
    if at["overrides"] not in (5, 7):
        assert (
            answer["correction_changed_class"] == (1 <= at["overrides"] <= 4) == (at["correction_modes"] > 0)
        )
        assert (run["modes"][at["correction_modes"]]["name"] in text) == answer["correction_changed_class"]


@pytest.mark.parametrize("count", [0, 8])
def test_modes_have_names_of_their_own_and_the_hectares_that_they_change(first, tmp_path, count):
    run = regenerate.run(run=first["run"], modes=count, out=tmp_path / "run")
    codes, changed = read(run, "correction_modes"), np.isin(read(run, "overrides"), (1, 2, 3, 4))
    assert changed.any() and len({mode["name"] for mode in run["modes"]}) == len(run["modes"])
    for code, mode in enumerate(run["modes"]):
        assert mode["changed_ha"] == (changed & (codes == code)).sum() / 1e4
        assert not mode["area_ha"] or mode["name"].startswith("changes no class") == (not mode["changed_ha"])


def test_a_preset_on_ready_concepts_applies_what_it_can_and_says_the_rest(first, tmp_path):
    ready = {name: f"{first['run']}/{name}.tif" for name in ("th", "tcd")}
    run = map_job.run(**ready, definition="fao", out=tmp_path / "fao")
    again = regenerate.run(run=run["run"], definition="swiss-nfi", out=tmp_path / "nfi")
    for made, height in ((run, 5), (again, 3)):
        assert (made["definition"]["tree_height"], made["definition"]["cover_height"]) == (height, 1)
        assert sum("Cover counts from 1 m" in warning for warning in made["warnings"]) == 1
    with pytest.raises(ForestLensError, match="cover_height cannot be 5"):
        regenerate.run(run=run["run"], settings=["cover_height=5"], out=tmp_path / "refused")


def test_the_edge_of_the_map_makes_no_sliver_of_a_stand(inputs, tmp_path):
    bounds = made_up.WEST + 60, made_up.NORTH - 240, made_up.WEST + 240, made_up.NORTH - 60
    run = map_job.run(height=[inputs["height"]], bounds=bounds, out=tmp_path / "run")
    polygons.run(run=run["run"], out=tmp_path / "stands.gpkg")
    shapes = shapely.from_wkb(pyogrio.raw.read(tmp_path / "stands.gpkg", layer="stands")[2])
    assert shapely.area(shapely.get_parts(shapes)).min() < 500 <= shapely.area(shapes).min()
    assert shapely.area(shapes).sum() / 1e4 == pytest.approx(forest(run))


def test_own_modes_last_through_edits_until_the_models_are_asked_for(first, tmp_path):
    own = regenerate.run(run=first["run"], modes=3, out=tmp_path / "own")
    assert len(own["modes"]) == 3 and set(np.unique(read(own, "correction_modes"))) == {0, 1, 2, 255}
    later = regenerate.run(run=own["run"], settings=["tree_height=4"], out=tmp_path / "later")
    assert [mode["centre"] for mode in later["modes"]] == [mode["centre"] for mode in own["modes"]]
    assert regenerate.run(run=own["run"], modes=0, out=tmp_path / "back")["modes"] == first["modes"]


def test_a_comparison_adds_up(first, edited, tmp_path):
    areas = compare.run(before=first["run"], after=edited["run"], out=tmp_path / "d.tif")["areas_ha"]
    assert areas["lost"] > 0 and areas["gained"] - areas["lost"] == pytest.approx(
        forest(edited) - forest(first)
    )
    assert sum(areas.values()) == pytest.approx(sum(first["areas_ha"].values()))


def test_polygons_carry_area_height_and_density(edited, tmp_path):
    polygons.run(run=edited["run"], out=tmp_path / "stands.gpkg")
    meta, _, shapes, columns = pyogrio.raw.read(tmp_path / "stands.gpkg", layer="stands")
    table, inside = dict(zip(meta["fields"], columns)), is_forest(read(edited, "forest_type"))
    assert meta["crs"] == "EPSG:2056" and shapely.is_valid(shapely.from_wkb(shapes)).all()
    assert table["area_ha"].sum() == pytest.approx(forest(edited))
    for field, layer in (("mean_height_m", "th"), ("mean_density_pct", "tcd")):
        mean = np.average(table[field], weights=table["area_ha"])
        assert mean == pytest.approx(read(edited, layer)[inside].mean(), abs=0.05)


def test_polygons_replace_an_earlier_export_but_not_her_own_layer_of_stands(first, edited, tmp_path):
    ours, hers = tmp_path / "ours.gpkg", tmp_path / "stands.gpkg"
    polygons.run(run=first["run"], out=ours)
    assert (
        polygons.run(run=edited["run"], out=ours)["stands"] == pyogrio.read_info(ours, "stands")["features"]
    )
    write_layer(hers, "stands", [shapely.box(0, 0, 9, 9)], "Polygon", "EPSG:2056", {"age": np.array([80])})
    before = hers.read_bytes()
    with pytest.raises(ForestLensError, match="would be lost"):
        polygons.run(run=first["run"], out=hers)
    assert hers.read_bytes() == before


def test_nothing_is_overwritten_or_left_half_done(first, tmp_path):
    with pytest.raises(ForestLensError, match="never overwritten"):
        regenerate.run(run=first["run"], out=first["run"])
    with pytest.raises(Cancelled):
        regenerate.run(run=first["run"], out=tmp_path / "a", progress=Progress(cancelled=lambda: True))
    assert not list(tmp_path.iterdir())
    (tmp_path / "mine.gpkg").write_text("her data")
    with pytest.raises(ForestLensError, match="would be lost"):
        polygons.run(run=first["run"], out=tmp_path / "mine.gpkg")


def test_a_damaged_or_newer_run_is_refused_in_words(first, tmp_path):
    copy = shutil.copytree(first["run"], tmp_path / "copy")
    next((copy / "kept").glob("height_*")).write_bytes(b"II*\0")
    with pytest.raises(ForestLensError, match="damaged"):
        regenerate.run(run=copy, out=tmp_path / "a")
    (copy / "run.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(ForestLensError, match="newer ForestLens"):
        regenerate.run(run=copy, out=tmp_path / "a")


@pytest.mark.parametrize("tile", TILES)
def test_the_rules_equal_table_2_on_the_swiss_tiles_and_edits_are_not_undone(shared, tmp_path, tile):
    paths = {name: shared / "swiss-treeline" / f"{tile}_{name}.tif" for name in ("th", "tcd")}
    run = map_job.run(**paths, out=tmp_path / "run")
    th, tcd = (rasterio.open(path).read(1) for path in paths.values())
    table = np.array([[0, 0, 0], [0, 0, 2], [0, 1, 3]])
    assert np.array_equal(read(run, "rules")[0], table[np.digitize(th, [1, 3]), np.digitize(tcd, [20, 60])])
    for name, edit in (("taller", ["tree_height=12"]), ("denser", ["open_cover=55"])):
        stricter = regenerate.run(run=run["run"], settings=edit, out=tmp_path / name)
        by_rules = stricter["rule_areas_ha"]["NF"] - run["rule_areas_ha"]["NF"]
        assert forest(run) - forest(stricter) > 0.7 * by_rules > 0
