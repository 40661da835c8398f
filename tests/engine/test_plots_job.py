import csv
import json
import re
import shutil
import sqlite3

import made_up
import numpy as np
import pyogrio
import pytest
from made_up_plots import CONFUSION, HEADER, NORTH, WEST, plot, save_csv, striped_run, twelve_plots

from forestlens import api
from forestlens.core.definition import Definition
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.progress import Progress
from forestlens.engine import cli
from forestlens.engine.jobs import plots, plots_card, regenerate


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return striped_run(tmp_path_factory.mktemp("striped"))


@pytest.fixture
def compare(run, tmp_path):
    def compare(rows, header=HEADER, **options):
        return plots.run(**{"run": run, **options}, file=save_csv(tmp_path / "plots.csv", rows, header))

    return compare


def column(result, name):
    return [found[name] for found in result["plots"]]


def card_of(result, index=0):
    return plots_card.run(run=result["run"], plot=result["plots"][index], footprint=result["footprint"])


def test_the_command_counts_and_lists_every_plot(run, tmp_path, capsys):
    others = [plot("far", 900, 50, "NF"), plot("blank", 250, 385, "CF"), plot("odd", 50, 50, "swamp")]
    words = ["plots", str(run), str(save_csv(tmp_path / "a.csv", twelve_plots() + others))]
    assert cli.main([*words, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [result[key] for key in ("compared", "outside", "no_data", "unknown_class")] == [12, 1, 1, 1]
    assert result["confusion"] == CONFUSION
    assert result["agreement"] == {"same": 8, "other_type": 2, "missed": 1, "added": 1}
    assert cli.main(words) == 0
    assert re.search(
        r"Outside the map +1 +far\n +On no data +1 +blank\n +Unknown class +1 +odd", capsys.readouterr().out
    )


def test_the_centre_is_smoothed_and_the_majority_looks_further(compare):
    gaps = [plot("speck", 250, 20, "CF"), plot("glade", 250, 80, "CF")]
    centre, majority = compare(gaps), compare(gaps, method="majority")
    assert (column(centre, "map_class"), column(majority, "map_class")) == (["CF", "NF"], ["CF", "CF"])
    assert column(compare(gaps, method="majority", footprint="circle", size=14), "map_class") == ["CF", "NF"]
    for result, index in ((centre, 0), (majority, 1)):
        assert re.search(r"not typical.* \d+ m from it: Closed forest", card_of(result, index)["explanation"])
    assert card_of(centre, 1)["explanation"].startswith("At the centre: Non-forest.")


def test_every_card_explains_the_classes_that_it_shows(tmp_path):
    heights = made_up.save(tmp_path / "chm.tif", made_up.canopy(200).astype(np.float32), 1)
    run = api.map_forest(tmp_path / "run", height=heights).folder
    rows = [plot(f"P{x}-{y}", x, y, "CF") for x in range(20, 190, 30) for y in range(20, 190, 30)]
    result = plots.run(run=run, file=save_csv(tmp_path / "plots.csv", rows, HEADER))
    names = {"NF": "non-forest", "OF": "open forest", "CF": "closed", "SF": "shrub forest"}
    for index, found in enumerate(result["plots"]):
        words = card_of(result, index)["explanation"].lower()
        if not words.startswith("no one spot"):
            assert f": {names[found['map_class']]}" in words
            rules = re.search(r"the rules give (.*?)\.", words) or re.search(r": (.*?)\.", words)
            assert rules[1].startswith(names[found["rules_class"]])
    assert any(found["map_class"] != found["rules_class"] for found in result["plots"])


def test_a_polygon_is_its_own_footprint_and_forest_types_vote_together(compare):
    ring = ", ".join(
        f"{WEST + x} {NORTH - y}" for x, y in [(30, 150), (250, 150), (250, 160), (30, 160), (30, 150)]
    )
    result = compare([["strip", f'"POLYGON (({ring}))"', "OF"]], ["plot", "WKT", "class"], method="majority")
    assert column(result, "map_class") == ["OF"]
    assert card_of(result)["top_height"] == pytest.approx((100 * 10 + 50 * 20) / 220, abs=0.6)


def test_plots_on_the_very_corners_are_on_the_map(compare):
    corners = [["NW", WEST, NORTH, "NF", 0], ["SE", WEST + 400, NORTH - 400, "CF", 80]]
    result = compare(corners)
    assert column(result, "outcome") == ["same", "same"]
    assert "Closed forest" in card_of(result, 1)["explanation"]
    assert column(compare(corners, method="majority"), "outcome") == ["no_data", "no_data"]


def test_height_and_density_against_the_plots(compare):
    rows = [[*plot("speck", 250, 20, "CF", 70), 22], [*plot("B", 150, 200, "OF", 40), 12]]
    result = compare(rows, [*HEADER, "Oberhöhe (m)"])
    assert (column(result, "map_th"), column(result, "map_top_height")) == ([0, 10], [20, 10])
    assert (result["th"]["bias"], result["tcd"]["bias"], result["tcd"]["plots"]) == (-2, 5, 2)
    assert [picture["key"] for picture in card_of(result)["pictures"]] == [
        "th",
        "tcd",
        "forest_type",
        "correction",
    ]


def grid_where_low_stands_are_no_forest():
    stripes = {50: "NF", 150: "OF", 250: "CF", 350: "NF"}
    return [plot(f"{x}-{y}", x, y, cls) for x, cls in stripes.items() for y in range(110, 330, 20)]


def test_fitted_thresholds_deliver_their_cross_validated_gain(compare, run, tmp_path):
    rows = grid_where_low_stands_are_no_forest()
    fit = compare(rows, fit_out=tmp_path / "fitted.json")["fit"]
    assert Definition.load(tmp_path / "fitted.json") == Definition(tree_height=4.5, correction=0)
    assert (fit["same_class"]["current"], fit["same_class"]["cross_validated"], fit["worthwhile"]) == (
        0.75,
        1,
        True,
    )
    regenerate.run(run=run, definition=str(tmp_path / "fitted.json"), out=tmp_path / "fitted")
    after = compare(rows, run=tmp_path / "fitted")
    assert after["agreement"]["same"] == len(rows)
    assert "flatter" in after["warnings"][-1]


def test_one_odd_plot_is_no_gain_under_cross_validation(compare):
    rows = [row for row in grid_where_low_stands_are_no_forest() if row[1] < WEST + 300]
    fit = compare([*rows, plot("odd", 350, 50, "NF")], fit=True)["fit"]
    assert (fit["changed"], fit["same_class"]["gain"], fit["worthwhile"]) == (True, 0, False)
    with pytest.raises(ForestLensError, match="Fitting needs 20 plots"):
        compare(twelve_plots(), fit=True)


def test_names_stay_text(compare, tmp_path):
    rows = [plot("=1+1", 50, 50, "CF"), plot("<b>x</b>", 150, 50, "NF"), plot("<i>y</i>", 900, 50, "<u>")]
    files = {"report": tmp_path / "r.html", "csv": tmp_path / "r.csv", "out": tmp_path / "r.gpkg"}
    compare(rows, verdict=[["=1+1", "map-wrong", "@SUM(A1);=2 <script>"]], **files)
    written = list(csv.DictReader(files["csv"].read_text("utf-8-sig").splitlines()))
    assert [row["plot"] for row in written] == ["'=1+1", "<b>x</b>", "<i>y</i>"]
    assert written[0]["note"] == "'@SUM(A1);'=2 <script>"
    page = files["report"].read_text("utf-8")
    assert "&lt;b&gt;x&lt;/b&gt;" in page and "=1+1" in page
    assert not re.search("<b>x|<i>|<u>|<script", page)


def test_the_report_stands_alone_and_can_keep_positions_secret(compare, tmp_path):
    report, table = tmp_path / "r.html", tmp_path / "r.csv"
    compare(twelve_plots(), report=report)
    page = report.read_text("utf-8")
    sources = re.findall(r'(?:src|href)="([^"]*)', page)
    assert len(sources) == 1 + 4 * 4 and all(source.startswith("data:image/") for source in sources)
    first_page = page[: page.index("<h2>Map</h2>")]
    assert re.findall(r">(\d+\.\d)<", first_page) == ["11.6", "4.0", "7.6", "0.0", "4.0", "0.4"]
    assert re.search(r'width: 25\.00%">100\sm<', page)
    assert all(word in page for word in ("swissTLM3D", "Rules alone", "Olofsson", str(WEST + 50)))

    compare(twelve_plots(), report=report, csv=table, confidential=True)
    for text in (report.read_text("utf-8"), table.read_text("utf-8-sig")):
        assert "P4" in text
        assert not re.search(r"<img|\b(2600|1199)\d{3}\b|\b46\.9\d\d|longitude", text)


def test_verdicts_and_codes_survive_in_our_geopackage(compare, run, tmp_path):
    out, rows = tmp_path / "ours.gpkg", [*twelve_plots(), plot("coded", 50, 50, "K7")]
    compare(rows, out=out, codes=["k7=Nichtwald"], verdict=[["P4", "plot-outdated", "felled"]])
    with sqlite3.connect(out) as database:  # As if typed into the attribute table.
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            database.create_function(name, 1, bool)
        database.execute("UPDATE plots SET note = 'pasture' WHERE plot = 'P7'")
    database.close()
    regenerate.run(run=run, settings={"tree_height": 5}, out=tmp_path / "edited")
    for _ in range(2):
        result = compare(rows[::-1], run=tmp_path / "edited", out=out)
        judged = {
            found["plot"]: (found["verdict"], found["note"]) for found in result["plots"] if found["note"]
        }
        assert judged == {"P4": ("plot_outdated", "felled"), "P7": ("", "pasture")}
        assert result["compared"] == 13
    assert [pyogrio.read_info(out, layer=name)["features"] for name in ("plots", "verdicts")] == [13, 2]
    assert "plot_outdated" not in column(compare(rows, out=out, verdict=[["P4", "none"]]), "verdict")


def test_her_files_are_never_written_to(compare, run, tmp_path):
    compare(twelve_plots(), out=tmp_path / "ours.gpkg")
    pyogrio.raw.write(tmp_path / "hers.gpkg", None, [np.arange(3)], ["a"])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ForestLensError, match="would be overwritten"):
        compare(twelve_plots(), csv=tmp_path / "plots.csv")
    with pytest.raises(ForestLensError, match="left alone"):
        compare(twelve_plots(), out=tmp_path / "hers.gpkg", report=tmp_path / "r.html")
    steps = []
    stop_in_report = Progress(lambda _, text, __: steps.append(text), lambda: "Drawing the plots" in steps)
    with pytest.raises(Cancelled):
        compare(
            twelve_plots(), out=tmp_path / "ours.gpkg", report=tmp_path / "r.html", progress=stop_in_report
        )
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_black_box_run_has_only_the_final_map(compare, run, tmp_path):
    box = shutil.copytree(
        run, tmp_path / "box", ignore=shutil.ignore_patterns("th.*", "tcd.*", "rules.*", "corr*")
    )
    manifest = json.loads((box / "run.json").read_text())
    manifest["model"]["black_box"] = True
    (box / "run.json").write_text(json.dumps(manifest))
    result = compare(twelve_plots(), run=box, report=tmp_path / "r.html", confidential=True)
    assert (result["confusion"], result["accuracy"]["rules"], result["tcd"]) == (CONFUSION, None, None)
    assert "Rules alone" not in (tmp_path / "r.html").read_text("utf-8")
    with pytest.raises(ForestLensError, match="no thresholds"):
        compare(twelve_plots(), run=box, fit=True)
