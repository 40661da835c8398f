import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from made_up import NORTH, WEST, grid, save
from made_up_heights import hillside, save_cloud, survey, wood
from numpy.testing import assert_array_equal
from rasterio import warp

from forestlens.core.concepts import tree_height
from forestlens.core.errors import ForestLensError
from forestlens.core.grid import Grid
from forestlens.engine.sources import HeightFiles, HeightRaster, open_heights
from forestlens.engine.sources.points import cells, files

WOOD, WHOLE = wood(100), grid(100)
POINTS = survey(WOOD)


def opened(points, **more):
    return open_heights(HeightFiles(points=points, **more))


def assert_is_the_wood(height, within=0.15):
    assert not np.isnan(height[1:-1, 1:-1]).any()
    assert np.nanpercentile(abs(height - WOOD), 95) < within


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return opened(save_cloud(tmp_path_factory.mktemp("cloud") / "a.laz", POINTS)).read(WHOLE)


@pytest.fixture
def dem(tmp_path):
    down, right = np.indices((55, 55)) * 2 - 3
    return save(tmp_path / "dem.tif", hillside(right, down)[None], 2, west=WEST - 4, north=NORTH + 4)


@pytest.mark.parametrize(("name", "point_format"), [("a.las", 1), ("a.laz", 3), ("a.LAZ", 6)])
def test_heights_above_the_classified_ground_of_a_steep_slope(tmp_path, name, point_format):
    cloud = opened(save_cloud(tmp_path / name, POINTS, point_format=point_format))
    assert_is_the_wood(cloud.read(WHOLE))
    assert np.isnan(cloud.read(WHOLE.grown(5))[:5]).all()
    assert (cloud.warnings, cloud.findings.ground) == ([], "points")
    assert cloud.findings.tallest == pytest.approx(WOOD.max(), abs=1.5)


def test_a_slope_is_carried_across_a_thicket_that_hides_the_ground(tmp_path):
    points = survey(np.full((100, 100), 10.0), lambda right, down: 900 + 0.8 * right + 0.4 * down)
    hidden = (points[:, 3] == 2) & (np.hypot(points[:, 0] - WEST - 80, points[:, 1] - NORTH + 50) < 25)
    height = opened(save_cloud(tmp_path / "a.laz", points[~hidden])).read(WHOLE)
    assert np.nanmax(abs(height - 10)) < 0.2


def test_tiles_chunks_order_and_window_change_nothing(tmp_path, plain, monkeypatch):
    monkeypatch.setattr(files, "_CHUNK", 7000)
    monkeypatch.setattr(cells, "_SQUARES_AT_ONCE", 1)
    points = np.random.default_rng(0).permutation(POINTS)
    save_cloud(tmp_path / "west.laz", points[points[:, 0] < WEST + 40.3])
    save_cloud(tmp_path / "more" / "east.las", points[points[:, 0] > WEST + 35])
    save_cloud(tmp_path / "empty.las", points[:0])
    assert_array_equal(opened(tmp_path).read(WHOLE), plain)
    assert_array_equal(opened(tmp_path).read(grid(9, WEST + 21, NORTH - 60)), plain[60:69, 21:30])


