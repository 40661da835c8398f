"""Training from stands or a table, and mapping, on made-up imagery whose species are known."""

import json

import numpy as np
import pytest
import rasterio
import shapely
from made_up_labels import NORTH, SPECIES, WEST, painted, read, stands, write_polygons, write_raster

from forestlens.core.card import BUNDLED_MODEL
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.progress import Progress
from forestlens.core.species import EXPLANATIONS
from forestlens.engine.cli import main
from forestlens.engine.jobs import map as map_job
from forestlens.engine.jobs import species_map, species_train
from forestlens.engine.sources import Imagery
from forestlens.engine.species.patches import from_stands

CORNER = (WEST, NORTH - 64, WEST + 64, NORTH)


@pytest.fixture(scope="module")
def forest(tmp_path_factory):
    return stands(tmp_path_factory.mktemp("stands"))


@pytest.fixture(scope="module")
def trained(forest):
    image, polygons, _ = forest
    out = image.with_name("species.safetensors")
    return species_train.run(image=image, stands=polygons, field="SPECIES", patch_size=16, steps=40, out=out)


@pytest.fixture
def mapped(forest, trained, tmp_path):
    def run(name="map", **options):
        species_map.run(**{"model": trained["model"], "image": forest[0], "out": tmp_path / name, **options})
        return read(tmp_path / name / "species.tif")

    return run


def test_every_method_beats_one_class_per_patch(trained):
    scores = trained["card"]["scores"]["validation"]["pixel_f1"]
    assert trained["card"]["design"]["classes"] == list(SPECIES)
    assert min(scores[method]["macro"] for method in EXPLANATIONS) > scores["likeliest"]["macro"]


def test_the_map_follows_the_stands_and_opens_styled(forest, mapped, tmp_path):
    codes = mapped()
    assert (codes == forest[2]).mean() > 0.9
    heat = np.stack([read(path) for path in sorted((tmp_path / "map").glob("heat_*.tif"))])
    np.testing.assert_allclose(heat.sum(0), 1, atol=0.01)
    assert (np.take_along_axis(heat, codes[None] - 1, 0) == heat.max(0)).all()
    assert 'label="Spruce"' in (tmp_path / "map" / "species.qml").read_text()
    record = json.loads((tmp_path / "map" / "species.json").read_text())
    assert record["classes"][2]["area_ha"] == (codes == 3).sum() / 1e4
    assert (record["method"], record["seeds"], record["threshold"]) == ("sem", 10, 0.5)


def test_neither_tile_size_nor_extent_changes_the_map(mapped):
    whole = mapped("whole", bounds=CORNER)
    assert (mapped("tiled", bounds=CORNER, tile=27) == whole).all()
    assert (mapped("part", bounds=(WEST + 13, NORTH - 50, WEST + 47, NORTH - 5)) == whole[5:50, 13:47]).all()


def test_only_the_forest_of_a_run_is_mapped(mapped, tmp_path):
    heights = np.zeros((1, 160, 160), np.float32)
    heights[:, :, :40] = 20
    map_job.run(height=[write_raster(tmp_path / "chm.tif", heights, 1)], out=tmp_path / "run")
    is_forest = read(tmp_path / "run" / "forest_type.tif") > 0
    assert 0.2 < is_forest.mean() < 0.5
    assert ((mapped(within=tmp_path / "run") != 255) == is_forest).all()
    with pytest.raises(ForestLensError, match="no forest"):
        mapped("open", within=tmp_path / "run", bounds=(WEST + 120, NORTH - 40, WEST + 160, NORTH))
    assert not list(tmp_path.glob("open*"))


def test_a_bare_meadow_has_species_only_if_all_ground_is_mapped(mapped, tmp_path):
    green = np.broadcast_to(np.array([100, 150, 90], np.uint8)[:, None, None], (3, 96, 96))
    meadow = write_raster(tmp_path / "meadow.tif", green, 0.5)
    assert (mapped("all", image=meadow) != 255).all()
    with pytest.raises(ForestLensError, match="No trees were found"):
        mapped(image=meadow, trees_only=True)


def test_only_the_trees_of_a_real_forest_edge_are_mapped_whatever_the_extent(mapped, shared, tmp_path):
    def square(west, south, side):
        image, bounds = shared / "swiss-alps" / "landquart.tif", (west, south, west + side, south + side)
        return mapped(str(side), image=image, bounds=bounds, trees_only=True) != 255

    edge = square(2766430, 1203390, 160)
    spruce, meadow = edge[:60, 15:55], edge[125:150, 85:120]
    assert spruce.mean() > 0.8 and not meadow.any()
    part = square(2766471, 1203433, 50)
    assert 0.1 < part.mean() < 0.9 and (part == edge[67:117, 41:91]).all()
    assert json.loads((tmp_path / "50" / "species.json").read_text())["trees_only"] is True


