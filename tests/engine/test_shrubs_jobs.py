import json
import sqlite3
from contextlib import closing

import made_up
import numpy as np
import pytest
import rasterio
import shapely
from made_up import NORTH, WEST
from made_up_stands import read_layer, treeline

from forestlens.core.card import BUNDLED_MODEL
from forestlens.core.errors import ForestLensError
from forestlens.core.shrubs.classes import NAMES
from forestlens.engine import cli
from forestlens.engine.jobs import map as map_job
from forestlens.engine.jobs import shrubs_labels, shrubs_map, shrubs_sample, shrubs_score, shrubs_train

IMAGE, HEIGHT, TRUTH = treeline(400)
QUICK = {"width": 4, "steps": 1}


def read(result):
    with rasterio.open(result["map"]) as file:
        return file.read(1)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("treeline")
    rasters = {
        "four": IMAGE,
        "rgb": IMAGE[:3] // 2 + 127,  # enhanced apart from the false-colour image
        "cir": IMAGE[[3, 0, 1]],
        "height": HEIGHT,
        "north": HEIGHT[:, :240],
        "corner": HEIGHT[:, :60, :60],
        "flat": HEIGHT * 0,
    }
    saved = {name: made_up.save(folder / f"{name}.tif", values) for name, values in rasters.items()}
    return {**saved, "far": made_up.save(folder / "far.tif", HEIGHT, west=WEST + 9000)}


@pytest.fixture(scope="module")
def model(files, tmp_path_factory):
    out = tmp_path_factory.mktemp("model") / "m.safetensors"
    return shrubs_train.run(image=files["four"], height=files["north"], out=out, width=8, steps=60)["model"]


@pytest.fixture(scope="module")
def labels(files, tmp_path_factory):
    return shrubs_labels.run(image=files["four"], height=files["height"], out=tmp_path_factory.mktemp("weak"))


def test_weak_labels_from_four_bands_or_a_pair(files, labels, tmp_path):
    np.testing.assert_array_equal(read(labels), TRUTH)
    assert labels["areas_ha"]["tree"] == pytest.approx(np.sum(TRUTH == 2) / 4e4)
    pair = shrubs_labels.run(image=files["rgb"], infrared=files["cir"], height=files["north"], out=tmp_path)
    np.testing.assert_array_equal(read(pair), TRUTH[:240])


def test_mended_labels_do_not_depend_on_the_extent(files, tmp_path):
    heights = made_up.save(tmp_path / "h.tif", made_up.canopy(200).astype(np.float32), 1)
    inputs = {"image": files["four"], "height": heights, "buffer": 1, "discs": 0.3}
    part = shrubs_labels.run(
        **inputs, bounds=[WEST + 50, NORTH - 90, WEST + 99, NORTH - 31], out=tmp_path / "a"
    )
    np.testing.assert_array_equal(
        read(part), read(shrubs_labels.run(**inputs, out=tmp_path / "b"))[62:180, 100:198]
    )


def test_the_network_maps_where_there_were_no_heights_however_it_is_tiled(files, model, tmp_path):
    whole = read(shrubs_map.run(model=model, image=files["four"], out=tmp_path / "a"))
    assert np.mean(whole[240:] == TRUTH[240:]) > 0.85
    bounds = [WEST + 63, NORTH - 137, WEST + 137, NORTH - 63]
    part = shrubs_map.run(model=model, image=files["four"], bounds=bounds, tile=80, out=tmp_path / "b")
    np.testing.assert_array_equal(read(part), whole[126:274, 126:274])


def test_the_starter_model_needs_no_infrared_and_says_if_it_gets_some(files, tmp_path):
    plain = shrubs_map.run(image=files["rgb"], out=tmp_path / "a")
    assert (read(plain).shape, plain["model"]["name"]) == (TRUTH.shape, "Trees and shrubs 1")
    more = shrubs_map.run(image=files["four"], infrared=files["cir"], out=tmp_path / "b")
    assert "infrared was not used" in more["warnings"][-1]


def test_the_starter_model_maps_a_treeline_the_same_however_it_is_tiled(shared, tmp_path):
    inputs = {
        "image": shared / "swiss-alps" / "chuenihorn.tif",
        "bounds": [2779301, 1206333, 2779371, 1206403],
    }
    whole = read(shrubs_map.run(**inputs, out=tmp_path / "a"))
    assert set(np.unique(whole)) == {0, 1, 2}
    np.testing.assert_array_equal(read(shrubs_map.run(**inputs, tile=80, out=tmp_path / "b")), whole)


def test_the_starter_model_tells_scrub_from_trees_on_real_ground(shared, tmp_path):
    patch = shared / "canopy" / "val" / "flair_d034z5_756893_6312725"
    with rasterio.open(shrubs_map.run(image=f"{patch}_rgb.tif", out=tmp_path)["map"]) as file:
        said = file.read(1, out_shape=(50, 50))
    with rasterio.open(f"{patch}_landcover.tif") as file:
        cover = file.read(1, out_shape=(50, 50))
    assert np.mean(said[cover == 8] == 1) > 0.6
    assert np.mean(said[cover == 7] == 2) > 0.4  # they are small and stand alone in the scrub


def test_her_own_model_says_that_it_needs_infrared(files, model, tmp_path):
    with pytest.raises(ForestLensError, match="leave the model out to use the starter model"):
        shrubs_map.run(model=model, image=files["rgb"], out=tmp_path / "a")


