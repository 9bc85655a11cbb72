"""The format `mtx` (MatrixMarket), which holds a 0/1 matrix or the adjacency matrix of a graph."""

import io
import logging
import re

import numpy as np
from scipy import sparse

from orbench.instances.formats.graphs.edges import independent_sets
from orbench.instances.formats.hints import format_option
from orbench.instances.formats.numeric.numbers import Numbers, numbered
from orbench.instances.text.decoding import without_comments
from orbench.model.errors import InputError
from orbench.model.instance import Instance

_BANNER = re.compile(rb"\s*+%%?MatrixMarket\s+matrix\s+(\w+)\s+([\w-]+)\s+([\w-]+)", re.IGNORECASE)

log = logging.getLogger(__name__)


def fits(text: bytes) -> bool:
    return bool(re.match(rb"(?i)\s*+%%?MatrixMarket", text))


def read(text: bytes, source: str, graph: bool | None = None, rows: str | None = None) -> Instance:
    """Read the file. By default, a symmetric matrix is a graph and any other is an instance."""
    matrix, is_symmetric = _parse(text, source)
    is_square, has_loops = matrix.shape[0] == matrix.shape[1], matrix.diagonal().any()
    as_graph, as_matrix = format_option("mtx", graph=True), format_option("mtx", graph=False)
    or_matrix = f"; to read it as a matrix, use {as_matrix}" if (matrix.data == 1).all() else ""
    if graph and (rows or not is_square):
        raise InputError(f"{source}: a graph needs a square matrix, and takes no `rows=`")
    if graph is None and rows is None and is_symmetric:
        if has_loops:
            raise InputError(
                f"{source}: the matrix is symmetric but has entries on its diagonal. For a graph,"
                f" use {as_graph}{or_matrix}"
            )
        log.warning("%s is read as a graph, with a set for each vertex%s", source, or_matrix)
        graph = True
    if graph:
        if has_loops or (matrix.data != 1).any():
            log.warning("%s: the graph's loops and edge weights are not used", source)
        return independent_sets(matrix.astype(bool), None)
    or_graph = f"; for a graph, use {as_graph}" if is_square and graph is None else ""
    if (other := matrix.data[matrix.data != 1]).size:
        raise InputError(f"{source}: the matrix holds {other[0]:g}, not only 0 and 1{or_graph}")
    if rows is None and graph is None:
        note = "%s is read as a matrix whose rows are elements; if they are the sets, use %s%s"
        log.warning(note, source, format_option("mtx", rows="sets"), or_graph)
    return numbered(matrix.T if rows == "sets" else matrix, None, base=1)


def _parse(text: bytes, source: str) -> tuple[sparse.csr_array, bool]:
    """Return the matrix, and whether the file declares it symmetric.

    SciPy reads the file. It silently skips surplus text, so the lines are checked here first.
    """
    from scipy.io import mmread

    if not (banner := _BANNER.match(text)) or banner[2].lower() == b"complex":
        example = "%%MatrixMarket matrix coordinate pattern general"
        raise InputError(f"{source}: line 1 must declare a real matrix, as `{example}` does")
    layout, field, symmetry = (word.lower() for word in banner.groups())
    body = without_comments(text, b"%")
    numbers = Numbers.scan(body, source)
    (height, width), starts = numbers.header(), numbers.starts_from(0)[1:]
    if symmetry != b"general" and height != width:
        raise numbers.error(0, "a symmetric matrix must be square")
    if layout == b"coordinate":
        usage = "ROW COLUMN" if field == b"pattern" else "ROW COLUMN VALUE"
        numbers.check_widths(np.array([0, starts[0]]), 3, "`ROWS COLUMNS ENTRIES`")
        numbers.check_widths(starts, len(usage.split()), f"`{usage}`")
        numbers.check_count(starts, int(numbers.value(2)), "line")
    else:
        numbers.check_widths(starts, 1, "one value on each line")
        diagonal = -1 if symmetry == b"skew-symmetric" else 1
        count = height * width if symmetry == b"general" else height * (height + diagonal) // 2
        numbers.check_count(starts, count, "value")
    field = field if field == b"pattern" else b"real"  # As an integer, 1.5 would be read as 1.
    header = b"%%MatrixMarket matrix " + b" ".join([layout, field, symmetry])
    try:
        entries = sparse.coo_array(mmread(io.BytesIO(header + body + b"\n")))
    except (ValueError, OverflowError) as error:
        raise InputError(f"{source}: not a valid MatrixMarket file (SciPy: {error})") from None
    entries.eliminate_zeros()
    is_plain = (entries.data == 1).all()  # In that case, a repeated entry counts only once.
    return (entries.astype(bool) if is_plain else entries).tocsr(), symmetry != b"general"
