import json
import shutil
import subprocess
import sys
from pathlib import Path

import made_up
import numpy as np
import pytest
from released_interface import commands

import forestlens
from forestlens.engine import cli
from forestlens.engine.commands.parser import command_parser


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    heights = made_up.save(folder / "chm.tif", np.full((1, 80, 80), 12, np.float32), 1)
    assert cli.main(["map", "--height", str(heights), "--out", str(folder / "run")]) == 0
    return folder / "run"


@pytest.mark.parametrize("command", commands(command_parser()))
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main([*command.split(), "--help"])
    assert "usage: forestlens" in capsys.readouterr().out


def test_json_is_one_object_and_words_are_the_default(run, capsys):
    place = [str(run), str(made_up.WEST + 40), str(made_up.NORTH - 40)]
    assert cli.main(["explain", *place, "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["th"] == 12
    cli.main(["explain", *place])
    assert capsys.readouterr().out.startswith(answer["text"])


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["regenerate", "{run}", "--set", "tree_hieght=4", "--out", "{out}"], "tree_hieght"),
        (["regenerate", "{run}", "--set", "open_cover=90", "--out", "{out}"], "cannot cross"),
        (["regenerate", "{run}"], "--out"),
        (["regenerate", "{out}", "--out", "{out}2"], "not a run"),
        (["explain", "{run}", "1", "2"], "outside the run"),
    ],
)
def test_bad_input_gives_status_2_and_one_sentence(run, tmp_path, capsys, words, named):
    assert cli.main([word.format(run=run, out=tmp_path / "out") for word in words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line and not list(tmp_path.iterdir())


def test_the_worker_runs_from_a_folder_of_any_name_and_ends_with_its_input(run, tmp_path):
    clone = tmp_path / "my clone-é"
    for name in ("core", "engine", "models", "resources"):  # on Windows a link needs an administrator
        shutil.copytree(Path(forestlens.__file__).parent / name, clone / name)
    shutil.copy(forestlens.__file__, clone)
    command = [sys.executable, "-I", str(clone / "engine" / "launch.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:

        def ask(job, **args):
            print(json.dumps({"id": 1, "job": job, "args": args}), file=worker.stdin, flush=True)
            return json.loads(worker.stdout.readline())

        assert "no job 'dance'" in ask("dance")["message"]
        assert ask("explain", run=str(run), x=made_up.WEST + 9, y=made_up.NORTH - 9)["result"]["tcd"] == 100
        worker.stdin.close()
        assert worker.wait(10) == 0
