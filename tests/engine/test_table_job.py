"""Hectares by compartment."""

import csv
import json

import made_up
import numpy as np
import openpyxl
import pyogrio.raw
import pytest
import shapely
from made_up import NORTH, WEST

from forestlens import api
from forestlens.core.errors import ForestLensError
from forestlens.core.grid import Grid
from forestlens.core.progress import SILENT
from forestlens.engine import cli
from forestlens.engine.compartments import tallying
from forestlens.engine.compartments.outline_cover import OutlineCover
from forestlens.engine.dispatch import run_job
from forestlens.engine.geopackage import write_layer
from forestlens.engine.sources.vectors import moved

PLAIN = api.Definition(correction=0, cover_radius=1)


def box(west, south, east, north):
    """Metres east and south of the map's north-west corner."""
    return shapely.box(WEST + west, NORTH - south, WEST + east, NORTH - north)


def save(path, shapes, crs="EPSG:2056", **columns):
    write_layer(path, "abt", np.array(shapes, object), "Unknown", crs, columns)
    return path


def table(run, folder, shapes, crs="EPSG:2056", columns=None, **options):
    file = save(folder / f"{len(list(folder.iterdir()))}.gpkg", shapes, crs, **(columns or {}))
    return run_job("table", {"run": run, "polygons": file, **options}, SILENT)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """200 m square: 30 m tall in the west, beside it 5 m with a 9 m tree in each are, and open in the east."""
    folder, heights = tmp_path_factory.mktemp("map"), np.zeros((1, 200, 200), np.float32)
    heights[..., :55], heights[..., 55:150], heights[:, 5::10, 57:150:10] = 30, 5, 9
    heights[:, 190:, 190:] = np.nan
    file = made_up.save(folder / "chm.tif", heights, 1)
    return api.map_forest(folder / "run", height=file, height_unit="m", definition=PLAIN)


def test_a_pixels_cover_is_its_intersection_with_the_polygon():
    rng, window = np.random.default_rng(0), Grid("", 2, 1, 9, 7)
    x, y = np.meshgrid(range(2, 9), range(6, 0, -1))
    for decimals in (0, 0, 0, 3, 3, 3):  # corners on the pixels' own, and anywhere
        shape = shapely.make_valid(
            shapely.Polygon(rng.uniform(-1, 11, (12, 2)).round(decimals)),
            method="structure",
            keep_collapsed=False,
        ).difference(shapely.Point(5, 4).buffer(1.2))
        expected = shapely.area(shapely.intersection(shapely.box(x, y, x + 1, y + 1), shape))
        assert OutlineCover(shape).on(window) == pytest.approx(expected, abs=1e-9)


def test_sums_are_the_maps_whatever_the_tiles(run, tmp_path, monkeypatch):
    whole, seeds = box(-20, 220, 220, -20), np.random.default_rng(1).uniform(0, 200, (12, 2))
    cells = shapely.voronoi_polygons(shapely.multipoints(np.add(seeds, (WEST, NORTH - 200))), extend_to=whole)
    cells = shapely.intersection(shapely.get_parts(cells), whole)
    found = table(run, tmp_path, cells)
    for name, area in run.areas.items():
        assert sum(row[f"{name}_ha"] for row in found["rows"]) == pytest.approx(area, abs=1e-5)
    assert found["totals"]["unmapped_ha"] == pytest.approx(5.76 - 3.99)
    assert (found["overlap_ha"], found["outside_ha"], found["warnings"]) == (0, 0, [])
    monkeypatch.setattr(tallying, "TILE", 70)
    assert table(run, tmp_path, cells)["rows"] == [pytest.approx(row, abs=2e-6) for row in found["rows"]]
    for row, exact in zip(table(run, tmp_path, cells, as_printed=True)["rows"], found["rows"]):
        assert row["OF_ha"] + row["CF_ha"] + row["SF_ha"] == pytest.approx(round(exact["forest_ha"], 2))
        assert row["forest_ha"] + row["NF_ha"] + row["unmapped_ha"] == pytest.approx(
            round(exact["total_ha"], 2)
        )


def test_heights_are_the_forests_and_the_top_height_is_not_the_neighbours(run, tmp_path):
    young, mixed, field = table(
        run, tmp_path, [box(55, 100, 150, 0), box(100, 100, 200, 0), box(160, 100, 200, 0)]
    )["rows"]
    assert young["top_height_m"] == 9
    assert mixed["mean_height_m"] == pytest.approx(5 + 4 * 0.09, abs=0.02) and mixed["density_pct"] > 95
    assert (field["NF_ha"], field["mean_height_m"], field["top_height_m"]) == (0.4, None, None)


def test_overlapping_multipart_invalid_and_missing_outlines_in_another_crs(run, tmp_path):
    bow_tie = shapely.Polygon(np.add([(0, 0), (40, -40), (40, 0), (0, -40)], (WEST, NORTH - 150)))
    parts = shapely.MultiPolygon([box(0, 10.5, 10, 0), box(170, 20, 180, 0)])
    shapes = moved(
        np.array([box(0, 100, 50, 50), box(0, 100, 25, 50), parts, bow_tie, None]), "EPSG:2056", "EPSG:4326"
    )
    found = table(run, tmp_path, shapes, "EPSG:4326")
    assert [row["forest_ha"] for row in found["rows"]] == pytest.approx(
        [0.25, 0.125, 0.0105, 0.08, 0], abs=1e-4
    )
    assert found["rows"][2]["NF_ha"] == pytest.approx(0.02, abs=1e-4)
    assert found["overlap_ha"] == pytest.approx(0.125, abs=1e-3)
    assert [warning[-4:] for warning in found["warnings"]] == [" #4.", " #5.", "tal."]


