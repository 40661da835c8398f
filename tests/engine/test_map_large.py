"""Runs of many blocks: stopped and resumed, and on a cluster."""

import json
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import made_up
import numpy as np
import psutil
import pytest
from made_up import layer, save

import forestlens
from forestlens.core.errors import Cancelled, ForestLensError
from forestlens.core.progress import Progress
from forestlens.core.run import partial_folder
from forestlens.engine.jobs import estimate
from forestlens.engine.jobs import map as map_job
from forestlens.engine.mapping import cluster, resume

BLOCKS = 8


@pytest.fixture(scope="module")
def valley(tmp_path_factory):
    """A narrow strip of tiles, one to a block."""
    folder = tmp_path_factory.mktemp("valley") / "tiles"
    for number in range(BLOCKS):
        save(
            folder / f"{number:02}.tif",
            np.tile(made_up.picture(16, number), 128),
            west=2_599_936 + 1024 * number,
        )
    return folder


@pytest.fixture(scope="module")
def single(valley):
    return map_job.run(image=valley, out=valley.with_name("single"))


def assert_same(run, other):
    for name in ("th", "tcd", "forest_type"):
        np.testing.assert_array_equal(layer(run, name), layer(other, name))


def finished(out):
    return {path.name: path.stat().st_mtime_ns for path in out.glob("kept/familiarity_*.tif")}


def stop_midway(out, **inputs):
    progress = Progress(cancelled=lambda: len(finished(partial_folder(out))) >= 3)
    with pytest.raises(Cancelled):
        map_job.run(out=out, progress=progress, **inputs)


@pytest.fixture
def always_worth_keeping(monkeypatch):
    monkeypatch.setattr(resume, "WORTH_KEEPING", 0)


def test_a_killed_run_goes_on_without_redoing_finished_blocks(valley, single, tmp_path):
    out = tmp_path / "run"
    launch = Path(forestlens.__file__).with_name("engine") / "launch.py"
    with subprocess.Popen(
        [sys.executable, launch], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
    ) as engine:
        request = {"id": 1, "job": "map", "args": {"image": [str(valley)], "out": str(out)}}
        engine.stdin.write(json.dumps(request).encode() + b"\n")
        engine.stdin.flush()
        deadline = time.monotonic() + 90
        while len(finished(partial_folder(out))) < 3 and time.monotonic() < deadline:
            time.sleep(0.005)
        engine.kill()
    before = finished(partial_folder(out))
    assert 3 <= len(before) < BLOCKS and not out.exists()
    (partial_folder(out) / "kept" / before.popitem()[0]).write_bytes(b"")  # as a power cut may leave it
    assert estimate.run(image=valley, out=tmp_path)["unfinished"] == out

    run = map_job.run(image=valley, out=out)
    assert run["resumed_blocks"] == len(before) and before.items() <= finished(out).items()
    assert_same(run, single)
    assert made_up.names_in(tmp_path) == ["run"] and not list(out.rglob(".*"))


def test_only_the_blocks_near_a_replaced_file_are_redone(valley, tmp_path, always_worth_keeping):
    tiles = shutil.copytree(valley, tmp_path / "tiles")
    stop_midway(tmp_path / "run", image=tiles)
    done = len(finished(partial_folder(tmp_path / "run")))
    save(tiles / "00.tif", np.tile(made_up.picture(16, 99), 128), west=2_599_936)
    run = map_job.run(image=tiles, out=tmp_path / "run", definition="fao")
    assert run["resumed_blocks"] == done - 2
    assert_same(run, map_job.run(image=tiles, out=tmp_path / "fresh", definition="fao"))


def test_another_plan_starts_afresh(valley, tmp_path, always_worth_keeping):
    stop_midway(tmp_path / "run", image=valley)
    run = map_job.run(image=valley / "01.tif", out=tmp_path / "run")
    assert run["resumed_blocks"] == 0 and len(finished(tmp_path / "run")) == 1
    assert "begun afresh" in run["warnings"][0]


def test_a_cluster_that_loses_a_worker_gives_the_same_run(valley, single, tmp_path, under_wine):
    if under_wine:
        pytest.skip("under Wine, this local cluster hangs")
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, local_directory=str(tmp_path), silence_logs=50) as local:
        victim, killed_at = psutil.Process(local.workers[0].pid), []

        def kill_one(share, text, _):
            if text == "Mapping on the cluster" and share > 0.1 and not killed_at:
                victim.kill()
                killed_at.append(share)

        run = map_job.run(
            image=valley, scheduler=local.scheduler_address, out=tmp_path / "run", progress=Progress(kill_one)
        )
    assert killed_at[0] < 0.5 and not victim.is_running()
    assert_same(run, single)


def test_a_scheduler_that_does_not_answer(valley, tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason="needs the cluster extra")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(ForestLensError, match="No Dask scheduler answers"):
            map_job.run(
                image=valley, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}", out=tmp_path / "run"
            )
    assert not made_up.names_in(tmp_path)
