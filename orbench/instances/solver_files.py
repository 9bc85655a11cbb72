"""The solution files of MIP solvers, each reduced to its lines that give a column a value."""

import html
import re
from collections.abc import Sequence

from orbench.model.errors import InputError, counted

Line = tuple[int, str]  # its number and its text


class NoSolution(InputError):
    """The solver's own status line says that it has found no solution."""


_NO_SOLUTION = re.compile(
    r"^[ \t]*+(?:"
    r"(?:c )?(?:model |solution )?status:\s++(?:integer )?(?:undefined|empty|infeasible|unbounded)"
    r"|s mip \d+ \d+ [un] "  # GLPK's, as is the line above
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
    """Refuse a file whose status says that its values, which are often zeros, are no solution."""
    if status := _NO_SOLUTION.search(text):
        raise NoSolution(f"the solver reports no solution: {' '.join(status[0].split())[:100]!r}")


def column_lines(text: str, names: Sequence[str]) -> list[Line] | None:
    """The columns of a known solver's file as `NAME VALUE` lines; None for any other text.

    These files also list rows and duals, perhaps under the names of columns. `names` is for the
    files that know a column only by its position.
    """
    text = text if text.endswith("\n") else text + "\n"
    if found := _GLPK_REPORT.search(text):
        _check_end(bool(found[2]) or "\nRows:" not in text)
        block = re.sub(r"(?m)^( *\d+ \S+) *\n( .*)", r"\1\2\n", found[1])  # after a long name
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
    if found := _CBC.search(text):  # if it lists rows too, the columns count from 0 again
        return _lines(text, found.end(), text[found.end() :])
    if "<variables>" in text:
        _check_end("</variables>" in text)
        lines_of_xml = ((n, _CPLEX.findall(line)) for n, line in _lines(text, 0, text))
        return [(n, html.unescape(" ".join(pair))) for n, pairs in lines_of_xml for pair in pairs]
    return None


def _lines(text: str, start: int, block: str) -> list[Line]:
    """The lines that are not blank, of a block that stands at `start` in the text."""
    numbered = enumerate(block.split("\n"), text.count("\n", 0, start) + 1)
    return [(number, line) for number, line in numbered if line.strip()]


def _by_position(values: list[Line], names: Sequence[str]) -> list[Line]:
    if len(values) != len(names):
        raise InputError(
            f"it gives values to {counted(len(values), 'column')} without naming them, but the"
            f" instance has {counted(len(names), 'set')}; let the solver write the names"
        )
    return [(n, f"{name} {value}") for name, (n, value) in zip(names, values, strict=True)]


def _check_end(is_whole: bool) -> None:
    if not is_whole:
        raise InputError("the file ends within its list of columns; is it cut off?")
