"""The bundled model of natural and human-made patterns."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from made_up_labels import read, write_raster

from forestlens.core import companions, patterns
from forestlens.core.errors import ForestLensError
from forestlens.engine.cli import main
from forestlens.engine.jobs import patterns_map

COLOURS = patterns.BAND_SETS[3]
BOXES = Path(__file__).parents[2] / "benchmarks" / "patterns_boxes.csv"


@pytest.fixture(autouse=True)
def no_picture(monkeypatch):
    monkeypatch.setattr(patterns_map, "draw_space", lambda *_: None)  # slow, and tested elsewhere


def wood_and_strips():
    """At level 2A: dark, grainy green in the west, and bright strips in the east."""
    rng = np.random.default_rng(0)
    wood = np.array([220, 400, 240])[:, None, None] * rng.normal(1, 0.08, (128, 64))
    strips = (
        np.array([800, 1100, 1300])[:, None, None] * rng.uniform(0.6, 1.4, 8).repeat(8) * np.ones((128, 1))
    )
    return np.concatenate([wood, strips], 2)


def test_it_is_small_and_its_card_has_the_texts_that_are_translated():
    path = companions.starter_model("patterns")
    card = companions.read_companion(path, "patterns")
    assert path.stat().st_size < 2_000_000
    assert (card.data, card.limits) == (patterns.STARTER_DATA, patterns.STARTER_LIMITS)
    assert card.licence == patterns.STARTER_LICENCE and "Helber" in card.licence


@pytest.mark.parametrize(("name", "haze"), [("MSIL2A", (0, 0, 0)), ("MSIL1C", (650, 330, 180))])
def test_it_maps_either_level_without_a_warning(tmp_path, name, haze):
    values = (wood_and_strips() + np.array(haze)[:, None, None]).astype(np.uint16)
    scene = write_raster(tmp_path / f"{name}.tif", values, 10, names=COLOURS)
    result = patterns_map.run(image=scene, out=tmp_path / "map")
    found = read(tmp_path / "map" / "attribution.tif")
    assert result["warnings"] == [] and result["image"]["kind"] == f"level-{name[-2:].lower()}"
    assert np.nanmedian(found[:, :64]) > 0.2 and np.nanmedian(found[:, 64:]) < -0.2


def test_its_results_say_natural_and_nothing_of_protection(tmp_path, capsys):
    scene = str(write_raster(tmp_path / "scene.tif", wood_and_strips().astype(np.uint16), 10, names=COLOURS))
    assert main(["patterns", "map", "--image", scene, "--before", scene, "--out", str(tmp_path / "map")]) == 0
    styles = [path.read_text() for path in (tmp_path / "map").glob("*.qml")]
    assert len(styles) == len(patterns.LAYERS)
    assert all("ike natural land" in text for text in (capsys.readouterr().out, *styles))
    assert not any(b"protected" in path.read_bytes().lower() for path in (tmp_path / "map").iterdir())
    record = json.loads((tmp_path / "map" / "patterns.json").read_text())
    assert (record["format_version"], record["green"]) == (2, "natural")


def test_a_picture_is_mapped_with_a_warning(tmp_path):
    picture = write_raster(tmp_path / "picture.tif", (wood_and_strips()[::-1] / 11).astype(np.uint8), 10)
    assert "8-bit picture" in patterns_map.run(image=picture, out=tmp_path / "map")["warnings"][0]


def test_a_method_without_a_starter_model_asks_for_a_model(tmp_path, monkeypatch):
    monkeypatch.setattr(companions, "BUNDLED_MODEL", tmp_path / "compact.safetensors")
    with pytest.raises(ForestLensError, match="no model yet"):
        patterns_map.run(image=tmp_path / "scene.tif", out=tmp_path / "map")


def test_forest_and_fields_of_a_real_scene_at_level_2a_lie_on_opposite_sides(shared, tmp_path):
    patterns_map.run(image=shared / "sentinel" / "romania_l2a.tif", out=tmp_path / "map")
    found = read(tmp_path / "map" / "attribution.tif")
    boxes = {kind: np.zeros(found.shape, bool) for kind in ("forest", "fields", "town")}
    for kind, *sides in list(csv.reader(BOXES.read_text().splitlines()))[1:]:
        left, top, right, bottom = map(int, sides)
        boxes[kind][top:bottom, left:right] = True
    assert (found[boxes["forest"]] > 0).mean() > 0.9
    assert (found[boxes["fields"]] < 0).mean() > 0.8 and (found[boxes["town"]] < 0).mean() > 0.9
