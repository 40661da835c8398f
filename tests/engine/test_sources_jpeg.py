"""JPEG tiles that are decoded at half size, against the same pixels as GDAL decodes them."""

import os

import made_up
import numpy as np
import pytest
import rasterio
from made_up import NORTH, WEST, grid, save

from forestlens.core.errors import ForestLensError
from forestlens.core.grid import Grid
from forestlens.engine.sources import Imagery

FINE = made_up.picture(600)
WHOLE = grid(150)
JPEG = {"compress": "jpeg", "photometric": "ycbcr", "tiled": True, "jpeg_quality": 95}


def is_halved(imagery):
    return all(header.halved for sheet in imagery.mosaic._sheets for header, _ in sheet.files)


def both_ways(path):
    with rasterio.open(path) as file:
        plain = save(path.with_name("plain.tif"), file.read(), transform=file.transform)
    return Imagery.open(path, 0.5), Imagery.open(plain, 0.5)


@pytest.mark.parametrize(
    ("pixel", "options", "halved"),
    [
        (0.25, {}, True),
        (0.125, {"blockxsize": 128, "blockysize": 128}, True),
        (0.25, {"jpegtablesmode": 0, "bigtiff": "yes"}, True),
        (0.2, {}, True),
        (0.1, {}, False),
        (0.25, {"west": WEST + 0.25}, False),
        (0.25, {"tiled": False}, False),
        (0.25, {"photometric": "rgb"}, False),
        (0.25, {"nodata": 0}, False),
    ],
)
def test_it_reads_as_the_whole_pixels_do(tmp_path, pixel, options, halved):
    quick, plain = both_ways(save(tmp_path / "a.tif", FINE, pixel, **{**JPEG, **options}))
    (image, valid), (expected, known) = quick.read(WHOLE.grown(8)), plain.read(WHOLE.grown(8))
    assert is_halved(quick) == halved
    np.testing.assert_array_equal(valid, known)
    assert np.abs(image.astype(int) - expected)[:, valid].mean() < 1


def test_a_pixel_is_the_same_in_any_window_and_band_order(tmp_path):
    path = save(tmp_path / "a.tif", FINE, 0.25, **JPEG)
    whole = Imagery.open(path, 0.5).read(WHOLE)[0]
    part = Imagery.open(path, 0.5, roles="blue,green,red").read(
        Grid(WHOLE.crs, WEST + 97, NORTH - 141, WEST + 150, NORTH - 93)
    )
    np.testing.assert_array_equal(part[0], whole[::-1, 186:282, 194:])


def test_a_narrow_collar_and_tiles_that_were_left_out_are_no_data(tmp_path):
    values = FINE.copy()
    values[:, :, :16] = values[:, 256:512, 256:512] = 0
    quick, plain = both_ways(save(tmp_path / "a.tif", values, 0.25, sparse_ok=True, **JPEG))
    valid = quick.read(WHOLE)[1]
    assert is_halved(quick) and not valid[:, :8].any() and not valid[128:256, 128:256].any()
    assert (valid == plain.read(WHOLE)[1]).mean() > 0.98


def test_a_tile_that_claims_another_size_is_refused(tmp_path):
    path = save(tmp_path / "a.tif", FINE, 0.25, **JPEG)
    imagery, content = Imagery.open(path, 0.5), bytearray(path.read_bytes())
    with rasterio.open(path) as file:
        frame = content.index(b"\xff\xc0", int(file.get_tag_item("BLOCK_OFFSET_1_1", "TIFF", bidx=1)))
    content[frame + 7 : frame + 9] = (512).to_bytes(2, "big")  # its width
    path.write_bytes(content)
    with pytest.raises(ForestLensError, match=r"a\.tif is truncated or damaged"):
        imagery.read(WHOLE)


@pytest.mark.parametrize("into", [0, 1000])
def test_a_file_that_ends_within_its_tiles_is_named(tmp_path, into):
    path = save(tmp_path / "a.tif", FINE, 0.25, **JPEG)
    imagery = Imagery.open(path, 0.5)
    with rasterio.open(path) as file:
        end = int(file.get_tag_item("BLOCK_OFFSET_2_2", "TIFF", bidx=1)) + into
    os.truncate(path, end)
    with pytest.raises(ForestLensError, match=r"a\.tif is truncated or damaged"):
        imagery.read(WHOLE)
