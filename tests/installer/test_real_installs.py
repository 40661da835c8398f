"""Real Python, real pip and real TLS, with wheels that are tiny stand-ins."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from company_network import CompanyNetwork, write_wheel

from forestlens.core.errors import ForestLensError
from forestlens.installer import libraries
from forestlens.installer.certificates import Connection, trusting, write_bundle
from forestlens.installer.folders import CONTENTS, LibraryFolder
from forestlens.installer.host import Host
from forestlens.installer.installing import install
from forestlens.installer.pip_runs import Pip
from forestlens.installer.record import InstalledEngine, installed_python, needs_update
from forestlens.installer.steps import Outcome, require
from forestlens.installer.updating import update
from forestlens.installer.variables import step_environment

HOST = Host()
COMMAND = Path(libraries.__file__).parent
pytestmark = pytest.mark.skipif(
    (HOST.system, HOST.machine) != ("linux", "x86_64"), reason="the stand-in wheels are chosen for Linux"
)


@pytest.fixture
def network(tmp_path, monkeypatch):
    network = CompanyNetwork(tmp_path)
    network.enter(monkeypatch)
    monkeypatch.setenv("https_proxy", network.proxy)
    yield network
    network.close()


def run(steps):
    outcome = None
    try:
        while True:
            step = steps.send(outcome)
            variables = step_environment(step, os.environ, HOST)
            ended = subprocess.run(step.command, env=variables, capture_output=True, text=True)
            outcome = Outcome(ended.returncode == 0, ended.stdout + ended.stderr)
    except StopIteration as end:
        return end.value


def fill(network, *arguments):
    """-I -S leaves the command nothing but the standard library."""
    command = [sys.executable, "-I", "-S", COMMAND, *arguments]
    variables = os.environ | trusting(network.authority)
    return subprocess.run(command, env=variables, capture_output=True, text=True)


def test_installing_and_updating_through_a_proxy_that_inspects_tls(network, tmp_path, monkeypatch):
    home = tmp_path / "Jörg Müller"
    bundle = write_bundle(tmp_path / "trusted.pem", network.authority.read_text())
    assert run(install(home, HOST, Connection(bundle))) == ""
    python = installed_python(home, HOST)
    assert python and not needs_update(home, HOST)

    for name, more in (("REQUIREMENTS", "newcomer\n"), ("CONSTRAINTS", "newcomer==1\n")):
        text = getattr(libraries, name).read_text().replace("torch==2", "torch==3")
        (tmp_path / name).write_text(text + more)
        monkeypatch.setattr(libraries, name, tmp_path / name)
    for version in "12":
        write_wheel(network.packages, "newcomer", version)
    assert needs_update(home, HOST) and installed_python(home, HOST) == python
    network.asked.clear()
    run(update(home, HOST, Connection(bundle)))
    assert network.asked == ["/newcomer/", "/newcomer/newcomer-1-py3-none-any.whl"]
    assert not needs_update(home, HOST) and installed_python(home, HOST) == python


@pytest.mark.parametrize(
    ("proxy", "words"),
    [
        ("http://f%C3%B6rster:p%40ss%3A%20word@127.0.0.1:{}", "certificate is not trusted"),
        ("http://127.0.0.1:{}", "wants a login"),
    ],
)
def test_what_the_proxy_refuses_is_named(network, monkeypatch, proxy, words):
    monkeypatch.setenv("https_proxy", proxy.format(network.proxy_port))
    pip = Pip(Path(sys.prefix), HOST, Connection())
    with pytest.raises(ForestLensError, match=words):
        require(run(pip.install([["--dry-run", "--ignore-installed", "certifi"]], "", 0)))
    assert not network.asked


def test_a_folder_is_filled_and_installs_with_no_network(network, tmp_path):
    folder, home = tmp_path / "USB stick #1 100%", tmp_path / "home"
    filled = fill(network, "linux", folder, "--python", f"3.{HOST.python_minor}")
    assert filled.returncode == 0, filled.stderr
    network.asked.clear()
    assert run(install(home, HOST, LibraryFolder.read(folder))) == ""
    assert installed_python(home, HOST) and not InstalledEngine.read(home).gpu and not network.asked


def test_a_folder_gets_what_the_other_computer_needs_and_not_what_this_one_does(network, tmp_path):
    pin = libraries.torch_choices(Host("win32", "AMD64"))[0][0].partition("==")[2]
    needs = ['on-linux; platform_system == "Linux"', 'on-windows; sys_platform == "win32"']
    needs.append('on-3-14; python_version == "3.14"')
    next((network.packages / "torch").iterdir()).unlink()
    write_wheel(network.packages, "torch", pin, needs=needs, tag="cp314-cp314-win_amd64")
    for name in ("on-linux", "on-windows", "on-3-14"):
        write_wheel(network.packages, name, "1")
    folder = tmp_path / "stick"
    assert fill(network, "windows", folder, "--python", "3.14").returncode == 0
    names = {name.partition("-")[0] for name in json.loads((folder / CONTENTS).read_text())["sizes"]}
    assert {"torch", "on_windows", "on_3_14", "msvc_runtime"} <= names and "on_linux" not in names

    failed = fill(network, "windows", folder)  # there is no torch for 3.12
    assert failed.returncode == 2 and "torch" in failed.stderr and "Traceback" not in failed.stderr
    LibraryFolder.read(folder).check(Host("win32", "AMD64"))
    assert "holds other files" in fill(network, "windows", tmp_path).stderr
