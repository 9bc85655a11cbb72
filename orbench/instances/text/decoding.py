"""A file's text, however it was packed, encoded and saved."""

import codecs
import logging
import re
from pathlib import Path

from orbench.instances import files
from orbench.instances.text import workbooks
from orbench.instances.text.archives import unpack
from orbench.instances.text.workbooks import Sheet
from orbench.model.errors import InputError, line_error, some

_BYTE_ORDER_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

log = logging.getLogger(__name__)


def read_text(path: Path, encoding: str | None = None) -> bytes:
    """The text of a file, or of a workbook's only sheet."""
    found = decode_file(files.read_bytes(path), path, encoding)
    if len(found) > 1:
        raise InputError(f"{path}: it has the sheets {some(list(found))}; save one as CSV")
    (sheet,) = found.values()
    sheet.check(path)
    return sheet.text


def decode_file(data: bytes, source: object, encoding: str | None = None) -> dict[str, Sheet]:
    """A workbook's sheets by name, or any other file's text under the name "".

    Each is in UTF-8, without a byte-order mark, and with `\\n` ending each line.
    """
    data = unpack(data, source)
    if len(data) > files.MAX_BYTES:
        raise files.too_large(source)
    if data.startswith(workbooks.MAGIC):
        return workbooks.sheets(data, source) or {"": Sheet(b"")}
    if encoding or not data.isascii() or b"\0" in data:
        data = _decode(data, source, encoding).lstrip("\ufeff").encode(errors="replace")
    if b"\0" in data:
        raise error_at(data, data.index(b"\0"), source, "a zero byte; this is not a text file")
    if b"\r" in data:
        data = re.sub(rb"(?<!\r)\r++\n", b"\n", data) if b"\r\r\n" in data else data
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return {"": Sheet(data.removesuffix(b"\x1a"))}


def error_at(text: bytes, position: int, source: object, message: str) -> InputError:
    return line_error(source, text.count(b"\n", 0, position) + 1, message)


def without_comments(text: bytes, marks: bytes) -> bytes:
    """The text with each line emptied that opens with one of the marks."""
    if not any(mark in text for mark in marks):
        return text
    return re.sub(rb"\n[ \t]*+[%s].*" % re.escape(marks), b"\n", b"\n" + text)[1:]


def _decode(data: bytes, source: object, named: str | None) -> str:
    """By the file's mark; else as the user says; else as UTF-16, UTF-8 or Windows-1252."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), named)
    if encoding is None and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {named!r}; try one such as cp1250 or gbk") from None
    except UnicodeError as error:
        if encoding and (named or encoding != "utf-8"):
            place = getattr(error, "start", 0)
            raise InputError(f"{source}: damaged {encoding} text at byte {place}") from error
    if b"\0" not in data:
        log.warning(
            "%s is not Unicode, and was read as Windows-1252; --encoding names another code page",
            source,
        )
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:  # five bytes have no meaning there
        return data.decode("latin-1")
