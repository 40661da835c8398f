import made_up
import numpy as np
import pytest
import rasterio
from made_up import grid, save

from forestlens.core.errors import ForestLensError
from forestlens.engine.sources import COVER, TERRAIN, HeightRaster, Surface

CANOPY = made_up.canopy(120)
WHOLE = grid(120)


@pytest.mark.parametrize(
    ("times", "dtype", "unit"),
    [(1, "float32", "m"), (10, "uint16", "dm"), (100, "int16", "cm"), (1000, "int32", "mm")],
)
def test_the_unit_is_guessed_and_a_guess_is_reported(tmp_path, times, dtype, unit):
    surface = HeightRaster.open(save(tmp_path / "a.tif", (CANOPY * times).round(1).astype(dtype), 1))
    np.testing.assert_allclose(surface.read(WHOLE), CANOPY[0], atol=1e-4)
    assert surface.findings.unit.name == unit
    assert [f"read as {unit} " in text for text in surface.warnings] == [True] * (unit != "m")


def test_a_declared_or_given_unit_beats_the_guess(tmp_path):
    shrubs = CANOPY * 2  # centimetres that would pass for metres
    scaled = save(tmp_path / "scaled.tif", shrubs, 1)
    with rasterio.open(scaled, "r+") as file:
        file.scales = [0.01]
    for surface in (
        HeightRaster.open(save(tmp_path / "a.tif", shrubs, 1, unit="centimetre")),
        HeightRaster.open(save(tmp_path / "b.tif", shrubs, 1, unit="m"), unit="CM"),
        HeightRaster.open(scaled),
    ):
        np.testing.assert_allclose(surface.read(WHOLE), shrubs[0] / 100, atol=1e-5)
        assert not surface.warnings


def test_a_grid_in_feet_has_its_heights_in_feet(tmp_path):
    path = save(tmp_path / "a.tif", CANOPY / 0.3048, 3, crs="EPSG:2927", west=1_200_000, north=600_000)
    surface = HeightRaster.open(path)
    assert surface.findings.unit.name == "ft" and "(30 m)" in surface.warnings[0]


def test_fine_vegetation_keeps_its_tops_and_fine_terrain_its_mean(tmp_path):
    values = np.tile(np.array([[1, 2], [-9999, 9]], np.float32), (1, 120, 120))
    path = save(tmp_path / "a.tif", values, nodata=-9999)
    assert (HeightRaster.open(path).read(WHOLE) == 9).all()
    assert (Surface.open(path, TERRAIN).read(WHOLE) == 4).all()


def test_coarse_vegetation_is_not_smeared(tmp_path):
    height = HeightRaster.open(save(tmp_path / "a.tif", CANOPY, 2)).read(grid(240))
    np.testing.assert_array_equal(height, CANOPY[0].repeat(2, 0).repeat(2, 1))


def test_coarse_terrain_does_not_sag_at_its_edge(tmp_path):
    path = save(tmp_path / "a.tif", np.full((1, 30, 30), 1500, np.float32), 2)
    terrain = Surface.open(path, TERRAIN, 0.5).read(grid(60).grown(4))
    assert np.isfinite(terrain).sum() == pytest.approx(120 * 120, abs=4)
    np.testing.assert_allclose(terrain[np.isfinite(terrain)], 1500, rtol=1e-6)


@pytest.mark.parametrize("fill", [-9999, -3.4e38, np.nan, 255, 65535])
def test_an_undeclared_nodata_value_is_no_data(tmp_path, fill):
    values = CANOPY.copy()
    values[:, :40] = fill
    height = HeightRaster.open(save(tmp_path / "a.tif", values, 1)).read(WHOLE)
    assert np.isnan(height[:40]).all()
    np.testing.assert_array_equal(height[40:], CANOPY[0, 40:])


def test_what_is_no_height_model_is_refused(tmp_path):
    for path, options, words in [
        (save(tmp_path / "dem.tif", CANOPY + 1400, 1), {}, "looks like altitude"),
        (save(tmp_path / "rgb.tif", made_up.picture(120), 1), {}, "colour picture"),
        (save(tmp_path / "cm.tif", CANOPY * 100, 1), {"unit": "m"}, "taller than any tree"),
        (tmp_path / "cm.tif", {"unit": "yards"}, "not a height unit"),
    ]:
        with pytest.raises(ForestLensError, match=words):
            HeightRaster.open(path, **options).read(WHOLE)


def test_density_as_a_share_is_noticed(tmp_path):
    assert "multiply it by 100" in Surface.open(save(tmp_path / "a.tif", CANOPY / 30, 1), COVER).warnings[0]
