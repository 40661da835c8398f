import json
import os
import time
from pathlib import Path

import made_up
import numpy as np
import pyogrio.raw
import pytest
import rasterio
import shapely
import torch
from made_up import NORTH, WEST, layer, save
from rasterio import warp

from forestlens.core.card import BUNDLED_MODEL, ModelCard
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.grid import Grid
from forestlens.core.progress import Progress
from forestlens.engine import cli
from forestlens.engine.canopy_store import CanopyStore
from forestlens.engine.jobs import estimate
from forestlens.engine.jobs import map as map_job
from forestlens.engine.mapping import costs, threads
from forestlens.engine.mapping.plan import Plan
from forestlens.engine.mapping.runner import Runner
from forestlens.models.correction import Corrector, LinearCorrection
from forestlens.models.model import Model

CORNER = {"west": 2_599_800, "north": 1_200_300}  # four blocks meet in the scene
PART = [2_599_893, 1_200_071, 2_599_990, 1_200_177]


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return save(tmp_path_factory.mktemp("map") / "Vallée de Joux.tif", made_up.picture(640), **CORNER)


@pytest.fixture(scope="module")
def whole(scene):
    return map_job.run(image=[scene], out=scene.with_name("forêt entière"))


@pytest.fixture
def canopy(tmp_path):
    return save(tmp_path / "in" / "chm.tif", made_up.canopy(200), 1)


def grid_of(run):
    return Grid.from_dict(run["grid"])


def test_a_run_covers_its_input_and_records_it(scene, whole):
    assert whole["grid"] == {"crs": "EPSG:2056", "bounds": [2_599_800, 1_199_980, 2_600_120, 1_200_300]}
    assert sum(whole["areas_ha"].values()) == pytest.approx(10.24)
    assert whole["inputs"]["image"] == [str(scene)] and len(whole["model"]["sha256"]) == 64
    assert not list(scene.parent.glob("*partial")) and not Path(whole["run"], "resume.json").exists()


@pytest.mark.parametrize("options", [{"tile_size": 88}, {"bounds": PART}])
def test_the_result_depends_on_neither_tile_size_nor_extent(scene, whole, tmp_path, options):
    run = map_job.run(image=scene, out=tmp_path / "run", **options)
    part = grid_of(whole).slices(grid_of(run))
    assert layer(whole, "th").std() > 0.1
    np.testing.assert_allclose(layer(run, "th"), layer(whole, "th")[part], atol=0.05)
    np.testing.assert_allclose(layer(run, "tcd"), layer(whole, "tcd")[part], atol=0.05)
    assert (layer(run, "forest_type") == layer(whole, "forest_type")[part]).mean() > 0.999


def test_nor_does_it_for_a_warped_input(scene, tmp_path):
    degrees = made_up.reprojected(scene, tmp_path / "degrees.tif", "EPSG:4326")
    large = map_job.run(image=degrees, out=tmp_path / "large")
    small = map_job.run(
        image=degrees, bounds=PART, bounds_crs="EPSG:2056", tile_size=64, out=tmp_path / "small"
    )
    assert large["grid"]["crs"] == "EPSG:32632" and grid_of(small).km2 < 0.012
    assert sum(large["areas_ha"].values()) == pytest.approx(10.24, rel=0.02)
    part = grid_of(large).slices(grid_of(small))
    np.testing.assert_allclose(layer(small, "th"), layer(large, "th")[part], atol=0.05)


def test_a_view_in_another_crs_is_cut_to_the_input(canopy, tmp_path):
    view = warp.transform_bounds("EPSG:2056", "EPSG:3857", WEST + 100, NORTH - 50, WEST + 900, NORTH + 900)
    run = map_job.run(height=canopy, bounds=view, bounds_crs="EPSG:3857", out=tmp_path / "run")
    assert run["grid"]["bounds"] == pytest.approx([WEST + 100, NORTH - 50, WEST + 200, NORTH], abs=2)


def test_ready_concepts_pass_through_unchanged(tmp_path):
    th, tcd = made_up.canopy(100) * np.float32(1.01), made_up.canopy(100, 1) * np.float32(3.3)
    tcd[0, :5] = -1
    run = map_job.run(
        th=save(tmp_path / "th.tif", th, 1),
        tcd=save(tmp_path / "tcd.tif", tcd, 1, nodata=-1),
        out=tmp_path / "run",
    )
    np.testing.assert_array_equal(layer(run, "th")[5:], th[0, 5:])
    np.testing.assert_array_equal(layer(run, "tcd")[5:], tcd[0, 5:])
    assert (layer(run, "forest_type")[:5] == 255).all()


def test_a_gap_in_the_imagery_is_no_class(tmp_path):
    values = made_up.picture(200)
    values[:, :60] = 0
    classes = layer(map_job.run(image=save(tmp_path / "a.tif", values), out=tmp_path / "run"), "forest_type")
    assert (classes[:30] == 255).all() and (classes[30:] < 4).all()


