"""Height models as they come, and what their inspection makes of them."""

import made_up
import numpy as np
import pytest
import rasterio
from made_up import NORTH, WEST, grid, save
from made_up_heights import hillside, wood
from numpy.testing import assert_allclose, assert_array_equal
from rasterio import warp
from rasterio.transform import Affine

from forestlens.core.errors import ForestLensError
from forestlens.core.grid import Grid
from forestlens.engine.sources import HeightFiles, HeightRaster, open_heights
from forestlens.engine.sources.heights import NeedsTerrain

WOOD, WHOLE = wood(), grid(150)
DOWN, RIGHT = np.indices(WOOD.shape) + 0.5
COLORADO = {"crs": "EPSG:26913", "west": 440_000, "north": 4_480_000}


@pytest.fixture
def opened(tmp_path):
    def open_it(values, pixel=1, dtype="float32", said=None, **profile):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.tif"
        return HeightRaster.open(save(path, values.astype(dtype)[None], pixel, **profile), **(said or {}))

    return open_it


def test_an_ordinary_wood_is_read_without_a_word(opened):
    heights = opened(WOOD)
    assert_array_equal(heights.read(WHOLE), WOOD)
    assert (heights.warnings, heights.findings.gaps, heights.findings.tallest) == ([], None, WOOD.max())


@pytest.mark.parametrize("cut", [0, 2, 5])
@pytest.mark.parametrize(
    ("fill", "nodata"), [(np.nan, None), (0, 0), (-9999, -9999), (-9999, None), (255, None)]
)
def test_ground_that_was_left_out_is_ground(opened, cut, fill, nodata):
    heights = opened(np.where(cut < WOOD, WOOD, fill), nodata=nodata)
    read = heights.read(WHOLE.grown(2))
    assert_array_equal(read[2:-2, 2:-2], np.where(cut < WOOD, WOOD, 0))
    assert np.isnan(read[:2]).all()
    assert ["gaps were read as ground" in text for text in heights.warnings] == [True]


@pytest.mark.parametrize("canopy", [WOOD, np.maximum(wood(trees=2500), 4)], ids=["open", "closed"])
def test_missed_pixels_and_a_clipped_outline_stay_no_data(opened, canopy):
    gaps = (np.random.default_rng(0).random(WOOD.shape) < 0.15) | (DOWN + RIGHT < 70)
    heights = opened(np.where(gaps, np.nan, canopy))
    assert_array_equal(np.isnan(heights.read(WHOLE)), gaps)
    assert (heights.warnings, heights.findings.gaps) == ([], "no-data")


def test_her_word_on_the_gaps_is_final(opened):
    crowns, clipped = np.where(WOOD > 2, WOOD, np.nan), np.where(DOWN < 50, np.nan, WOOD)
    assert_array_equal(opened(crowns, said={"gaps": "no-data"}).read(WHOLE), crowns)
    assert not opened(np.where(WOOD > 2, np.maximum(WOOD - 8, 2), np.nan), said={"gaps": "no-data"}).warnings
    assert_array_equal(opened(clipped, said={"gaps": "ground"}).read(WHOLE), np.nan_to_num(clipped))
    with pytest.raises(ForestLensError, match="ground or no-data"):
        open_heights(HeightFiles("a.tif", gaps="water"))


def test_a_gap_hides_no_tree_of_another_tile_and_a_code_is_no_gap(tmp_path):
    crowns = np.where(WOOD > 2, WOOD, np.nan).astype(np.float32)
    crowns[:20, :20] = 101
    save(tmp_path / "a.tif", np.where(RIGHT < 75, crowns, np.nan)[None], 1)
    save(tmp_path / "b.tif", np.where(RIGHT > 75, crowns, np.nan)[None], 1)
    expected = np.where(crowns == 101, np.nan, np.nan_to_num(crowns))
    assert_array_equal(HeightRaster.open(tmp_path).read(WHOLE), expected)