def test_only_the_polygons_are_mapped(mapped):
    triangle = shapely.Polygon([CORNER[:2], CORNER[2:], (WEST, NORTH)])
    assert (mapped(polygons=[triangle.wkt]) != 255).mean() == pytest.approx(0.5, abs=0.02)


def test_patches_hold_the_species_of_their_stands_and_nothing_from_outside(forest, tmp_path):
    boxes = [
        shapely.box(WEST + left, NORTH - 160, WEST + right, NORTH)
        for left, right in ((0, 20), (20, 44), (44, 80))
    ]
    polygons = write_polygons(tmp_path / "s.geojson", boxes, [{"s": "Oak"}, {"s": " pine"}, {"s": None}])
    patches = from_stands(Imagery.open(forest[0], 0.25), polygons, "s", 16)
    assert patches.classes == ["Oak", "pine"]
    kinds, counts = np.unique(patches.examples.labels, axis=0, return_counts=True)
    assert (kinds.tolist(), counts.tolist()) == ([[False, True], [True, False], [True, True]], [10, 10, 10])
    pine = patches.examples.images[~patches.examples.labels[:, 0]]
    assert pine[..., :48].all() and not pine[..., 48:].any()


def test_training_from_photographs_and_a_table_on_the_command_line(tmp_path, capsys):
    lines = ["Bild;Baumart"]
    for number in range(14):
        kind = 0 if number == 13 else 1 + number % 2
        image = painted(
            np.full((60, 50 + number % 2 * 10), kind), list(SPECIES.values()), 0.1, np.uint8, number
        )
        write_raster(tmp_path / "plots" / f"plot {number}.png", image, 1, crs=None)
        lines.append(f"plot {number};{['Eibe', 'Föhre', 'Lärche'][kind]}")
    (tmp_path / "labels.csv").write_text("\r\n".join(lines), encoding="cp1252")
    words = [
        "species",
        "train",
        "--folder",
        str(tmp_path / "plots"),
        "--labels",
        str(tmp_path / "labels.csv"),
    ]
    words += ["--steps", "2", "--out", str(tmp_path / "m.safetensors"), "--json"]
    assert main(words) == 2
    assert "give its pixel size" in capsys.readouterr().err
    assert main([*words, "--pixel-size", "0,2"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["card"]["design"] == {
        "bands": ["red", "green", "blue"],
        "classes": ["Föhre", "Lärche"],
        "patch_size": 12,
    }
    assert any("Too few squares hold Eibe" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"field": "kind"}, "no field 'kind'; it has species, number"),
        ({"field": "number"}, "64 different values"),
        ({"field": None}, "give one of the two"),
        ({"stands": "missing.gpkg"}, "does not exist"),
        ({"patch_size": 30}, "multiple of 4"),
        ({"patch_size": 128}, "better hundreds"),
        ({"minutes": -1}, "minutes is -1"),
        ({"nir": True}, "near-infrared"),
    ],
)
def test_bad_training_input_is_refused(forest, tmp_path, change, words):
    arguments = {
        "image": forest[0],
        "stands": forest[1],
        "field": "species",
        "steps": 1,
        "out": tmp_path / "m",
    }
    with pytest.raises(ForestLensError, match=words):
        species_train.run(**{**arguments, **change})
    assert not list(tmp_path.iterdir())


def test_stands_elsewhere_and_coarse_imagery_are_refused(forest, mapped, tmp_path):
    elsewhere = write_polygons(tmp_path / "s.geojson", [shapely.box(0, 0, 50, 50)], [{"s": "oak"}])
    with pytest.raises(ForestLensError, match="same place"):
        species_train.run(image=forest[0], stands=elsewhere, field="s", out=tmp_path / "m")
    with rasterio.open(forest[0]) as dataset, pytest.raises(ForestLensError, match="crowns cannot be seen"):
        mapped(image=write_raster(tmp_path / "coarse.tif", dataset.read(), 10))


def test_a_model_for_another_command_is_refused_in_words(forest, trained, mapped, tmp_path, capsys):
    with pytest.raises(ForestLensError, match="is a forest-type model, not a species model"):
        mapped(model=BUNDLED_MODEL)
    for command, words in (
        (["map"], "forestlens species map"),
        (["patterns", "map"], "not a patterns model"),
    ):
        assert (
            main(
                [
                    *command,
                    "--model",
                    str(trained["model"]),
                    "--image",
                    str(forest[0]),
                    "--out",
                    str(tmp_path / "x"),
                ]
            )
            == 2
        )
        assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_cancelled_map_leaves_nothing(mapped, tmp_path):
    def report(fraction, text, details):
        if text.startswith("Mapping tile 2"):
            raise Cancelled

    with pytest.raises(Cancelled):
        mapped(tile=32, progress=Progress(report))
    assert not list(tmp_path.iterdir())