@pytest.mark.parametrize("as_file", [False, True])
def test_only_the_inside_of_polygons_is_mapped(canopy, tmp_path, as_file):
    ring = shapely.box(WEST + 20, NORTH - 120, WEST + 120, NORTH - 20) - shapely.box(
        WEST + 40, NORTH - 90, WEST + 90, NORTH - 40
    )
    polygons = [ring.wkt]
    if as_file:
        degrees = shapely.geometry.shape(warp.transform_geom("EPSG:2056", "EPSG:4326", ring))
        polygons = str(tmp_path / "stands.gpkg")
        pyogrio.raw.write(
            polygons, shapely.to_wkb([degrees]), [], [], geometry_type="Polygon", crs="EPSG:4326"
        )
    run = map_job.run(height=canopy, polygons=polygons, out=tmp_path / "run")
    everything = map_job.run(height=canopy, out=tmp_path / "all")
    assert sum(run["areas_ha"].values()) == pytest.approx(0.75)
    classes = layer(run, "forest_type")
    expected = layer(everything, "forest_type")[grid_of(everything).slices(grid_of(run))]
    np.testing.assert_array_equal(classes[classes != 255], expected[classes != 255])


def test_geojson_in_metres_that_names_no_crs_is_in_the_input_s(canopy, tmp_path):
    (tmp_path / "a.geojson").write_text(shapely.to_geojson(shapely.box(WEST, NORTH - 50, WEST + 20, NORTH)))
    assert estimate.run(height=canopy, polygons=str(tmp_path / "a.geojson"))["km2"] == 0.001


def test_coarse_pixels_give_a_warning_and_the_device_is_reported(tmp_path):
    details = []
    progress = Progress(lambda _fraction, _text, more: details.append(more))
    image = save(tmp_path / "swissimage_1.tif", made_up.picture(64), 1)
    run = map_job.run(image=image, device="cpu", out=tmp_path / "run", progress=progress)
    assert any("The pixels are 1 m" in text for text in run["warnings"])
    assert {"device": "cpu"} in details and run["device"] == "cpu" and run["credits"] == ["©swisstopo"]


