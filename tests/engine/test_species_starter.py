"""The bundled conifer and broadleaf model."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from made_up_labels import read, write_raster

from forestlens.core import species
from forestlens.core.companions import read_companion, starter_model
from forestlens.core.errors import ForestLensError
from forestlens.engine.cli import main
from forestlens.engine.jobs import species_map
from forestlens.engine.species.crowns import TreeCrowns

STARTER = starter_model("species")
BROADLEAF, CONIFER, NO_TREE = 1, 2, 255


def grain(side):
    return np.random.default_rng(0).integers(40, 140, (3, side, side), np.uint8)


def test_the_card_says_what_it_was_scored_on_in_texts_that_are_translated():
    card = read_companion(STARTER, "species")
    assert STARTER.stat().st_size < 1_500_000
    assert card.design["classes"] == [species.BROADLEAF, species.CONIFER]
    assert (card.data, card.limits) == (species.STARTER_DATA, species.STARTER_LIMITS)
    assert card.licence == species.STARTER_LICENCE
    words = " ".join(species.score_lines(card.to_dict()))
    assert f"{card.scores['test']['patches']} squares" in words and "language model" in words


def test_no_test_place_is_among_the_training_boxes():
    with (Path(__file__).parents[2] / "scripts/species_model/boxes.csv").open(encoding="utf-8") as file:
        uses = {(Path(row["image"]).stem, row["split"] == "test") for row in csv.DictReader(file)}
    tested = {image for image, is_test in uses if is_test}
    assert tested == {"birgisch_rgb", "susch"}
    assert not tested & {image for image, is_test in uses if not is_test}


def test_the_starter_models_stay_within_eight_megabytes():
    assert sum(starter_model(method).stat().st_size for method in ("species", "shrubs", "patterns")) < 8e6


def test_without_a_model_only_crowns_are_mapped_and_coarse_imagery_is_doubted(tmp_path, monkeypatch, capsys):
    def every_other_column(self, window, progress):
        return np.broadcast_to(np.arange(window.west, window.east) % 2 == 0, window.shape)

    monkeypatch.setattr(TreeCrowns, "mask", every_other_column)
    image, out = write_raster(tmp_path / "coarse.tif", grain(32), 1), tmp_path / "map"
    assert main(["species", "map", "--image", str(image), "--out", str(out), "--json"]) == 0
    result, codes = json.loads(capsys.readouterr().out), read(out / "species.tif")
    assert [entry["name"] for entry in result["classes"]] == ["broadleaf", "conifer"]
    assert (codes[:, ::2] != NO_TREE).all() and (codes[:, 1::2] == NO_TREE).all()
    assert any("learned from 0.5 m" in warning for warning in result["warnings"])
    assert 'label="Conifer"' in (out / "species.qml").read_text()


def test_a_bare_meadow_has_no_species(tmp_path):
    meadow = np.broadcast_to(np.array([100, 150, 90], np.uint8)[:, None, None], (3, 96, 96))
    with pytest.raises(ForestLensError, match="No trees were found"):
        species_map.run(image=write_raster(tmp_path / "meadow.tif", meadow, 0.5), out=tmp_path / "map")


def test_spruce_beech_and_meadow_at_landquart_whatever_the_extent(shared, tmp_path):
    """On the validation ground."""

    def mapped(west, south, side):
        out, image = tmp_path / f"{west}_{side}", shared / "swiss-alps/landquart.tif"
        species_map.run(image=image, bounds=(west, south, west + side, south + side), out=out)
        return read(out / "species.tif")

    edge = mapped(2766430, 1203390, 160)
    spruce, meadow = edge[:60, 15:55], edge[125:150, 85:120]
    assert (spruce == CONIFER).mean() > 0.8 and (meadow == NO_TREE).all()
    assert (mapped(2766275, 1203720, 60) == BROADLEAF).mean() > 0.7
    assert (mapped(2766451, 1203453, 50) == edge[47:97, 21:71]).mean() > 0.999
