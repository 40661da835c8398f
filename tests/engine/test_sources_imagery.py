import os

import made_up
import numpy as np
import pytest
import rasterio
import rasterio.shutil
from hypothesis import given
from hypothesis import strategies as st
from made_up import NORTH, WEST, grid, save
from rasterio.crs import CRS

from forestlens.core.errors import ForestLensError
from forestlens.core.grid import Grid
from forestlens.engine.sources import Imagery, crs, resample

RGB = made_up.picture(320)
NIR = made_up.infrared(RGB)
WHOLE = grid(160)


def read(paths, part=WHOLE, **options):
    return Imagery.open(paths, 0.5, **options).read(part)


def assert_reads_as_rgb(paths, **options):
    image, valid = read(paths, **options)
    assert valid.all()
    np.testing.assert_array_equal(image, RGB)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return save(tmp_path_factory.mktemp("plain") / "plain.tif", RGB)


def test_beyond_the_file_nothing_is_valid(plain):
    image, valid = read(plain, WHOLE.grown(10))
    assert valid.sum() == RGB[0].size and not image[:, ~valid].any()
    np.testing.assert_array_equal(image[:, 20:-20, 20:-20], RGB)


@pytest.mark.parametrize("times", [2, 5])
def test_finer_pixels_are_averaged_even_from_an_odd_corner(tmp_path, times):
    fine, size = RGB.repeat(times, 1).repeat(times, 2), 0.5 / times
    fine = np.pad(fine, ((0, 0), (1, 0), (1, 0)), "edge")
    assert_reads_as_rgb(save(tmp_path / "a.tif", fine, size, west=WEST - size, north=NORTH + size))


def test_overviews_are_used_when_they_leave_something_to_average(tmp_path):
    path = save(tmp_path / "a.tif", RGB.repeat(4, 1).repeat(4, 2), 0.125)
    with rasterio.open(path, "r+") as file:
        file.build_overviews([2, 4])
    for level, value in ((None, 1), (1, 2)):  # spoil the full resolution and the coarser overview
        with rasterio.open(path, "r+", **({} if level is None else {"overview_level": level})) as file:
            file.write(np.full((3, *file.shape), value, np.uint8))
    assert_reads_as_rgb(path)


@pytest.mark.parametrize(
    ("system", "turn"),
    [
        ("EPSG:4326", 0),
        ("EPSG:3857", 0),
        ("EPSG:2056", 25),
        ("+proj=utm +zone=32 +datum=WGS84 +units=us-ft", 0),
    ],
)
def test_other_grids_come_back_in_place_and_without_their_collar(plain, tmp_path, system, turn):
    path = made_up.reprojected(plain, tmp_path / "a.tif", system, turn=turn)
    image, valid = read(path, WHOLE.grown(20))
    inside = (..., slice(44, -44), slice(44, -44))
    assert valid[inside].all() and valid.sum() < 1.08 * RGB[0].size
    assert np.abs(image[inside].astype(int) - RGB[:, 4:-4, 4:-4]).mean() < 1.5


@pytest.fixture(scope="module")
def warped(plain):
    imagery = Imagery.open(
        made_up.reprojected(plain, plain.with_name("degrees.tif"), "EPSG:4326", turn=10), 0.5
    )
    return imagery, imagery.read(WHOLE.grown(30))


@given(st.integers(-30, 120), st.integers(-30, 120), st.integers(1, 70))
def test_a_pixel_does_not_depend_on_its_window(warped, right, down, side):
    imagery, (image, valid) = warped
    part = grid(side, WEST + right, NORTH - down)
    rows, columns = (slice(2 * span.start, 2 * span.stop) for span in WHOLE.grown(30).slices(part))
    some, known = imagery.read(part)
    np.testing.assert_array_equal(known, valid[rows, columns])
    np.testing.assert_array_equal(some, image[:, rows, columns])


@pytest.mark.parametrize(
    ("system", "x", "y", "expected"),
    [
        ("EPSG:2056", 2_600_000, 1_200_000, "EPSG:2056"),
        ("EPSG:2154", 1_200_000, 6_100_000, "EPSG:2154"),
        ("EPSG:4326", 7.4, 46.9, "EPSG:32632"),
        ("EPSG:4326", -60, -3, "EPSG:32721"),
        ("EPSG:3857", 830_000, 5_930_000, "EPSG:32632"),
        ("EPSG:3857", 1_100_000, 10_000, "EPSG:32632"),
        ("EPSG:2927", 1_200_000, 600_000, "EPSG:32610"),
    ],
)
def test_a_run_is_in_the_input_s_crs_only_if_its_metre_is_true(system, x, y, expected):
    assert crs.metric(system, x, y) == expected


def test_a_compound_crs_loses_its_heights():
    assert crs.named("EPSG:2056+5728") == "EPSG:2056"


@pytest.mark.parametrize(
    "values", [RGB.astype(np.uint16) * 257, RGB.astype(np.uint16), RGB / np.float32(255), RGB.astype(float)]
)
def test_a_display_picture_in_another_number_format_is_unchanged(tmp_path, values):
    assert_reads_as_rgb(save(tmp_path / "a.tif", values))


