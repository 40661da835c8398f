"""The GPU logic, on a stand-in for a GPU that computes on the CPU and fails as it is told to."""

import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import made_up
import numpy as np
import pytest
import torch
from made_up import layer, save

from forestlens.core.card import BUNDLED_MODEL
from forestlens.core.errors import ForestLensError
from forestlens.core.progress import SILENT
from forestlens.engine.jobs import map as map_job
from forestlens.engine.mapping import runner
from forestlens.engine.mapping.runner import Runner, Window
from forestlens.engine.thread_pools import torch_pool
from forestlens.models import devices, inference
from forestlens.models.exported.predictor import GraphPredictor
from forestlens.models.inference import Predictor, load_predictor, weight_layout


class StandIn:
    def __init__(self):
        self.cpu = load_predictor(BUNDLED_MODEL)
        self.calls = []
        self.room, self.fails_after, self.overflows = 99, 99, False
        self.wrong_at = set()

    def __getattr__(self, name):
        return getattr(self.cpu, name)

    def predict(self, image, valid, terrain, half):
        self.calls.append((len(image), half))
        if len(self.calls) > self.fails_after:
            raise RuntimeError("CUDA error: unspecified launch failure\nCompile with TORCH_USE_CUDA_DSA")
        if len(image) > self.room:
            raise torch.cuda.OutOfMemoryError("CUDA out of memory.")
        outputs = self.cpu.predict(image, valid, terrain)
        if half and self.overflows:
            outputs["th"][:] = np.inf
        if half in self.wrong_at:
            outputs["th"] = outputs["th"][..., ::-1] + 1
        return outputs


@pytest.fixture
def gpu(monkeypatch):
    stand_in = StandIn()
    monkeypatch.setattr(devices, "_is_present", lambda name: name == "cuda")
    monkeypatch.setattr(devices, "_fault", lambda name: "")
    monkeypatch.setattr(
        runner, "_load_in_torch", lambda path, device: stand_in.cpu if device == "cpu" else stand_in
    )
    return stand_in


def run_checked(gpu, sides=(176,) * 10):
    windows = [
        Window(made_up.picture(side, seed), np.ones((side, side), bool), None)
        for seed, side in enumerate(sides)
    ]
    network = Runner(BUNDLED_MODEL)
    outputs = list(network.run(windows, SILENT))
    assert len(outputs) == len(windows)
    for window, output in zip(windows, outputs):
        expected = gpu.cpu.predict(window.image[None], window.valid[None])["th"][0, :, 40:-40, 40:-40]
        if network.device.name == "cpu":
            expected = GraphPredictor.load(BUNDLED_MODEL).predict(*window)["th"]
        np.testing.assert_allclose(output["th"], expected, atol=1e-3)
    return network.device


def test_windows_of_one_shape_go_in_batches_at_half_precision(gpu):
    assert run_checked(gpu, [176] * 10 + [192] * 3) == devices.Device("cuda")
    assert gpu.calls == [(8, True), (2, True), (3, True)]


def test_the_batch_is_halved_until_it_fits(gpu):
    gpu.room = 3
    assert run_checked(gpu).name == "cuda"
    assert [size for size, _ in gpu.calls] == [8, 4, 2, 2, 2, 2, 2]


def test_an_overflow_is_redone_at_full_precision(gpu):
    gpu.overflows = True
    assert run_checked(gpu).name == "cuda"
    assert gpu.calls == [(8, True), (8, False), (2, False)]


def test_a_gpu_that_disagrees_with_the_cpu_on_a_real_window_is_not_used(gpu):
    gpu.wrong_at = {True, False}
    assert run_checked(gpu) == devices.Device(
        "cpu", "The CUDA device failed (it computes wrongly), so the CPU was used."
    )


def test_one_that_disagrees_only_at_half_precision_works_at_full(gpu):
    gpu.wrong_at = {True}
    assert run_checked(gpu, [176]).name == run_checked(gpu, [176]).name == "cuda"
    assert gpu.calls == [(1, True), (1, False), (1, False)]


def test_the_cpu_checks_until_a_window_had_imagery_and_then_no_more(gpu, monkeypatch):
    checks, agree = [], devices.agree
    monkeypatch.setattr(devices, "agree", lambda *pair: checks.append(agree(*pair)) or checks[-1])
    blank = Window(np.zeros((3, 176, 176), np.uint8), np.zeros((176, 176), bool), None)
    list(Runner(BUNDLED_MODEL).run([blank], SILENT))
    for _ in range(3):
        run_checked(gpu, [176])
    assert checks == [True, True]


