"""The graphs answer as the torch modules do, and mapping survives whatever happens to them."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image
from scipy import ndimage
from test_streamed import seeded, window

from forestlens.core.card import BUNDLED_MODEL, RGB, ModelCard
from forestlens.core.classes import NODATA
from forestlens.core.errors import ForestLensError
from forestlens.core.rules import apply_rules
from forestlens.engine.mapping.network import _layers
from forestlens.models.compact import CompactNet
from forestlens.models.correction import Corrector, LinearCorrection, load_corrector, read_corrector
from forestlens.models.exported import cache, exporting, predictor, runtime
from forestlens.models.exported.corrector import GraphCorrector
from forestlens.models.exported.predictor import GraphPredictor
from forestlens.models.exported.sources import MARGIN, STRIDE, correction_source, network_source
from forestlens.models.inference import Predictor, load_predictor
from forestlens.models.model import Model

REMAKE = "run scripts/bundled_model/graphs.py"


def crowns(side):
    random = np.random.default_rng(0)
    coarse, fine = (ndimage.gaussian_filter(random.normal(size=(side, side)), blur) for blur in (4, 1))
    light = 1 + 0.5 * coarse / coarse.std() + 0.1 * fine / fine.std()
    image = (np.array([70, 95, 60])[:, None, None] * light).clip(3, 250).astype(np.uint8)
    valid = np.ones((side, side), bool)
    valid[100:130, :110] = False
    return image, valid


def concepts():
    random = np.random.default_rng(0)
    th, tcd = (random.uniform(0, top, (9, 11)).repeat(9, 0).repeat(7, 1).astype("f4") for top in (9, 100))
    th[:10, :20] = np.nan
    return th, tcd, apply_rules(th, tcd, load_corrector(BUNDLED_MODEL).definition)


def test_the_shipped_graphs_are_those_of_the_bundled_weights_and_there_are_no_others():
    wanted = {cache.shipped_path(source(BUNDLED_MODEL)) for source in (network_source, correction_source)}
    assert set(BUNDLED_MODEL.parent.glob("*.onnx")) == wanted, REMAKE
    assert (CompactNet.margin, CompactNet.stride) == (MARGIN, STRIDE)


def test_the_shipped_network_answers_as_its_weights_do_but_for_rounding():
    """On a drawn stand, where rounding does as much as in real imagery. On noise it does ten times that."""
    with Image.open(Path(__file__).with_name("drawn_stand.png")) as file:
        image = np.pad(np.array(file).transpose(2, 0, 1), ((0, 0), (112, 112), (112, 112)), "symmetric")
    _, valid = crowns(352)
    found = GraphPredictor.load(BUNDLED_MODEL).predict(image, valid, None)
    expected = load_predictor(BUNDLED_MODEL).predict(image[None], valid[None])
    assert found.keys() == expected.keys(), REMAKE
    for key, (values,) in expected.items():
        core = values[:, MARGIN:-MARGIN, MARGIN:-MARGIN]
        most = 1e-4 if key == "familiarity" else 0.015 * core.max()
        assert np.sqrt(np.mean((found[key] - core) ** 2)) < most, f"{key}: {REMAKE}"


def test_the_shipped_network_gives_the_same_in_any_pieces(monkeypatch):
    image, valid = crowns(368)
    network = GraphPredictor.load(BUNDLED_MODEL)
    whole = network.predict(image, valid, None)
    monkeypatch.setattr(predictor, "PIECE", 40)
    for key, values in network.predict(image, valid, None).items():
        np.testing.assert_allclose(values, whole[key], atol=1e-5, rtol=1e-5, err_msg=key)


def test_any_compact_network_answers_as_in_torch_with_more_context(tmp_path):
    card = ModelCard("full", bands=(*RGB, "nir"), terrain=True, corrects=True, predicts_error=True)
    model = seeded(card)
    model.save(tmp_path / "model")
    image, valid, terrain = window(card, 152, 104)
    valid[110:130, :104], terrain[60:70, :52] = False, np.nan
    expected = Predictor(model).predict(image[None], valid[None], terrain[None])
    found = GraphPredictor.load(tmp_path / "model").predict(
        image[:, 16:-16, 16:-16], valid[16:-16, 16:-16], terrain[8:-8, 8:-8]
    )
    assert cache.find(network_source(tmp_path / "model"))  # so it was not torch that answered
    assert {key: len(values) for key, values in found.items()} == _layers(card)
    for key, values in expected.items():
        core = values[0, :, 48:-48, 48:-48]
        np.testing.assert_allclose(found[key], core, atol=1e-4 * np.abs(core).max(), err_msg=key)


def test_the_shipped_correction_answers_as_its_weights_do_and_a_copy_finds_it(tmp_path):
    layers, corrector = concepts(), GraphCorrector(BUNDLED_MODEL)
    found = corrector(*layers)
    np.testing.assert_allclose(found, load_corrector(BUNDLED_MODEL)(*layers), atol=1e-4, err_msg=REMAKE)
    assert (np.isnan(found) == (layers[2] == NODATA)).all()
    corrector.save(tmp_path / "copy")
    load_corrector(BUNDLED_MODEL).save(tmp_path / "by-torch")
    assert (tmp_path / "copy").read_bytes() == (tmp_path / "by-torch").read_bytes()
    assert correction_source(tmp_path / "copy") == correction_source(BUNDLED_MODEL)


def test_a_graph_belongs_to_the_weights_and_not_to_the_file(tmp_path):
    model, path = Model.load(BUNDLED_MODEL), tmp_path / "model"
    model.describe(name="Renamed")
    model.save(path)
    assert network_source(path) == network_source(BUNDLED_MODEL)
    model.familiarity.offsets += 1
    model.corrector.epsilon /= 2
    model.save(path)
    assert network_source(path) != network_source(BUNDLED_MODEL)
    assert correction_source(path) != correction_source(BUNDLED_MODEL)


def test_a_damaged_model_is_refused_although_its_graph_is_there(tmp_path):
    (tmp_path / "model").write_bytes(BUNDLED_MODEL.read_bytes()[:-4000] + bytes(4000))
    with pytest.raises(ForestLensError, match="damaged"):
        GraphPredictor.load(tmp_path / "model")


@pytest.fixture
def exports_to_apply(tmp_path, monkeypatch):
    """Applies a new correction as a fresh engine would, checks the answer, and counts the exports."""
    torch.manual_seed(0)
    Corrector(LinearCorrection()).save(path := tmp_path / "correction")
    monkeypatch.setenv(cache.VARIABLE, str(tmp_path / "cache"))
    exports, graph = [], exporting.Exportable.graph
    monkeypatch.setattr(exporting.Exportable, "graph", lambda self: exports.append(1) or graph(self))
    layers = (*concepts(), np.ones((3, 81, 77), np.float32))

    def apply():
        exports.clear()
        runtime._loaded.cache_clear()
        np.testing.assert_allclose(GraphCorrector(path)(*layers), read_corrector(path)(*layers), atol=1e-4)
        return len(exports)

    yield apply
    runtime._loaded.cache_clear()


def test_a_graph_is_made_once_and_again_if_it_was_damaged(exports_to_apply, tmp_path):
    assert [exports_to_apply(), exports_to_apply()] == [1, 0]
    (kept,) = (tmp_path / "cache").iterdir()
    content = kept.read_bytes()
    kept.write_bytes(content[:4000] + bytes(400) + content[4400:])  # among the weights, so that it would load
    assert [exports_to_apply(), exports_to_apply()] == [1, 0]


def test_a_cache_that_cannot_be_written_costs_only_time(exports_to_apply, tmp_path, caplog):
    (tmp_path / "cache").write_text("a file where the folder would be")
    assert [exports_to_apply(), exports_to_apply()] == [1, 1] and not caplog.text


def test_the_cache_drops_its_oldest_graphs_and_nothing_else(exports_to_apply, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_GRAPHS", 1)
    (folder := tmp_path / "cache").mkdir()
    for name in ("old.forestlens-graph", "hers.onnx"):
        (folder / name).touch()
        os.utime(folder / name, (0, 0))
    exports_to_apply()
    assert sorted(path.name[:4] for path in folder.iterdir()) == ["corr", "hers"]


@pytest.mark.parametrize("library", ["onnxruntime", "onnx"])
def test_torch_stands_in_for_a_missing_library(exports_to_apply, monkeypatch, caplog, library):
    monkeypatch.setitem(sys.modules, library, None)
    exports_to_apply()
    assert "torch computes the correction" in caplog.text


def test_a_graph_that_was_exported_wrongly_is_neither_used_nor_kept(exports_to_apply, tmp_path, monkeypatch):
    another = cache.find(correction_source(BUNDLED_MODEL))
    monkeypatch.setattr(exporting.Exportable, "graph", lambda _: another)
    exports_to_apply()
    assert not (tmp_path / "cache").exists()
