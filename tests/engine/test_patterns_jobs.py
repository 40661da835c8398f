"""Training from polygons or folders, and mapping, on a made-up scene that is wild in its western half."""

import json

import numpy as np
import pytest
import rasterio
from made_up_labels import NORTH, TEN_BANDS, WEST, halves, read, sentinel, write_raster
from safetensors import safe_open

from forestlens.core.errors import ForestLensError
from forestlens.core.patterns import ATTRIBUTIONS, MASKED
from forestlens.engine.cli import main
from forestlens.engine.jobs import patterns_map, patterns_train


@pytest.fixture(scope="module")
def land(tmp_path_factory):
    return halves(tmp_path_factory.mktemp("land"))


@pytest.fixture(scope="module")
def trained(land):
    image, protected, human = land
    out = image.with_name("patterns.safetensors")
    return patterns_train.run(image=image, protected=protected, human=human, patch_size=32, steps=30, out=out)


@pytest.fixture
def mapped(land, trained, tmp_path, monkeypatch):
    monkeypatch.setattr(patterns_map, "draw_space", lambda *_: None)  # slow, and tested once

    def run(name="map", **options):
        patterns_map.run(**{"model": trained["model"], "image": land[0], "out": tmp_path / name, **options})
        return read(tmp_path / name / "attribution.tif")

    return run


def values_of(path):
    with rasterio.open(path) as dataset:
        return dataset.read()


def test_the_model_file_holds_the_scores_and_the_harmonised_table(trained):
    scores = trained["card"]["scores"]
    assert scores["test"]["accuracy"] == 1
    assert len(scores["correlations"]) == 3 and min(scores["correlations"].values()) > 0.5
    with safe_open(trained["model"], "np") as file:
        assert file.get_tensor("network.space.attributions").shape == (3, 8000)


@pytest.mark.parametrize("method", ATTRIBUTIONS)
def test_the_sign_tells_wild_from_farmed(mapped, method):
    values = mapped(method=method)
    assert (values[:, :128] > 0).mean() > 0.9 and (values[:, 128:] < 0).mean() > 0.9


def test_neither_tile_size_nor_extent_changes_the_map(land, mapped, tmp_path):
    values = values_of(land[0])
    values[:, 100:131, 90:117] = 0
    image = write_raster(tmp_path / "holed.tif", values, 10)
    whole = mapped("whole", image=image)
    assert np.isnan(whole[100:131, 90:117]).all()
    part = mapped("part", image=image, tile=50, bounds=(WEST + 830, NORTH - 1700, WEST + 1750, NORTH - 910))
    # Rounding may tip a pixel on the face of a cube into the next.
    assert np.isclose(part, whole[91:170, 83:175], atol=0, rtol=0, equal_nan=True).mean() > 0.999
    with rasterio.open(tmp_path / "part" / "patterns.tif") as dataset:
        assert (dataset.res, tuple(dataset.bounds)) == (
            (10, 10),
            (WEST + 830, NORTH - 1700, WEST + 1750, NORTH - 910),
        )


def test_what_training_rarely_saw_is_grey(mapped, tmp_path):
    masked = np.isnan(mapped(least_density=100))
    assert masked.mean() > np.isnan(mapped("all", least_density=0)).mean() + 0.01
    with rasterio.open(tmp_path / "map" / "patterns.tif") as dataset:
        assert ((dataset.read(1) == MASKED) == masked).all()
        assert len(set(dataset.colormap(1)[MASKED][:3])) == 1


def test_a_clearing_shows_as_change_and_the_newer_offset_does_not(land, trained, tmp_path, capsys):
    values = values_of(land[0])
    values[:, 40:90, 30:80] = sentinel(np.zeros((50, 50), bool))
    later = write_raster(tmp_path / "later.tif", values + 1000, 10, names=TEN_BANDS)
    words = ["patterns", "map", "--model", trained["model"], "--image", later, "--before", land[0]]
    assert main([*map(str, words), "--out", str(tmp_path / "map")]) == 0
    assert "Much more like protected land" in capsys.readouterr().out
    difference = read(tmp_path / "map" / "difference.tif")
    assert np.nanmean(difference[45:85, 35:75]) < -0.5 and np.nanmax(abs(difference[200:])) == 0
    record = json.loads((tmp_path / "map" / "patterns.json").read_text())
    assert (record["image"]["offset"], record["before"]["offset"]) == (1000, 0)
    assert sum(record["areas_ha"]["change"]) == pytest.approx(655.36)
    assert (tmp_path / "map" / "activation_space.png").read_bytes().startswith(b"\x89PNG")


def test_training_from_folders_of_pictures(land, tmp_path):
    for number in range(12):
        kind = "wild" if number % 2 else "farmed"
        picture = (sentinel(np.full((32, 64), number % 2), number)[2::-1] // 11).astype(np.uint8)
        write_raster(tmp_path / kind / f"{number}.png", picture, 10, crs=None)
    folders = {
        "protected": tmp_path / "wild",
        "human": tmp_path / "farmed",
        "out": tmp_path / "m.safetensors",
    }
    with pytest.raises(ForestLensError, match="0 protected and 0 human-made patches of 64 pixels"):
        patterns_train.run(**folders)
    result = patterns_train.run(**folders, patch_size=32, steps=2)
    assert result["card"]["design"]["bands"] == ["B2", "B3", "B4"]
    assert result["card"]["training"]["patches"] == 16  # the two halves of a picture stay together
    assert "at random" in result["warnings"][0]
    corner = (WEST, NORTH - 100, WEST + 100, NORTH)
    mapped = patterns_map.run(model=result["model"], image=land[0], bounds=corner, out=tmp_path / "map")
    assert "8-bit pictures" in mapped["warnings"][0]


def test_scenes_that_do_not_fit_are_refused(land, mapped, tmp_path):
    values = values_of(land[0])
    with pytest.raises(ForestLensError, match="lacks B5"):
        mapped(image=write_raster(tmp_path / "four.tif", values[[0, 1, 2, 6]], 10))
    with pytest.raises(ForestLensError, match="same place"):
        mapped(before=write_raster(tmp_path / "far.tif", values, 10, (WEST + 50_000, NORTH)))
    with pytest.raises(ForestLensError, match="no data"):
        mapped(image=write_raster(tmp_path / "blank.tif", values * 0, 10))
    assert not list(tmp_path.glob("map*"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"image": None}, "need the scene"),
        ({"human": None}, "both protected and human-made"),
        ({"patch_size": 40}, "multiple of 16"),
        ({"patch_size": 256}, "smaller patch size"),
        ({"band_count": 5}, "choose from 10, 4, 3"),
    ],
)
def test_bad_training_input_is_refused(land, tmp_path, change, words):
    arguments = {**dict(zip(("image", "protected", "human"), land)), "steps": 1, "out": tmp_path / "m"}
    with pytest.raises(ForestLensError, match=words):
        patterns_train.run(**{**arguments, **change})
    assert not list(tmp_path.iterdir())