def test_two_runners_never_use_the_gpu_at_once(gpu, monkeypatch):
    inside, predict, met = threading.Barrier(2), gpu.predict, []

    def waiting_for_another(*window, half):
        with contextlib.suppress(threading.BrokenBarrierError):
            met.append(inside.wait(0.5))
        return predict(*window, half)

    monkeypatch.setattr(gpu, "predict", waiting_for_another)
    windows = [Window(made_up.picture(176), np.ones((176, 176), bool), None)]
    runners = [Runner(BUNDLED_MODEL), Runner(BUNDLED_MODEL)]
    assert all(ThreadPoolExecutor(2).map(lambda one: list(one.run(windows, SILENT)), runners))
    assert not met


def test_the_first_trial_of_a_device_sees_weights_that_are_misread(monkeypatch):
    def misreading(model, device="cpu"):
        predictor = Predictor(model)
        for weight in predictor._model.network.parameters():
            if device == "mps" and weight.ndim == 4:  # a convolution of ones would not notice
                weight.data = weight.transpose(2, 3)
        return predictor

    monkeypatch.setattr(inference, "Predictor", misreading)
    assert devices._fault.__wrapped__("mps") == "it computes wrongly"
    assert devices._fault.__wrapped__("cuda") == ""


def test_mps_gets_contiguous_weights():
    assert weight_layout(torch.device("mps")) == torch.contiguous_format
    assert weight_layout(torch.device("cuda")) == torch.channels_last


def test_with_no_room_for_one_window_the_cpu_takes_over(gpu):
    gpu.room = 0
    assert run_checked(gpu) == devices.Device(
        "cpu", "The CUDA device failed (CUDA out of memory), so the CPU was used."
    )


def test_a_gpu_that_fails_midway_is_reported_in_the_run(gpu, tmp_path):
    gpu.fails_after = 1
    image = save(tmp_path / "a.tif", made_up.picture(256))
    run = map_job.run(image=image, tile_size=32, out=tmp_path / "run")
    assert run["device"] == "cpu" and any(
        "unspecified launch failure), so the CPU" in text for text in run["warnings"]
    )
    on_cpu = map_job.run(image=image, device="cpu", out=tmp_path / "cpu")
    differences = np.abs(layer(run, "th") - layer(on_cpu, "th"))
    # Where the GPU did the work it used floats, and the CPU would have used 8 bits.
    assert (differences == 0).mean() > 0.3 and differences.mean() < 1


def test_the_choice_of_device(monkeypatch):
    monkeypatch.setattr(devices, "_is_present", lambda name: name == "mps")
    monkeypatch.setattr(devices, "_fault", lambda name: "")
    for_maps = [devices.choose_device(name, with_mps=True).name for name in ("auto", "mps", "cpu")]
    assert for_maps == ["mps", "mps", "cpu"]
    for_training = devices.choose_device(), devices.choose_device("mps")
    assert for_training[0] == devices.Device("cpu")
    assert for_training[1].name == "cpu" and "forest maps only" in for_training[1].warning
    assert devices.choose_device("cuda") == devices.Device(
        "cpu", "No CUDA device was found, so the CPU was used."
    )
    monkeypatch.setattr(devices, "_fault", lambda name: "no kernel image is available")
    failed = devices.choose_device(with_mps=True)
    assert failed.name == "cpu" and "no kernel image" in failed.warning
    with pytest.raises(ForestLensError, match="not a device"):
        devices.choose_device("tpu")


@pytest.mark.parametrize(
    ("build", "has_driver", "asked"),
    [("cuda = None", True, False), ("cuda = '13.0'", False, False), ("cuda = '13.0'", True, True),
     ("cuda = None; hip = '7.0'", False, True), (None, False, True)],
)  # fmt: skip
def test_torch_is_asked_for_a_gpu_only_if_it_could_have_one(tmp_path, monkeypatch, build, has_driver, asked):
    def load_driver(name):
        if not has_driver:
            raise OSError(name)

    if build:
        (tmp_path / "version.py").write_text(build)
    monkeypatch.setattr(torch.__spec__, "origin", str(tmp_path / "__init__.py"))
    monkeypatch.setattr(devices.ctypes, "CDLL", load_driver)
    assert devices._may_have_cuda.__wrapped__() == asked


def test_mapping_leaves_other_threads_all_their_cores():
    before = ThreadPoolExecutor(1).submit(torch.get_num_threads).result()
    assert torch_pool("test", 3, 1).submit(torch.get_num_threads).result() == 1
    assert ThreadPoolExecutor(1).submit(torch.get_num_threads).result() == before
