"""The installer's decisions for computers that are not at hand, with its steps answered by a script."""

import dataclasses
import json
import re
from pathlib import Path

import pytest

from forestlens.core.errors import ForestLensError
from forestlens.installer import installing, libraries, pythons
from forestlens.installer.certificates import Connection
from forestlens.installer.folders import CONTENTS, WHEELS, LibraryFolder
from forestlens.installer.host import Host
from forestlens.installer.record import MARKER, InstalledEngine, installed_python, needs_update
from forestlens.installer.steps import Outcome
from forestlens.installer.updating import update

LINUX = Host("linux", "x86_64", "/usr", "/usr/bin/python3")
QGIS = r"C:\Program Files\QGIS 3.40.5"
WINDOWS = Host("win32", "AMD64", rf"{QGIS}\apps\Python312", rf"{QGIS}\bin\qgis-bin.exe", 12)
OLD_WINDOWS = dataclasses.replace(WINDOWS, prefix=rf"{QGIS}\apps\Python39", python_minor=9)
APP = "/Applications/QGIS.app/Contents/MacOS"
MAC = Host("darwin", "arm64", APP, f"{APP}/QGIS", 9, "23.1.0")
INTEL_MAC = dataclasses.replace(MAC, machine="x86_64")
RELEASED_MARKER = {
    "format_version": 1,
    "environment": "env-0a1b2c",
    "requirements": "cd8afc33bd848cb9",
    "gpu": True,
}


@pytest.fixture(autouse=True)
def no_other_python(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda name, path: None)
    monkeypatch.setattr(pythons, "registered", list)
    for name in ("LOCALAPPDATA", "SYSTEMROOT"):
        monkeypatch.delenv(name, raising=False)


def play(home, host, *, says=None, fails=None, stop_at=None, source=None, steps=None, gpu=False):
    """The commands that an install runs, and its remark. `says` and `fails` map patterns to outputs."""
    steps = steps or installing.install(home, host, source or Connection(), gpu)
    probe = f"python 12 {'win-amd64' if host.windows else host.machine}"
    answers = [(pattern, Outcome(False, output)) for pattern, output in (fails or {}).items()]
    usual = {"sqlite3": probe, "nvidia-smi": "8.6, 581.15", "": ""}
    answers += [
        (pattern, Outcome(True, output)) for pattern, output in [*(says or {}).items(), *usual.items()]
    ]
    commands, outcome = [], None
    try:
        while True:
            step = steps.send(outcome)
            line = " ".join([*(f"{name}={value}" for name, value in step.variables.items()), *step.command])
            commands.append(line)
            if stop_at and stop_at in line:
                return commands, steps
            if "venv" in step.command or "copy_python" in line:
                made = Path(step.command[-1])
                python = made / "python.exe" if "copy_python" in line else host.python_in(made)
                python.parent.mkdir(parents=True, exist_ok=True)
                python.touch()
            outcome = next(answer for pattern, answer in answers if re.search(pattern, line))
    except StopIteration as end:
        return commands, end.value


def those(commands, pattern):
    return [found[0] for command in commands if (found := re.search(pattern, command))]


def test_an_install_is_pinned_tried_and_only_then_found(tmp_path):
    home = tmp_path / "Jörg Müller"
    commands, remark = play(home, LINUX)
    assert (
        "torch==2.13.0+cpu" in commands[2] and "constraints.txt" in commands[3] and "sklearn" in commands[4]
    )
    assert installed_python(home, LINUX).is_file() and remark == ""
    installing.remove(home)
    assert not list(home.iterdir())


def test_an_interrupted_install_is_not_used_and_the_next_clears_it(tmp_path):
    _, abandoned = play(tmp_path, LINUX, stop_at="requirements.txt")
    (broken,) = tmp_path.glob("env-*")
    assert installed_python(tmp_path, LINUX) is None
    play(tmp_path, LINUX)
    assert not broken.exists() and installed_python(tmp_path, LINUX)
    abandoned.close()


def test_a_failed_reinstall_keeps_the_working_engine(tmp_path):
    play(tmp_path, LINUX)
    working = installed_python(tmp_path, LINUX)
    with pytest.raises(ForestLensError, match="internet connection"):
        play(tmp_path, LINUX, fails={"pip install": "NewConnectionError"})
    assert installed_python(tmp_path, LINUX) == working and len(list(tmp_path.glob("env-*"))) == 1


def test_windows_copies_the_python_of_qgis_and_brings_the_cpp_runtime(tmp_path):
    commands, _ = play(tmp_path, WINDOWS)
    assert commands[0].startswith(rf"{QGIS}\apps\Python312\python.exe") and not those(
        commands, "uv==|qgis-bin"
    )
    assert those(commands, r"msvc-runtime|torch==\S+") == ["msvc-runtime", "torch==2.13.0"]
    python = installed_python(tmp_path, WINDOWS)
    assert python.parent.parent == tmp_path
    assert "add_dll_directory" in (python.parent / "Lib/site-packages/forestlens.pth").read_text()