@pytest.mark.parametrize("kind", ["false colour", "snow"])
def test_imagery_unlike_any_forest_gives_a_warning(tmp_path, kind):
    summer = made_up.picture(128)
    changed = {"false colour": np.stack([summer[1] + 80, summer[0], summer[1]]), "snow": summer // 16 + 235}
    run = map_job.run(image=save(tmp_path / "a.tif", changed[kind]), out=tmp_path / "run")
    assert any("unlike what the model was trained on" in text for text in run["warnings"])


def test_bad_input_ends_with_one_sentence_and_leaves_nothing(scene, canopy, tmp_path, capsys):
    folder = canopy.parent
    cut = save(folder / "cut.tif", made_up.picture(1400), tiled=True)
    os.truncate(cut, cut.stat().st_size - 300_000)
    for arguments, words in [
        ([], "one kind of input"),
        (["--image", scene, "--height", canopy], "one kind of input"),
        (["--th", canopy], "give both"),
        (["--image", scene, "--bounds", 2_700_000, 1_100_000, 2_700_500, 1_100_500], "outside the input"),
        (["--image", scene, "--bounds", 7.4, 46.9, 7.5, 47], "outside the input"),
        (["--image", scene, "--bounds", -180, -90, 180, 90, "--bounds-crs", "EPSG:4326"], "zoom in"),
        (
            ["--image", scene, "--bounds", -20037508, -20037508, 20037508, 20037508, "--bounds-crs", "3857"],
            "zoom in",
        ),
        (["--image", scene, "--bounds", *PART, "--bounds-crs", "EPSG:4326"], "not degrees"),
        (["--image", scene, "--bounds", *PART[::-1]], "west, south, east, north"),
        (["--image", scene, "--bounds", "nan", 0, 1, 1], "west, south, east, north"),
        (["--image", scene, "--polygons", canopy], "cannot be read as polygons"),
        (["--image", scene, "--set", "cover_height=20"], "cover_height"),
        (["--image", save(folder / "satellite.tif", made_up.picture(64), 10)], "too coarse"),
        (["--image", save(folder / "black.tif", np.zeros((3, 64, 64), np.uint8))], "no data in this area"),
        (["--image", cut], "truncated or damaged"),
        (
            ["--th", canopy, "--tcd", save(folder / "far.tif", made_up.canopy(9), 1, west=WEST + 5000)],
            "far.tif lies outside",
        ),
    ]:
        assert cli.main(["map", *map(str, arguments), "--out", str(tmp_path / "run")]) == 2
        assert words in capsys.readouterr().err.splitlines()[-1]
        assert made_up.names_in(tmp_path) == ["in"]


def test_a_full_disk_is_told_before_or_when_it_fills(canopy, tmp_path, monkeypatch, capsys):
    def full(*_):
        raise rasterio.errors.RasterioIOError("Write failed.")

    command = ["map", "--height", str(canopy), "--out", str(tmp_path / "run")]
    monkeypatch.setattr(CanopyStore, "write", full)
    assert cli.main(command) == 2 and "The disk is full" in capsys.readouterr().err
    monkeypatch.setattr(costs, "free_bytes", lambda _: 1000)
    assert cli.main(command) == 2 and "free some space" in capsys.readouterr().err
    assert made_up.names_in(tmp_path) == ["in"]


def test_a_cancel_leaves_nothing(scene, tmp_path):
    shares = []
    progress = Progress(lambda share, *_: shares.append(share), lambda: any(shares))
    with pytest.raises(Cancelled):
        map_job.run(image=scene, out=tmp_path / "run", progress=progress)
    time.sleep(0.1)
    assert not made_up.names_in(tmp_path)


def test_an_estimate_writes_nothing(canopy, tmp_path, capsys):
    assert cli.main(["estimate", "--height", str(canopy), "--out", str(tmp_path / "runs"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["km2"] == 0.04 and 0 < result["seconds"] < 5 and result["bytes"] < result["free_bytes"]
    assert made_up.names_in(tmp_path) == ["in"]


def test_a_web_map_is_estimated_for_the_view_and_never_for_the_world():
    world = {"source": "image", "name": "Tiles", "crs": "EPSG:3857", "extent": [-2e7, -2e7, 2e7, 2e7]}
    result = estimate.run(layer=world, bounds=PART, bounds_crs="EPSG:2056")
    assert result["grid"]["crs"] == "EPSG:32632" and result["pixel_size"] == 0.5
    assert Grid.from_dict(result["context"]).width > Grid.from_dict(result["grid"]).width + 2 * 96
    with pytest.raises(ForestLensError, match="zoom in"):
        estimate.run(layer=world)
    with pytest.raises(ForestLensError, match="too coarse"):
        estimate.run(layer={**world, "pixel_size": 19}, bounds=PART, bounds_crs="EPSG:2056")


def test_the_same_real_scene_agrees_in_every_form(shared, tmp_path):
    with rasterio.open(shared / "swiss-alps" / "susch.tif") as file:
        rgb = file.read(window=file.window(2_800_500, 1_182_000, 2_800_900, 1_182_400))
    place = {"pixel": 0.25, "west": 2_800_500, "north": 1_182_400}
    plain = save(tmp_path / "plain.tif", rgb, **place)
    reference = map_job.run(image=plain, out=tmp_path / "plain")
    forest = np.isin(layer(reference, "forest_type"), (1, 2, 3))
    assert 0.15 < forest.mean() < 0.85
    for path in (
        made_up.reprojected(plain, tmp_path / "degrees.tif", "EPSG:4326"),
        made_up.reprojected(plain, tmp_path / "mercator.tif", "EPSG:3857"),
        save(tmp_path / "16-bit.tif", rgb.astype(np.uint16) * 257, **place),
        save(tmp_path / "12-bit.tif", rgb.astype(np.uint16) * 16, **place),
        save(tmp_path / "alpha.tif", np.concatenate([rgb, np.full_like(rgb[:1], 255)]), **place),
    ):
        classes = layer(map_job.run(image=path, out=path.with_suffix("")), "forest_type", grid_of(reference))
        agreement = (np.isin(classes, (1, 2, 3)) == forest).mean()
        print(f"{path.stem}: {agreement:.1%}")
        assert agreement >= 0.95, path.stem


def test_the_paper_s_network_needs_terrain_and_gives_the_same_in_any_extent(tmp_path, monkeypatch):
    torch.manual_seed(0)
    card = ModelCard("Seeded", "paper", terrain=True, corrects=True)
    model = tmp_path / "paper.safetensors"
    Model(card, Corrector(LinearCorrection()), Model.load(BUNDLED_MODEL).familiarity).save(model)
    place = {"west": 2_600_000, "north": 1_200_000}
    image = save(tmp_path / "a.tif", made_up.picture(768)[:, :, :96], 0.25, **place)
    with pytest.raises(ForestLensError, match="also needs terrain"):
        map_job.run(image=image, model=model, out=tmp_path / "run")
    dem = save(tmp_path / "dem.tif", made_up.canopy(90) + 1500, 2, **place)
    large = map_job.run(image=image, dem=dem, model=model, out=tmp_path / "large")
    small = map_job.run(
        image=image, dem=dem, model=model, bounds=[WEST, NORTH - 10, WEST + 24, NORTH], out=tmp_path / "small"
    )
    np.testing.assert_allclose(layer(small, "th"), layer(large, "th")[:10], atol=0.05)
    assert large["no_data_ha"] == pytest.approx(12 * 24 / 1e4), "where the terrain ends"

    flows, begin = [], Runner.flow
    monkeypatch.setattr(Runner, "flow", lambda *arguments: flows.append(1) or begin(*arguments))
    monkeypatch.setattr(Plan, "block_size", 64)
    monkeypatch.setattr(threads, "cores", lambda: 1)
    in_blocks = map_job.run(image=image, dem=dem, model=model, out=tmp_path / "blocks")
    np.testing.assert_allclose(layer(in_blocks, "th"), layer(large, "th"), atol=0.05)
    assert len(CanopyStore(tmp_path / "blocks").blocks()) == 3 and len(flows) == 1, (
        "each goes on from the last"
    )