def test_raw_numbers_get_one_stretch_for_all_tiles(tmp_path):
    raw = RGB.astype(np.uint16) * 12 + 300
    save(tmp_path / "west.tif", raw[:, :, :160])
    save(tmp_path / "east.tif", raw[:, :, :160] // 2, west=WEST + 80)
    image, _ = read(tmp_path)
    assert 180 < np.percentile(image, 99.9) < 240
    assert image[:, :, 160:].mean() < 0.6 * image[:, :, :160].mean()


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (np.concatenate([RGB, NIR]), {}),  # GDAL tags the fourth band as alpha
        (np.concatenate([NIR, RGB]), {}),
        (np.concatenate([NIR, RGB]).astype(np.uint16) * 257, {}),
        (np.concatenate([RGB[::-1], NIR]), {"names": ["B2 Blue", "B3 Green", "B4 Red", "Near-Infrared"]}),
        (np.concatenate([RGB[::-1], NIR]), {"colours": ["blue", "green", "red", "undefined"]}),
    ],
)
def test_infrared_is_found_wherever_it_is(tmp_path, values, options):
    image, valid = read(save(tmp_path / "a.tif", values, **options), bands=("red", "green", "blue", "nir"))
    assert valid.all()
    np.testing.assert_array_equal(image, np.concatenate([RGB, NIR]))


def test_given_roles_override_the_guess(tmp_path):
    assert_reads_as_rgb(save(tmp_path / "a.tif", RGB[::-1]), roles="Blue, G; red")


def test_false_colour_is_noticed(tmp_path, plain):
    false = save(tmp_path / "a.tif", np.concatenate([NIR, RGB[:2]]))
    assert "false-colour" in Imagery.open(false, 0.5).warnings[0]
    assert not Imagery.open(plain, 0.5).warnings


@pytest.mark.parametrize("kind", ["alpha", "nodata", "nan", "mask", "black", "white"])
def test_every_kind_of_gap_is_no_data(tmp_path, kind):
    gap = np.zeros(RGB.shape[1:], bool)
    gap[:100, :60] = True
    values = {
        "alpha": np.concatenate([RGB, np.where(gap, 0, 255).astype(np.uint8)[None]]),
        "nodata": np.where(gap, np.uint8(1), RGB),
        "nan": np.where(gap, np.nan, RGB),
        "mask": RGB,
        "black": RGB * ~gap,
        "white": np.where(gap, np.uint8(255), RGB),
    }[kind]
    path = save(tmp_path / "a.tif", values, nodata=1 if kind == "nodata" else None)
    if kind == "mask":
        with rasterio.open(path, "r+") as file:
            file.write_mask(~gap)
    image, valid = read(path)
    np.testing.assert_array_equal(valid, ~gap)
    np.testing.assert_array_equal(image, RGB * ~gap)


def test_shadows_and_snow_are_not_gaps(tmp_path):
    values = RGB.copy()
    values[:, 100:110, 100:110], values[:, 200:260, 200:260] = 0, 255
    assert read(save(tmp_path / "a.tif", values))[1].all()
    values = RGB.copy()
    values[2, 100:150] = 0
    assert read(save(tmp_path / "b.tif", values, nodata=0))[1].all()


def test_a_palette_is_looked_up(tmp_path):
    path = save(tmp_path / "a.tif", RGB[:1])
    with rasterio.open(path, "r+") as file:
        file.write_colormap(1, {value: (value, 255 - value, 7, 255) for value in range(256)})
    image, _ = read(path)
    np.testing.assert_array_equal(image, [RGB[0], 255 - RGB[0], np.full_like(RGB[0], 7)])


def test_a_folder_of_tiles_reads_as_one_file_would(tmp_path):
    fine, folder = made_up.picture(400), tmp_path / "Forêt d'été [2024]"
    for top, bottom in ((0, 133), (133, 400)):
        for left, right in ((0, 271), (271, 400)):
            corner = {"west": WEST + left * 0.3, "north": NORTH - top * 0.3}
            save(folder / f"Süd {top}" / f"{left}.TIF", fine[:, top:bottom, left:right], 0.3, **corner)
    (folder / "readme.txt").write_text("tiles")
    (folder / "._0.tif").write_bytes(b"left by macOS")
    for one, other in zip(read(folder), read(save(tmp_path / "one.tif", fine, 0.3))):
        np.testing.assert_array_equal(one, other)


def test_a_neighbour_shows_through_a_collar(tmp_path):
    collared = RGB.copy()
    collared[:, :, 200:] = 0
    assert_reads_as_rgb(
        [save(tmp_path / "a.tif", collared), save(tmp_path / "b.tif", RGB[:, :, 150:], west=WEST + 75)]
    )


