"""Solutions that give each variable a value, as MIP, SAT and MaxSAT solvers write them."""

import math
import re
from collections.abc import Sequence

from orbench.instances.text.decimals import to_number
from orbench.model.errors import InputError

INTEGRALITY = 1e-4  # MIP solvers allow themselves up to 1e-5

_CPLEX = re.compile(r'<variable name="([^"]*)"[^>]*? value="([^"]*)"[^>]*>')
_NOISE = {"*", "**", "="}  # GLPK's mark of an integer, CBC's of a violated bound
_NOTHING_CHOSEN = re.compile(r"(?im)^(?:#|optimal -|stopped .* -)? ?objective value[ :=]+-?0\.?0*$")


def named_values(text: str, names: Sequence[str]) -> list[int] | None:
    """The 0-based sets at 1 in the first block of `NAME VALUE` lines; None if there is none.

    A line may open with an index and go on with other columns. Sets not listed are at 0.
    """
    index = {name: s for s, name in enumerate(names)}
    chosen: dict[int, bool] = {}
    for number, line in enumerate(_CPLEX.sub(r"\1 \2", text).split("\n"), 1):
        words = [word for word in line.split() if word not in _NOISE]
        if words and words[0] not in index:  # between commas, or behind an index
            words = [word for word in re.split(r"[\s,;=]+", line) if word and word not in _NOISE]
            words = words[1:] if len(words) > 2 and words[0].isdigit() else words
        value = to_number(words[1]) if len(words) > 1 and words[0][0] != "#" else math.nan
        if math.isnan(value):
            if chosen and words:
                break
        elif words[0] in index:
            if min(abs(value), abs(value - 1)) > INTEGRALITY:
                raise InputError(f"line {number}: {words[0]} is {words[1]}, neither 0 nor 1")
            if chosen.setdefault(index[words[0]], value > 0.5) != (value > 0.5):
                raise InputError(f"line {number}: {words[0]} is both 0 and 1")
        elif value and (chosen or re.fullmatch(r"x\d+", words[0])):
            raise InputError(f"line {number}: there is no set {words[0][:60]!r}")
    if not chosen and not _NOTHING_CHOSEN.fullmatch(text.strip().rpartition("\n")[2]):
        return None
    return [s for s, is_chosen in chosen.items() if is_chosen]


def last_v_lines(lines: Sequence[str]) -> list[str]:
    """The words of the last answer among a solver's lines. An `o` or `s` line ends an answer."""
    words: list[str] = []
    ended = False
    for tag, *rest in filter(None, map(str.split, lines)):
        if tag == "v":
            words, ended = [] if ended else words, False
            words += rest
        ended |= tag in {"o", "s"}
    return words


def literals(words: Sequence[str], n_sets: int) -> list[int]:
    """The 0-based sets in what follows `v`: a 0 or 1 for each set, or signed numbers from 1."""
    bits = "".join(words)
    if len(bits) == n_sets and set(bits) <= {"0", "1"}:
        return [s for s, bit in enumerate(bits) if bit == "1"]
    found: dict[int, bool] = {}
    for word in words[:-1] if words and words[-1] == "0" else words:
        literal = re.fullmatch(r"(-?)x?([1-9]\d{0,8})", word)
        if not literal or int(literal[2]) > n_sets or int(literal[2]) - 1 in found:
            raise InputError(
                f"a `v` line must give a 0 or 1 for each of the {n_sets:,} sets, or name each at"
                f" most once by its number from 1, but it holds {' '.join(words)[:60]!r}"
            )
        found[int(literal[2]) - 1] = not literal[1]
    return [s for s, is_chosen in found.items() if is_chosen]