def test_her_columns_are_unchanged_in_every_kind_of_file(run, tmp_path):
    columns = {
        "Abt": np.array(["007", "=1+1"], object),
        "forest_ha": np.array([1.1, np.nan], np.float32),
        "Parzelle": np.ma.array([12345678901234567, 0], mask=[False, True]),
        "Datum": np.array(["2024-05-01", "NaT"], "datetime64[D]"),
        "Bemerkung": np.array(["Föhre\x0b", "#N/A"], object),
    }
    file = save(tmp_path / "abt.gpkg", [box(0, 100, 50, 0), box(160, 100, 200, 0)], **columns)
    for suffix in ("xlsx", "csv", "gpkg", "gpkg"):
        assert not cli.main(
            ["table", str(run.folder), "--polygons", str(file), "--out", f"{tmp_path}/t.{suffix}"]
        )

    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    head, first, second, _, total = book["Compartments"].values
    assert head[:11] == (*columns, "NF_ha", "OF_ha", "CF_ha", "SF_ha", "forest_ha_2", "unmapped_ha")
    assert first[:3] == ("007", 1.1, "12345678901234567") and first[3].year == 2024 and first[9] == 0.5
    assert second[:5] == ("=1+1", None, None, None, "#N/A")
    assert {book["Compartments"][cell].data_type for cell in ("A2", "A3", "E3")} == {"s"}
    assert (total[0], total[5], total[9]) == ("Total", 0.4, 0.5)
    assert ("Closed forest (ha)", "CF_ha", 0.5, run.areas["CF"]) in book["Totals"].values
    about = list(book["About the map"].values)
    assert ("Tree height", "3 m") in about and ("Canopy height model", "chm.tif") in about
    assert ("Map", "The map is no legal determination of forest.") in [(a, b and b[:44]) for a, b in about]

    rows = list(csv.DictReader((tmp_path / "t.csv").open(encoding="utf-8-sig", newline="")))
    assert [(row["Abt"], row["forest_ha"], row["CF_ha"]) for row in rows] == [
        ("007", "1.1", "0.5"),
        ("'=1+1", "", "0.0"),
    ]
    about, _, shapes, cells = pyogrio.raw.read(tmp_path / "t.gpkg", layer="compartments")
    assert tuple(about["fields"]) == head and list(cells[0]) == ["007", "=1+1"]
    assert shapely.from_wkb(shapes[0]).equals(box(0, 100, 50, 0))


def test_her_land_use_and_the_conifers_have_columns_of_their_own(run, tmp_path):
    hers = {"exclude": box(0, 20, 50, 0), "include": box(160, 50, 200, 0)}
    edited = api.regenerate(
        run,
        tmp_path / "own",
        **{kind: save(tmp_path / f"{kind}.gpkg", [shape]) for kind, shape in hers.items()},
    )
    species = np.full((1, 100, 100), 255, np.uint8)
    species[:, :40], species[:, 40:, :15] = 2, 1
    made_up.save(tmp_path / "species" / "species.tif", species, 1, nodata=255)
    classes = [{"code": 1, "name": "broadleaf"}, {"code": 2, "name": "conifer"}]
    record = {"format_version": 1, "model": {"name": "made up"}, "classes": classes}
    (tmp_path / "species" / "species.json").write_text(json.dumps(record))
    options = {"species": tmp_path / "species", "out": tmp_path / "t.xlsx"}
    west, east = table(edited, tmp_path, [box(0, 100, 25, 0), box(160, 100, 200, 0)], **options)["rows"]
    assert (west["own_removed_ha"], west["NF_ha"], west["own_added_ha"]) == (0.05, 0.05, 0)
    assert (east["own_added_ha"], east["forest_ha"], east["conifer_pct"]) == (0.2, 0.2, None)
    assert (west["species_ha"], west["conifer_pct"]) == (0.14, round(100 * 500 / 1400, 1))
    assert "Never forest: exclude" in str(
        list(openpyxl.load_workbook(options["out"])["About the map"].values)
    )


def test_what_cannot_be_done_is_refused_and_nothing_is_lost(run, tmp_path):
    hers = save(tmp_path / "hers.gpkg", [box(0, 9, 9, 0)])
    before = hers.read_bytes()
    for options, words in (
        ({"out": hers}, "holds other data"),
        ({"out": tmp_path / "t.xls"}, "ends in .xlsx"),
        ({"name_field": "Abt"}, "no column “Abt”"),
        ({"species": run.path("th")}, "no species map"),
    ):
        with pytest.raises(ForestLensError, match=words):
            table(run, tmp_path, [box(0, 9, 9, 0)], **options)
    with pytest.raises(ForestLensError, match="No compartment lies on the map"):
        table(run, tmp_path, [box(900, 9, 909, 0)], out=tmp_path / "t.csv")
    assert hers.read_bytes() == before and not (tmp_path / "t.csv").exists()