def test_tiles_may_differ_in_bands_and_pixel_size(tmp_path):
    save(tmp_path / "a.tif", RGB[:, :160])
    save(
        tmp_path / "b.tif",
        np.concatenate([RGB, NIR])[:, 160:].repeat(2, 1).repeat(2, 2),
        0.25,
        north=NORTH - 80,
    )
    assert_reads_as_rgb(tmp_path / "*.tif")


def test_a_virtual_raster(tmp_path, plain):
    rasterio.shutil.copy(plain, tmp_path / "a.vrt", driver="VRT")
    assert_reads_as_rgb(tmp_path / "a.vrt")


def test_a_world_file_takes_its_crs_from_a_prj_or_from_the_user(tmp_path):
    path = save(tmp_path / "a.png", RGB, driver="PNG", crs=None, transform=None)
    with pytest.raises(ForestLensError, match="not georeferenced"):
        read(path)
    path.with_suffix(".pgw").write_text(f"0.5\r\n0\r\n0\r\n-0.5\r\n{WEST + 0.25}\r\n{NORTH - 0.25}\r\n")
    with pytest.raises(ForestLensError, match=r"no coordinate reference system.*--crs"):
        read(path)
    assert_reads_as_rgb(path, crs="2056")
    path.with_suffix(".prj").write_text(CRS.from_epsg(2056).to_wkt(version="WKT1_ESRI"), encoding="utf-16")
    assert_reads_as_rgb(path)


@pytest.mark.parametrize(
    ("name", "profile"),
    [
        ("a.tif", {}),
        ("a.tif", {"compress": "jpeg", "tiled": True}),
        ("a.jpg", {"driver": "JPEG"}),
        ("a.png", {"driver": "PNG"}),
    ],
)
@pytest.mark.parametrize("share", [0, 0.6])
def test_a_truncated_file_is_named(tmp_path, name, profile, share):
    path = save(tmp_path / name, RGB, **profile)
    os.truncate(path, int(path.stat().st_size * share))
    with pytest.raises(ForestLensError, match=f"{name} is truncated or damaged; copy"):
        read(path)


def test_a_virtual_raster_that_lost_a_file(tmp_path):
    rasterio.shutil.copy(save(tmp_path / "gone.tif", RGB), tmp_path / "a.vrt", driver="VRT")
    (tmp_path / "gone.tif").unlink()
    with pytest.raises(ForestLensError, match=r"missing or damaged.*gone.tif"):
        read(tmp_path / "a.vrt")


def test_other_bad_input_is_explained(tmp_path, plain):
    (tmp_path / "empty").mkdir()
    (tmp_path / "notes.ecw").write_text("no raster")
    for paths, options, words in [
        (tmp_path / "none.tif", {}, "does not exist"),
        (tmp_path / "empty", {}, "holds no raster files"),
        (tmp_path / "notes.ecw", {}, "from its layer in QGIS"),
        (save(tmp_path / "grey.tif", RGB[:1]), {}, "has no colours"),
        (save(tmp_path / "wrong.tif", RGB, crs="EPSG:4326"), {}, "does not lie on the earth"),
        (save(tmp_path / "bare.tif", RGB, crs=None), {"crs": "LV"}, "not a known CRS"),
        (plain, {"bands": ("red", "green", "blue", "nir")}, "needs a near-infrared band"),
        (plain, {"roles": "red,green,purple"}, "not a band role"),
        (plain, {"roles": "red,red,blue"}, "Two bands"),
        (plain, {"roles": "nir,red,green,blue"}, "has 3 bands"),
    ]:
        with pytest.raises(ForestLensError, match=words):
            read(paths, **options)


def test_real_infrared_is_found_in_either_order(shared, tmp_path):
    paths = sorted((shared / "canopy" / "train").glob("*_nir.tif"))[::12]
    right = []
    for number, path in enumerate(paths):
        with rasterio.open(path) as nir, rasterio.open(str(path).replace("_nir", "_rgb")) as rgb:
            bands = [rgb.read(), nir.read(out_shape=(1, *rgb.shape))]
        for order, first in ((1, "red"), (-1, "nir")):
            file = save(tmp_path / f"{number}{first}.tif", np.concatenate(bands[::order]))
            right.append(Imagery.open(file, 0.5).describe()["bands"][0] == first)
    assert np.mean(right) > 0.95


def test_real_deep_shadow_is_no_collar(shared):
    imagery = Imagery.open(shared / "swiss-alps" / "landquart.tif", 0.5)
    assert imagery.read(Grid("EPSG:2056", 2764000, 1203100, 2767000, 1205900))[1].all()
    assert not imagery.warnings


def test_bytes_are_halved_to_their_rounded_mean():
    values = np.random.default_rng(0).integers(0, 256, (3, 41, 53), np.uint8)[:, 3:, 1:]
    halved, valid = resample.shrunk((values, np.ones(values.shape[1:], bool)), 2, 2)
    np.testing.assert_array_equal(halved, np.floor(values.reshape(3, 19, 2, 26, 2).mean((2, 4)) + 0.5))
    assert valid.shape == (19, 26) and valid.all()
