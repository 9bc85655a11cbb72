"""Where published files come from: a folder, or a folder on a web server."""

from pathlib import Path

from orbench.instances.files import read_bytes
from orbench.model.errors import FetchError


class Unreachable(FetchError):
    """No connection to the source can be made, so it is not worth asking for other files."""


class Missing(FetchError):
    """The source has no such file."""


def read_from_folder(base: str, name: str) -> bytes:
    """The file's content, from a folder that is given as a path or a `file:` address."""
    if base.startswith("file:"):
        from urllib.parse import urlsplit
        from urllib.request import url2pathname

        base = url2pathname(urlsplit(base).path)
    if not (folder := Path(base).expanduser()).is_dir():
        raise Unreachable("no such folder")
    if not (folder / name).is_file():
        raise Missing("not found")
    return read_bytes(folder / name)