def test_a_zipped_tile_and_a_virtual_point_cloud(tmp_path, plain):
    with zipfile.ZipFile(tmp_path / "a.las.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(save_cloud(tmp_path / "tiles" / "a.las", POINTS), "a.las")
    (tmp_path / "a.vpc").write_text(
        json.dumps({"features": [{"assets": {"data": {"href": "./tiles/a.las"}}}]})
    )
    for name in ("a.las.zip", "a.vpc"):
        assert_array_equal(opened(tmp_path / name).read(WHOLE), plain)


def test_a_cloud_optimised_file_gives_what_its_points_give(tmp_path):
    """The file holds these very points, as copclib wrote them in two levels."""
    plain = opened(save_cloud(tmp_path / "a.las", survey(wood(40), density=2))).read(grid(40))
    height = opened(Path(__file__).parents[1] / "made_up_wood.copc.laz").read(grid(40))
    assert_array_equal(height, plain)
    assert np.nanmax(height) > 25


def test_noise_wires_and_withheld_points_are_left_out(tmp_path, plain):
    extra = [POINTS[start::200] * (1, 1, 1, 0) + (0, 0, up, kind) for start, (up, kind) in
             enumerate([(12, 5), (-20, 7), (15, 18), (14, 14), (20, 15), (5, 17)])]  # fmt: skip
    points = np.concatenate([*extra, POINTS])
    path = save_cloud(tmp_path / "a.laz", points, withheld=np.arange(len(points)) < len(extra[0]))
    assert_array_equal(opened(path).read(WHOLE), plain)


def test_a_roof_is_open_land_and_a_lake_without_returns_is_no_data(tmp_path):
    points = POINTS[(POINTS[:, 0] < WEST + 70) | (POINTS[:, 1] > NORTH - 70)].copy()
    roof = (points[:, 0] < WEST + 30) & (points[:, 1] > NORTH - 30)
    points[roof, 2:] = 1230, 6
    height = opened(save_cloud(tmp_path / "a.laz", points)).read(WHOLE)
    assert (height[1:29, 1:29] == 0).all() and np.isnan(height[71:, 71:]).all()


def test_unclassified_birds_are_left_out(tmp_path):
    birds = POINTS[::700] * (1, 1, 1, 0) + (0, 0, 70, 1)
    height = opened(save_cloud(tmp_path / "a.laz", np.concatenate([POINTS, birds]))).read(WHOLE)
    assert np.nanmax(height) < 31
    assert_is_the_wood(height)


def test_a_class_too_large_to_be_wires_is_vegetation(tmp_path, plain):
    points = POINTS.copy()
    points[points[:, 3] == 5, 3] = 15
    cloud = opened(save_cloud(tmp_path / "a.laz", points, point_format=1))
    assert_array_equal(cloud.read(WHOLE), plain)
    assert "Class 15" in cloud.warnings[0]


def test_pits_and_holes_are_filled_and_gaps_are_not(tmp_path):
    canopy = np.full((60, 60), 20.0)
    canopy[5:25:4, 5:55:4] = canopy[40:44, 40:44] = 0
    height = opened(save_cloud(tmp_path / "a.laz", survey(canopy, density=2))).read(grid(60))
    assert np.mean(height[2:30, 2:-2] > 19) > 0.995
    assert (height[41:43, 41:43] < 1).all()


@pytest.mark.parametrize("classified", [True, False])
def test_heights_that_are_already_above_the_ground(tmp_path, classified):
    points = survey(WOOD, lambda right, down: 0)
    points[:, 3] *= classified
    cloud = opened(save_cloud(tmp_path / "a.laz", points))
    assert_is_the_wood(cloud.read(WHOLE), 0.011)
    assert (cloud.findings.ground, len(cloud.warnings)) == (None, 1 - classified)


def test_a_cloud_without_ground_needs_a_terrain_model(tmp_path, dem):
    path = save_cloud(tmp_path / "a.laz", POINTS * (1, 1, 1, 0))
    with pytest.raises(ForestLensError, match=r"no points classified as ground.*terrain model"):
        opened(path)
    assert_is_the_wood(opened(path, dem=dem).read(WHOLE))
    with pytest.raises(ForestLensError, match="height system"):
        opened(save_cloud(tmp_path / "gps.laz", POINTS * (1, 1, 1, 0) + (0, 0, 49, 0)), dem=dem)


@pytest.mark.parametrize(
    ("crs", "feet", "scale", "doubted"),
    [
        ("EPSG:2927", True, 0.01, True),
        ("EPSG:26910+6360", True, 0.01, False),
        ("EPSG:4326", False, 1e-7, False),
    ],
)
def test_feet_and_degrees(tmp_path, crs, feet, scale, doubted):
    xs, ys = POINTS[:, 0] - WEST + 500_000, POINTS[:, 1] - NORTH + 5_200_000
    places = warp.transform("EPSG:26910", crs.split("+")[0], xs, ys)
    points = np.column_stack([*places, POINTS[:, 2] / (0.3048 if feet else 1), POINTS[:, 3]])
    cloud = opened(save_cloud(tmp_path / "a.laz", points, crs, scale=scale))
    height = cloud.read(Grid("EPSG:26910", 500_000, 5_199_900, 500_100, 5_200_000))
    assert np.nanmean(abs(height - WOOD) < 0.2) > 0.9
    assert bool(cloud.warnings) == doubted


def test_one_tile_without_ground_is_named(tmp_path):
    save_cloud(tmp_path / "a.laz", POINTS)
    save_cloud(tmp_path / "raw.laz", POINTS * (1, 1, 1, 0) + (100, 0, 0, 1))
    with pytest.raises(ForestLensError, match=r"raw.laz has no points classified as ground"):
        opened(tmp_path).read(grid(200))


def test_a_sparse_cloud_is_warned_of(tmp_path):
    assert "0.5 points per m²" in opened(save_cloud(tmp_path / "a.laz", POINTS[::12])).warnings[0]


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
@pytest.mark.parametrize("share", [0, 0.0003, 0.6])
def test_a_truncated_file_is_named(tmp_path, name, share):
    path = save_cloud(tmp_path / name, POINTS)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(ForestLensError, match=f"{name} is truncated or damaged"):
        opened(path).read(WHOLE)


def test_what_cannot_be_read_is_refused_in_words(tmp_path, dem):
    bare = save_cloud(tmp_path / "tiles" / "a.laz", POINTS, crs=None)
    (tmp_path / "nothing").mkdir()
    for given, words in [
        (HeightFiles(points=bare), "no coordinate reference system"),
        (HeightFiles(points=dem), "not a LAS, LAZ or COPC file"),
        (HeightFiles(points=tmp_path / "nothing"), "holds no LAS or LAZ files"),
        (HeightFiles(points=tmp_path / "gone.laz"), "does not exist"),
        (HeightFiles(height=bare), "is a point cloud"),
    ]:
        with pytest.raises(ForestLensError, match=words):
            open_heights(given)
    assert_is_the_wood(opened(bare, crs="EPSG:2056").read(WHOLE))


def test_chablais_gives_the_tree_height_of_its_published_height_model(shared):
    published = HeightRaster.open(shared / "stands" / "chm_chablais3.tif")
    area = Grid.covering("EPSG:2154", *published.mosaic.headers[0].bounds)
    ours = opened(shared / "point-clouds" / "chablais3.laz").read(area)
    assert not np.isnan(ours).any()
    assert np.sqrt(np.nanmean((tree_height(ours) - tree_height(published.read(area))) ** 2)) < 0.5
