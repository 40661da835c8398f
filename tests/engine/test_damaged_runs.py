"""A run whose files were cut short or overwritten gives no result, and passes nothing on."""

import shutil

import numpy as np
import pytest
import rasterio
from made_up_plots import NORTH, WEST, save_csv, striped_run, twelve_plots

from forestlens.core.definition import Definition
from forestlens.core.errors import ForestLensError
from forestlens.core.run import Run
from forestlens.core.stands.model import NaturalnessModel
from forestlens.engine import digests
from forestlens.engine.jobs import compare, explain, plots, polygons, regenerate


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return striped_run(tmp_path_factory.mktemp("striped"))


@pytest.fixture
def run(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "run")


def truncate(path):
    path.write_bytes(path.read_bytes()[:-40])


def zero_the_end(path):
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2].ljust(len(content), b"\0"))


def as_released(run):
    (run / digests.DIGESTS).unlink()


@pytest.mark.parametrize(("damage", "released"), [(truncate, False), (zero_the_end, False), (truncate, True)])
def test_a_damaged_map_is_refused_by_every_job(run, whole, tmp_path, damage, released):
    if released:
        as_released(run)
    assert polygons.run(run=run, out=tmp_path / "whole.gpkg")["stands"]
    damage(run / "forest_type.tif")
    for job in (
        lambda: polygons.run(run=run, out=tmp_path / "a.gpkg"),
        lambda: compare.run(before=whole, after=run, out=tmp_path / "a.tif"),
        lambda: explain.run(run=run, x=WEST + 5, y=NORTH - 5),
        lambda: plots.run(run=run, file=save_csv(tmp_path / "a.csv", twelve_plots())),
    ):
        with pytest.raises(ForestLensError, match=r"forest_type\.tif is missing or damaged"):
            job()


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("damage", [truncate, zero_the_end])
def test_an_edit_makes_a_damaged_layer_anew(run, whole, tmp_path, damage, released):
    if released:
        as_released(run)
    damage(run / "th.tif")
    regenerate.run(run=run, out=tmp_path / "edited")
    with rasterio.open(tmp_path / "edited" / "th.tif") as made, rasterio.open(whole / "th.tif") as right:
        np.testing.assert_array_equal(made.read(), right.read())


@pytest.mark.parametrize("pattern", ["correction.safetensors", "th_*.tif"])
def test_damaged_kept_values_are_refused(run, tmp_path, pattern):
    zero_the_end(next((run / "kept").glob(pattern)))
    with pytest.raises(ForestLensError, match="damaged"):
        regenerate.run(run=run, out=tmp_path / "edited")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_her_styles_and_files_in_a_run_are_no_damage(run, tmp_path):
    for name in ("th.qml", "th.tif.aux.xml", "notes.txt"):
        (run / name).write_text("<hers/>")
    assert regenerate.run(run=run, out=tmp_path / "edited")["areas_ha"] == Run.open(run).areas


@pytest.mark.parametrize(
    "monster", ["[" * 200_000, '{"tree_height": ' + "9" * 5000 + "}"], ids=["deep", "long"]
)
@pytest.mark.parametrize("name", ["run.json", digests.DIGESTS, "kept/index.json"])
def test_monstrous_json_is_refused_in_words(run, tmp_path, name, monster):
    (run / name).write_text(monster)
    with pytest.raises(ForestLensError, match="damaged"):
        regenerate.run(run=run, out=tmp_path / "edited")
    with pytest.raises(ForestLensError, match="more than"):
        Definition.load(run / name)
    with pytest.raises(ForestLensError):
        NaturalnessModel.load(run / name)
    with pytest.raises(ForestLensError):
        plots.run(run=tmp_path / "run", file=shutil.copy(run / name, tmp_path / "a.geojson"))
