"""Installing from the dock, with real pip and the proxy and certificate that are set in QGIS."""

import dataclasses
import shutil

import pytest
from company_network import LOGIN, CompanyNetwork
from qgis.core import QgsApplication, QgsNetworkAccessManager
from qgis.PyQt.QtNetwork import QNetworkProxy, QSslCertificate

from forestlens.installer.folders import WHEELS, LibraryFolder
from forestlens.installer.host import Host
from forestlens.installer.libraries import fingerprint
from forestlens.installer.record import InstalledEngine
from forestlens.ui import dialogs
from forestlens.ui.engine import environment
from forestlens.ui.engine.client import EngineClient
from forestlens.ui.engine.request import Request


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Of a computer with no engine. The stand-in libraries could not run one, so none is started."""
    monkeypatch.setattr(environment, "PLUGIN_FOLDER", tmp_path)
    monkeypatch.setattr(Host, "engine_home", lambda *_: tmp_path / "engine")
    monkeypatch.setattr(EngineClient, "submit", lambda *_: Request(print))
    return tmp_path / "engine"


@pytest.fixture
def network(qgis_app, tmp_path, monkeypatch):
    network = CompanyNetwork(tmp_path)
    network.enter(monkeypatch)
    manager, trust = QgsNetworkAccessManager.instance(), QgsApplication.authManager()
    proxy = QNetworkProxy(QNetworkProxy.ProxyType.HttpProxy, "127.0.0.1", network.proxy_port, *LOGIN)
    (certificate,) = QSslCertificate.fromData(network.authority.read_bytes())
    manager.setFallbackProxyAndExcludes(proxy, [], [])
    assert trust.storeCertAuthority(certificate) and trust.rebuildCaCertsCache()
    trust.rebuildTrustedCaCertsCache()
    yield network
    manager.setFallbackProxyAndExcludes(QNetworkProxy(), [], [])
    trust.removeCertAuthority(certificate)
    trust.rebuildCaCertsCache()
    trust.rebuildTrustedCaCertsCache()
    network.close()


def click_and_wait(user, button):
    user.click(button)
    user.wait_until(lambda: not user.dock.status.rows, 300)


def test_the_engine_installs_through_the_proxy_of_qgis_and_is_updated_later(home, network, open_plugin):
    user = open_plugin()
    panel = user.dock.engine_panel
    assert not panel.update_engine.isVisible()
    click_and_wait(user, panel.install)
    assert user.message == "The engine is installed." and not panel.isVisible() and network.asked
    with open(environment.engine_variables()["SSL_CERT_FILE"]) as trusted:  # noqa: PTH123
        assert network.authority.read_text() in trusted.read()

    engine = InstalledEngine.read(home)
    dataclasses.replace(engine, requirements="of an earlier release").write()
    user.controller._find_engine()
    assert panel.update_engine.isVisible() and panel.back.isVisible() and not panel.install.isVisible()
    click_and_wait(user, panel.update_engine)
    assert InstalledEngine.read(home) == engine and not panel.isVisible()


def test_the_engine_installs_from_a_folder_after_a_wrong_one(
    home, network, open_plugin, tmp_path, monkeypatch
):
    user, stick = open_plugin(), tmp_path / "stick"
    (stick / WHEELS).mkdir(parents=True)
    monkeypatch.setattr(dialogs, "choose_folder", lambda *_: stick)
    click_and_wait(user, user.dock.engine_panel.from_folder)
    assert "does not hold the engine's libraries" in user.message

    for wheel in network.packages.glob("*/*.whl"):
        shutil.copy(wheel, stick / WHEELS)
    LibraryFolder(stick, "linux", environment.HOST.python_minor, None, fingerprint(), {}).write()
    click_and_wait(user, user.dock.engine_panel.from_folder)
    assert user.message == "The engine is installed." and environment.engine_python() and not network.asked

    monkeypatch.setattr(dialogs, "ask", lambda *_: True)
    user.dock.engine_action.trigger()
    user.click(user.dock.engine_panel.remove)
    assert not user.message and not environment.engine_python()