@pytest.mark.parametrize("pixel", [0.5, 1, 2])
@pytest.mark.parametrize(
    ("level", "rise"), [(2.5, 0), (4, 3), (35, 5), (-6, 1), (80, 40), (15, 150), (1400, 90)]
)
def test_a_surface_model_is_named_however_low_its_ground(opened, pixel, level, rise):
    trees = wood(pixel=pixel)
    surface = trees + level + np.linspace(0, rise, len(trees))
    try:
        words = " ".join(opened(surface, pixel).warnings)
        assert level < 0  # trees then pass through 0
    except NeedsTerrain as error:
        words = str(error)
    assert "surface model" in words


def test_a_surface_model_beside_the_sea_or_with_a_unit_is_warned_of(opened):
    coast = np.where(RIGHT < 40, 0, WOOD + RIGHT / 10)
    for heights in (opened(coast), opened(WOOD + 35, said={"unit": "m"})):
        assert "if it is a surface model" in heights.warnings[0]
        assert heights.findings.may_be_surface
    with pytest.raises(NeedsTerrain):
        opened(WOOD + 35, unit="m")


def test_roofs_and_a_closed_canopy_are_no_surface_model(opened):
    town = np.where((RIGHT % 50 < 35) & (DOWN % 50 < 35), 9.5, WOOD)
    closed = np.maximum(wood(trees=2500), 4)
    assert not opened(town).warnings + opened(closed).warnings
    assert opened((closed * 100).round(), dtype="int16").findings.unit.name == "cm"


@pytest.mark.parametrize(
    ("codes", "times", "dtype", "pixel"),
    [
        ((101,), 1, "uint8", 25),
        ((101, 102, 103), 1, "uint8", 1),
        ((99,), 1, "float32", 1),
        ((77,), 1, "uint8", 10),
        ((200, 254), 1, "uint8", 1),
        ((255,), 10, "uint16", 1),
        ((1000,), 10, "uint16", 1),
        ((9999,), 100, "int16", 1),
        ((-99,), 100, "int16", 1),
        ((-1,), 1, "int16", 1),
    ],
)
def test_codes_are_no_heights_and_do_not_change_the_unit(opened, codes, times, dtype, pixel):
    stored = (WOOD * times).round()
    for number, code in enumerate(codes):
        stored[:30, 30 * number : 30 * number + 30] = code
    read = opened(stored, pixel, dtype).read(grid(150 * pixel, north=NORTH).overlap(grid(750)))[
        ::pixel, ::pixel
    ]
    expected = np.where(np.isin(stored, codes), np.nan, stored / times)
    assert_allclose(read, expected[: len(read), : len(read)], atol=1e-4)


def test_heights_that_were_capped_are_no_code(opened):
    assert opened(np.minimum(WOOD * 10, 200).round(), dtype="uint8").findings.codes == ()


@pytest.mark.parametrize("times", [1, 100])
@pytest.mark.parametrize(("low", "high", "share"), [(150, 600, 0.01), (60, 125, 0.01), (70, 900, 0.06)])
def test_spikes_are_no_data_and_do_not_change_the_unit(opened, low, high, share, times):
    rng = np.random.default_rng(0)
    spikes = rng.random(WOOD.shape) < share
    heights = opened(np.where(spikes, rng.uniform(low, high, WOOD.shape), WOOD) * times)
    assert_allclose(heights.read(WHOLE), np.where(spikes, np.nan, WOOD), atol=1e-4)
    assert_array_equal(heights.read(grid(40, WEST + 50, NORTH - 50)), heights.read(WHOLE)[50:90, 50:90])
    assert "spikes" in heights.warnings[-1]


def test_a_bank_of_haze_is_no_data_and_a_giant_is_a_tree(opened):
    values = np.maximum(WOOD, 62 - 2 * np.hypot(DOWN - 100, RIGHT - 100) ** 2).astype(np.float32)
    values[:40, :40] = 400 + DOWN[:40, :40] + RIGHT[:40, :40] / 50
    assert_array_equal(opened(values).read(WHOLE), np.where(values > 400, np.nan, values))


