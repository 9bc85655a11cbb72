"""Formats that orbench recognises but does not read, with advice on how to convert each."""

import re
from pathlib import Path
from typing import NamedTuple

from orbench.instances.formats.hints import COORDINATES
from orbench.instances.text.archives import extension
from orbench.model.errors import InputError

HEAD = 2**16  # A format is recognised from this many bytes at the start of the file.


class Unsupported(NamedTuple):
    """A format that is not read: its description, how to recognise it, and what to do instead."""

    name: str
    extensions: str
    opening: bytes  # This regular expression matches the file's first bytes.
    advice: str


_TO_LP = "Write it as a 0/1 program in LP or MPS"
_TO_CSV = "Save its table as CSV, with the columns `set`, `element` and optionally `cost`"
_TO_MATRIX = "In Python, load the matrix with {} and pass it to orbench.Instance.from_matrix"
_AFTER_COMMENTS = rb"(?:\s*+c.*+)*+\s*+"

UNSUPPORTED = [
    Unsupported(
        "a SAT or MaxSAT formula (CNF or WCNF)",
        "cnf wcnf",
        _AFTER_COMMENTS + rb"(?:p w?cnf\b|h(?: +-?\d+)+ 0\s)",
        f"{_TO_LP}, with a row for each hard clause and the soft clauses as the objective",
    ),
    Unsupported(
        "a pseudo-Boolean program (OPB)",
        "opb wbo",
        rb"\* #variable=|(?:\s*+\*.*+)*+\s*+min: *+[-+]\d+ ~?x\d",
        f"{_TO_LP}; SCIP converts it with `scip -c 'read FILE write problem model.lp quit'`",
    ),
    Unsupported(
        "a program in lp_solve's own LP format",
        "",
        rb"(?is)(?:\s*+(?:/\*.*?\*/|//[^\n]*+))*+\s*+m(?:in|ax)(?:imi[sz]e)?:[^;]*+;",
        "Convert it with `lp_solve -parse FILE -wfmps model.mps`",
    ),
    Unsupported(
        "a file of gene sets (GMT)",
        "gmt",
        rb"[^\t\n]++\thttps?://[^\t\n]++\t",
        "Its second column is a description. In Python, use orbench.Instance.from_sets({row[0]:"
        " filter(None, row[2:]) for row in csv.reader(open(FILE), delimiter='\\t') if row})",
    ),
    Unsupported(
        "a NumPy or SciPy file (.npy or .npz)",
        "npy npz",
        rb"(?s)\x93NUMPY|PK\x03\x04.{26}\w+\.npy",
        _TO_MATRIX.format("scipy.sparse.load_npz or numpy.load"),
    ),
    Unsupported(
        "a MATLAB file", "", rb"MATLAB \d\.\d MAT-file", _TO_MATRIX.format("scipy.io.loadmat")
    ),
    Unsupported(
        "a Parquet or Feather table",
        "parquet feather",
        rb"PAR1\x15|ARROW1\0",
        f"{_TO_CSV}, or read it with pandas and pass it to orbench.Instance.from_frame",
    ),
    Unsupported(
        "a data file of Python, R, HDF5 or SQLite",
        "pkl pickle rds rdata",
        rb"\x80[\x04\x05]\x95|\x89HDF|SQLite format 3",
        _TO_CSV,
    ),
    Unsupported(
        "a graph in GraphML, GML, GEXF or Pajek's format",
        "graphml gml gexf",
        rb"(?i)\s*+(?:graph\s*+\[|\*vertices )",
        "In Python, read it with NetworkX and pass it to orbench.Instance.from_graph",
    ),
    Unsupported(
        "a file of points in TSPLIB's format",
        "tsp vrp",
        rb"(?s)\s*+(?:NAME|TYPE|COMMENT)\s*+:.*\nNODE_COORD_SECTION",
        COORDINATES,
    ),
    Unsupported(
        "a DIMACS or PACE file for another problem",
        "",
        _AFTER_COMMENTS + rb"p (?!(?:hs|ds|td|edges?|col)\b)[a-z]+ \d+ \d+",
        "If its lines `U V` are edges and you want a vertex cover, begin its `p` line with `p td`",
    ),
]


def check_supported(data: bytes, source: str) -> None:
    """Raise an error if the first bytes or the file's extension show an unsupported format."""
    suffix = extension(Path(source))
    for name, extensions, opening, advice in UNSUPPORTED:
        if re.match(opening, data[:HEAD]) or suffix in extensions.split():
            raise InputError(f"{source}: this is {name}, which orbench does not read. {advice}")