def test_where_that_cannot_serve_windows_takes_one_from_the_registry(tmp_path, monkeypatch):
    found = [
        r"C:\WindowsApps\Store\python.exe",
        r"C:\arm\python.exe",
        r"C:\new\python.exe",
        r"C:\Py\python.exe",
    ]
    monkeypatch.setattr(pythons, "registered", lambda: found)
    says = {r"C:\\arm": "python 12 win-arm64", r"C:\\new": "python 15 win-amd64"}
    commands, _ = play(tmp_path, WINDOWS, says=says, fails={"env-.*sqlite3": "DLL load failed"})
    assert those(commands, r"^.*(?= -I -m venv)") == [r"C:\Py\python.exe"] and not those(commands, "uv==")
    assert installed_python(tmp_path, WINDOWS).parts[-2:] == ("Scripts", "python.exe")


def test_or_one_that_the_launcher_knows(tmp_path, monkeypatch):
    (tmp_path / "py.exe").touch()
    monkeypatch.setenv("SYSTEMROOT", str(tmp_path))
    listing = " -V:3.12 *        D:\\My Python\\python.exe\n"
    commands, _ = play(tmp_path, OLD_WINDOWS, says={"-0p": listing})
    assert those(commands, r"^.*(?= -I -m venv)") == [r"D:\My Python\python.exe"]


def test_with_none_windows_downloads_one_and_trusts_the_systems_certificates(tmp_path):
    commands, _ = play(tmp_path, OLD_WINDOWS)
    assert "uv==" in commands[0] and "uv.exe venv" in commands[1] and "UV_SYSTEM_CERTS=1" in commands[1]
    assert installed_python(tmp_path, WINDOWS)


@pytest.mark.parametrize("refused", ["uv==", "uv.exe venv", "pip install.*torch"])
def test_from_the_first_refused_certificate_every_download_gets_the_bundle(tmp_path, refused):
    fails = {f"^(?!.*SSL_CERT_FILE).*{refused}": "invalid peer certificate: UnknownIssuer"}
    commands, _ = play(tmp_path, OLD_WINDOWS, fails=fails, source=Connection(Path("trusted.pem")))
    downloads = [command for command in commands if re.search("pip install|uv.exe venv", command)]
    first = next(index for index, command in enumerate(downloads) if re.search(refused, command))
    trusting = ["PIP_CERT=trusted.pem" in command for command in downloads]
    assert trusting == [index > first for index in range(len(downloads))]
    assert not those(commands, "trusted-host|insecure")


def test_apple_silicon_never_builds_on_the_python_of_qgis_or_on_an_intel_one(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda name, path: f"/usr/local/bin/{name}")
    commands, _ = play(tmp_path, MAC, says={"sqlite3": "python 12 x86_64"})
    assert not those(commands, "-m venv") and those(commands, "uv venv.*macos-aarch64")
    assert those(commands, r"torch==\S+") == ["torch==2.13.0"] and list(installing.download_sizes(MAC)) == [
        "cpu"
    ]


def test_an_intel_mac_gets_the_last_torch_built_for_it(tmp_path):
    commands, _ = play(tmp_path, INTEL_MAC)
    assert those(commands, "torch==2.2.2 numpy<2") and not those(commands, "constraints")


def test_before_macos_14_older_libraries_are_taken_and_that_is_said(tmp_path):
    commands, remark = play(tmp_path, dataclasses.replace(MAC, kernel="22.6.0"))
    assert not those(commands, "torch==|constraints") and "macOS 14" in remark
    assert 14 not in libraries.python_minors(dataclasses.replace(MAC, kernel="22.6.0"))  # no ONNX Runtime


@pytest.mark.parametrize(
    ("host", "card", "torch"),
    [
        (WINDOWS, "8.6, 581.15", "torch==2.13.0+cu130"),
        (WINDOWS, "8.6, 552.22", "torch==2.13.0+cu126"),
        (WINDOWS, "6.1, 581.15", "torch==2.13.0+cu126"),
        (WINDOWS, "12.0, 572.16", "torch==2.13.0"),
        (WINDOWS, "3.5, 474.30", "torch==2.13.0"),
        (LINUX, "7.5, 580.65.06", "torch==2.13.0"),
        (LINUX, "6.1, 580.65.06", "torch==2.13.0+cu126"),
        (LINUX, "", "torch==2.13.0+cpu"),
    ],
)
def test_only_a_build_that_suits_the_card_is_downloaded(tmp_path, host, card, torch):
    commands, remark = play(tmp_path, host, gpu=True, says={"nvidia-smi": card})
    assert those(commands, r"torch==\S+") == [torch]
    for_the_cpu = [torch] == libraries.torch_choices(host)[0]
    assert ("uses the CPU" in remark) == for_the_cpu == (not InstalledEngine.read(tmp_path).gpu)


@pytest.mark.parametrize("fails", [{r"\.cuda\(\)": "no kernel image"}, {r"\+cu": "No matching distribution"}])
def test_a_gpu_that_cannot_be_had_falls_back_and_says_so(tmp_path, fails):
    _, remark = play(tmp_path, WINDOWS, gpu=True, fails=fails)
    assert "uses the CPU" in remark and not InstalledEngine.read(tmp_path).gpu


