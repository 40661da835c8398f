import csv
import json
from pathlib import Path

import made_up
import numpy as np
import pyogrio.raw
import pytest
import shapely
from made_up_plots import NORTH, WEST, plot, save_csv

from forestlens.core.errors import ForestLensError
from forestlens.core.height_fit import HeightFit
from forestlens.core.jobs.fit_heights import FitHeightsJob
from forestlens.core.jobs.plots import PlotsJob
from forestlens.core.run import About, Run
from forestlens.engine.canopy_store import CanopyStore
from forestlens.engine.commands.summaries import summary
from forestlens.engine.derive import tile
from forestlens.engine.geopackage import write_layer
from forestlens.engine.jobs import explain, fit_heights, fit_heights_preview, plots, regenerate
from forestlens.engine.jobs import map as map_job

STRIPES = [0, 0.5, 2.5, 12, 16, 20]
"""The heights of stripes 30 m wide. The plots say that the last three are 6 m taller."""
HEADER = ["plot", "x", "y", "class", "top_height"]
KNOWN = [plot(f"P{n}", 105 + 30 * (n % 3), 15 + 30 * (n // 3), "CF", 18 + 4 * (n % 3)) for n in range(6)]


def across(run, layer="th"):
    return made_up.layer(run, layer)[30, 15::30].tolist()


def preview(run, folder, rows, **options):
    file = save_csv(folder / "known.csv", rows, HEADER)
    return fit_heights_preview.run(run=run["run"], file=file, size=20, **options)


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mapped")
    heights = made_up.save(folder / "chm.tif", np.tile(np.repeat(np.float32(STRIPES), 30), (1, 90, 1)), 1)
    settings = ["correction=0", "cover_radius=10", "cover_height=3"]
    return map_job.run(height=heights, height_unit="m", settings=settings, out=folder / "run")


@pytest.fixture(scope="module")
def fitted(mapped, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    file = save_csv(folder / "secret.csv", KNOWN, HEADER)
    return fit_heights.run(run=mapped["run"], file=file, size=20, out=folder / "run")


def test_heights_cover_and_classes_follow_and_the_ground_stays_bare(mapped, fitted):
    assert across(mapped) == STRIPES
    assert across(fitted) == pytest.approx([0, 0.5, 3.7, 18, 22, 26], abs=0.01)
    assert (across(mapped, "tcd"), across(fitted, "tcd")) == ([0] * 3 + [100] * 3, [0] * 2 + [100] * 4)
    assert (across(mapped, "forest_type")[2], across(fitted, "forest_type")[:3]) == (0, [0, 0, 2])
    assert "6.0 m before, 0.0 m after" in summary(FitHeightsJob, fitted)
    why = explain.run(run=fitted["run"], x=WEST + 135, y=NORTH - 30)["text"]
    assert "22.0 m tall" in why and "set from 6 known ones; before that it read 16.0 m here" in why


def test_the_fit_outlasts_an_edit_is_replaced_by_a_second_and_can_be_taken_back(mapped, fitted, tmp_path):
    edited = regenerate.run(run=fitted["run"], settings=["tree_height=5"], out=tmp_path / "edited")
    assert across(edited) == across(fitted) and edited["height_fit"] == fitted["height_fit"]
    file = save_csv(tmp_path / "lower.csv", [[*row[:4], row[4] - 4] for row in KNOWN], HEADER)
    second = fit_heights.run(run=edited["run"], file=file, size=20, out=tmp_path / "second")
    assert across(second)[3:] == [14, 18, 22] and second["height_fit"]["error_before"] == 2
    assert second["definition"] == edited["definition"]
    back = regenerate.run(run=second["run"], no_height_fit=True, out=tmp_path / "back")
    assert (across(back), across(back, "tcd")) == (STRIPES, across(mapped, "tcd"))
    assert Run.open(back["run"]).about.height_fit is None


def test_ground_that_is_added_takes_the_fit(fitted, tmp_path):
    beside = made_up.save(tmp_path / "chm.tif", np.full((1, 90, 30), 14, np.float32), 1, west=WEST + 180)
    grown = map_job.run(height=beside, height_unit="m", add_to=fitted["run"], out=tmp_path / "grown")
    assert across(grown) == [*across(fitted), 20]


def test_a_networks_cover_and_stated_error_follow(tmp_path):
    grid = made_up.grid(8)
    store = CanopyStore.create(tmp_path, grid, {"th": 1, "th_error": 1, "cover": 2})
    values = {"th": [16], "th_error": [4], "cover": [0.8, 0.2]}
    store.write(grid, {name: np.multiply.outer(each, np.ones((8, 8))) for name, each in values.items()})
    about = About("image", {}, {"cover_heights": [2, 4]}, height_fit=HeightFit(6, 16, 1))
    th, tcd = tile._concepts(store, grid, tile.Definition(cover_height=4), about)
    assert (th[0, 0], tcd[0, 0], tile.height_errors(store, grid, about)[0, 0]) == (26, 80, 6)


def test_stands_as_polygons_need_no_class(mapped, fitted, tmp_path):
    boxes = np.array([shapely.box(x - 12, y - 10, x + 12, y + 10) for _, x, y, *_ in KNOWN])
    heights = {"Oberhöhe": np.array([row[4] for row in KNOWN], float)}
    write_layer(file := tmp_path / "stands.gpkg", "stands", boxes, "Polygon", "EPSG:2056", heights)
    fit = fit_heights_preview.run(run=mapped["run"], file=file)["height_fit"]
    assert {**fit, "marks": 0} == {**Run.open(fitted["run"]).about.height_fit.to_dict(), "marks": 0}
    compared = plots.run(run=mapped["run"], file=file, class_field="", height_field="Oberhöhe")
    assert "serve only to set" in compared["warnings"][0]


def test_plots_that_say_nothing_are_counted_and_too_few_are_refused(mapped, tmp_path):
    useless = [plot("far", 900, 9, "CF", 20), plot("bare", 15, 15, "CF", 20), plot("cut", 165, 75, "NF", 0)]
    assert preview(mapped, tmp_path, KNOWN + useless)["unused"] == {
        "outside": 1,
        "no_height": 1,
        "no_trees": 1,
    }
    with pytest.raises(ForestLensError, match=r"needs 5 .* there are 4.*No trees on the map \(1\)"):
        preview(mapped, tmp_path, KNOWN[:4] + useless)
    with pytest.raises(ForestLensError, match="No column of top heights"):
        preview(mapped, tmp_path, KNOWN, height_field="")


def test_a_felled_plot_is_named_until_it_is_judged_outdated(mapped, tmp_path):
    rows = [*KNOWN, plot("felled", 165, 75, "CF", 3)]
    proposal = preview(mapped, tmp_path, rows)
    assert "pull the fit: felled." in proposal["warnings"][-1] and not proposal["helps"]
    verdict, out = [["felled", "plot-outdated"]], tmp_path / "judged.gpkg"
    plots.run(run=mapped["run"], file=tmp_path / "known.csv", verdict=verdict, out=out)
    proposal = preview(mapped, tmp_path, rows, verdicts=out)
    assert (proposal["unused"], proposal["helps"]) == ({"outdated": 1}, True)


@pytest.mark.parametrize("confidential", [False, True])
def test_the_plots_that_set_the_heights_are_marked_everywhere(fitted, tmp_path, confidential):
    file = save_csv(tmp_path / "all.csv", [plot("new", 165, 75, "OF", 29), *KNOWN[:0:-1]], HEADER)
    out = {"csv": tmp_path / "a.csv", "report": tmp_path / "a.html", "out": tmp_path / "a.gpkg"}
    result = plots.run(run=fitted["run"], file=file, size=20, confidential=confidential, **out)
    others, marks = result["height_fit"]["others"], [0, 1, 1, 1, 1, 1]
    assert (others["th"]["rmse"], others["accuracy"]["four_classes"]["overall"]["value"]) == (3, 0)
    with out["csv"].open(encoding="utf-8-sig") as stream:
        assert [int(row["used_for_heights"]) for row in csv.DictReader(stream)] == marks
    assert pyogrio.raw.read(out["out"], layer="plots", columns=["used_for_heights"])[3][0].tolist() == marks
    page, caveat = out["report"].read_text(encoding="utf-8"), "flatter the figures"
    assert page.count("Plots here that set the map’s heights: 5.") == 4
    assert "P5, P4, P3, P2, P1" in page and "not found here by name and height: 1." in page
    assert caveat in summary(PlotsJob, result)


def test_a_run_holds_nothing_that_depends_on_where_the_plots_are(mapped, fitted, tmp_path):
    moved = [[name, x + 1, y - 7, *rest] for name, x, y, *rest in KNOWN]
    assert preview(mapped, tmp_path, moved)["height_fit"] == fitted["height_fit"]
    record = Path(fitted["run"], "run.json").read_text(encoding="utf-8")
    assert "secret" not in record and "P1" not in record

    named = [[f"{WEST + number}/{NORTH}", *KNOWN[0][1:]] for number in range(300)]
    proposal = preview(mapped, tmp_path, [*named, [f"{WEST}", *KNOWN[0][1:4], 60]], confidential=True)
    assert len(set(proposal["height_fit"]["marks"])) <= 16 + 1
    assert "#302" in proposal["warnings"][-1] and str(WEST) not in json.dumps(proposal)


def test_accuracies_say_that_they_include_her_land_use(mapped, tmp_path):
    park = np.array([shapely.box(WEST, NORTH - 30, WEST + 180, NORTH)])
    write_layer(file := tmp_path / "park.gpkg", "park", park, "Polygon", "EPSG:2056", {})
    run = regenerate.run(run=mapped["run"], exclude=file, out=tmp_path / "run")["run"]
    result = plots.run(run=run, file=save_csv(tmp_path / "plots.csv", KNOWN, HEADER))
    assert [each["own_land_use"] for each in result["plots"]] == [1, 1, 1, 0, 0, 0]
    assert "your own land use, which decides 3 of these plots" in summary(PlotsJob, result)


def test_a_damaged_fit_is_named(fitted, tmp_path):
    record = json.loads(Path(fitted["run"], "run.json").read_bytes())
    record["height_fit"]["slope"] = -1
    (tmp_path / "run.json").write_text(json.dumps(record))
    with pytest.raises(ForestLensError, match="damaged"):
        Run.open(tmp_path)
