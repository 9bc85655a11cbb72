"""Download a file from a web server, with timeouts and retries."""

import logging
import time
from http import HTTPStatus

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import InvalidHeader, MaxRetryError
from urllib3.util import Retry

from orbench.instances.files import MAX_BYTES
from orbench.model.errors import Busy, FetchError, Missing, Unreachable
from orbench.model.version import __version__

CONNECT_SECONDS, READ_SECONDS = 3.0, 10.0
ATTEMPTS, BACKOFF_SECONDS = 3, 0.4
LONGEST_WAIT = 30.0
MISSING_STATUSES = {404: "not found", 410: "not found", 403: "not found or forbidden (HTTP 403)"}

log = logging.getLogger(__name__)


class _CappedRetry(Retry):
    """A retry policy that obeys `Retry-After`, but waits at most `LONGEST_WAIT` seconds."""

    def parse_retry_after(self, retry_after: str) -> float:
        try:
            seconds = min(super().parse_retry_after(retry_after), LONGEST_WAIT)
        except InvalidHeader:
            return 0.0  # The normal back-off applies instead.
        log.warning("the server is busy; waiting %.0f s before asking again", seconds)
        return seconds


def new_session() -> requests.Session:
    """Return a session that repeats a request when the server reports a temporary error."""
    retry = _CappedRetry(
        total=ATTEMPTS,
        connect=0,
        read=False,  # `download` retries after read errors, because it also covers the body.
        other=0,
        status_forcelist=(408, 429, 500, 502, 503, 504),
        backoff_factor=BACKOFF_SECONDS,
        raise_on_status=False,
    )
    session = requests.Session()
    session.headers["User-Agent"] = f"orbench/{__version__}"
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retry))
    return session


def download(session: requests.Session, url: str) -> bytes:
    """Return the content at a URL. Try again if the transfer stalls or is cut off."""
    for attempt in range(ATTEMPTS):
        time.sleep(BACKOFF_SECONDS * (2**attempt - 1))
        try:
            return _get(session, url)
        except (requests.RequestException, ValueError) as error:
            cause = error.args[0] if error.args else None
            if isinstance(error, ValueError) or isinstance(cause, MaxRetryError):
                raise Unreachable(_why_unreachable(error)) from error
            failure = "stalled" if "timed out" in str(error) else "was cut off"
    raise FetchError(f"the download {failure} in each of {ATTEMPTS} attempts")


def _why_unreachable(error: Exception) -> str:
    if isinstance(error, requests.exceptions.SSLError):
        return "its TLS certificate or handshake failed"
    if isinstance(error, requests.exceptions.InvalidSchema) and "SOCKS" in str(error):
        return "your proxy is a SOCKS proxy, which needs a package: pip install 'requests[socks]'"
    if isinstance(error, requests.exceptions.ProxyError):
        return "no connection through your proxy"
    return "not a valid address" if isinstance(error, ValueError) else "no connection"


def _get(session: requests.Session, url: str) -> bytes:
    with session.get(url, timeout=(CONNECT_SECONDS, READ_SECONDS), stream=True) as response:
        if response.status_code in MISSING_STATUSES:  # Object stores send 403 for a missing file.
            raise Missing(MISSING_STATUSES[response.status_code])
        if response.status_code == HTTPStatus.TOO_MANY_REQUESTS:
            raise Busy(f"HTTP {response.status_code} {response.reason}")
        if not response.ok:
            raise FetchError(f"HTTP {response.status_code} {response.reason}")
        body = bytearray()
        for piece in response.iter_content(2**16):
            body += piece
            if len(body) > MAX_BYTES:
                raise FetchError(f"the download is larger than {MAX_BYTES // 2**20:,} MB")
        return bytes(body)
