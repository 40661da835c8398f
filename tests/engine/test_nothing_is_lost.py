"""What a user has added to our files, or keeps beside them, outlasts the next job."""

import contextlib
import sqlite3

import made_up
import numpy as np
import pyogrio
import pytest
import rasterio
from made_up_plots import save_csv, striped_run, twelve_plots
from made_up_stands import box, save_layer

from forestlens.core.errors import ForestLensError, in_words
from forestlens.engine.jobs import compare, plots, polygons, stands
from forestlens.engine.swisstopo import heights, tiles


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return striped_run(tmp_path_factory.mktemp("striped"))


@pytest.fixture
def jobs(run, tmp_path):
    """Each writes tmp_path/out.gpkg."""
    out, outlines = tmp_path / "out.gpkg", save_layer(tmp_path / "in.gpkg", [box(110, 10, 60, 60)], age=[80])
    return {
        "plots": lambda rows=None: plots.run(
            run=run, file=save_csv(tmp_path / "a.csv", rows or twelve_plots()), out=out
        ),
        "stands": lambda out=out: stands.run(run=run, polygons=outlines, out=out),
        "polygons": lambda: polygons.run(run=run, out=out),
    }


def sql(path, *statements):
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            database.create_function(name, 1, bool)
        return [database.execute(statement).fetchall() for statement in statements][-1]


def add_raster(path):
    place = {"crs": "EPSG:2056", "transform": rasterio.Affine(1, 0, 2600000, 0, -1, 1200000)}
    with rasterio.open(
        path, "w", "GPKG", 4, 4, 1, dtype="uint8", APPEND_SUBDATASET="YES", RASTER_TABLE="photo", **place
    ) as raster:
        raster.write(np.full((1, 4, 4), 7, np.uint8))


ADDITIONS = {
    "column": lambda path: sql(path, "ALTER TABLE stands ADD COLUMN naturalness TEXT"),
    "raster": add_raster,
    "project": lambda path: sql(path, "CREATE TABLE qgis_projects (name TEXT, content BLOB)"),
    "style": lambda path: sql(path, "UPDATE layer_styles SET description = 'mine'"),
    "treetop column": lambda path: sql(path, "ALTER TABLE treetops ADD COLUMN species TEXT"),
}


@pytest.mark.parametrize(
    ("job", "addition"),
    [*(("stands", addition) for addition in ADDITIONS), ("polygons", "column"), ("polygons", "raster")],
)
def test_stands_are_not_replaced_once_she_has_added_to_them(jobs, tmp_path, job, addition):
    for _ in range(2):
        jobs[job]()
    ADDITIONS[addition](out := tmp_path / "out.gpkg")
    before = out.read_bytes()
    with pytest.raises(ForestLensError, match="would be lost"):
        jobs[job]()
    assert out.read_bytes() == before


def test_her_columns_raster_and_style_follow_the_plots(jobs, tmp_path):
    jobs["plots"]()
    add_raster(out := tmp_path / "out.gpkg")
    sql(
        out,
        'ALTER TABLE plots ADD COLUMN "Wer ""war"" da" TEXT(20)',
        "ALTER TABLE plots ADD COLUMN visited DATE",
        """UPDATE plots SET "Wer ""war"" da" = '00' || row, visited = '2024-05-01' WHERE row < 5""",
        "UPDATE layer_styles SET description = 'mine'",
    )
    rows = twelve_plots()
    rows[0][0], rows[1][1] = "renamed", rows[1][1] + 8
    jobs["plots"](rows[-2::-1])
    kept = sql(out, 'SELECT plot, "Wer ""war"" da", visited FROM plots WHERE visited NOT NULL')
    assert kept == [(name, f"00{row}", "2024-05-01") for name, row in (("P3", 4), ("P2", 3), ("renamed", 2))]
    assert sql(out, "SELECT count(*) FROM photo") == [(1,)]
    assert sql(out, "SELECT description FROM layer_styles") == [("mine",)]

    before = out.read_bytes()
    with pytest.raises(ForestLensError, match=r"no longer in the file \(renamed\)"):
        jobs["plots"](rows[1:])
    assert out.read_bytes() == before


def test_files_that_she_never_named_are_left_alone(jobs, run, tmp_path):
    for _ in range(2):
        jobs["stands"](tmp_path / "ours.csv")
    hers = [tmp_path / name for name in ("x_treetops.csv", "x.qml", "image.vrt")]
    for path in hers:
        path.write_text("hers")
    with pytest.raises(ForestLensError, match=r"x_treetops\.csv, which holds other data"):
        jobs["stands"](tmp_path / "x.csv")
    compare.run(before=run, after=run, out=tmp_path / "x.tif")
    with pytest.raises(ForestLensError, match="holds other data"):
        tiles.write_vrt(tmp_path / "image.vrt", [])
    assert [path.read_text() for path in hers] == ["hers"] * 3
    own = made_up.save(tmp_path / "height.tif", np.ones((1, 8, 8), np.float32), 1)
    with pytest.raises(ForestLensError, match="holds other data"):
        heights.fetch(None, [], made_up.grid(8), own, None)


@pytest.mark.parametrize("job", ["plots", "stands", "polygons"])
@pytest.mark.parametrize("pages", [3, 15])
def test_a_full_disk_is_told_in_words_and_leaves_nothing(jobs, tmp_path, job, pages):
    """SQLite reports a full disk when a file reaches its limit of pages."""
    pyogrio.set_gdal_config_options({"OGR_SQLITE_PRAGMA": f"max_page_count={pages}"})
    try:
        with pytest.raises((OSError, ForestLensError)) as failure:
            jobs[job]()
    finally:
        pyogrio.set_gdal_config_options({"OGR_SQLITE_PRAGMA": None})
    assert "disk" in in_words(failure.value)
    assert not [path for path in tmp_path.iterdir() if "out" in path.name]
