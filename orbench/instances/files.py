"""Helpers for files: reading within the size limit, atomic writing, and safe CSV cells."""

import csv
import io
import os
import re
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

from orbench.model.errors import InputError

MAX_BYTES = 2**30
GZIP_MAGIC = b"\x1f\x8b"


def read_bytes(path: Path) -> bytes:
    """Return a file's content. Raise an `InputError` if it is unreadable or too large."""
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > MAX_BYTES:
                raise too_large(path)
            return file.read() if path.is_file() else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file so that a reader sees either the old content or the complete new content."""
    data = content.encode() if isinstance(content, str) else content
    if path.exists() and not path.is_file():  # A device or a pipe cannot be replaced.
        path.write_bytes(data)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path.resolve())
    finally:
        draft.unlink(missing_ok=True)


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]], quoted: bool = False) -> str:
    """Return a table as CSV in which no text is a formula. If `quoted`, all text is in quotes."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC if quoted else csv.QUOTE_MINIMAL)
    for row in chain([header], rows):
        writer.writerow([as_cell(cell) if isinstance(cell, str) else cell for cell in row])
    return text.getvalue()


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Create a temporary folder for a solver's files, with an ASCII path if possible.

    On Windows, C programs open files through the local code page, which may lack some letters of
    the user's name. The environment variables PUBLIC and PROGRAMDATA name Windows folders to which
    every user can write, so they are tried next.
    """
    places = [tempfile.gettempdir(), *map(os.environ.get, ("PUBLIC", "PROGRAMDATA"))]
    for place in places:
        if place and place.isascii():
            with suppress(OSError):
                folder = tempfile.TemporaryDirectory(dir=place, ignore_cleanup_errors=True)
                break
    else:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    with folder as name:
        yield Path(name)


@contextmanager
def errors_in(source: object) -> Iterator[None]:
    """Put the name of a file before the message of an `InputError` from the `with` block."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


def as_cell(text: str) -> str:
    """Put an apostrophe before a text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if re.match(r"'*[=+\-@\t\r]", text) else text


def from_cell(text: str) -> str:
    """Remove the apostrophe that `as_cell` adds."""
    return text[1:] if text[:1] == "'" and re.match(r"'+[=+\-@\t\r]", text) else text


def too_large(source: object) -> InputError:
    return InputError(f"{source}: its text is larger than the limit of {MAX_BYTES // 2**20:,} MB")
