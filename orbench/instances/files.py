"""Reading text however it was saved, and writing it whole or not at all."""

import codecs
import gzip
import io
import logging
import os
import re
import uuid
import zlib
from pathlib import Path

from orbench.model.errors import InputError

MAX_BYTES = 2**30
GZIP_MAGIC = b"\x1f\x8b"
_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

log = logging.getLogger(__name__)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_BYTES:
                raise _too_large(path)
            return file.read() if path.is_file() else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def to_text(data: bytes, source: object) -> bytes:
    """Unpacked, in UTF-8, without a byte-order mark, and with `\\n` ending each line."""
    if data.startswith(GZIP_MAGIC):
        data = _gunzip(data, source)
    if len(data) > MAX_BYTES:
        raise _too_large(source)
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{source}: this is a zip archive or a workbook; save it as text or CSV")
    if not data.isascii() or b"\0" in data:
        data = _decode(data, source).lstrip("\ufeff").encode()
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(f"{source}, line {line}: a zero byte; this is not a text file")
    if b"\r" in data:
        data = re.sub(rb"\r+\n", b"\n", data) if b"\r\r\n" in data else data
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Readers see the old file or the new one, never a part of either."""
    data = content.encode() if isinstance(content, str) else content
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        path.write_bytes(data)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path.resolve())
    finally:
        draft.unlink(missing_ok=True)


def as_cell(text: str) -> str:
    """Text that a spreadsheet would run as a formula, behind an apostrophe."""
    return f"'{text}" if re.match(r"'*[=+\-@\t\r]", text) else text


def from_cell(text: str) -> str:
    return text[1:] if re.match(r"'+[=+\-@\t\r]", text) else text


def _too_large(source: object) -> InputError:
    return InputError(f"{source}: its text is larger than the limit of {MAX_BYTES // 2**20:,} MB")


def _gunzip(data: bytes, source: object) -> bytes:
    """Deflate expands at most 1032-fold. What could pass the limit is first measured in pieces."""
    try:
        if len(data) * 1032 > MAX_BYTES:
            with gzip.open(io.BytesIO(data)) as stream:
                if stream.seek(MAX_BYTES + 1) > MAX_BYTES:
                    raise _too_large(source)
        return gzip.decompress(data)
    except (EOFError, OSError, zlib.error) as error:
        raise InputError(f"{source}: the gzip data is cut off or damaged ({error})") from error


def _decode(data: bytes, source: object) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{source}: damaged {encoding} text at byte {error.start}") from error
    if b"\0" not in data:
        log.warning("%s is not Unicode, and was read as Windows-1252", source)
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:  # five bytes have no meaning there
        return data.decode("latin-1")
