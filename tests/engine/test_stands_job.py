import csv
import json

import made_up
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from made_up_stands import box, crowns, estate, read_layer, save_layer
from scipy import ndimage

from forestlens.core.card import BUNDLED_MODEL
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.progress import SILENT, Progress
from forestlens.core.run import MANIFEST
from forestlens.core.stands.features import FEATURES
from forestlens.engine import cli
from forestlens.engine.jobs import map as map_job
from forestlens.engine.jobs import stands
from forestlens.engine.sources import HeightFiles
from forestlens.engine.stands.heights import Heights
from forestlens.engine.stands.reading import Stands
from forestlens.engine.stands.survey import survey
from forestlens.engine.stands.writing import write_csv

RANDOM = np.random.default_rng(0)
FOREST = crowns(300, RANDOM.integers(0, 300, (3000, 2)), RANDOM.uniform(10, 30, 3000))
FOREST[180:, 180:] = 0


@pytest.fixture(scope="module")
def chm(tmp_path_factory):
    return made_up.save(tmp_path_factory.mktemp("chm") / "chm.tif", FOREST[None], 1)


@pytest.fixture
def measure(chm, tmp_path):
    def run(shapes, height=chm, crs="EPSG:2056", **columns):
        polygons = save_layer(tmp_path / "in.gpkg", shapes, crs, **columns)
        result = stands.run(height=height, polygons=polygons, out=tmp_path / "out.gpkg")
        return {**read_layer(result["out"]), "warnings": " ".join(result["warnings"])}

    return run


def features(table, row=0):
    return [table[key][row] for key in FEATURES]


def test_odd_stands_are_measured_and_flagged(measure):
    corners = np.array(box(0, 0, 170, 170).exterior.coords)
    shapes = {
        "": box(0, 0, 100, 100),
        "small": box(0, 0, 99, 100),
        "treeless": box(190, 190, 105, 105),
        "partly_covered": box(-100, 0, 200, 100),
        "uncovered": box(5000, 0, 100, 100),
        "repaired": shapely.Polygon(corners[[0, 2, 1, 3]]),
        "no_polygon": None,
    }
    table = measure([*shapes.values(), shapely.Point(corners[0]), shapely.Polygon()])
    assert list(table["flags"]) == [*shapes, "no_polygon", "no_polygon"]
    assert features(table, 3) == features(table, 0)
    assert table["covered"][3] == 0.5
    assert (table["TD"][2], table["TTD"][2], table["s_sweden_TTD"][2]) == (0, 0, None)
    assert np.isnan([table["THM"][2], *features(table, 4), *features(table, 6)]).all()
    assert table["area_ha"][5] == pytest.approx(1.7**2 / 2)


def test_a_nearly_treeless_stand_is_flagged_and_takes_no_side(measure):
    table = measure([box(176, 180, 120, 120)])
    assert 0 < table["TD"][0] < 0.1
    assert table["flags"][0] == "unstocked"
    assert [table[f"s_sweden_{key}"][0] for key in FEATURES] == [None] * 8


def test_a_density_is_not_taken_for_heights_in_silence(measure, tmp_path):
    density = made_up.save(tmp_path / "tcd.tif", FOREST[None], 1)
    assert "By its name, tcd.tif holds no heights" in measure([box(0, 0, 99, 99)], density)["warnings"]
    (tmp_path / MANIFEST).write_text("{}")
    with pytest.raises(ForestLensError, match="a forest map that holds no heights"):
        measure([box(0, 0, 99, 99)], density)


def test_holes_parts_and_overlaps_count_the_right_pixels(measure, tmp_path):
    whole, hole, apart = box(0, 0, 150, 150), box(40, 40, 50, 50), box(200, 0, 80, 80)
    table = measure(
        [whole, hole, whole - hole, apart, hole | apart, shapely.GeometryCollection([whole, hole])]
    )
    trees = table["TD"] * table["area_ha"]
    assert trees[2] == pytest.approx(trees[0] - trees[1])
    assert trees[4] == pytest.approx(trees[1] + trees[3])
    assert trees[5] == trees[0]
    assert table["TD"][1] == np.mean(FOREST[40:90, 40:90] >= 4)
    tops = read_layer(tmp_path / "out.gpkg", "treetops")
    assert np.bincount(tops["stand_no"])[1:].tolist() == table["treetops"].tolist()
    assert shapely.contains(table["shapes"][tops["stand_no"] - 1], tops["shapes"]).all()


