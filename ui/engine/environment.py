"""Where the engine is, and the variables that its process gets."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote

from qgis.core import QgsApplication, QgsNetworkAccessManager
from qgis.PyQt.QtCore import QProcessEnvironment, QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy, QNetworkProxyFactory, QNetworkProxyQuery

from ...core.errors import ForestLensError
from ...core.files import RESOURCES
from ...core.text import LANGUAGE_VARIABLE, language
from ...installer.certificates import trusting, write_bundle
from ...installer.host import Host
from ...installer.record import installed_python, needs_update
from ...installer.variables import clean_environment
from .. import settings

PLUGIN_FOLDER = RESOURCES.parent
HOST = Host()


def engine_home() -> Path:
    return HOST.engine_home(Path(QgsApplication.qgisSettingsDirPath()))


def engine_python() -> Path | None:
    """That of the setting if there is one, else of a checkout's .venv, else of the installed engine."""
    if chosen := settings.read(settings.ENGINE):
        path = Path(chosen).expanduser()
        candidates = [path, HOST.python_in(path), path / "python.exe"]
    else:
        installed = installed_python(engine_home(), HOST)
        candidates = [HOST.python_in(PLUGIN_FOLDER / ".venv"), *filter(None, [installed])]
    return next((path for path in candidates if path.is_file()), None)


def engine_needs_update() -> bool:
    """Whether the engine in use is the installed one, and lacks a library that this release needs."""
    home = engine_home()
    return needs_update(home, HOST) and engine_python() == installed_python(home, HOST)


def engine_variables() -> dict[str, str]:
    """QGIS's own variables are read, and never changed. The engine's downloads trust what QGIS trusts."""
    return {**clean_environment(os.environ, HOST), **proxy_variables(), **trusting(trusted_certificates())}


def process_environment(variables: Mapping[str, str]) -> QProcessEnvironment:
    environment = QProcessEnvironment()
    for name, value in {**variables, LANGUAGE_VARIABLE: language()}.items():
        environment.insert(name, value)
    return environment


def trusted_certificates() -> Path | None:
    """A file of the system's and of those added in QGIS, for a network that inspects TLS."""
    path = Path(QgsApplication.qgisSettingsDirPath()) / "forestlens" / "trusted.pem"
    try:
        return write_bundle(
            path, bytes(QgsApplication.authManager().trustedCaCertsPemText()).decode("latin-1")
        )
    except (OSError, ForestLensError):  # most networks need none
        return None


def proxy_variables(address: str = "") -> dict[str, str]:
    """The proxy set in QGIS's options, else the one that the system has for an `address`.

    Python finds a fixed proxy of the system by itself, but not one that a script chooses. Asking can be slow.
    """
    manager = QgsNetworkAccessManager.instance()
    proxy = manager.fallbackProxy()
    if address and not proxy.hostName() and "https_proxy" not in map(str.lower, os.environ):
        proxy = next(iter(QNetworkProxyFactory.systemProxyForQuery(QNetworkProxyQuery(QUrl(address)))), proxy)
    if not proxy.hostName() or proxy.type() == QNetworkProxy.ProxyType.NoProxy:
        return {}
    scheme = "socks5h" if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy else "http"
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    address = f"{scheme}://{login}{proxy.hostName()}:{proxy.port()}"
    direct = ",".join(url.split("://")[-1].split("/")[0] for url in manager.noProxyList() if url)
    variables = {"http_proxy": address, "https_proxy": address, **({"no_proxy": direct} if direct else {})}
    return {**variables, **{name.upper(): value for name, value in variables.items()}}
