"""The `list` command."""

from collections.abc import Iterator
from typing import Annotated

from orbench.api.options import Flag
from orbench.model.errors import unknown
from orbench.model.numerals import in_full

Rows = Iterator[list[str | float]]  # the first row is the header


def show(what: Annotated[str, Flag("suites|instances|solvers")]) -> None:
    """List the suites, the instances or the solvers."""
    from orbench.cli.terminal import print_table
    from orbench.report.document import Cell, Table

    listings = {"suites": _suites, "instances": _instances, "solvers": _solvers}
    if what not in listings:
        raise unknown("listing", what, listings)
    header, *rows = (
        [Cell(value) if isinstance(value, str) else Cell(in_full(value), value) for value in row]
        for row in listings[what]()
    )
    print_table(Table(what, header, rows))


def _suites() -> Rows:
    from orbench.instances.published.catalog import entries
    from orbench.instances.published.suites import suites

    yield ["Suite", "Size", "Instances", "Problem", "Source"]
    for name, members in suites().items():
        origin = entries()[members[0]].collection if members[0] in entries() else None
        problem, credit = (origin.problem, origin.credit) if origin else (None, "generated")
        yield [name, len(members), f"{members[0]} to {members[-1]}", problem or "both", credit]


def _instances() -> Rows:
    from orbench.instances.published.catalog import entries
    from orbench.instances.published.suites import demo
    from orbench.model.problem import DEFAULT_PROBLEMS, Problem

    problems = *DEFAULT_PROBLEMS, Problem.PARTITION
    yield ["Instance", "Elements", "Sets", "Non-zeros", *(f"Best {p}" for p in problems)]
    for name, entry in entries().items():
        known = [entry.references.get(problem) for problem in problems]
        values = [f"{in_full(r.value)}{' (optimal)' * r.proven}" if r else "" for r in known]
        yield [name, *entry.size, *values]
    for name, instance in demo().items():
        yield [name, instance.n_elements, instance.n_sets, instance.nonzeros, *[""] * len(problems)]


def _solvers() -> Rows:
    from orbench.solvers.built_in import BUILT_IN
    from orbench.solvers.registry import plugins

    yield ["Solver", "Problems", "Also takes", "Description"]
    for name, entry in BUILT_IN.items():
        missing = "" if entry.installed else f" (needs the `{entry.extra}` extra)"
        yield [name, ", ".join(entry.problems), ", ".join(entry.features), entry.summary + missing]
    for name, point in plugins().items():
        yield [name, "", "", f"installed: {point.value}"]
