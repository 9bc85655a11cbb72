"""Unpack compressed files and single-file archives in memory, within the size limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from orbench.instances import files
from orbench.model.errors import InputError, some

# This many unpacked bytes may be kept in memory before the total size is known.
UNCHECKED_BYTES = 2**25
# A file larger than UNCHECKED_BYTES may be at most this many times its packed size. gzip cannot
# exceed a ratio of 1032, and real instances stay below 100.
MAX_RATIO = 2000
MAX_DEPTH = 4  # This limits the layers of packing. A zip of a .tar.gz has three layers.

COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": partial(gzip.compress, compresslevel=6, mtime=0),
    ".xz": lzma.compress,
    ".bz2": bz2.compress,
}

_ARCHIVE_EXTENSIONS = re.compile(r"(\.(gz|xz|bz2|zip|tar|tgz))+$", re.IGNORECASE)
_MAGIC = re.compile(
    rb"(?P<gzip>\x1f\x8b)|(?P<xz>\xfd7zXZ)|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P))"
    rb"|(?P<zip>PK\x03\x04|PK\x05\x06)|(?P<tar>.{257}ustar(?:\x00|  \x00))",
    re.DOTALL,
)
_STREAMS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "xz": lzma.open, "bzip2": bz2.open}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CORRUPTION_ERRORS = (
    EOFError, OSError, ValueError, OverflowError,
    lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def unpacked_name(path: Path) -> Path:
    """Return the file's name without extensions such as `.gz` and `.tar`."""
    return Path(_ARCHIVE_EXTENSIONS.sub("", path.name))


def extension(path: Path) -> str:
    """Return the extension of the unpacked file in lower case, such as `csv` for crews.CSV.gz."""
    return unpacked_name(path).suffix[1:].lower()


def unpack(data: bytes, source: object) -> bytes:
    """Return the innermost file. A workbook is a zip archive, but it is not unpacked."""
    for _ in range(MAX_DEPTH + 1):
        if not (magic := _MAGIC.match(data)):
            return data
        kind = str(magic.lastgroup)
        with _refusing_damage(kind, source):
            inner = _open_layer(kind, data, source)
        if inner is data:
            return data
        data = inner
    raise InputError(f"{source}: the file is packed more than {MAX_DEPTH} times; unpack it first")


def zip_members(data: bytes, source: object) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the content of each file in a zip archive, after checking its CRC."""
    with _refusing_damage("zip", source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        if size > (limit := min(files.MAX_BYTES, max(UNCHECKED_BYTES, MAX_RATIO * len(data)))):
            raise InputError(
                f"{source}: the archive is too large: it would unpack to {size // 2**20:,} MB, and"
                f" the limit is {limit // 2**20:,} MB"
            )
        for entry in archive.infolist():
            with archive.open(entry) as stream:
                yield entry.filename, stream.read(entry.file_size + 1)


@contextmanager
def _refusing_damage(kind: str, source: object) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except RuntimeError as error:  # The zip has a password or an unsupported compression.
        raise InputError(f"{source}: the {kind} data cannot be unpacked ({error})") from error
    except _CORRUPTION_ERRORS as error:
        raise InputError(f"{source}: the {kind} data is cut off or damaged ({error})") from error


def _open_layer(kind: str, data: bytes, source: object) -> bytes:
    """Remove one layer of compression or archiving. For a workbook, return `data` itself."""
    packed = io.BytesIO(data)
    if kind == "zip":
        with zipfile.ZipFile(packed) as archive:
            _check_size(sum(entry.file_size for entry in archive.infolist()), data, source)
            if _WORKBOOK_PARTS & set(archive.namelist()):
                return data
            names = [name for name in archive.namelist() if not name.endswith("/")]
            with archive.open(_single_file(names, source)) as stream:
                return _read_stream(stream, data, source)
    if kind == "tar":
        with tarfile.open(fileobj=packed, mode="r:") as tar:
            names = [entry.name for entry in tar if entry.isfile()]
            member = tar.getmember(_single_file(names, source))
            _check_size(member.size, data, source)
            return (tar.extractfile(member) or io.BytesIO()).read()
    with _STREAMS[kind](packed) as stream:
        return _read_stream(stream, data, source)


def _read_stream(stream: IO[bytes], packed: bytes, source: object) -> bytes:
    """Read a whole stream. A long stream is first read in pieces only to measure its size."""
    if len(head := stream.read(UNCHECKED_BYTES)) < UNCHECKED_BYTES:
        _check_size(len(head), packed, source)
        return head
    while stream.read(2**20):
        _check_size(stream.tell(), packed, source)
    stream.seek(UNCHECKED_BYTES)
    return head + stream.read()


def _check_size(size: int, packed: bytes, source: object) -> None:
    if size > files.MAX_BYTES:
        raise files.too_large(source)
    if size > max(UNCHECKED_BYTES, MAX_RATIO * len(packed)):
        raise InputError(
            f"{source}: its text is larger than the limit of {MAX_RATIO:,} times its packed size;"
            " if it is an instance, unpack it first"
        )


def _single_file(names: list[str], source: object) -> str:
    """Return the name of an archive's only file, ignoring the hidden files that macOS adds."""
    names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    if not names:
        raise InputError(f"{source}: the archive holds no file")
    if len(names) > 1:
        listed = some([repr(name) for name in names], 5)
        raise InputError(f"{source}: the archive holds {len(names):,} files ({listed}); unpack one")
    return names[0]
