"""What the common commands load, each time in a Python of its own."""

import os
import subprocess
import sys

import made_up
import numpy as np
import pytest

from forestlens.core.card import BUNDLED_MODEL
from forestlens.core.files import RESOURCES
from forestlens.engine.jobs import map as map_job
from forestlens.models.devices import _may_have_cuda
from forestlens.models.exported import corrector, runtime
from forestlens.models.inference import load_predictor

COMMANDS = """
import importlib.util, os, sys
root, image, out = sys.argv[1:]
spec = importlib.util.spec_from_file_location("forestlens", root + "/__init__.py")
sys.modules["forestlens"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["forestlens"])

def watch(event, details):
    if event == "import" and details[0].startswith("onnxruntime"):
        assert os.environ.get("ORT_DISABLE_TELEMETRY") == "1"

sys.addaudithook(watch)
from forestlens.engine.cli import main
assert main(["map", "--image", image, "--out", out + "/run"]) == 0
assert main(["regenerate", out + "/run", "--set", "tree_height=5", "--out", out + "/edit"]) == 0
assert "onnxruntime" in sys.modules and not {"torch", "onnx"} & sys.modules.keys()
"""


@pytest.fixture
def image(tmp_path):
    return made_up.save(tmp_path / "image.tif", made_up.picture(192))


def test_mapping_and_regenerating_load_no_torch_and_no_telemetry(image, tmp_path):
    if sys.platform == "darwin" or _may_have_cuda():
        pytest.skip("needs a computer on which torch can find no GPU")
    variables = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    words = [sys.executable, "-c", COMMANDS, *map(str, (RESOURCES.parent, image, tmp_path))]
    done = subprocess.run(words, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_an_engine_without_onnx_runtime_still_maps(image, tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    monkeypatch.setattr(runtime, "_loaded", runtime._loaded.__wrapped__)
    monkeypatch.setattr(corrector, "_cached", corrector._cached.__wrapped__)
    older = map_job.run(image=image, device="cpu", out=tmp_path / "older")
    assert "torch computes the network" in caplog.text and "torch computes the correction" in caplog.text
    picture = made_up.picture(192)[None]
    expected = load_predictor(BUNDLED_MODEL).predict(picture, np.ones((1, 192, 192), bool))["th"][0, 0]
    middle = np.s_[40:-40, 40:-40]
    np.testing.assert_allclose(made_up.layer(older, "th")[middle], expected[middle], atol=0.01)