def test_the_tile_size_changes_nothing(tmp_path):
    heights = FOREST.round()  # plateaus that cross the tiles' edges
    heights[made_up.texture(300, 2) > 0.5] = np.nan
    file = made_up.save(tmp_path / "holes.tif", heights[None], 1)
    outlines = np.array([box(20, 20, 200, 200).buffer(15)])
    opened = Heights.of_files(HeightFiles(file), Stands(outlines, {}, None), SILENT)
    one, other = (survey(outlines, opened, tile_size=size).stands[0] for size in (37, 4096))
    assert one.features == pytest.approx(other.features, rel=1e-12)
    np.testing.assert_array_equal(one.treetops, other.treetops)


def test_other_pixel_sizes_units_and_crs_give_the_same(measure, tmp_path):
    shape = box(10, 10, 140, 140)
    expected = features(measure([shape]))
    fine = made_up.save(tmp_path / "fine.tif", np.kron(FOREST, np.ones((4, 4), np.float32))[None], 0.25)
    assert features(measure([shape], fine)) == expected
    decimetres = made_up.save(tmp_path / "dm.tif", (FOREST * 10).round().astype(np.int16)[None], 1)
    table = measure([shape], decimetres)
    assert features(table) == pytest.approx(expected, rel=0.03)
    assert "read as dm" in table["warnings"]
    move = pyproj.Transformer.from_crs(2056, 4326, always_xy=True).transform
    degrees = shapely.transform(shape, lambda points: np.column_stack(move(*points.T)))
    assert features(measure([degrees], crs="EPSG:4326")) == expected


def test_coarse_and_smooth_heights_are_warned_of(measure, tmp_path):
    shapes = [box(0, 0, 140, 140)]
    assert not measure(shapes)["warnings"]
    coarse = made_up.save(tmp_path / "coarse.tif", FOREST[None, ::2, ::2], 2)
    assert "pixels of 2.0 m" in measure(shapes, coarse)["warnings"]
    smooth = made_up.save(tmp_path / "smooth.tif", ndimage.gaussian_filter(FOREST, 2)[None], 1)
    assert "unusually smooth" in measure(shapes, smooth)["warnings"]


def test_a_run_gives_its_stands_and_its_heights(chm, tmp_path):
    run = map_job.run(height=[chm], out=tmp_path / "run")["run"]
    own = stands.run(run=run, out=tmp_path / "own.gpkg")
    given = stands.run(run=run, height=chm, out=tmp_path / "given.gpkg")
    assert not own["warnings"]
    np.testing.assert_array_equal(read_layer(own["out"])["TTD"], read_layer(given["out"])["TTD"])
    assert "CF" in read_layer(own["out"])["class"]


def test_heights_estimated_from_imagery_are_warned_of(measure, tmp_path):
    image = made_up.save(tmp_path / "rgb.tif", made_up.picture(128))
    map_job.run(image=[image], out=tmp_path / "run")
    assert "too smooth for treetops" in measure([box(0, 0, 60, 60)], tmp_path / "run" / "th.tif")["warnings"]


