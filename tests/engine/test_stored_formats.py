"""What users stored with an earlier release still opens, whole, through the public commands."""

import json
import tarfile
from pathlib import Path

import made_up
import made_up_labels
import made_up_stands
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

from forestlens import api
from forestlens.core.stands.record import METADATA_KEY, Record
from forestlens.engine import cli
from forestlens.installer.folders import LibraryFolder


@pytest.fixture
def command(capsys):
    def run(*words):
        status = cli.main([*map(str, words), "--json"])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return json.loads(printed.out)

    return run


def read(path):
    with rasterio.open(path) as file:
        return file.read()


def test_a_definition(stored):
    definition = api.Definition.load(stored / "definition.json")
    assert definition == api.Definition(2, 6.5, 25, 70, 2, 15, 200, 5, 0.5)
    assert (definition.name, definition.source, definition.notes) == ("Revier Süd", "made up", "A sample.")


@pytest.mark.parametrize("name", ["height", "compact", "concepts", "paper-sb"])
def test_a_run_regenerates_to_itself_and_explains(stored, tmp_path, name):
    old = api.Run.open(stored / f"run-{name}")
    new = api.regenerate(old, tmp_path / "again", old.definition)
    assert np.array_equal(read(new.path("rules")), read(old.path("rules")))
    assert (read(new.path("forest_type")) == read(old.path("forest_type"))).mean() > 0.995
    answer = api.explain(old, made_up.WEST + 20.5, made_up.NORTH - 30.5)
    assert answer["forest_type"] == read(old.path("forest_type"))[0, 30, 20]


def test_a_black_box_run(stored):
    assert "black-box" in api.explain(stored / "run-paper-bb", made_up.WEST + 20, made_up.NORTH - 30)["text"]


@pytest.mark.parametrize("name", ["compact", "paper-sb", "paper-bb"])
def test_a_model_maps_as_it_did(stored, tmp_path, name):
    image = made_up.save(tmp_path / "rgb.tif", made_up.picture(128))
    dem = made_up.save(tmp_path / "dem.tif", np.full((1, 128, 128), 1500, np.float32))
    new = api.map_forest(tmp_path / "run", image=image, dem=dem, model=stored / f"{name}.safetensors")
    old = api.Run.open(stored / f"run-{name}")
    assert (read(new.path("forest_type")) == read(old.path("forest_type"))).mean() > 0.98
    assert new.definition == old.definition and new.definition.max_gap == new.definition.min_patch == 0
    if name != "paper-bb":
        np.testing.assert_allclose(read(new.path("th")), read(old.path("th")), atol=0.1)


def test_the_companion_models_map(stored, tmp_path, command):
    images = {
        "shrubs": made_up.save(tmp_path / "four.tif", made_up_stands.treeline(200)[0]),
        "species": made_up_labels.stands(tmp_path)[0],
        "patterns": made_up_labels.halves(tmp_path)[0],
    }
    for method, image in images.items():
        command(
            method,
            "map",
            "--model",
            stored / f"{method}.safetensors",
            "--image",
            image,
            "--out",
            tmp_path / f"m-{method}",
        )
        assert (read(tmp_path / f"m-{method}" / f"{method}.tif") != 255).any()


def test_a_shrub_map_settles_ties(stored, tmp_path, command):
    run = command(
        "regenerate", stored / "run-compact", "--shrubs", stored / "shrub-map", "--out", tmp_path / "run"
    )
    assert "shrub-map" in run["shrub_map"]


@pytest.mark.parametrize("learner", ["logistic", "tree"])
def test_a_naturalness_model_judges(stored, tmp_path, command, learner):
    heights = made_up.save(tmp_path / "chm.tif", made_up.canopy(150).astype(np.float32), 1)
    stands = made_up_stands.save_layer(tmp_path / "in.gpkg", [shapely.box(*made_up.grid(120).bounds)])
    model = stored / f"naturalness-{learner}.json"
    command(
        "stands", "--height", heights, "--polygons", stands, "--model", model, "--out", tmp_path / "out.gpkg"
    )
    assert 0 <= made_up_stands.read_layer(tmp_path / "out.gpkg")["p_high"][0] <= 1


def test_measured_stands_keep_their_model(stored):
    metadata = pyogrio.read_info(stored / "stands.gpkg", layer="stands")["layer_metadata"]
    assert Record.from_text(metadata[METADATA_KEY], "stands.gpkg").model is not None


@pytest.fixture(scope="module")
def second(tmp_path_factory):
    """The samples of the formats' second versions."""
    folder = tmp_path_factory.mktemp("second")
    with tarfile.open(Path(__file__).parents[1] / "formats" / "2.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return folder


def test_a_definition_with_land_between_trees(second):
    expected = api.Definition(2, 6.5, 25, 70, 2, 15, 200, 5, 0.5, max_gap=12, min_patch=300)
    assert api.Definition.load(second / "definition.json") == expected


@pytest.mark.parametrize("name", ["district", "points"])
def test_a_run_of_format_2_regenerates_to_itself(second, tmp_path, name):
    old = api.Run.open(second / f"run-{name}")
    new = api.regenerate(old, tmp_path / "again")
    for layer in ("forest_type", "overrides", "th"):
        np.testing.assert_array_equal(read(new.path(layer)), read(old.path(layer)))
    assert (new.name, new.about, new.land_use) == (old.name, old.about, old.land_use)
    assert new.has("height") == (name == "points")


def test_a_grown_run_keeps_her_word_and_her_heights(second):
    run = api.Run.open(second / "run-district")
    assert (run.name, run.areas["CF"], run.about.height_fit.error_after) == ("Revier Süd", 0.7981, 0.09)
    assert "park" in api.explain(run, made_up.WEST + 20, made_up.NORTH - 20)["text"]


def test_the_analyses_maps_of_format_2(second, tmp_path):
    run = api.regenerate(second / "run-district", tmp_path / "run", shrubs=second / "shrub-map")
    stands = made_up_stands.save_layer(tmp_path / "in.gpkg", [shapely.box(*made_up.grid(40).bounds)])
    api.table(run=run, polygons=stands, species=second / "species-map", out=tmp_path / "table.csv")
    assert run.shrub_map and "_pct" in (tmp_path / "table.csv").read_text(encoding="utf-8")
    assert json.loads((second / "patterns-map" / "patterns.json").read_bytes())["green"] == "natural"


def test_a_folder_of_the_engines_libraries(second):
    folder = LibraryFolder.read(second / "engine-folder")
    assert (folder.platform, folder.python_minor, folder.sizes) == ("windows", 12, {"numpy.whl": 5})
