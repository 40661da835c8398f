"""The variables of a child process, without those that would tie it to QGIS's Python, GDAL or PROJ."""

from __future__ import annotations

import re
from collections.abc import Mapping

from .host import Host
from .steps import Step

_DROPPED = re.compile(
    r"PYTHON(HOME|PATH|EXECUTABLE|USERBASE|STARTUP)|__PYVENV_LAUNCHER__|VIRTUAL_ENV|PIP_(USER|TARGET|PREFIX)"
    r"|QGIS_PREFIX_PATH|PROJ_(LIB|DATA)|GDAL_(DATA|DRIVER_PATH|PYTHON_DRIVER_PATH)|LD_LIBRARY_PATH|DYLD_.*"
)
_OF_TLS = re.compile(r"SSL_CERT_(FILE|DIR)|(CURL|REQUESTS)_CA_BUNDLE|OPENSSL_(CONF|ENGINES|MODULES)")


def clean_environment(variables: Mapping[str, str], host: Host) -> dict[str, str]:
    cleaned = _without_certificates_of_qgis(variables)
    separator = ";" if host.windows else ":"
    for name in list(cleaned):
        if _DROPPED.fullmatch(name.upper()):
            del cleaned[name]
        elif name.upper() == "PATH":
            folders = cleaned[name].split(separator)
            cleaned[name] = separator.join(folder for folder in folders if not _is_of_qgis(folder, variables))
    return {**cleaned, "PYTHONUTF8": "1", "PYTHONNOUSERSITE": "1"}


def step_environment(step: Step, variables: Mapping[str, str], host: Host) -> dict[str, str]:
    base = _without_certificates_of_qgis(variables) if step.inherit else clean_environment(variables, host)
    return {**base, **step.variables}


def _without_certificates_of_qgis(variables: Mapping[str, str]) -> dict[str, str]:
    """QGIS for Windows names a bundle of its own, which would hide the company's in the system's store."""
    return {
        name: value
        for name, value in variables.items()
        if not (_OF_TLS.fullmatch(name.upper()) and _is_of_qgis(value, variables))
    }


def _is_of_qgis(path: str, variables: Mapping[str, str]) -> bool:
    path, root = (text.lower().replace("\\", "/") for text in (path, variables.get("OSGEO4W_ROOT", "")))
    return bool(
        re.search(r"/(qgis|osgeo4w)", path) or (root and f"{path}/".startswith(f"{root.rstrip('/')}/"))
    )
