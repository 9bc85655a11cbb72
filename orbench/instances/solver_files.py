"""Find the lines that give the columns their values in the solution files of MIP solvers."""

import html
import re
from collections.abc import Sequence

from orbench.model.errors import InputError, counted

Line = tuple[int, str]  # A line's number and its text.


class NoSolution(InputError):
    """The status line in a solver's output says that the solver found no solution."""


_NO_SOLUTION = re.compile(
    r"^[ \t]*+(?:"
    r"(?:c )?(?:model |solution )?status:\s++(?:integer )?(?:undefined|empty|infeasible|unbounded)"
    r"|s mip \d+ \d+ [un] "  # GLPK writes this status and the previous one.
    r"|(?:(?:integer )?infeasible|unbounded|status unknown) - |stopped .*no integer solution"  # CBC
    r"|# primal solution values\n(?:none|infeasible)|objective value: -?inf"  # HiGHS
    r"|no solution available|=infeas=|this problem is infeasible"  # SCIP, MIPLIB and lp_solve
    r"|s (?:unknown|unsatisfiable)|=====(?:unknown|unsatisfiable)====="  # MaxSAT and MiniZinc
    r").*",
    re.IGNORECASE | re.MULTILINE,
)
_GLPK_REPORT = re.compile(r"No\. Column name.*\n(?:-[- ]+\n)?((?:.*\S.*\n)*+)(\s*\S)?")
_GLPK_PLAIN = re.compile(r"^s (?:mip|bas|ipt) \d+ (\d+) .*\n((?s:.*))", re.MULTILINE)
_HIGHS_RAW = re.compile(r"^# Columns -?(\d+).*\n((?:(?!# ).*\n)*+)", re.MULTILINE)
_HIGHS_OLD = re.compile(r"\A(\d+) \d+ : Number of columns(?s:.*?)\nColumns\n((?:(?!Rows).*\n)*+)")
_HIGHS_PRETTY = re.compile(r"^Columns\n +Index Status.*\n((?: .*\n)*+)(Rows)?", re.MULTILINE)
_CBC = re.compile(r"\A.* - objective value .*\n(?s:.*\n)?(?=(?:\*\*)? +0 \S)")
_CPLEX = re.compile(r'<variable(?=[^>]* name="([^"]*)")(?=[^>]* value="([^"]*)")')


def check_status(text: str) -> None:
    """Raise `NoSolution` if the status says so. Such a file often still lists values, all 0."""
    if status := _NO_SOLUTION.search(text):
        raise NoSolution(f"the solver reports no solution: {' '.join(status[0].split())[:100]!r}")


def column_lines(text: str, names: Sequence[str]) -> list[Line] | None:
    """Return the columns in a known solver's file as `NAME VALUE` lines, or None for other text.

    These files also list rows and dual values, sometimes under the same names as the columns, so
    only the section with the columns is returned. Some files identify a column only by its
    position. Their columns get the given `names`.
    """
    text = text if text.endswith("\n") else text + "\n"
    if found := _GLPK_REPORT.search(text):
        _check_end(bool(found[2]) or "\nRows:" not in text)
        # GLPK breaks the line after a long name, so join the two parts again.
        block = re.sub(r"(?m)^( *\d+ \S+) *\n( .*)", r"\1\2\n", found[1])
        block = re.sub(r"(?m)^ *\d+ (\S+) +(?:(?:\*|B|N[LUFS]) +)?(\S+).*", r"\1 \2", block)
        return _lines(text, found.start(1), block)
    if found := _GLPK_PLAIN.search(text):
        lines = [(n, line.split()) for n, line in _lines(text, found.start(2), found[2])]
        values = [(n, re.sub(r"^[blufs] ", "", " ".join(w[2:]))) for n, w in lines if w[0] == "j"]
        return _by_position(values, names)
    if found := _HIGHS_OLD.search(text):
        return _by_position(_lines(text, found.start(2), found[2]), names)
    if found := _HIGHS_RAW.search(text):
        _check_end(len(columns := _lines(text, found.start(2), found[2])) >= int(found[1]))
        return columns
    if found := _HIGHS_PRETTY.search(text):
        _check_end(bool(found[2]))
        block = re.sub(r"(?m)^ +\d+ +(?:[A-Z]{2} +)?\S+ +\S+ +(\S+).* (\S+)$", r"\2 \1", found[1])
        return _lines(text, found.start(1), block)
    if found := _CBC.search(text):  # If CBC lists the rows first, the columns restart at 0.
        return _lines(text, found.end(), text[found.end() :])
    if "<variables>" in text:
        _check_end("</variables>" in text)
        lines_of_xml = ((n, _CPLEX.findall(line)) for n, line in _lines(text, 0, text))
        return [(n, html.unescape(" ".join(pair))) for n, pairs in lines_of_xml for pair in pairs]
    return None


def _lines(text: str, start: int, block: str) -> list[Line]:
    """Return the numbered, non-blank lines of a block that begins at `start` in the text."""
    numbered = enumerate(block.split("\n"), text.count("\n", 0, start) + 1)
    return [(number, line) for number, line in numbered if line.strip()]


def _by_position(values: list[Line], names: Sequence[str]) -> list[Line]:
    """Put the name of the corresponding set before each value."""
    if len(values) != len(names):
        raise InputError(
            f"the file has values for {counted(len(values), 'column')} without names, but the"
            f" instance has {counted(len(names), 'set')}; make the solver write the names"
        )
    return [(n, f"{name} {value}") for name, (n, value) in zip(names, values, strict=True)]


def _check_end(is_whole: bool) -> None:
    if not is_whole:
        raise InputError("the file ends within its list of columns; is it cut off?")