def test_her_columns_are_kept_and_stay_text(chm, tmp_path, capsys):
    columns = {"name": ["=1+1", "<i>Föhre"], "td": [7, 8], "Flags": ["a", "b"]}
    polygons = save_layer(tmp_path / "in.shp", [box(0, 0, 100, 100), box(9, 9, 20, 20)], **columns)
    files = [
        "--height",
        chm,
        "--polygons",
        polygons,
        "--out",
        tmp_path / "o.csv",
        "--report",
        tmp_path / "o.html",
    ]
    assert cli.main(["stands", *map(str, files)]) == 0
    assert "measures, not a verdict" in capsys.readouterr().out
    rows = list(csv.DictReader((tmp_path / "o.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["name"], row["td_1"], row["Flags_1"]) for row in rows] == [
        ("'=1+1", "7", "a"),
        ("<i>Föhre", "8", "b"),
    ]
    assert len((tmp_path / "o_treetops.csv").read_text().splitlines()) == 1 + sum(
        int(row["treetops"]) for row in rows
    )
    assert "Stand &lt;i&gt;Föhre" in (tmp_path / "o.html").read_text("utf-8")


def test_a_model_is_learned_saved_and_applied(tmp_path):
    height, shapes, labels = estate(tmp_path)
    known = ["" if number in (10, 11) else label for number, label in enumerate(labels)]
    inputs = {"height": height, "polygons": save_layer(tmp_path / "in.gpkg", shapes, naturalness=known)}
    learning = {
        "label_field": "Naturalness",
        "save_model": tmp_path / "m.json",
        "report": tmp_path / "r.html",
    }
    with pytest.raises(ForestLensError, match="smaller squares"):
        stands.run(**inputs, **learning, square=20_000, out=tmp_path / "a.gpkg")
    result = stands.run(**inputs, **learning, square=225, out=tmp_path / "a.gpkg")
    learned = read_layer(result["out"])
    assert list(learned["naturalness"]) == labels
    assert list(learned["naturalness_1"]) == known
    assert not any(learned["used_for"][10:12])
    assert {"training", "validation", "test"} <= set(learned["used_for"])
    assert json.loads((tmp_path / "m.json").read_text("utf-8"))["study"]["test"] == result["study"]["test"]
    assert "Test accuracy by confidence" in (tmp_path / "r.html").read_text("utf-8")
    applied = stands.run(**inputs, model=tmp_path / "m.json", out=tmp_path / "a.gpkg")
    np.testing.assert_array_equal(read_layer(applied["out"])["p_high"], learned["p_high"])
    assert applied["study"] is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"out": "in.gpkg"}, "is an input"),
        ({"out": "two.gpkg"}, "holds other data"),
        ({"out": "o.shp"}, "ends in .gpkg or .csv"),
        ({"polygons": "two.gpkg"}, "name one of them"),
        ({"polygons": "far.gpkg"}, "No stand lies on"),
        ({"polygons": "points.gpkg"}, "holds no polygons"),
        ({"polygons": "absent.gpkg"}, "does not exist"),
        ({"polygons": None}, "need heights and outlines"),
        ({"model": BUNDLED_MODEL}, "not a naturalness model"),
        ({"save_model": "m.json"}, "needs labels"),
        ({"label_field": "age"}, "no column “age”"),
        ({"label_field": "kind"}, "Only 2 of 2"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(chm, tmp_path, monkeypatch, change, words):
    monkeypatch.chdir(tmp_path)
    save_layer(tmp_path / "in.gpkg", [box(0, 0, 100, 100)] * 2, kind=["high", "low"])
    save_layer(tmp_path / "far.gpkg", [box(9000, 0, 100, 100)])
    save_layer(tmp_path / "points.gpkg", [shapely.Point(0, 0)])
    for name in ("stands", "other"):
        save_layer(tmp_path / "two.gpkg", [box(0, 0, 100, 100)], layer=name)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ForestLensError, match=words):
        stands.run(**{"height": chm, "polygons": "in.gpkg", "out": "o.gpkg", **change})
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_cancelling_at_the_last_moment_leaves_nothing(chm, tmp_path):
    polygons = save_layer(tmp_path / "in.gpkg", [box(0, 0, 100, 100)])
    progress = Progress(cancelled=lambda: len(list(tmp_path.iterdir())) > 1)
    with pytest.raises(Cancelled):
        stands.run(height=chm, polygons=polygons, out=tmp_path / "o.gpkg", progress=progress)
    assert made_up.names_in(tmp_path) == ["in.gpkg"]


