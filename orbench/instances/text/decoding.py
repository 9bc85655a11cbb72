"""Get the text of a file, whatever its compression, encoding and line ends are."""

import codecs
import logging
import re
from pathlib import Path

from orbench.instances import files
from orbench.instances.text import workbooks
from orbench.instances.text.archives import unpack
from orbench.instances.text.workbooks import Sheet
from orbench.model.advice import option
from orbench.model.errors import InputError, line_error, some

_BYTE_ORDER_MARKS = (  # UTF-32 comes first, because its mark begins with the mark of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

log = logging.getLogger(__name__)


def read_text(path: Path, encoding: str | None = None) -> bytes:
    """Return the text of a file in UTF-8. A workbook must have only one sheet."""
    found = decode_file(files.read_bytes(path), path, encoding)
    if len(found) > 1:
        raise InputError(f"{path}: there are several sheets ({some(list(found))}); save one as CSV")
    (sheet,) = found.values()
    sheet.check(path)
    return sheet.text


def decode_file(data: bytes, source: object, encoding: str | None = None) -> dict[str, Sheet]:
    """Return the sheets of a workbook by name. Any other file gives one sheet, whose name is empty.

    The text of each sheet is in UTF-8, has no byte-order mark, and has Unix line ends.
    """
    data = unpack(data, source)
    if len(data) > files.MAX_BYTES:
        raise files.too_large(source)
    if data.startswith(workbooks.MAGIC):
        return workbooks.sheets(data, source) or {"": Sheet(b"")}
    if encoding or not data.isascii() or b"\0" in data:
        data = _decode(data, source, encoding).lstrip("\ufeff").encode(errors="replace")
    if b"\0" in data:
        raise error_at(data, data.index(b"\0"), source, "a text file cannot contain a zero byte")
    if b"\r" in data:
        data = re.sub(rb"(?<!\r)\r++\n", b"\n", data) if b"\r\r\n" in data else data
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return {"": Sheet(data.removesuffix(b"\x1a"))}


def error_at(text: bytes, position: int, source: object, message: str) -> InputError:
    """Return an error that names the line on which the byte at `position` lies."""
    return line_error(source, text.count(b"\n", 0, position) + 1, message)


def without_comments(text: bytes, marks: bytes) -> bytes:
    """Empty each line that starts with one of the `marks`. The line numbers stay the same."""
    if not any(mark in text for mark in marks):
        return text
    return re.sub(rb"\n[ \t]*+[%s].*" % re.escape(marks), b"\n", b"\n" + text)[1:]


def _decode(data: bytes, source: object, named: str | None) -> str:
    """Decode the bytes of a file.

    A byte-order mark decides first, and then the encoding that the user has `named`. Without
    either, the text is tried as UTF-16, as UTF-8 and as Windows-1252.
    """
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
            "%s is not Unicode, so it is read as Windows-1252; %s selects another encoding",
            source,
            option("encoding"),
        )
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:  # Five byte values are undefined in Windows-1252.
        return data.decode("latin-1")
