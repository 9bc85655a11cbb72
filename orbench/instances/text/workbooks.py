"""Excel and OpenDocument workbooks, whose sheets are read as tab-separated text."""

import io
import re
import zipfile

from orbench.model.errors import InputError

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx, .xlsb and .ods; .xls
MAX_CELLS = 50_000_000  # the engine keeps 32 bytes for each cell of a sheet's range, used or not

_RANGE = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]{1,3})(\d{1,9})"')


def sheets(data: bytes, source: object) -> dict[str, bytes]:
    """The text of each sheet that is not empty, by name."""
    import pandas as pd

    try:
        _check_ranges(data, source)
        frames = pd.read_excel(
            io.BytesIO(data), None, header=None, dtype=object, na_filter=False, engine="calamine"
        )
    except (InputError, ImportError, KeyboardInterrupt):
        raise
    except BaseException as error:  # the engine's panics are no Exceptions
        message = f"the workbook is damaged, or locked by a password ({error})"
        raise InputError(f"{source}: {message}") from error
    return {
        name: frame.to_csv(sep="\t", header=False, index=False, lineterminator="\n").encode()
        for name, frame in frames.items()
        if not frame.empty
    }


def _check_ranges(data: bytes, source: object) -> None:
    """Refuse a sheet that a stray cell has made vast, before the engine allocates it."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        for name in book.namelist():
            with book.open(name) as part:
                corner = _RANGE.search(part.read(4096))
            letters, rows = (corner[1], int(corner[2])) if corner else (b"", 0)
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
            if columns * rows > MAX_CELLS:
                raise InputError(
                    f"{source}: a sheet reaches to cell {letters.decode()}{rows}, beyond the limit"
                    f" of {MAX_CELLS:,} cells; delete stray cells, or save it as CSV"
                )
