"""What a failed command printed, as a sentence that tells the user what to do."""

from __future__ import annotations

import re

from ..core.text import tr

UNTRUSTED_CERTIFICATE = (
    "CERTIFICATE_VERIFY_FAILED|SSLCertVerificationError|ssl-verification"  # pip
    "|UnknownIssuer|invalid peer certificate"  # uv
)


def remedy(output: str) -> str:
    causes = {
        "No space left|Errno 28|WinError 112": tr("The disk is full; free some space and try again."),
        UNTRUSTED_CERTIFICATE: tr(
            "The connection's certificate is not trusted; add your organisation's under Settings, Options, "
            "Authentication, Manage Certificates."
        ),
        "407 Proxy|407 [Aa]uthentication|proxy authentication": tr(
            "The proxy wants a login; enter it under Settings, Options, Network. If it takes only your Windows "
            "login, install from a folder."
        ),
        "SOCKS support": tr("A SOCKS proxy cannot be used for downloads; set an HTTP proxy in QGIS."),
        "ProxyError|proxy-connection|tunnel error": tr(
            "The proxy refused the connection; check it under Settings, Options, Network."
        ),
        "NewConnectionError|ConnectTimeout|timed out|name resolution|getaddrinfo|dns error|Connection re"
        "|connection-failed|failed to connect": tr(
            "The download failed; check the internet connection and the proxy under Settings, Options, Network."
        ),
        "WinError 1114|WinError 126|DLL load failed|Could not find module": tr(
            "Windows could not load one of the engine's libraries; install the engine again, and check whether "
            "your virus scanner blocks it."
        ),
        "Long Path|WinError 206": tr("A path is too long for Windows; ask to have long paths enabled."),
        "ensurepip is not|No module named ensurepip": tr(
            "Python cannot make environments here; install the package python3-venv and try again."
        ),
        "no suitable Python|No module named pip": tr(
            "No suitable Python was found; install Python 3.12 from python.org and try again."
        ),
        "Permission denied|Access is denied": tr(
            "A file could not be written; check the folder's permissions and your virus scanner."
        ),
    }
    for pattern, sentence in causes.items():
        if re.search(pattern, output):
            return sentence
    if missing := re.search(r"No matching distribution found for (\S+)", output):
        return tr(
            "{library} could not be had for this computer. If your network blocks downloads, install from a folder."
        ).format(library=missing[1])
    last = output.strip().rpartition("\n")[2][:300]
    return tr("The installation stopped at: {line}").format(line=last)
