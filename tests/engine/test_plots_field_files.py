"""Plots and stands as GPS units, field apps, Google Earth and old GIS save them."""

import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely
from made_up_plots import CONFUSION, NORTH, WEST, save_csv, striped_run, twelve_plots
from pyproj import Transformer

from forestlens.engine.jobs import plots
from forestlens.engine.sources.tables import open_source
from forestlens.engine.stands.reading import Stands

DEGREES = Transformer.from_crs(2056, 4326, always_xy=True).transform
UTM = Transformer.from_crs(2056, 32632, always_xy=True).transform


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return striped_run(tmp_path_factory.mktemp("striped"))


def sexagesimal(degrees):
    return f"{int(degrees)} {int(degrees * 60 % 60):02} {degrees * 3600 % 60:05.2f}"


@pytest.mark.parametrize("header", [["lon", "lat"], ["a", "b"]])
@pytest.mark.parametrize("letters", ["EN", ["", ""]])
def test_degrees_minutes_and_seconds_parted_by_spaces(run, tmp_path, header, letters):
    rows = [
        [name, *(sexagesimal(angle) + letter for angle, letter in zip(DEGREES(x, y), letters)), cls]
        for name, x, y, cls, _ in twelve_plots()
    ]
    result = plots.run(run=run, file=save_csv(tmp_path / "a.csv", rows, ["plot", *header, "class"]))
    assert (result["confusion"], result["warnings"]) == (CONFUSION, [])


@pytest.mark.parametrize(
    "packed",
    [
        lambda angle: f"{int(angle):03}{angle * 60 % 60:07.4f}",
        lambda angle: sexagesimal(angle).replace(" ", ""),
    ],
)
def test_degrees_run_together_with_their_minutes(run, tmp_path, packed):
    rows = [[name, *map(packed, DEGREES(x, y)), cls] for name, x, y, cls, _ in twelve_plots()]
    result = plots.run(run=run, file=save_csv(tmp_path / "a.csv", rows, ["plot", "lon", "lat", "class"]))
    assert result["confusion"] == CONFUSION and "run together" in result["warnings"][0]


ONE_COLUMN = {
    "degrees": lambda x, y: "{1:.6f}, {0:.6f}".format(*DEGREES(x, y)),
    "geopoint": lambda x, y: "{1:.6f} {0:.6f} 540.2 4.8".format(*DEGREES(x, y)),
    "sexagesimal": lambda x, y: "{1}N {0}E".format(*map(sexagesimal, DEGREES(x, y))),
    "swiss": lambda x, y: f"{x:,.1f} / {y:,.1f}".replace(",", "'"),
    "utm": lambda x, y: "32T {:.0f} {:.0f}".format(*UTM(x, y)),
    "wkt": lambda x, y: f"Point ({x} {y})",
    "ewkt": lambda x, y: "SRID=32632;POINT({} {})".format(*UTM(x, y)),
    "wkb": lambda x, y: shapely.Point(x, y).wkb_hex,
    "geojson": lambda x, y: shapely.to_geojson(shapely.Point(DEGREES(x, y))),
}


@pytest.mark.parametrize("spelling", ONE_COLUMN)
def test_positions_in_one_column_are_found_and_never_taken_for_names(run, tmp_path, spelling):
    rows = [[ONE_COLUMN[spelling](x, y), cls] for _, x, y, cls, _ in twelve_plots()]
    result = plots.run(run=run, file=save_csv(tmp_path / "a.csv", rows, ["Standort", "class"], "\t"))
    assert (result["confusion"], result["warnings"], result["plots"][0]["plot"]) == (CONFUSION, [], "#2")
    again = plots.run(run=run, file=tmp_path / "a.csv", **result["choices"])
    assert again["confusion"] == CONFUSION


@pytest.mark.parametrize(
    ("rounded", "metres"),
    [
        (lambda angle: f"{angle:.2f}", "1,000"),
        (lambda angle: f"{angle:.3f}", "100"),
        (lambda angle: f"{int(angle)}°{angle * 60 % 60:.0f}'", "2,000"),
        (lambda angle: f"{angle:.4f}", None),
    ],
)
def test_coarse_degrees_are_warned_of(run, tmp_path, rounded, metres):
    rows = [[name, *map(rounded, DEGREES(x, y)), cls] for name, x, y, cls, _ in twelve_plots()]
    result = plots.run(run=run, file=save_csv(tmp_path / "a.csv", rows, ["plot", "lon", "lat", "class"]))
    coarse = [warning for warning in result["warnings"] if "too coarse" in warning]
    assert f"about {metres} m" in coarse[0] if metres else not coarse


