"""A map that grew equals one that was made at once."""

import shutil

import made_up
import numpy as np
import pytest
import rasterio
import shapely
from made_up import NORTH, WEST, save

from forestlens import api
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.histogram import Histogram
from forestlens.core.progress import Progress
from forestlens.engine import cli, rasters, tiff_blocks, writer
from forestlens.engine.derive import carrying, tile
from forestlens.engine.jobs import map as map_job
from forestlens.engine.mapping import resume
from forestlens.engine.mapping.network import NetworkStage
from forestlens.engine.mapping.stage import SurfaceStage

LAYERS = ("forest_type", "rules", "land", "th", "tcd", "overrides", "borderline", "correction_modes")


def box(west, top, east, bottom):
    return [WEST + west, NORTH - bottom, WEST + east, NORTH - top]


def wkt(*boxes):
    return [shapely.box(*one).wkt for one in boxes]


def read(run, name, on=None):
    with rasterio.open(run.path(name)) as file:
        return rasters.read(file, on or run.grid)


def assert_same(grown, whole):
    assert grown.grid.overlap(whole.grid) == whole.grid
    for name in filter(whole.has, LAYERS):
        np.testing.assert_array_equal(read(grown, name), read(whole, name, grown.grid), name)
    np.testing.assert_allclose(read(grown, "correction"), read(whole, "correction", grown.grid), atol=0.07)
    for key in ("areas_ha", "rule_areas_ha", "no_data_ha"):
        assert grown.manifest[key] == whole.manifest[key]
    np.testing.assert_array_equal(*(Histogram.load(run.folder).counts for run in (grown, whole)))
    for one, other in zip(grown.modes, whole.modes):
        assert one["area_ha"] == other["area_ha"] and one["centre"] == pytest.approx(
            other["centre"], abs=0.01
        )


def computed_by(stage, monkeypatch):
    blocks, compute = [], stage.compute
    monkeypatch.setattr(
        stage, "compute", lambda self, block, *more: blocks.append(block) or compute(self, block, *more)
    )
    return blocks


def overlap(blocks):
    shapes = [shapely.box(*block.bounds) for block in blocks]
    return sum(shapely.area(shapes)) - shapely.union_all(shapes).area


@pytest.fixture(scope="module")
def heights(tmp_path_factory):
    values = made_up.canopy(700).astype(np.float32)[:, :420]
    values[:, 50:70, 50:80] = -9999
    return save(tmp_path_factory.mktemp("growing") / "chm.tif", values, 1, nodata=-9999)


@pytest.fixture(scope="module")
def first(heights):
    options = {"bounds": box(20, 30, 420, 130), "height_gaps": "no-data", "settings": ["min_area=3000"]}
    return api.map_forest(heights.with_name("first"), height=heights, name=" Val  d'Uina ", **options)


def test_overlapping_pieces_that_form_no_rectangle(first, heights, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "TILE", 256)
    given, triangle = {"height": heights, "height_gaps": "no-data"}, shapely.box(*box(600, 5, 690, 90))
    triangle = shapely.Polygon(triangle.exterior.coords[:3]).wkt
    blocks = computed_by(SurfaceStage, monkeypatch)
    second = api.map_forest(tmp_path / "second", add_to=first, bounds=box(380, 100, 500, 400), **given)
    third = api.map_forest(tmp_path / "third", add_to=second, polygons=[triangle], **given)
    assert blocks and overlap(blocks) == 0
    polygons = [*wkt(first.grid.bounds, box(380, 100, 500, 400)), triangle]
    whole = api.map_forest(tmp_path / "whole", polygons=polygons, definition=first.definition, **given)
    assert_same(third, whole)
    assert sum(second.areas.values()) + second.manifest["no_data_ha"] == pytest.approx(4 + 3.6 - 0.12)
    assert third.manifest["no_data_ha"] == 0.06 and (third.name, third.family) == ("Val d'Uina", first.family)
    assert "outside the map" in api.explain(third, WEST + 100, NORTH - 350)["text"]
    shutil.rmtree(second.folder)
    assert_same(api.regenerate(third, tmp_path / "again", settings=["min_area=3001"]), whole)


def test_the_network_sees_no_ground_twice_and_leaves_no_seam(tmp_path, monkeypatch):
    picture = made_up.picture(760)[:, :240]
    picture[:, :40, :60] = 0
    image = save(tmp_path / "rgb.tif", picture, nodata=0)
    blocks = computed_by(NetworkStage, monkeypatch)
    west = api.map_forest(tmp_path / "west", image=image, bounds=box(0, 0, 101, 120))
    grown = api.map_forest(tmp_path / "grown", image=image, add_to=west)
    again = api.map_forest(tmp_path / "again", image=image, add_to=grown, bounds=box(0, 0, 50, 50))
    assert len(blocks) == 2 and overlap(blocks) == 0
    assert "All of this ground was in the map already." in again.summary()["warnings"]
    whole = api.map_forest(tmp_path / "whole", image=image)
    np.testing.assert_allclose(read(grown, "th"), read(whole, "th"), atol=0.02)
    assert (read(grown, "forest_type") != read(whole, "forest_type")).mean() < 1e-3


