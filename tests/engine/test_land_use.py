"""Her word on land use is final, and stays with the map."""

import shutil

import made_up
import numpy as np
import pytest
import rasterio
import shapely
from made_up import NORTH, WEST, save

from forestlens import api
from forestlens.core.classes import CF, NF, OF, SF
from forestlens.core.errors import ForestLensError
from forestlens.core.land_use import ADDED, REMOVED, RETYPED
from forestlens.core.sketch import sketch
from forestlens.engine import cli
from forestlens.engine.geopackage import write_layer
from forestlens.engine.sources.vectors import moved


def polygons(path, *boxes, crs="EPSG:2056"):
    shapes = [
        shapely.box(WEST + west, NORTH - bottom, WEST + east, NORTH - top)
        for west, top, east, bottom in boxes
    ]
    write_layer(path, path.stem, moved(np.array(shapes), "EPSG:2056", crs), "Polygon", crs, {})
    return path


def read(run, name):
    with rasterio.open(run.path(name)) as file:
        return file.read(1)


def why(run, east, down):
    return api.explain(run, WEST + east + 0.5, NORTH - down - 0.5)


@pytest.fixture(scope="module")
def heights(tmp_path_factory):
    """Forest in the north, and open ground in the south."""
    values = np.zeros((1, 160, 300), np.float32)
    values[:, :90] = 20 + made_up.texture(300, 2)[:90]
    return save(tmp_path_factory.mktemp("land use") / "chm.tif", values, 1)


@pytest.fixture(scope="module")
def ruled(heights):
    """All of her polygons are under the minimum sizes. One of each layer lies beyond the mapped ground."""
    parks = polygons(heights.with_name("Parks.gpkg"), (20, 20, 30, 30), (250, 20, 260, 40), crs="EPSG:4326")
    felled = polygons(heights.with_name("Felled.gpkg"), (20, 130, 30, 145), (15, 15, 25, 25))
    bounds = [WEST, NORTH - 160, WEST + 150, NORTH]
    run = api.map_forest(
        heights.with_name("run"), height=heights, bounds=bounds, exclude=parks, include=felled
    )
    parks.unlink(), felled.unlink()
    return run


def test_her_layers_beat_the_minimum_sizes_and_have_their_own_hectares(ruled):
    types, overrides = read(ruled, "forest_type"), read(ruled, "overrides")
    assert (types[20:30, 20:30] == NF).all() and (types[130:145, 20:30] == OF).all() and types[16, 16] == CF
    assert (overrides[25, 25], overrides[135, 25], overrides[16, 16]) == (REMOVED, ADDED, 0)
    assert ruled.land_use_areas == {"removed": 0.01, "added": 0.015, "retyped": 0}
    assert [(entry.title, entry.area_ha, entry.changed_ha) for entry in ruled.land_use] == [
        ("Never forest: Parks", 0.01, 0.01),
        ("Always forest: Felled", 0.0225, 0.015),
    ]
    answer = why(ruled, 25, 25)
    assert answer["text"].startswith(
        "Non-forest. Your layer “Parks” says that this is never forest. Your word is"
    )
    assert (
        "smaller" not in answer["text"]
        and not answer["too_small"]
        and answer["probabilities"]["NF"] == pytest.approx(1)
    )
    assert "finds the same" in why(ruled, 16, 16)["text"] and "land_use" not in why(ruled, 80, 50)


def test_it_outlasts_a_move_an_edit_and_growing_and_the_preview_obeys_it(ruled, heights, tmp_path):
    run = api.regenerate(shutil.copytree(ruled.folder, tmp_path / "moved"), tmp_path / "fao", "fao")
    run = api.map_forest(tmp_path / "grown", height=heights, add_to=run)
    assert run.land_use_areas == {"removed": 0.03, "added": 0.015, "retyped": 0}
    sketched = sketch(read(run, "th"), read(run, "tcd"), run.definition, word=read(run, "land_use"))
    np.testing.assert_array_equal(sketched, read(run, "forest_type"))


def test_a_drawing_beats_a_layer_and_can_be_taken_back(ruled, tmp_path, capsys):
    drawn = polygons(tmp_path / "drawn.gpkg", (25, 20, 35, 30))
    words = [
        "regenerate",
        ruled.folder,
        "--draw",
        drawn,
        "--class",
        "SF",
        "--reason",
        "Alder {0}",
        "--out",
        tmp_path / "a",
    ]
    assert cli.main(list(map(str, words))) == 0
    assert "3. Shrub forest: Alder {0} (0.01 ha, 0.01 ha changed)" in capsys.readouterr().out
    run = api.Run.open(tmp_path / "a")
    assert (read(run, "forest_type")[20:30, 25:35] == SF).all() and read(run, "overrides")[25, 27] == RETYPED
    assert "“Alder {0}”" in why(run, 27, 25)["text"]
    undone = api.regenerate(run, tmp_path / "b", take_back="last")
    np.testing.assert_array_equal(read(undone, "forest_type"), read(ruled, "forest_type"))
    bare = api.regenerate(run, tmp_path / "c", take_back="all")
    assert not (bare.land_use or bare.has("land_use") or list(bare.folder.glob("kept/*.wkb")))
    assert read(bare, "forest_type")[25, 25] == CF


def test_what_her_word_leaves_of_a_stand_must_be_large_enough(ruled, tmp_path):
    village = polygons(tmp_path / "village.gpkg", (-200, 10, 400, 100))
    run = api.regenerate(ruled, tmp_path / "run", exclude=village, settings=["min_area=5000"])
    assert (read(run, "forest_type")[:100] == NF).all() and why(run, 80, 5)["too_small"]


def test_a_black_box_map_obeys_too(stored, tmp_path):
    drawn = polygons(tmp_path / "drawn.gpkg", (10, 10, 20, 20))
    run = api.regenerate(stored / "run-paper-bb", tmp_path / "run", draw=drawn, draw_class="sf")
    assert read(run, "forest_type")[15, 15] == SF and "You drew this" in why(run, 15, 15)["text"]


def test_slips_are_named(ruled, tmp_path):
    far = polygons(tmp_path / "far.gpkg", (5000, 0, 5010, 10))
    write_layer(
        tmp_path / "dots.gpkg", "dots", np.array([shapely.Point(WEST, NORTH)]), "Point", "EPSG:2056", {}
    )
    for options, words in [
        ({"exclude": tmp_path / "dots.gpkg"}, "encloses no ground"),
        ({"exclude": f"{far}|layername=near"}, "no polygon layer 'near'"),
        ({"exclude": far, "include": far}, "both never and always"),
        ({"draw": far}, "go together"),
        ({"take_back": ["7"]}, "no entry 7; choose from 1, 2, all, last"),
    ]:
        with pytest.raises(ForestLensError, match=words):
            api.regenerate(ruled, tmp_path / "run", **options)
    assert (
        "outside the mapped area"
        in api.regenerate(ruled, tmp_path / "run", exclude=far).summary()["warnings"][-1]
    )