def by_the_paper(height, inside):
    """Section 3.1 once more, on a whole raster and with scikit-image's binary patterns."""
    lbp = pytest.importorskip("skimage.feature").local_binary_pattern
    inside = inside & ~np.isnan(height)
    trees, known = height[inside & (height >= 4)], np.nan_to_num(height)
    tallest = np.lib.stride_tricks.sliding_window_view(np.pad(known, 2), (5, 5)).max((2, 3))
    regions, _ = ndimage.label(inside & (known == tallest) & (known >= 4), np.ones((3, 3)))
    rows, columns = np.unravel_index(np.unique(regions, return_index=True)[1][1:], regions.shape)
    tops, shares = height[rows, columns], []
    for angle in np.linspace(0, np.pi, 100, endpoint=False):
        along = columns * np.cos(angle) + rows * np.sin(angle)
        bins = set(np.floor((along - along.min()).round(6)))
        shares.append(len(bins) / (max(bins) + 1))
    nearest = ndimage.distance_transform_edt(np.isnan(height), return_indices=True)[1]
    millimetres = np.pad(height[tuple(nearest)] * 1e4, 4, "edge").round().astype(np.int32)
    patterns = lbp(millimetres, 24, 3, "uniform")[4:-4, 4:-4][inside]
    return {
        "TD": trees.size / inside.sum(),
        "THM": trees.mean(),
        "THV": trees.std() / trees.mean(),
        "TTD": tops.size / (inside.sum() / 1e4),
        "TTHM": tops.mean(),
        "TTHV": tops.std() / tops.mean(),
        "ELP": np.mean((patterns >= 10) & (patterns <= 14)),
        "TTSD": min(shares),
    }


@pytest.mark.parametrize(
    ("raster", "blocks"),
    [("kootenayCHM", "kootenayBlocks"), ("quesnelCHM", "quesnelBlocks"), ("Megaplot_chm1m", None)],
)
def test_real_stands_match_an_independent_calculation(shared, tmp_path, raster, blocks):
    with rasterio.open(path := shared / "stands" / f"{raster}.tif") as file:
        height, size, (west, _, _, north) = file.read(1).astype(float), file.res[0], file.bounds
        polygons = shared / "stands" / f"{blocks}.gpkg"
        if not blocks:
            polygons = save_layer(
                tmp_path / "in.gpkg", [shapely.box(*file.bounds).buffer(-20)], str(file.crs)
            )
    if size == 0.5:  # Kootenay's north edge is on a half metre
        halves, north = np.pad(height, ((1, 1), (0, 1)), constant_values=np.nan), north + 0.5
        height = np.fmax.reduce([halves[row::2, column::2] for row, column in np.ndindex(2, 2)])
    else:
        height = np.kron(height, np.ones((int(size), int(size))))
    table = read_layer(stands.run(height=path, polygons=polygons, out=tmp_path / "out.gpkg")["out"])
    rows, columns = np.indices(height.shape)
    for row, shape in enumerate(table["shapes"][:3]):
        inside = shapely.contains_xy(shape, west + columns + 0.5, north - rows - 0.5)
        near = tuple(slice(max(index.min() - 12, 0), index.max() + 13) for index in np.nonzero(inside))
        for key, expected in by_the_paper(height[near], inside[near]).items():
            # scikit-image's rounding decides some exact ties between neighbours the other way.
            assert table[key][row] == pytest.approx(expected, abs=0.002 if key == "ELP" else 1e-6), key


def test_no_part_of_a_csv_cell_becomes_a_formula_where_semicolons_separate(tmp_path):
    write_csv(
        tmp_path / "a.csv", {"note": np.array(["old;=1+1", "\tindented"], object), "gain": np.array([-1, 2])}
    )
    assert (tmp_path / "a.csv").read_text().splitlines() == ["note,gain", "old;'=1+1,-1", "'\tindented,2"]
