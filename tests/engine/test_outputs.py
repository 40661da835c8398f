"""Locks, the guard against overwriting, and renaming where files are held."""

import concurrent.futures
import os
import subprocess
import sys
from pathlib import Path

import pytest

from forestlens.core import files
from forestlens.core.errors import ForestLensError
from forestlens.core.locks import locked
from forestlens.engine.mapping.resume import resumable
from forestlens.engine.outputs import guarded
from forestlens.engine.staging import staged

ROOT = Path(__file__).resolve().parents[2]
HOLDER = f"""
import importlib.util, sys
spec = importlib.util.spec_from_file_location("forestlens", {str(ROOT / "__init__.py")!r})
sys.modules["forestlens"] = importlib.util.module_from_spec(spec)
from forestlens.engine.staging import staged
with staged(sys.argv[1]) as folder:
    (folder / "theirs").write_text("half")
    print("building", flush=True)
    sys.stdin.read()
"""


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def enter(context):
    with context:
        pass


@pytest.fixture
def rival(tmp_path):
    """Another process, in the middle of building tmp_path/run."""
    command = [sys.executable, "-c", HOLDER, tmp_path / "run"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().strip() == b"building"
        yield process


def test_of_two_processes_one_finishes_and_the_other_is_refused(rival, tmp_path):
    for context in (staged(tmp_path / "run"), resumable(tmp_path / "run"), guarded([], [tmp_path / "run"])):
        with pytest.raises(ForestLensError, match="being written by another"):
            enter(context)
    enter(locked(tmp_path / "neighbour"))
    with pytest.raises(ForestLensError, match="being written by another"):
        enter(locked(tmp_path / "elsewhere" / ".." / "run"))
    rival.stdin.close()
    assert rival.wait() == 0
    assert (names(tmp_path), names(tmp_path / "run")) == (["run"], ["theirs"])


def test_a_killed_process_leaves_no_lock(rival, tmp_path):
    rival.kill()
    rival.wait()
    with staged(tmp_path / "run") as folder:
        (folder / "ours").touch()
    assert (names(tmp_path), names(tmp_path / "run")) == (["run"], ["ours"])


def test_a_thread_may_lock_again_what_another_may_not(tmp_path):
    (tmp_path / ".stale.forestlens-lock").touch()
    out = tmp_path / "a.csv"
    with guarded([], [out, tmp_path / "new" / "b.csv"]), concurrent.futures.ThreadPoolExecutor(1) as other:
        enter(locked(out))
        with pytest.raises(ForestLensError, match="being written by another"):
            other.submit(enter, locked(out)).result()
    assert names(tmp_path) == []


def test_no_output_goes_over_an_input_or_another_output(tmp_path):
    plots, link = tmp_path / "plots.gpkg", tmp_path / "link.gpkg"
    plots.write_text("hers")
    os.link(plots, link)
    for out in (plots, link):
        with pytest.raises(ForestLensError, match="is an input"):
            enter(guarded(["fao", "POLYGON" * 999, f"{plots}|layername=a"], [out]))
    with pytest.raises(ForestLensError, match="two results"):
        enter(guarded([], [tmp_path / "a.html", tmp_path / "b" / ".." / "a.html"]))


@pytest.mark.parametrize(
    "name",
    ["run.json", "RUN.JSON", "digests.json", "familiarity.tif", "th.qml", "kept/index.json", "kept/new"],
)
def test_no_output_goes_over_a_file_of_any_run(tmp_path, name):
    (tmp_path / "run.json").write_text("{}")
    with pytest.raises(ForestLensError, match="belongs to the map"):
        enter(guarded([], [tmp_path / name]))
    enter(guarded([tmp_path], [tmp_path / "report.html", tmp_path / "edits" / "th.tif"]))


def test_no_output_goes_over_the_record_of_a_shrub_map(tmp_path):
    for ending in ("json", "tif", "qml"):
        (tmp_path / f"shrubs.{ending}").touch()
    with pytest.raises(ForestLensError, match="belongs to the map"):
        enter(guarded([], [tmp_path / "shrubs.json"]))


def hold(monkeypatch, times):
    """As a virus scanner does on Windows."""
    refusals, replace = iter(range(times)), Path.replace

    def refusing(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(files, "RENAMING_PAUSES", (0,) * 5)


def test_a_file_that_is_held_for_a_moment_gets_its_name(tmp_path, monkeypatch):
    hold(monkeypatch, 3)
    files.write_json(tmp_path / "a.json", 1)
    assert names(tmp_path) == ["a.json"]


@pytest.mark.parametrize("times", [3, 1000])
def test_a_run_that_is_held_gets_its_name(tmp_path, monkeypatch, times):
    hold(monkeypatch, times)
    with staged(tmp_path / "run") as folder:
        (folder / "kept").mkdir()
        for name in ("run.json", "kept/block.tif"):
            (folder / name).write_text(name)
    assert names(tmp_path) == ["run"]
    assert [(tmp_path / "run" / name).read_text() for name in ("run.json", "kept/block.tif")] == [
        "run.json",
        "kept/block.tif",
    ]


@pytest.mark.parametrize("building", [staged, resumable])
def test_a_finished_run_is_kept_when_its_name_has_been_taken(tmp_path, building):
    with (
        pytest.raises(ForestLensError, match=r"finished.*run.forestlens-partial"),
        building(tmp_path / "run") as folder,
    ):
        (folder / "run.json").touch()
        (tmp_path / "run").write_text("hers")
    assert names(folder) == ["run.json"] and (tmp_path / "run").read_text() == "hers"


def test_sharing_a_file_never_writes_through_a_link(tmp_path):
    for name in ("finished", "other"):
        (tmp_path / name).write_text(name)
    files.link_or_copy(tmp_path / "finished", tmp_path / "link")
    with pytest.raises(FileExistsError):
        files.link_or_copy(tmp_path / "other", tmp_path / "link")
    assert (tmp_path / "finished").read_text() == "finished"