@pytest.mark.parametrize(
    ("times", "profile", "words"),
    [
        (1 / 0.3048, COLORADO, r"as ft (30 m)"),
        (0.8 / 0.3048, COLORADO, r"as ft (24 m)"),
        (0.8 / 0.3048, {}, "as metres, which makes the tallest trees 78 m"),
        (1, {"unit": "US survey foot"}, "in feet, which makes the tallest trees 9 m"),
    ],
)
def test_a_doubtful_unit_is_named_with_the_tallest_trees(opened, times, profile, words):
    assert words in opened(WOOD * times, **profile).warnings[0]


def test_a_unit_that_is_sure_is_not_doubted(opened):
    assert not opened(WOOD / 0.3048, unit="ft").warnings
    assert not opened(WOOD, unit="ft", said={"unit": "m"}).warnings
    assert not opened(WOOD * 2, **COLORADO).warnings


def by_centres(values, transform, crs="EPSG:2056"):
    rows, columns = np.indices(values.shape).reshape(2, -1) + 0.5
    xs, ys = map(np.array, warp.transform(crs, "EPSG:2056", *(transform * (columns, rows))))
    rows, columns = np.floor(NORTH - ys + 1e-6).astype(int), np.floor(xs - WEST + 1e-6).astype(int)
    inside = (rows >= 0) & (rows < 40) & (columns >= 0) & (columns < 40)
    top = np.full((40, 40), np.nan, np.float32)
    np.fmax.at(top, (rows[inside], columns[inside]), values.ravel()[inside])
    return top


@pytest.mark.parametrize(
    ("across", "down", "shift", "turn"),
    [
        *((size, size, 0, 0) for size in (0.15, 0.3, 0.4, 0.6, 0.75, 0.9)),
        (0.5, 0.5, 0.13, 0),
        (0.6, 0.6, 0.37, 0),
        (0.5, 0.8, 0, 0),
        (0.5, 0.5, 0, 10),
    ],
)
def test_any_fine_pixel_gives_its_height_to_the_square_metre_of_its_centre(opened, across, down, shift, turn):
    values = (
        np.random.default_rng(0).uniform(0, 30, (round(60 / down), round(60 / across))).astype(np.float32)
    )
    transform = (
        Affine.translation(WEST - 6 - shift, NORTH + 6) * Affine.rotation(turn) * Affine.scale(across, -down)
    )
    heights = opened(values, transform=transform)
    assert_array_equal(heights.read(grid(40)), by_centres(values, transform))
    assert_array_equal(heights.read(grid(9, WEST + 7, NORTH - 3)), heights.read(grid(40))[3:12, 7:16])


def test_fine_pixels_in_another_crs_give_their_maximum_too(opened):
    values = np.random.default_rng(0).uniform(0, 30, (150, 150)).astype(np.float32)
    (x,), (y,) = warp.transform("EPSG:2056", "EPSG:32632", [WEST - 10], [NORTH + 10])
    transform = Affine(0.4, 0, x, 0, -0.4, y)
    read = opened(values, transform=transform, crs="EPSG:32632").read(grid(40))
    assert np.mean(read == by_centres(values, transform, "EPSG:32632")) > 0.999


@pytest.mark.parametrize(
    ("name", "head", "line", "encoding"),
    [
        ("a.xyz", "", "{} {} {}\n", "utf-8"),
        ("a.XYZ", "X Y Z\r\n", "{}\t{}\t{}\r\n", "utf-16"),
        ("a.csv", "x,y,Höhe\n", "{},{},{}\n", "cp1252"),
        ("a.txt", "x;y;z\n", "{};{};{}\n", "utf-8-sig"),
    ],
)
def test_a_text_grid_is_read_in_any_order(tmp_path, name, head, line, encoding):
    rows = np.column_stack([part[:40, :40].ravel() for part in (WEST + RIGHT, NORTH - DOWN, WOOD)])[1:]
    text = "".join(line.format(*row) for row in np.random.default_rng(0).permutation(rows).round(2))
    (tmp_path / name).write_bytes((head + (text.replace(".", ",") if ";" in line else text)).encode(encoding))
    given = tmp_path if name.lower().endswith("xyz") else tmp_path / name
    read = HeightRaster.open(given, crs="EPSG:2056").read(grid(40))
    assert np.isnan(read[0, 0])
    assert_allclose(read.ravel()[1:], rows[:, 2], atol=1e-4)