def kml(folder, suffix, marks):
    """A third of the placemarks at the top, a third in a folder, and a third in a namesake within that."""
    top, outer, inner = ("".join(marks[start::3]) for start in range(3))
    folders = f"<Folder><name>Süd</name>{outer}<Folder><name>Süd</name>{inner}</Folder></Folder>"
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{top}{folders}</Document></kml>'
    path = folder / f"a{suffix}"
    if suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    else:
        path.write_text(text, "utf-8")
    return path


@pytest.mark.parametrize("suffix", [".kml", ".kmz"])
@pytest.mark.parametrize(
    "holder",
    [
        "<description>{}</description>",
        '<ExtendedData><Data name="Typ"><value>{}</value></Data></ExtendedData>',
    ],
)
def test_plots_in_all_folders_of_kml(run, tmp_path, suffix, holder):
    marks = [
        "<Placemark><name>{}</name>{}<Point><coordinates>{},{},0</coordinates></Point></Placemark>".format(
            name, holder.format(cls), *DEGREES(x, y)
        )
        for name, x, y, cls, _ in twelve_plots()
    ]
    result = plots.run(run=run, file=kml(tmp_path, suffix, marks))
    assert (result["confusion"], result["warnings"]) == (CONFUSION, [])
    assert {plot["plot"] for plot in result["plots"]} == {row[0] for row in twelve_plots()}


def test_stands_in_all_folders_of_kml(tmp_path):
    ring = "<LinearRing><coordinates>7,46 7.1,46 7.1,46.1 7,46</coordinates></LinearRing>"
    shapes = [f"<Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon>"] * 3
    shapes.append("<Point><coordinates>7,46</coordinates></Point>")
    marks = [f"<Placemark><name>{name}</name>{shape}</Placemark>" for name, shape in zip("abcd", shapes)]
    assert sorted(Stands.read(kml(tmp_path, ".kmz", marks), None).column("name")) == ["a", "b", "c"]


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    ("name", "stored", "declared"),
    [
        *[("Föhrenhölzli", "UTF-8", declared) for declared in ("UTF-8", "1252", None)],
        *[("Föhrenhölzli", "CP1252", declared) for declared in ("UTF-8", "1252", None)],
        ("Föhrenhölzli", "CP850", "1252"),
        ("Cœur d’Aï", "CP1252", None),
        ("Kočevje", "CP1250", "1250"),
        ("Białowieża", "CP1250", None),
        ("森林", "CP932", "932"),
    ],
)
def test_a_shapefiles_text_whatever_it_declares(tmp_path, name, stored, declared, zipped):
    path, square = tmp_path / "a.shp", shapely.box(WEST, NORTH - 50, WEST + 50, NORTH)
    field = "Name" if stored == "CP932" else "Fläche"
    cells = [np.array([name, None], object)]
    pyogrio.raw.write(
        path,
        shapely.to_wkb([square] * 2),
        cells,
        [field],
        geometry_type="Polygon",
        crs="EPSG:2056",
        encoding=stored,
    )
    path.with_suffix(".cpg").unlink()
    if declared:
        path.with_suffix(".cpg").write_text(declared)
    if zipped:
        parts, path = list(tmp_path.iterdir()), tmp_path / "a.zip"
        with zipfile.ZipFile(path, "w") as archive:
            for part in parts:
                archive.write(part, part.name)
    assert Stands.read(path, None).column(field) == [name, None]
    assert open_source(path).table.columns == {field: [name, ""]}


XML = '<?xml version="1.0" encoding="{codec}"?>\n'
TEXT_FORMATS = {
    "a.geojson": '{"type": "Feature", "properties": {"Name": "Föhre"}, '
    '"geometry": {"type": "Point", "coordinates": [7, 46]}}',
    "a.kml": f'{XML}<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark><name>Föhre</name>'
    "<Point><coordinates>7,46</coordinates></Point></Placemark></Document></kml>",
    "a.gpx": f'{XML}<gpx version="1.1"><wpt lat="46" lon="7"><name>Föhre</name></wpt></gpx>',
    "a.csv": "Name,WKT\nFöhre,POINT (7 46)",
}


@pytest.mark.parametrize("name", TEXT_FORMATS)
@pytest.mark.parametrize("codec", ["utf-16", "windows-1252", "macintosh", "utf-8"])
def test_text_formats_as_notepad_or_a_mac_saved_them(tmp_path, name, codec):
    text = TEXT_FORMATS[name].replace("{codec}", codec)
    (tmp_path / name).write_bytes((text.replace("ö", "o\u0308") if codec == "utf-8" else text).encode(codec))
    source = open_source(tmp_path / name)
    assert source.table.columns[source.table.find("name")] == ["Föhre"]
    assert source.geometries.tolist() == [shapely.Point(7, 46)]