def test_a_deep_folder_on_windows_is_written_by_its_extended_path(tmp_path):
    commands, _ = play(tmp_path / ("x" * 60), WINDOWS)
    assert those(commands, r"pip install.*--prefix \\\\\?\\.*torch==")


@pytest.mark.parametrize(
    ("fails", "named"),
    [
        ({"samefile": "OSError: [WinError 1114] c10.dll"}, "could not load"),
        ({"pip install": "[Errno 28] No space left on device"}, "disk is full"),
        ({"pip install": "ProxyError('Cannot connect')"}, "proxy"),
        ({"-m venv": "ensurepip is not available", "uv==": "No module named pip"}, "python3-venv"),
        ({"pip install": "one\nsomething odd"}, "stopped at: something odd"),
    ],
)
def test_failures_are_readable_and_leave_nothing(tmp_path, fails, named):
    with pytest.raises(ForestLensError, match=named):
        play(tmp_path, LINUX, fails=fails)
    assert not list(tmp_path.glob("env-*")) and installed_python(tmp_path, LINUX) is None


@pytest.fixture
def released(tmp_path):
    """The Python of an engine as release 0.1.0 left it on Windows."""
    (tmp_path / MARKER).write_text(json.dumps(RELEASED_MARKER))
    python = tmp_path / "env-0a1b2c" / "Scripts" / "python.exe"
    python.parent.mkdir(parents=True)
    python.touch()
    return python


def test_an_engine_of_the_last_release_is_used_and_updated_in_place(tmp_path, released, monkeypatch):
    monkeypatch.setattr(libraries, "_requirements", lambda: ["torch", "newcomer"])
    assert installed_python(tmp_path, WINDOWS) == released and needs_update(tmp_path, WINDOWS)
    with pytest.raises(ForestLensError, match="internet connection"):
        play(
            tmp_path, WINDOWS, steps=update(tmp_path, WINDOWS, Connection()), fails={"install": "getaddrinfo"}
        )
    assert installed_python(tmp_path, WINDOWS) == released and needs_update(tmp_path, WINDOWS)
    commands, _ = play(tmp_path, WINDOWS, steps=update(tmp_path, WINDOWS, Connection()))
    assert installed_python(tmp_path, WINDOWS) == released and not needs_update(tmp_path, WINDOWS)
    assert not those(commands, "torch==") and InstalledEngine.read(tmp_path).gpu


@pytest.mark.parametrize(
    "fails",
    [
        {"pip --version": "No Python at"},
        {"0a1b2c.*install": "ResolutionImpossible"},
        {"(?s)0a1b2c.*samefile": ""},
    ],
)
def test_where_adding_is_not_enough_the_update_installs_anew_for_the_same_card(tmp_path, released, fails):
    commands, _ = play(tmp_path, WINDOWS, steps=update(tmp_path, WINDOWS, Connection()), fails=fails)
    assert those(commands, r"\+cu130") and not released.exists() and installed_python(tmp_path, WINDOWS)


@pytest.fixture
def folder(tmp_path):
    (wheels := tmp_path / "stick" / WHEELS).mkdir(parents=True)
    (wheels / "torch.whl").write_bytes(b"12345")
    LibraryFolder(wheels.parent, "windows", 12, None, libraries.fingerprint(), {"torch.whl": 5}).write()
    return LibraryFolder.read(wheels)


def test_from_a_folder_no_command_may_reach_the_network(tmp_path, folder):
    commands, _ = play(tmp_path, WINDOWS, source=folder)
    assert len(those(commands, "pip install")) == len(those(commands, "pip install.*--no-index")) == 2
    with pytest.raises(ForestLensError, match=r"for Python 3\.12.*from python\.org\.$"):
        play(tmp_path, OLD_WINDOWS, source=folder)
    with pytest.raises(ForestLensError, match=r"QGIS's Python, which is 3\.13"):
        play(tmp_path, dataclasses.replace(WINDOWS, python_minor=13), source=folder)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"platform": "macos"}, "filled for macos, and this computer needs windows"),
        ({"requirements": "other"}, "another release"),
        ({"sizes": {"torch.whl": 6}}, "torch.whl is missing from that folder or cut short"),
        ({"sizes": {"numpy.whl": 6}}, "numpy.whl is missing"),
        ({"sizes": 3}, "does not hold the engine's libraries"),
        ({"format_version": 2, "more": 1}, "newer ForestLens"),
    ],
)
def test_a_wrong_folder_is_refused_before_anything_is_made(tmp_path, folder, change, words):
    contents = folder.path / CONTENTS
    contents.write_text(json.dumps(json.loads(contents.read_text()) | change))
    with pytest.raises(ForestLensError, match=words):
        play(tmp_path / "home", WINDOWS, source=LibraryFolder.read(folder.path))
    assert not (tmp_path / "home").exists()
