"""HTTP with a proxy, the system's certificates, and patience."""

from __future__ import annotations

import functools
import http.client
import itertools
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import certifi

from ...core.errors import ForestLensError
from ...core.json_text import parse_json
from ...core.progress import Progress
from ...core.text import later
from ...core.version import __version__
from ..mapping.threads import patiently

T = TypeVar("T")

PAUSES: tuple[float, ...] = (1, 2, 4, 8)
"""Seconds before each further try."""
_TIMEOUT, _LONGEST_PAUSE = 30, 120
_PASSING = {408, 425, 429, 500, 502, 503, 504}


class Garbled(Exception):
    """An answer that was cut short or changed on its way. Another try may go better."""


class Refused(ForestLensError):
    """The server answers, but will not give this file."""


class Web:
    """The proxy is the environment's, where the plugin puts QGIS's, or else the system's."""

    def __init__(self) -> None:
        if urllib.request.getproxies().get("https", "").startswith("socks"):
            raise ForestLensError("A SOCKS proxy cannot be used for downloads; set an HTTP proxy in QGIS.")
        self._opener = urllib.request.build_opener(urllib.request.HTTPSHandler(context=_trust()))

    def json(self, url: str, progress: Progress) -> dict[str, Any]:
        def parse(response: Any) -> dict[str, Any]:
            try:
                return dict(parse_json(b"".join(chunks(response, progress))))
            except (ValueError, TypeError):
                raise Garbled(later("the answer is not a catalogue page")) from None

        return self.get(url, parse, progress)

    def get(
        self,
        url: str,
        consume: Callable[[Any], T],
        progress: Progress,
        headers: Mapping[str, str] | None = None,
    ) -> T:
        """What `consume` makes of the response. Both are tried again if the fault may pass."""
        parts = urllib.parse.urlsplit(url)
        if parts.scheme not in ("http", "https"):
            raise ForestLensError("{url} is not a web address; give one that starts with https://.", url=url)
        for attempt in itertools.count():
            request = urllib.request.Request(
                url, headers={"User-Agent": f"ForestLens/{__version__}", **(headers or {})}
            )
            asked = 0.0
            try:
                # It is not closed here: that would wait for a read that a cancel has left behind.
                ask = functools.partial(self._opener.open, request, timeout=_TIMEOUT)
                return consume(patiently(ask, progress, may_hang=True))
            except urllib.error.HTTPError as error:
                with error:
                    if error.code not in _PASSING:
                        raise _refusal(error, url) from None
                    after = error.headers.get("Retry-After", "")
                asked, fault = float(after) if after.isdigit() else 0, f"HTTP {error.code}"
            except urllib.error.URLError as error:
                if isinstance(error.reason, ssl.SSLCertVerificationError):
                    raise ForestLensError(
                        "The certificate of {hostname} is not trusted; if your network inspects "
                        "secure traffic, have its certificate added to the system's store.",
                        hostname=parts.hostname,
                    ) from None
                fault = str(error.reason)
            except (Garbled, http.client.HTTPException, ConnectionError, TimeoutError, ssl.SSLError) as error:
                fault = str(error) or type(error).__name__
            if attempt == len(PAUSES):
                break
            _pause(min(max(PAUSES[attempt], asked), _LONGEST_PAUSE), progress)
        raise ForestLensError(
            "{hostname} could not be read ({fault}); check the connection and proxy, and try again.",
            hostname=parts.hostname,
            fault=fault,
        )


def chunks(response: Any, progress: Progress) -> Iterator[bytes]:
    """The body, piece by piece. A server that stalls does not hold up a cancel."""
    while chunk := patiently(lambda: response.read(2**20), progress, may_hang=True):
        yield chunk
    if response.length:
        raise Garbled(later("the connection broke"))


def _pause(seconds: float, progress: Progress) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        progress(None)
        time.sleep(min(left, 0.1))


def _refusal(error: urllib.error.HTTPError, url: str) -> ForestLensError:
    if error.code == 407:
        return ForestLensError(
            "The proxy asks for a login; enter it in QGIS under Settings, Options, Network."
        )
    try:
        reason = str(parse_json(error.read(4000))["description"])[:200]
    except (ValueError, KeyError, TypeError, OSError):
        reason = error.reason
    return Refused(
        later(
            "{split} was refused (HTTP {code}, {reason}); try again later.",
            split=url.split("?")[0],
            code=error.code,
            reason=reason,
        )
    )


@functools.cache
def _trust() -> ssl.SSLContext:
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())  # a standalone Python on macOS finds no system store
    return context
