"""Getting a file's bytes from a web server or a folder."""

import time
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import MaxRetryError
from urllib3.util import Retry

from orbench.instances.files import MAX_BYTES, read_bytes
from orbench.model.errors import FetchError
from orbench.model.version import __version__

CONNECT_SECONDS, READ_SECONDS = 3.0, 10.0
ATTEMPTS, BACKOFF_SECONDS = 3, 0.4


class Unreachable(FetchError):
    """No connection to the source can be made, so it is not worth asking for other files."""


def new_session() -> requests.Session:
    retry = Retry(
        total=ATTEMPTS,
        connect=0,
        read=False,  # `download` retries those itself, as it must for a body that breaks off
        other=0,
        status_forcelist=(408, 429, 500, 502, 503, 504),
        backoff_factor=BACKOFF_SECONDS,
        respect_retry_after_header=False,
        raise_on_status=False,
    )
    session = requests.Session()
    session.headers["User-Agent"] = f"orbench/{__version__}"
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retry))
    return session


def download(session: requests.Session, base: str, name: str) -> bytes | None:
    """The file's content, or None if the source has no such file."""
    if not base.lower().startswith(("http://", "https://")):
        return _from_folder(base, name)
    for attempt in range(ATTEMPTS):
        time.sleep(BACKOFF_SECONDS * (2**attempt - 1))
        try:
            return _get(session, f"{base.rstrip('/')}/{name}")
        except (requests.RequestException, ValueError) as error:
            cause = error.args[0] if error.args else None
            if isinstance(error, ValueError) or isinstance(cause, MaxRetryError):
                raise Unreachable(_why_unreachable(error)) from error
            failure = "stalled" if "timed out" in str(error) else "was cut off"
    raise FetchError(f"the download {failure}, {ATTEMPTS} times")


def _why_unreachable(error: Exception) -> str:
    if isinstance(error, requests.exceptions.SSLError):
        return "its TLS certificate or handshake failed"
    return "not a valid address" if isinstance(error, ValueError) else "no connection"


def _from_folder(base: str, name: str) -> bytes | None:
    folder = Path(url2pathname(urlsplit(base).path) if base.startswith("file:") else base)
    if not (folder := folder.expanduser()).is_dir():
        raise Unreachable("no such folder")
    return read_bytes(folder / name) if (folder / name).is_file() else None


def _get(session: requests.Session, url: str) -> bytes | None:
    with session.get(url, timeout=(CONNECT_SECONDS, READ_SECONDS), stream=True) as response:
        if response.status_code in {404, 410}:
            return None
        if not response.ok:
            raise FetchError(f"HTTP {response.status_code} {response.reason}")
        body = bytearray()
        for piece in response.iter_content(2**16):
            body += piece
            if len(body) > MAX_BYTES:
                raise FetchError(f"the download is larger than {MAX_BYTES // 2**20:,} MB")
        return bytes(body)
