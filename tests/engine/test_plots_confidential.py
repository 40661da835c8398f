"""Every output of a confidential comparison is searched for every position."""

import json
import re

import numpy as np
import pytest
import shapely
from made_up_plots import save_csv, striped_run, twelve_plots
from pyproj import Transformer

from forestlens.engine import cli
from forestlens.engine.jobs import plots

DEGREES = Transformer.from_crs(2056, 4326, always_xy=True).transform
PLOTS = twelve_plots()
HEADER = ["plot", "x", "y", "class", "cover"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return striped_run(tmp_path_factory.mktemp("tile_2600050_1199869"))


def spellings(x, y):
    longitude, latitude = DEGREES(x, y)
    seconds = f"{int(latitude)} {int(latitude * 60 % 60)} {latitude * 3600 % 60:.0f}"
    return [
        x,
        f"{y:,.0f}".replace(",", "'"),
        f"{x - 2e6:.0f}",
        f"{longitude:.5f}",
        f"{latitude:.4f}",
        seconds,
    ]


def leaks(text):
    """Whatever lies within 100 m of a plot's coordinate, in LV95, LV03 or degrees."""
    found = re.findall(r"\d[\d']*(?:\.\d+)?", text.replace("&#x27;", "'"))
    numbers = np.array([float(number.replace("'", "")) for number in found])
    places = np.array([row[1:3] for row in PLOTS])
    metres, degrees = np.append(places, places - (2e6, 1e6)), np.ravel(DEGREES(*places.T))
    near = (np.abs(numbers[:, None] - metres) < 100).any(1) | (np.abs(numbers[:, None] - degrees) < 1e-3).any(
        1
    )
    return [*numbers[near], *re.findall(r"46 5\d \d|<img", text)]


def mistyped(column):
    rows = [[*row, 20] for row in PLOTS]
    for row, spelling in zip(rows[6:], range(6)):
        row[column] = spellings(*row[1:3])[spelling]
    return [*HEADER, "height"], rows


def polygon(x, y):
    return shapely.box(x - 9, y - 9, x + 9, y + 9).wkt


FILES = {
    "wkt": (["WKT", "class"], [[f"POINT ({x} {y})", cls] for _, x, y, cls, _ in PLOTS]),
    "polygons": (["shape", "class"], [[polygon(x, y), cls] for _, x, y, cls, _ in PLOTS]),
    "named by position": (HEADER, [[f"{x:.0f}_{y:.0f}", x, y, *rest] for _, x, y, *rest in PLOTS]),
    **{
        f"in {name}": mistyped(column)
        for column, name in ((0, "name"), (3, "class"), (4, "cover"), (5, "height"))
    },
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_no_output_holds_a_position(run, tmp_path, capsys, kind, flags):
    header, rows = FILES[kind]
    file = save_csv(tmp_path / "at 2600050.csv", rows, header, "\t")
    report, table = tmp_path / "r.html", tmp_path / "t.csv"
    words = ["plots", str(run), str(file), "--confidential", "--report", str(report), "--csv", str(table)]
    assert cli.main(words + flags) == 0
    printed = capsys.readouterr()
    if flags:
        assert json.loads(printed.out)["compared"] >= 6
    out = printed.out.replace(json.dumps(str(run)), "")
    for text in (report.read_text("utf-8"), table.read_text("utf-8"), out, printed.err):
        assert leaks(re.sub(r"\b[0-9a-f]{16}\b|#[0-9a-f]{6}", "", text)) == []


def test_the_search_finds_what_an_ordinary_export_holds(run, tmp_path):
    plots.run(run=run, file=save_csv(tmp_path / "a.csv", PLOTS), csv=tmp_path / "t.csv")
    assert len(leaks((tmp_path / "t.csv").read_text("utf-8"))) == 4 * len(PLOTS)


def test_plain_names_and_notes_stay_and_the_figures_are_the_same(run, tmp_path):
    notes = {"P1": "Felled in 2021, 30 % left", "P2": "really at 2600050 / 1199809", "P3": "8FR9W2XQ+2M"}
    options = {"run": run, "file": save_csv(tmp_path / "a.csv", PLOTS), "out": tmp_path / "a.gpkg"}
    open_result = plots.run(**options, verdict=[[name, "map-wrong", note] for name, note in notes.items()])
    result = plots.run(**options, confidential=True)
    assert [plot["plot"] for plot in result["plots"]] == [row[0] for row in PLOTS]
    assert [plot["note"] for plot in result["plots"][:3]] == [notes["P1"], "…", "…"]
    assert "GeoPackage holds the plots’ positions" in result["warnings"][-1]
    differing = {key for key in open_result if result[key] != open_result[key]}
    assert differing == {"plots", "warnings"}
    assert plots.run(**options)["plots"] == open_result["plots"]