def test_text_that_is_no_grid_is_refused(tmp_path):
    np.savetxt(tmp_path / "points.xyz", np.random.default_rng(0).uniform(0, 50, (200, 3)), "%.2f")
    (tmp_path / "cut.xyz").write_text("0.5 0.5 3\n1.5 0.5 4\n2.5 0.")
    (tmp_path / "empty.xyz").touch()
    for name, words in (("points", "regular grid"), ("cut", "every line"), ("empty", "every line")):
        with pytest.raises(ForestLensError, match=words):
            HeightRaster.open(tmp_path / f"{name}.xyz", crs="EPSG:2056")


def terrain(pixel):
    down, right = (np.indices((round(150 / pixel),) * 2) + 0.5) * pixel
    return hillside(right, down).astype(np.float32)[None]


@pytest.mark.parametrize(("fine", "coarse"), [(0.5, 0.5), (0.5, 2), (0.6, 1), (1, 1)])
def test_a_surface_less_its_terrain_is_the_height_model_on_any_slope(tmp_path, opened, fine, coarse):
    trees = wood(pixel=fine)
    surface = save(tmp_path / "top.tif", terrain(fine) + trees, fine)
    heights = open_heights(
        HeightFiles(surface=surface, dem=save(tmp_path / "dem.tif", terrain(coarse), coarse))
    )
    inner = WHOLE.grown(-3)
    assert_allclose(heights.read(inner), opened(trees, fine).read(inner), atol=0.03)
    assert_array_equal(heights.read(inner.grown(-50)), heights.read(inner)[50:-50, 50:-50])
    assert ["buildings" in text for text in heights.warnings] == [True]


def test_a_surface_and_terrain_in_feet(tmp_path):
    place = {"crs": "EPSG:2927", "west": 1_200_000, "north": 600_000}
    surface = save(tmp_path / "top.tif", (terrain(1) + WOOD) / 0.3048, 3, **place)
    heights = open_heights(
        HeightFiles(surface=surface, dem=save(tmp_path / "d.tif", terrain(1) / 0.3048, 3, **place))
    )
    with rasterio.open(surface) as file:
        around = Grid.covering("EPSG:32610", *warp.transform_bounds(file.crs, "EPSG:32610", *file.bounds))
    assert np.nanmax(heights.read(around)) == pytest.approx(WOOD.max(), abs=0.2)
    assert "read as ft (30 m)" in heights.warnings[0]


def test_a_terrain_that_does_not_fit_is_refused(tmp_path):
    dem, chm = save(tmp_path / "dem.tif", terrain(1), 1), save(tmp_path / "chm.tif", WOOD[None], 1)
    top = save(tmp_path / "top.tif", terrain(1) + WOOD, 1)
    for files, words in [
        (HeightFiles(surface=top), "needs a terrain model"),
        (HeightFiles(surface=dem, dem=top), "do not fit"),
        (HeightFiles(surface=chm, dem=dem), "do not fit"),
        (
            HeightFiles(surface=save(tmp_path / "gps.tif", terrain(1) + WOOD + 49, 1), dem=dem),
            "height system",
        ),
        (HeightFiles(surface=dem, dem=dem), "the same as"),
        (HeightFiles(height=chm, surface=top, dem=dem), "one form"),
        (HeightFiles(surface=save(tmp_path / "rgb.tif", made_up.picture(50)), dem=dem), "colour picture"),
    ]:
        with pytest.raises(ForestLensError, match=words):
            open_heights(files)


def test_no_real_height_model_raises_an_alarm(shared):
    patterns = ("stands/*.tif", "point-clouds/*.tif", "forests/*/*_height.tif", "canopy/*/*_height.tif")
    files = [file for pattern in patterns for file in sorted(shared.glob(pattern))]
    assert len(files) > 600
    assert [text for file in files for text in HeightRaster.open(file, crs="EPSG:32621").warnings] == []