def test_a_large_map_takes_a_neighbouring_file_and_copies_the_rest(tmp_path, monkeypatch):
    """To the south-west, so that the rasters' origin moves, and the blocks at their old edge go on."""
    values = made_up.canopy(600).astype(np.float32)
    files = [
        save(tmp_path / "east.tif", values[:, :270, 60:], 1, west=WEST + 60),
        save(tmp_path / "west.tif", values[:, 200:300, :60], 1, north=NORTH - 200),
    ]
    monkeypatch.setattr(carrying, "WORTH_CARRYING_KM2", 0)
    east = api.map_forest(tmp_path / "east", height=files[0])
    whole = api.map_forest(
        tmp_path / "all", height=files, polygons=wkt(east.grid.bounds, box(0, 200, 60, 300))
    )
    parts, explainable = [], tile.explainable
    monkeypatch.setattr(tile, "explainable", lambda *given: parts.append(given[1]) or explainable(*given))
    grown = api.map_forest(tmp_path / "grown", height=files[1], add_to=east)
    assert_same(grown, whole)
    assert grown.about.inputs["height"] == list(map(str, files))
    assert max(part.east for part in parts) < WEST + 400


@pytest.mark.parametrize("bigtiff", ["no", "yes"])
def test_blocks_are_copied_between_files_of_either_kind(tmp_path, bigtiff):
    values, form = made_up.canopy(256), {"tiled": True, "compress": "deflate", "bigtiff": bigtiff}
    small, large = made_up.grid(256), made_up.grid(512, WEST - 256, NORTH + 256)
    source = save(tmp_path / "a.tif", values, **form)
    target = save(tmp_path / "b.tif", np.zeros((1, 512, 512), values.dtype), **form)
    tiff_blocks.copy_blocks(source, small, target, large, [small], Progress())
    with rasterio.open(target) as file:
        np.testing.assert_array_equal(file.read(), np.pad(values, [(0, 0), (256, 0), (256, 0)]))


def test_a_stopped_addition_goes_on(first, heights, tmp_path, monkeypatch):
    monkeypatch.setattr(resume, "WORTH_KEEPING", 0)
    job = {
        "height": heights,
        "add_to": first.folder,
        "bounds": box(400, 30, 560, 130),
        "out": tmp_path / "run",
    }
    texts = []
    with pytest.raises(Cancelled):
        progress = Progress(
            lambda _, text, *__: texts.append(text), lambda: "Applying the definition" in texts
        )
        map_job.run(**job, progress=progress)
    blocks = computed_by(SurfaceStage, monkeypatch)
    assert map_job.run(**job)["resumed_blocks"] and not blocks


def test_a_run_of_format_1_grows_unless_its_model_is_another(stored, tmp_path):
    old = api.Run.open(stored / "run-height")
    beside = save(tmp_path / "chm.tif", made_up.canopy(60), 1, west=old.grid.east)
    grown = api.map_forest(tmp_path / "grown", height=beside, add_to=old)
    assert sum(grown.areas.values()) == pytest.approx(sum(old.areas.values()) + 0.36)
    assert grown.definition == old.definition
    image, old = save(tmp_path / "rgb.tif", made_up.picture(64), west=WEST - 32), stored / "run-compact"
    with pytest.raises(ForestLensError, match="made with another model"):
        api.map_forest(tmp_path / "no", image=image, add_to=old)
    grown = api.map_forest(tmp_path / "yes", image=image, add_to=old, model=stored / "compact.safetensors")
    assert any("one image ends" in warning for warning in grown.summary()["warnings"])


def test_what_does_not_belong_to_the_map_is_refused(first, tmp_path):
    image = save(tmp_path / "rgb.tif", made_up.picture(64))
    far = save(tmp_path / "far.tif", made_up.canopy(40), 1, west=WEST + 50_000)
    for given, words in [({"image": image}, "one kind of source"), ({"height": far}, "over 20 km")]:
        with pytest.raises(ForestLensError, match=words):
            api.estimate(add_to=first, **given)
        with pytest.raises(ForestLensError, match=words):
            api.map_forest(tmp_path / "run", add_to=first, **given)
    assert made_up.names_in(tmp_path) == ["far.tif", "rgb.tif"]


def test_renaming_and_deleting_touch_only_the_map(first, tmp_path, capsys):
    copy = shutil.copytree(first.folder, tmp_path / "copy")
    assert cli.main(["rename", str(copy), "Süd <b>"]) == 0 and api.Run.open(copy).title == "Süd <b>"
    assert cli.main(["rename", str(copy), "  "]) == 2
    assert cli.main(["delete", str(copy)]) == 0 and "--yes" in capsys.readouterr().out and api.Run.open(copy)
    for hers in ("report.pdf", "th_old.tif", "kept/notes.txt"):
        (copy / hers).write_text("hers")
    assert cli.main(["delete", str(copy), "--yes"]) == 0 and "report.pdf" in capsys.readouterr().out
    assert sorted(path.name for path in copy.rglob("*")) == ["kept", "notes.txt", "report.pdf", "th_old.tif"]
    assert cli.main(["delete", str(tmp_path), "--yes"]) == 2
