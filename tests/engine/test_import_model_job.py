import datetime
import runpy
import zipfile

import numpy as np
import pytest
import torch
from made_up import layer, picture, save
from made_up_checkpoint import checkpoint_of

from forestlens.core.card import BUNDLED_MODEL, ModelCard, read_card
from forestlens.core.errors import ForestLensError
from forestlens.engine.jobs import compare, import_model, regenerate
from forestlens.engine.jobs import map as map_job
from forestlens.models.correction import Corrector, LinearCorrection, load_corrector
from forestlens.models.inference import load_predictor
from forestlens.models.model import Model
from forestlens.models.published import convert
from forestlens.models.streamed.predictor import StreamedPredictor
from forestlens.models.training.scoring import corrected


@pytest.fixture(scope="module")
def imported(shared, tmp_path_factory):
    """Seeded checkpoints in the authors' layout, converted. One names its arrays as numpy 1 did."""
    folder = tmp_path_factory.mktemp("published")
    checkpoint = runpy.run_path(str(shared / "published-model" / "make_checkpoint.py"))["checkpoint"]
    for kind in ("sb", "bb"):
        torch.save(checkpoint(kind), folder / f"{kind}.pt")
    with zipfile.ZipFile(folder / "sb.pt") as new, zipfile.ZipFile(folder / "old.pt", "w") as old:
        for name in new.namelist():
            data = new.read(name)
            old.writestr(name, data.replace(b"numpy._core", b"numpy.core") if name.endswith(".pkl") else data)
    for source, kind in (("old", "sb"), ("bb", "bb")):
        import_model.run(checkpoint=folder / f"{source}.pt", out=folder / kind)
    return folder


@pytest.mark.parametrize("kind", ["sb", "bb"])
def test_it_reproduces_the_authors_outputs(shared, imported, kind):
    given, expected = (
        np.load(shared / "published-model" / f"{name}.npz") for name in ("input", f"expected_{kind}")
    )
    image = given["image"].transpose(2, 0, 1)[None]
    outputs = load_predictor(imported / kind).predict(image, np.ones((1, 256, 256), bool), given["dem"][None])
    outputs = {key: values[0] for key, values in outputs.items()}
    if kind == "sb":
        corrector = load_corrector(imported / kind)
        outputs = corrected(corrector, outputs["th"][0], outputs["tcd"][0], outputs["correction"])
        outputs["rule_category"] = outputs["rules"]
        assert len(corrector.centres) == 2
    for key in expected:
        np.testing.assert_allclose(outputs[key], expected[key], atol=1e-3, rtol=0, err_msg=key)
    assert read_card(imported / kind).black_box == (kind == "bb")


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A folder of checkpoints made from untrained networks and of their imports, and those networks."""
    folder, models = tmp_path_factory.mktemp("made"), {}
    for kind in ("sb", "bb"):
        torch.manual_seed(0)
        card = ModelCard(kind, "paper", terrain=True, black_box=kind == "bb", corrects=kind == "sb")
        corrector = Corrector(LinearCorrection()) if kind == "sb" else None
        models[kind] = Model(card, corrector, Model.load(BUNDLED_MODEL).familiarity)
        for values in models[kind].network.state_dict().values():
            if values.ndim == 1:  # or all batch norms of one width would be alike
                values.add_(torch.rand_like(values) / 10)
        torch.save(checkpoint_of(models[kind], epsilon=0.2), folder / f"{kind}.pt")
        import_model.run(checkpoint=folder / f"{kind}.pt", out=folder / kind)
    return folder, models


@pytest.fixture(params=["this torch", "torch 2.2"])
def any_torch(request, monkeypatch):
    if request.param == "torch 2.2":
        monkeypatch.setattr(torch, "__version__", type(torch.__version__)("2.2.2"))
        monkeypatch.delattr(torch.serialization, "safe_globals", raising=False)


@pytest.mark.parametrize(("kind", "variant"), [("sb", "sb-rules-minus"), ("bb", "bb")])
def test_every_weight_comes_to_its_place(made, any_torch, kind, variant):
    folder, models = made
    converted = convert(folder / f"{kind}.pt", models[kind].familiarity)
    torch.testing.assert_close(converted.state_dict(), models[kind].state_dict(), rtol=0, atol=0)
    assert converted.card.training["variant"] == read_card(folder / kind).training["variant"] == variant


def test_its_runs_are_edited_without_the_network_and_compared_with_a_black_box(made, tmp_path, monkeypatch):
    inputs = {
        "image": [save(tmp_path / "image.tif", picture(128), 0.25)],
        "dem": [save(tmp_path / "dem.tif", np.full((1, 64, 64), 1800, "f4"))],
    }
    windows, predict = [], StreamedPredictor.predict
    monkeypatch.setattr(StreamedPredictor, "predict", lambda *given: windows.append(1) or predict(*given))
    runs = {}
    for kind in ("sb", "bb"):
        (tmp_path / kind).hardlink_to(made[0] / kind)
        runs[kind] = map_job.run(
            **inputs, model=str(tmp_path / kind), device="cpu", out=tmp_path / f"{kind}-run"
        )
    assert windows
    windows.clear()
    (tmp_path / "sb").unlink()
    edited = regenerate.run(run=runs["sb"]["run"], settings=["tree_height=25"], out=tmp_path / "edited")
    assert not windows and (layer(edited, "rules") != layer(runs["sb"], "rules")).any()
    with pytest.raises(ForestLensError, match="nothing to edit"):
        regenerate.run(run=runs["bb"]["run"], settings=["tree_height=25"], out=tmp_path / "no")
    assert compare.run(before=runs["sb"]["run"], after=runs["bb"]["run"], out=tmp_path / "difference.tif")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"model": {}, "made": datetime.date(2022, 1, 1)}, "not safe to open"),
        ({"model": {"weight": torch.zeros(1)}}, "does not hold one of the paper's networks"),
        (torch.zeros(3), "does not hold one of the paper's networks"),
        (b"<!DOCTYPE html><title>Google Drive</title>", "web page"),
        (b"PK\x03\x04 cut short", "incomplete"),
        (BUNDLED_MODEL, "already"),
    ],
    ids=["other objects", "another network", "a tensor", "a page", "cut short", "a model"],
)
def test_other_files_are_refused_and_nothing_is_written(tmp_path, any_torch, content, words):
    source = tmp_path / "sb.pt"
    if content is BUNDLED_MODEL or isinstance(content, bytes):
        source.write_bytes(content if isinstance(content, bytes) else content.read_bytes())
    else:
        torch.save(content, source)
    with pytest.raises(ForestLensError, match=words):
        import_model.run(checkpoint=source, out=tmp_path / "out.safetensors")
    assert list(tmp_path.iterdir()) == [source]
