import numpy as np
import pytest

from forestlens.core.tables.coordinates import coordinates, split_positions

LATITUDE, LONGITUDE = 46.51, 7.255


@pytest.mark.parametrize(
    "cell",
    [
        *("46°30'36\"N", "46° 30′ 36″ N", "46º30’36’’", "46˚30´36´´", "46°30'36", "46°30.6'", "46° 30,6"),
        *("46 30 36", "46 30 36.00N", "N 46 30 36,0", "+46 30 36", "46\u00a030\u00a036", "N46 30.600"),
        *("46:30:36", "46:30:36N", "46-30-36.0 N", "46d30m36s", "46d 30m 36s N", "46 deg 30' 36.00\" N"),
        *("46.51 N", "n46.51", "46,51°N", "46.51°", "46.51"),
    ],
)
def test_every_usual_spelling_of_an_angle(cell):
    assert coordinates([cell])[0] == pytest.approx(LATITUDE)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[
            (cell, -0.51)
            for cell in ("-0 30 36", "0 30 36 W", "S 0° 30.6'", "−0°30'36\"", "0 30 36s", "0.51S")
        ],
        *[(cell, 2585050.5) for cell in ("2 585 050.5", "2'585'050,5", "E 2585050.5", "2 585 050.5 m E")],
        ("585 050", 585050),
        ("98 949", 98949),
        ("7 15 18 O", LONGITUDE),
        *[(cell, np.nan) for cell in ("46°61'", "46 30 75", "46.5 30", "46.51 7.25", "north", "")],
    ],
)
def test_signs_thousands_and_nonsense(cell, value):
    np.testing.assert_allclose(coordinates([cell]), [value])


def split(cell, name=""):
    east, north, _ = split_positions([cell], name)
    return coordinates(east)[0], coordinates(north)[0]


@pytest.mark.parametrize(
    "cell",
    [
        *("46.51, 7.255", "46.51,7.255", "46.51 7.255", "(46.51; 7.255)", "46,51 7,255", "46,51, 7,255"),
        *("46,51,7,255", "46.51/7.255", "46.51 7.255 1480.2 4.5", "46.51,7.255,1480", "46.51N 7.255E"),
        *("7.255°E, 46.51°N", "46°30'36\"N 7°15'18\"E", "46°30'36\"N7°15'18\"E", "46° 30' 36\" 7° 15' 18\""),
        *("N46 30.600 E7 15.300", "N 46° 30.600 E 007° 15.300", "46 30 36 7 15 18", "46 30 36 N, 7 15 18 O"),
        *("geo:46.51,7.255?z=17", "https://maps.example/@46.51,7.255,17z", "Lon: 7.255, Lat: 46.51"),
    ],
)
def test_degrees_in_one_cell(cell):
    assert split(cell) == pytest.approx((LONGITUDE, LATITUDE))


@pytest.mark.parametrize(
    "cell",
    [
        *("2585050/1098950", "2'585'050.0, 1'098'950.0", "2 585 050 1 098 950", "2585050 1098950"),
        *("2585050,1098950", "2585050,0 / 1098950,0", "N 1098950 E 2585050", "X=2585050 Y=1098950"),
    ],
)
def test_metres_in_one_cell(cell):
    assert split(cell) == (2585050, 1098950)


@pytest.mark.parametrize(
    "cell", ["46,51", "7 15 07.25", "2585050,5", "2 585 050", "12/30", "21-40", "12.03.2021"]
)
def test_one_value_is_no_pair_and_no_half_of_one(cell):
    assert np.isnan(split(cell)).all()


def test_a_name_or_a_zone_says_more():
    assert split("7.255, 46.51", "Lon/Lat") == (LONGITUDE, LATITUDE)
    east, north, crs = split_positions(["32T 364750 5099750", "32 T 364751 5099751", "31T 764750 5099750"])
    np.testing.assert_equal(coordinates(east), [364750, 364751, np.nan])
    assert (north[0], crs) == ("5099750", "EPSG:32632")
