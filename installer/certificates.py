"""Downloading through a proxy that inspects TLS. Checks are never switched off."""

from __future__ import annotations

import contextlib
import os
import re
import ssl
from collections.abc import Mapping
from pathlib import Path

from ..core.files import replacing
from .remedies import UNTRUSTED_CERTIFICATE
from .steps import Outcome, Step, Steps

# Each tool reads another, and an older pip lets the last two overrule its own.
_BUNDLE_VARIABLES = ("SSL_CERT_FILE", "PIP_CERT", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE")
_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----[\w+/=\s]+-----END CERTIFICATE-----", re.ASCII)


def write_bundle(path: Path, trusted_in_qgis: str, variables: Mapping[str, str] = os.environ) -> Path | None:
    """One file of all that QGIS, the system and the user's variables trust, if that is anything."""
    system = ssl.create_default_context().get_ca_certs(binary_form=True)
    texts = [trusted_in_qgis, *map(ssl.DER_cert_to_PEM_cert, system)]
    for named in {variables[name] for name in _BUNDLE_VARIABLES if variables.get(name)}:
        with contextlib.suppress(OSError):
            texts.append(Path(named).read_text(encoding="latin-1"))
    found = dict.fromkeys(_CERTIFICATE.findall("\n".join(texts)))
    if not (bundle := "".join(f"{one}\n" for one in found if _is_readable(one))):
        return None
    if not (path.is_file() and path.read_text(encoding="latin-1") == bundle):
        with replacing(path) as scratch:
            scratch.write_text(bundle, encoding="ascii")
    return path


def trusting(bundle: Path | None) -> dict[str, str]:
    """The variables that make Python, pip and uv trust a bundle."""
    return dict.fromkeys(_BUNDLE_VARIABLES, str(bundle)) if bundle else {}


def _is_readable(certificate: str) -> bool:
    """One that OpenSSL refuses would spoil the whole file."""
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=certificate)
    except ssl.SSLError:
        return False
    return True


class Connection:
    """Leaves each tool its own trust until a certificate is refused, and then gives all of them the bundle."""

    def __init__(self, bundle: Path | None = None) -> None:
        self._bundle = bundle
        self._variables: dict[str, str] = {}

    def download(self, step: Step) -> Steps[Outcome]:
        outcome = yield step._replace(variables={**step.variables, **self._variables})
        refused = not outcome.ok and re.search(UNTRUSTED_CERTIFICATE, outcome.output)
        if refused and self._bundle and not self._variables:
            self._variables = trusting(self._bundle)
            return (yield from self.download(step))
        return outcome
