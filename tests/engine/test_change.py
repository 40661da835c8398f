"""Change between years, on made-up heights."""

import dataclasses
import json
import tarfile
from pathlib import Path

import made_up
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely

from forestlens import api
from forestlens.core.change_record import (
    DOUBTFUL_LOSS,
    GAIN,
    LOSS,
    ChangeRecord,
    SourceAgreement,
)
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.progress import Progress
from forestlens.engine import cli, writer
from forestlens.engine.change.detection import ChangeDetector
from forestlens.engine.change.years import YearsCanopy
from forestlens.engine.jobs.change import run as change

SIDE = 260
FELLED, PLANTED = np.s_[40:110, 30:100], np.s_[150:200, 200:240]


def wood():
    """Crowns of about 20 m in the west, and a field in the east."""
    heights = 20 + 6 * made_up.texture(SIDE, 2)
    heights[:, 180:] = 0
    return heights


def later_wood():
    heights = wood() * 1.1
    heights[FELLED], heights[PLANTED] = 0.5, 7
    return heights


def mapped(folder, heights, *, west=made_up.WEST, north=made_up.NORTH, **options):
    path = made_up.save(
        folder.with_suffix(".tif"), heights[None].astype(np.float32), 1, west=west, north=north
    )
    return api.map_forest(folder, height=path, **{"definition": "swisstlm3d-crowns", **options})


def patches_in(folder):
    meta, _, shapes, columns = pyogrio.raw.read(Path(folder, "change.gpkg"), layer="change")
    rows = [
        dict(zip(meta["fields"], row), outline=shape)
        for *row, shape in zip(*columns, shapely.from_wkb(shapes))
    ]
    return sorted(rows, key=lambda row: -row["area_ha"])


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    return mapped(tmp_path_factory.mktemp("change") / "before", wood())


@pytest.fixture(scope="module")
def after(before):
    return mapped(
        before.folder.with_name("after"), later_wood(), west=made_up.WEST + 3, north=made_up.NORTH - 2
    )


