"""The table of all formats, and the parser of format SPECs such as `csv[cost=fee]`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from orbench.instances.files import errors_in
from orbench.instances.formats import json_sets
from orbench.instances.formats.graphs import dimacs, edges, metis, mtx, pace
from orbench.instances.formats.numeric import cats, lines, orlib
from orbench.instances.formats.numeric.numbers import Numbers
from orbench.instances.formats.programs import lp, mps
from orbench.instances.formats.tabular import long_table, matrix
from orbench.instances.formats.tabular.roles import Columns
from orbench.instances.text.decoding import without_comments
from orbench.model import spec
from orbench.model.errors import InputError, unknown
from orbench.model.instance import Instance

BOOLEAN, ANY = (False, True), ()
COMMON_OPTIONS = ("sheet", "skip")  # Every format accepts these.


@dataclass(frozen=True)
class Format:
    """The functions and the options of one file format.

    `read` takes the text, the name of its source and the options. `write` yields the lines of a
    file, and is None for a format that is only read. `fits` recognises the format from the first
    lines of a text, and is None for a format that holds only numbers. `options` gives the allowed
    values of each option, where `ANY` allows every value. `holds` names the fields of an
    instance that a written file keeps, besides its sets and costs.
    """

    read: Callable[..., Instance]
    write: Callable[[Instance], Iterator[str]] | None = None
    fits: Callable[[bytes], bool] | None = None
    options: Mapping[str, tuple[object, ...]] = field(default_factory=dict)
    holds: tuple[str, ...] = ()


def scan(text: bytes, source: str) -> Numbers:
    """Return the numbers in a text, skipping lines that start with `#` or `%`."""
    return Numbers.scan(without_comments(text, b"#%"), source)


def _numeric(read: Callable[..., Instance]) -> Callable[..., Instance]:
    """Turn a reader of `Numbers` into a reader of text."""
    return lambda text, source, **options: read(scan(text, source), **options)


def _graph(read: Callable[..., Instance]) -> Callable[..., Instance]:
    """Give a reader of graphs the option `complement`."""

    def read_graph(text: bytes, source: str, complement: bool = False, **options: Any) -> Instance:
        graph = read(text, source, **options)
        with errors_in(source):
            return edges.complement(graph) if complement else graph

    return read_graph


_GRAPH, _ROWS = {"complement": BOOLEAN}, {"rows": ("elements", "sets")}
_COLUMNS = dict.fromkeys([*Columns._fields, "radius", "split_set", "split_element"], ANY)
_TABLE, _PROGRAM = (
    ("demands", "profits"),
    ("problem", "demands", "budget", "share", "fixed sets", "constraints"),
)
_LAYOUT = {"each": ("set", "element"), "base": (0, 1)}
_LAYOUT |= dict.fromkeys(["cost", "count", "header"], BOOLEAN)

FORMATS = {  # The order matters: a file gets the first format that recognises it.
    "orlib": Format(_numeric(orlib.read), orlib.write),
    "rail": Format(_numeric(orlib.read_rail), lines.Layout(cost=True, count=True).write),
    "sets": Format(_numeric(lines.SETS.read), lines.SETS.write),
    "lines": Format(_numeric(lines.read), options=_LAYOUT),
    "steiner": Format(_numeric(lines.read_steiner)),
    "metis": Format(_graph(_numeric(metis.read)), metis.write, options=_GRAPH),
    "hgr": Format(pace.read_hgr, pace.write_hgr, pace.HITTING_SET.matches),
    "ds": Format(pace.read_ds, None, pace.DOMINATING_SET.matches),
    "td": Format(_graph(pace.read_td), None, pace.VERTEX_COVER.matches, _GRAPH),
    "mtx": Format(_graph(mtx.read), None, mtx.fits, {"graph": BOOLEAN, **_GRAPH, **_ROWS}),
    "dimacs": Format(_graph(dimacs.read), None, dimacs.PROBLEM_LINE.matches, _GRAPH),
    "cats": Format(cats.read, None, cats.fits),
    "json": Format(json_sets.read, None, json_sets.fits),
    "csv": Format(long_table.read, long_table.write, long_table.fits, _COLUMNS, _TABLE),
    "mps": Format(mps.read, mps.write, mps.fits, {"sense": ("min", "max")}, _PROGRAM),
    "lp": Format(lp.read, lp.write, lp.fits, {}, _PROGRAM),
    "matrix": Format(matrix.read, None, matrix.fits, {**_ROWS, "radius": ANY}),
}
WRITERS = {name: format.write for name, format in FORMATS.items() if format.write}


def resolve(given: str) -> tuple[str, dict[str, Any]]:
    """Return the name and the checked options of a format SPEC."""
    name, (options, *more) = spec.parse(given, "format")
    if name not in FORMATS:
        raise unknown("format", name, FORMATS)
    if more:
        raise InputError(f"the format {given!r} gives an option several values")
    allowed = {**FORMATS[name].options, **dict.fromkeys(COMMON_OPTIONS, ANY)}
    for key, value in options.items():
        if key not in allowed:
            raise unknown(f"option of {name}", key, allowed)
        if allowed[key] and (value not in allowed[key] or isinstance(value, float)):
            values = " or ".join(str(choice).lower() for choice in allowed[key])
            raise InputError(f"in the format {given!r}, {key} must be {values}")
    if type(options.get("radius", 0)) not in {int, float}:
        raise InputError(f"in the format {given!r}, radius must be a number, as in radius=2.5")
    if type(options.get("skip", 0)) is not int or options.get("skip", 0) < 0:
        raise InputError(f"in the format {given!r}, skip must be a number of lines, as in skip=1")
    return name, options


def recognise(text: bytes) -> str | None:
    """Return the name of the format that the first lines of the text show, or None."""
    return next((name for name, f in FORMATS.items() if f.fits and f.fits(text)), None)
