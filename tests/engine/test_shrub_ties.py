from pathlib import Path

import made_up
import numpy as np
import pytest
from made_up import NORTH, WEST, layer

from forestlens.core.classes import ABBREVIATIONS, CF, NF, SF
from forestlens.core.errors import ForestLensError
from forestlens.engine.jobs import explain, regenerate
from forestlens.engine.jobs import map as map_job


def words(run, row, column):
    return explain.run(run=run["run"], x=WEST + column + 0.5, y=NORTH - row - 0.5)


def save_shrubs(path, **where):
    """From west to east 50 m each of shrubs, trees, other ground and no data; one stray tree."""
    codes = np.repeat(np.array([[1, 2, 0, 255]], np.uint8), 100, axis=1).repeat(400, axis=0)
    codes[98:102, 48:52] = 2
    return made_up.save(path, codes[None], **where)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Ties everywhere: CF/SF in the north, NF/SF in the south."""
    folder = tmp_path_factory.mktemp("plain")
    heights = np.repeat(np.array([4, 2], np.float32), 100)[None, :, None].repeat(200, axis=2)
    height = made_up.save(folder / "chm.tif", heights, 1)
    return map_job.run(height=[height], settings=["correction=0"], out=folder / "run")


@pytest.fixture(scope="module")
def settled(plain, tmp_path_factory):
    folder = tmp_path_factory.mktemp("settled")
    run = regenerate.run(
        run=plain["run"], shrubs=save_shrubs(folder / "map" / "shrubs.tif").parent, out=folder / "run"
    )
    (folder / "map" / "shrubs.tif").unlink()  # the run no longer needs it
    return run


def test_the_shrub_map_settles_both_ties_and_the_explanation_says_so(plain, settled):
    assert layer(settled, "forest_type")[50::100, 25::50].tolist() == [[SF, CF, CF, CF], [SF, NF, NF, NF]]
    np.testing.assert_array_equal(layer(settled, "rules"), layer(plain, "rules"))
    assert "mostly shrubs within 5 m, which makes it shrub forest." in words(settled, 50, 25)["text"]
    assert "mostly trees within 5 m, which makes it non-forest." in words(settled, 150, 75)["text"]
    assert "does not decide it. Nothing speaks for shrubs" in words(settled, 50, 125)["text"]
    assert "does not cover this place" in words(settled, 50, 175)["text"]


def test_a_run_without_one_shows_no_trace_of_it(plain, settled):
    assert "shrub_map" not in plain
    assert not (Path(plain["run"]) / "kept" / "shrubs.tif").exists()
    assert "shrub map" not in words(plain, 50, 25)["text"]


def test_edits_keep_it_and_explanations_agree_with_the_rasters(settled, tmp_path):
    edited = regenerate.run(
        run=settled["run"], settings=["correction=1", "tree_height=5", "min_width=4"], out=tmp_path
    )
    assert edited["shrub_map"] == settled["shrub_map"]
    types, by_shrubs = layer(edited, "forest_type"), 0
    for row, column in np.random.default_rng(0).integers(0, 200, (30, 2)):
        answer = words(edited, row, column)
        assert answer["forest_type"] == types[row, column]
        assert not answer["too_small"]
        assert sum(answer["probabilities"].values()) == pytest.approx(1)
        if answer["settled_by_shrub_map"]:
            by_shrubs += 1
            assert (
                max(answer["probabilities"], key=answer["probabilities"].get)
                == ABBREVIATIONS[types[row, column]]
            )
    assert by_shrubs > 5


def test_it_can_be_replaced_and_removed_without_harm_to_the_parent(plain, settled, tmp_path):
    moved = regenerate.run(
        run=settled["run"], shrubs=save_shrubs(tmp_path / "s.tif", west=WEST + 100), out=tmp_path / "a"
    )
    assert layer(moved, "forest_type")[50, 25::50].tolist() == [CF, CF, SF, CF]
    removed = regenerate.run(run=settled["run"], no_shrubs=True, out=tmp_path / "b")
    assert "shrub_map" not in removed
    np.testing.assert_array_equal(layer(removed, "forest_type"), layer(plain, "forest_type"))
    assert words(settled, 50, 25)["settled_by_shrub_map"]


def test_a_shrub_map_in_another_crs_is_placed(plain, tmp_path):
    shrubs = made_up.save(
        tmp_path / "s.tif", np.ones((1, 90, 90), np.uint8), 1e-5, west=7.4388, north=46.951, crs="EPSG:4326"
    )
    run = regenerate.run(run=plain["run"], shrubs=shrubs, out=tmp_path / "run")
    assert run["areas_ha"]["SF"] == pytest.approx(0.685 * 1.0, rel=0.05)


def test_what_is_no_shrub_map_here_is_refused(plain, tmp_path):
    cases = {
        "no data in this run's area": save_shrubs(tmp_path / "far.tif", west=WEST + 5000),
        "has no data in": save_shrubs(tmp_path / "blank.tif", west=WEST - 170),
        "not a shrub map": Path(plain["run"]).with_name("chm.tif"),
        "forest_type.tif is not": Path(plain["run"]) / "forest_type.tif",
        "holds no shrubs.tif": plain["run"],
    }
    for message, shrubs in cases.items():
        with pytest.raises(ForestLensError, match=message):
            regenerate.run(run=plain["run"], shrubs=shrubs, out=tmp_path / "run")
    assert made_up.names_in(tmp_path) == ["blank.tif", "far.tif"]


def test_a_new_map_takes_it_too(plain, settled, tmp_path):
    height, shrubs = Path(plain["run"]).with_name("chm.tif"), save_shrubs(tmp_path / "s.tif")
    run = map_job.run(height=[height], settings=["correction=0"], shrubs=shrubs, out=tmp_path / "run")
    np.testing.assert_array_equal(layer(run, "forest_type"), layer(settled, "forest_type"))
