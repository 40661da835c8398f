"""Every usual form of a Sentinel-2 scene gives the same reflectance."""

import numpy as np
import pytest
import rasterio
from made_up_labels import CRS, NORTH, TEN_BANDS, WEST, sentinel, write_raster

from forestlens.core.errors import ForestLensError
from forestlens.core.grid import Grid
from forestlens.core.patterns import BAND_SETS
from forestlens.engine.patterns.scene import SatelliteScene, SceneOptions, band_choices

VALUES = sentinel(np.indices((32, 32))[1] < 16).repeat(2, 1).repeat(2, 2)
GRID = Grid(CRS, WEST, NORTH - 640, WEST + 640, NORTH)
HAZE, CIRRUS = np.full((1, 64, 64), 1200, np.uint16), np.full((1, 64, 64), 9, np.uint16)


def opened(path, count=None, **reading):
    return SatelliteScene.open(path, band_choices(count), SceneOptions(**reading))


def check(scene, bands=range(10)):
    values, valid = scene.read(GRID)
    assert valid.all()
    np.testing.assert_allclose(values, VALUES[list(bands)] / 10_000, atol=1e-6)


@pytest.mark.parametrize(
    ("values", "names"),
    [
        (VALUES, None),
        (VALUES[::-1], TEN_BANDS[::-1]),
        (VALUES.astype(np.float32), TEN_BANDS),
        (VALUES.astype(np.float32) / 10_000, TEN_BANDS),
        (np.concatenate([HAZE, VALUES[:8], HAZE, VALUES[8:]]), None),
        (np.concatenate([HAZE, VALUES[:8], HAZE, CIRRUS, VALUES[8:]]), None),
        (np.concatenate([HAZE, VALUES[:7], HAZE, CIRRUS, VALUES[8:], VALUES[7:8]]), None),
    ],
    ids=["unnamed", "reversed", "floats", "fractions", "level 2A", "level 1C", "EuroSAT"],
)
def test_bands_are_found_by_name_or_number(tmp_path, values, names):
    scene = opened(write_raster(tmp_path / "s.tif", values, 10, names=names))
    check(scene)
    assert not scene.warnings


def test_fewer_bands_are_picked_from_many_or_named(tmp_path):
    check(opened(write_raster(tmp_path / "ten.tif", VALUES, 10), 4), [0, 1, 2, 6])
    four = write_raster(tmp_path / "four.tif", VALUES[[2, 1, 0, 6]], 10)
    assert "read as B2, B3, B4, B8" in opened(four).warnings[0]
    check(opened(four, bands="B04, b3, blue, B8"), [0, 1, 2, 6])


def test_the_newer_offset_is_guessed_declared_or_given(tmp_path):
    path = write_raster(tmp_path / "s.tif", VALUES + 1000, 10)
    check(scene := opened(path))
    assert "offset of 1000" in scene.warnings[0]
    assert opened(path, offset=0).read(GRID)[0].min() > 0.1
    with rasterio.open(path, "r+") as dataset:
        dataset.scales, dataset.offsets = [1e-4] * 10, [-0.1] * 10
    check(scene := opened(path))
    assert not scene.warnings


@pytest.mark.parametrize(("baseline", "offset"), [("0214", 0), ("0510", 1000)])
def test_a_product_folder_is_read_as_it_was_downloaded(tmp_path, baseline, offset):
    product = tmp_path / f"S2A_MSIL2A_20230712T101601_N{baseline}_R065_T32TMS_20230712T162203.SAFE"
    lossless = {"driver": "JP2OpenJPEG", "reversible": "YES", "quality": 100}
    for name, band in zip(TEN_BANDS, VALUES[:, None] + offset):
        for size in (10, 20) if name in ("B02", "B03", "B04", "B08") else (20,):
            values = band[:, :: size // 10, :: size // 10]
            write_raster(
                product / f"R{size}m" / f"T32TMS_20230712T101601_{name}_{size}m.jp2", values, size, **lossless
            )
    write_raster(product / "QI_DATA" / "MSK_DETFOO_B02.jp2", CIRRUS, 10, **lossless)
    check(scene := opened(product))
    assert (scene.offset, scene.warnings) == (offset, [])


def test_tiles_that_are_named_like_bands_are_a_mosaic(tmp_path):
    for number in range(4):
        part, corner = VALUES[..., 16 * number : 16 * number + 16], (WEST + 160 * number, NORTH)
        write_raster(tmp_path / f"tile_B{number + 2}.tif", part, 10, corner)
    check(opened(tmp_path))


def test_zeros_are_no_data_and_no_sign_of_an_older_product(tmp_path):
    values = VALUES + 1000
    values[:, :20] = 0
    scene = opened(write_raster(tmp_path / "s.tif", values, 10))
    assert scene.offset == 1000
    assert scene.read(GRID)[1].all(1).tolist() == [False] * 20 + [True] * 44


def test_a_picture_is_red_green_and_blue(tmp_path):
    scene = opened(write_raster(tmp_path / "s.tif", np.full((64, 64, 3), (255, 51, 0), np.uint8).T, 10))
    assert (scene.kind, scene.bands) == ("picture", BAND_SETS[3])
    np.testing.assert_allclose(scene.read(GRID)[0][:, 0, 0], [0, 0.055, 0.275], atol=1e-6)


@pytest.mark.parametrize(
    ("values", "pixel", "reading", "words"),
    [
        (VALUES[:4], 10, {}, "lacks B5, B6, B7, B8A, B11, B12"),
        (VALUES[:7], 10, {}, "not a Sentinel-2 scene"),
        (VALUES[:1], 10, {}, "not a Sentinel-2 scene"),
        (VALUES, 0.5, {}, "pixels of 0.5 m"),
        (VALUES, 10, {"bands": "B2,B3"}, "2 bands are named"),
        (VALUES, 10, {"bands": "B2,B99"}, "'B99' is not"),
        (VALUES, 10, {"offset": 7}, "0 or 1000"),
    ],
)
def test_a_scene_that_does_not_fit_is_refused(tmp_path, values, pixel, reading, words):
    with pytest.raises(ForestLensError, match=words):
        opened(write_raster(tmp_path / "s.tif", values, pixel), 10, **reading)