def test_a_pair_gives_a_six_band_model_that_four_bands_can_use_with_a_warning(files, tmp_path):
    inputs = {"image": files["rgb"], "infrared": files["cir"], "height": files["north"], "network": "unet"}
    result = shrubs_train.run(**inputs, **QUICK, recipe="paper", pixel_size=1, out=tmp_path / "m.safetensors")
    assert result["card"]["design"] == {"network": "unet", "width": 4, "pixel_size": 1, "pair": True}
    assert "too few for a good map" in result["warnings"][-1]
    mapped = shrubs_map.run(model=result["model"], image=files["four"], out=tmp_path / "map")
    assert "these are four bands" in mapped["warnings"][-1]


def test_a_data_folder_is_read_without_its_test_split_or_its_land_cover(tmp_path, capsys):
    for split in ("train", "val"):
        for role, values in (("rgb", IMAGE[:3]), ("nir", IMAGE[3:]), ("height", HEIGHT)):
            made_up.save(tmp_path / split / f"a_{role}.tif", values[:, :128, :128])
    (tmp_path / "test").mkdir()
    for unreadable in ("test/a_rgb", "test/a_nir", "test/a_height", "train/a_landcover"):
        (tmp_path / f"{unreadable}.tif").write_text("never opened")
    words = f"shrubs train --width 4 --steps 1 --tree-height 2,5 --json --data {tmp_path} --out {tmp_path}/m"
    assert cli.main(words.split()) == 0
    training = json.loads(capsys.readouterr().out)["card"]["training"]
    assert training["rules"]["tree_height"] == 2.5
    assert sum(training["areas_ha"].values()) == pytest.approx(0.64**2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"image": "rgb"}, "no near-infrared band"),
        ({"infrared": "four"}, "same file"),
        ({"height": "far"}, "does not overlap"),
        ({"height": "corner"}, "Only 0.09 ha"),
        ({"height": "flat"}, "hold no shrubs"),
        ({"height": None}, "need heights"),
        ({"width": 0}, "width is 0; give a value from 4 to 64"),
        ({"pixel_size": 0.3}, "pixel_size cannot be 0.3"),
        ({"data": "."}, "one kind of input"),
    ],
)
def test_bad_training_input_is_refused(files, tmp_path, change, words):
    inputs = {
        key: files.get(value, value)
        for key, value in {"image": "four", "height": "north", **QUICK, **change}.items()
    }
    with pytest.raises(ForestLensError, match=words):
        shrubs_train.run(**inputs, out=tmp_path / "m.safetensors")
    assert not list(tmp_path.iterdir())


def test_a_model_of_the_other_kind_is_refused_both_ways(files, model, tmp_path):
    with pytest.raises(ForestLensError, match="forest-type model, not a shrubs model"):
        shrubs_map.run(model=BUNDLED_MODEL, image=files["four"], out=tmp_path / "a")
    with pytest.raises(ForestLensError, match="shrubs"):
        map_job.run(model=model, image=[files["four"]], out=tmp_path / "b")
    assert not list(tmp_path.iterdir())


def test_points_are_drawn_checked_and_scored(labels, tmp_path, monkeypatch):
    monkeypatch.setattr(shrubs_sample, "_AT_ONCE", 30_000)
    out = shrubs_sample.run(map=labels["folder"], count=90, out=tmp_path / "p.gpkg")["out"]
    points = read_layer(out, "points")
    x, y = shapely.get_coordinates(points["shapes"]).T
    np.testing.assert_array_equal(
        TRUTH[((NORTH - y) * 2).astype(int), ((x - WEST) * 2).astype(int)], points["stratum"]
    )
    assert np.bincount(points["stratum"]).tolist() == [30, 30, 30]
    with pytest.raises(ForestLensError, match="No point has been checked"):
        shrubs_score.run(map=labels["map"], points=out)
    with closing(sqlite3.connect(out)) as database, database:
        for function in (
            "ST_IsEmpty",
            "ST_MinX",
            "ST_MaxX",
            "ST_MinY",
            "ST_MaxY",
        ):  # the index's triggers name them
            database.create_function(function, 1, lambda _: 0)
        database.execute("UPDATE points SET reference = iif(stratum = 0, 'other', 'tree') WHERE point > 10")
    scores = shrubs_score.run(map=labels["map"], points=out)
    assert (scores["checked"], scores["unchecked"]) == (80, 10)
    assert scores["by_points"]["accuracy"] == np.mean(points["stratum"][10:] != 1)
    assert scores["by_area"]["accuracy"] == pytest.approx(np.mean(TRUTH != 1))
    with pytest.raises(ForestLensError, match="may hold checked points"):
        shrubs_sample.run(map=labels["folder"], out=out)


def test_her_own_table_of_points_is_scored(labels, tmp_path, capsys):
    rows = [
        f"{WEST + step},2;{NORTH - step - 1},8;{NAMES[TRUTH[2 * step, 2 * step]]}"
        for step in range(0, 200, 5)
    ]
    (tmp_path / "p.csv").write_text("\r\n".join(["X;Y;Reference", *rows, "1;1;tree"]), "utf-16")
    assert cli.main(["shrubs", "score", str(labels["folder"]), str(tmp_path / "p.csv")]) == 0
    printed = capsys.readouterr().out
    assert "40 points checked, 0 not yet, 1 off the map" in printed
    assert "Counting points: 100 % right" in printed