def test_a_felling_and_a_planting_are_found_with_their_areas_and_heights(before, after, tmp_path, capsys):
    assert (
        cli.main(["change", str(before.folder), str(after.folder), "--out", str(tmp_path / "c"), "--json"])
        == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert result["lost_ha"] == pytest.approx(0.49, abs=0.005)
    planted = made_up.layer(after.summary(), "forest_type")[:, 190:] > 0
    assert result["gained_ha"] == pytest.approx(planted.sum() / 1e4, abs=0.01)
    assert result["doubtful_lost_ha"] == result["doubtful_gained_ha"] == 0 and not result["warnings"]
    agreement = result["agreement"]
    assert (agreement["shift_east_m"], agreement["shift_north_m"]) == (3, -2)
    assert agreement["height_ratio"] == pytest.approx(1.1, abs=0.01)
    lost, gained = patches_in(result["folder"])
    assert (lost["change"], lost["area_ha"], lost["height_after_m"]) == ("lost", result["lost_ha"], 0.5)
    assert lost["height_before_m"] == pytest.approx(21, abs=1)
    assert lost["outline"].bounds[::3] == (made_up.WEST + 33, made_up.NORTH - 42)
    assert (gained["change"], gained["height_before_m"], gained["height_after_m"]) == ("gained", 0, 7)
    with rasterio.open(tmp_path / "c" / "change.tif") as file:
        assert (file.read(1) == LOSS).sum() / 1e4 == result["lost_ha"]
    assert "Doubtful loss" in (tmp_path / "c" / "change.qml").read_text()


def test_tiles_leave_no_seam(before, after, tmp_path, monkeypatch):
    whole = change(before=before, after=after, out=tmp_path / "whole")
    monkeypatch.setattr(writer, "TILE", 90)
    tiled = change(before=before, after=after, out=tmp_path / "tiled")
    assert {**tiled, "folder": ""} == {**whole, "folder": ""}
    for one, other in zip(patches_in(whole["folder"]), patches_in(tiled["folder"]), strict=True):
        assert one.pop("outline").equals(other.pop("outline")) and one == other


def test_a_shift_growth_noise_and_another_definition_are_no_change(before, tmp_path):
    heights = (wood() * 1.4 + np.random.default_rng(0).normal(0, 0.7, (SIDE, SIDE))).clip(min=0)
    twin = mapped(tmp_path / "twin", heights[:200], west=made_up.WEST - 9, settings={"tree_height": 28})
    result = change(before=before, after=twin, out=tmp_path / "c")
    assert result["patches"] == 0 and patches_in(result["folder"]) == []
    definitions, extent = result["warnings"]
    assert "different definitions" in definitions and "both maps cover" in extent


def test_maps_in_two_coordinate_systems(before, after, tmp_path):
    warped = made_up.reprojected(
        after.folder.with_suffix(".tif"), tmp_path / "utm.tif", "EPSG:32632", nodata=0
    )
    other = api.map_forest(
        tmp_path / "utm", height=warped, definition="swisstlm3d-crowns", height_gaps="no-data"
    )
    assert other.grid.crs != before.grid.crs
    assert change(before=before, after=other, out=tmp_path / "c")["lost_ha"] == pytest.approx(0.49, rel=0.08)


def test_a_map_that_has_grown_over_a_gap(before, after, tmp_path):
    grown = mapped(
        tmp_path / "grown", wood()[:50, :50], west=made_up.WEST + 2200, add_to=before, definition=None
    )
    later = mapped(
        tmp_path / "later", wood()[:50, :50], west=made_up.WEST + 2203, add_to=after, definition=None
    )
    result = change(before=grown, after=later, out=tmp_path / "c")
    assert result["lost_ha"] == pytest.approx(0.49, abs=0.005) and not result["warnings"]


def test_a_wood_that_is_felled_whole(before, tmp_path):
    bare = mapped(tmp_path / "bare", made_up.texture(SIDE, 2).clip(0, 0.4))
    result = change(before=before, after=bare, out=tmp_path / "c")
    assert result["lost_ha"] == pytest.approx(before.areas["CF"] + before.areas["OF"], rel=0.01)
    assert result["agreement"]["noise"] is None and "Too few trees" in result["warnings"][0]
    assert "No shift" in ChangeRecord.from_dict(result).assumptions()[1]


def test_a_felling_is_all_that_the_bundled_model_finds_in_a_darker_image(shared, tmp_path):
    with rasterio.open(shared / "swiss-alps" / "ftan.tif") as file:
        pixels = file.read(window=((1400, 2000), (2400, 3400)))
    darker = (pixels * 0.88).astype(np.uint8)
    darker[:, 230:350, 90:210] = darker[:, 460:580, 860:980]
    images = (
        made_up.save(tmp_path / "1.tif", pixels),
        made_up.save(tmp_path / "2.tif", darker, west=made_up.WEST + 2),
    )
    early, late = (api.map_forest(image.with_suffix(""), image=image) for image in images)
    result = api.change(before=early, after=late, out=tmp_path / "c")
    assert result["lost_ha"] == pytest.approx(0.36, rel=0.3) and result["gained_ha"] == 0


def test_runs_of_the_first_format_and_of_other_sources(stored, tmp_path):
    result = change(before=stored / "run-height", after=stored / "run-compact", out=tmp_path / "c")
    assert result["compared_ha"] > 0 and any("estimated from imagery" in text for text in result["warnings"])


def test_what_cannot_be_compared_is_refused_and_leaves_nothing(before, stored, tmp_path):
    far = mapped(tmp_path / "far", wood()[:40, :40], west=made_up.WEST + 5000)
    for other, cause in ((far, "share no ground"), (stored / "run-paper-bb", "has no heights")):
        with pytest.raises(ForestLensError, match=cause):
            change(before=before, after=other, out=tmp_path / "c")
    with pytest.raises(ForestLensError, match="never overwritten"):
        change(before=before, after=before, out=far.folder)
    with pytest.raises(Cancelled):
        change(before=before, after=before, out=tmp_path / "c", progress=Progress(cancelled=lambda: True))
    assert made_up.names_in(tmp_path) == ["far", "far.tif"]


def detected(early, late, *, error=2.0, from_imagery=True, **agreement):
    """The codes that appear."""
    agreement = dataclasses.replace(SourceAgreement(0, 0, 0.0, 1.0, 0.05), **agreement)
    years = (
        YearsCanopy(np.float32(height), np.full(height.shape, error, np.float32), height >= 3)
        for height in (early, late)
    )
    return set(np.unique(ChangeDetector(agreement, 3, (from_imagery,) * 2).codes(*years))) - {0, 255}


def stand(inside=20.0, where=np.s_[30:70, 30:70], around=20.0):
    heights = np.full((100, 100), around)
    heights[where] = inside
    return heights


@pytest.mark.parametrize(
    ("late", "circumstances", "codes"),
    [
        (stand(0), {}, {LOSS}),
        (stand(0), {"error": 11}, {DOUBTFUL_LOSS}),
        (stand(0), {"error": 15}, set()),
        (stand(0), {"noise": 0.3}, {DOUBTFUL_LOSS}),
        (stand(0), {"noise": None}, {DOUBTFUL_LOSS}),
        (stand(0, around=13), {}, {DOUBTFUL_LOSS}),  # The surroundings are misread too.
        (stand(0, around=13), {"height_ratio": 0.65}, {LOSS}),
        (stand(4), {}, {DOUBTFUL_LOSS}),
        (stand(4), {"from_imagery": False}, {LOSS}),
        (stand(12), {"from_imagery": False}, set()),
        (stand(0, np.s_[:, 40:47]), {}, set()),  # as a lean leaves it
        (stand(0, np.s_[:, 40:52]), {}, {LOSS}),
        (stand(0, np.s_[:, 40:52]), {"lean_m": 6}, set()),
    ],
)
def test_only_what_exceeds_the_stated_errors_and_the_noise_is_certain(late, circumstances, codes):
    assert detected(stand(), late, **circumstances) == codes


def test_growth_is_no_gain():
    assert detected(stand(4), stand(), from_imagery=False) == set()
    assert detected(stand(1), stand(), from_imagery=False) == {GAIN}


def test_holes_in_the_heights_do_not_hide_a_felling():
    late = stand(0)
    late[::3, ::3] = np.nan
    assert detected(stand(), late, from_imagery=False) == {LOSS}


def test_the_first_format_opens_and_a_newer_one_is_refused(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "formats" / "change-1.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    record = ChangeRecord.open(tmp_path)
    assert (record.lost_ha, record.agreement.shift_east_m, record.before.source) == (0.49, 3, "height")
    assert "different definitions" in record.warnings[0] and "A shift of 4 m" in record.assumptions()[1]
    assert [patch["area_ha"] for patch in patches_in(tmp_path)] == [record.lost_ha, record.gained_ha]
    (tmp_path / "change.json").write_text(json.dumps({**record.to_dict(), "format_version": 2}))
    with pytest.raises(ForestLensError, match="newer ForestLens"):
        ChangeRecord.open(tmp_path)
