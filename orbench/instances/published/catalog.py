"""The catalog of published instances, with their sizes, digests and best-known values.

catalog.csv lists OR-Library's 87 covering instances, and suites.csv lists the other instances.
docs/results.md names the sources of the values.
"""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

import numpy as np

from orbench.instances.published.origins import RAIL, SCP, SUITES, Collection
from orbench.model.limits import has_demands
from orbench.model.problem import DEFAULT_PROBLEMS, Problem

if TYPE_CHECKING:  # This import loads SciPy, which a report does not need.
    from orbench.model.instance import Instance

EXTENSIONS = (".txt", ".gz", "")  # Copies of OR-Library serve its files with these extensions.

Size = tuple[int, int, int]  # The numbers of elements, sets and non-zeros.
Row = dict[str, str]


@dataclass(frozen=True)
class Reference:
    """The best-known objective value, whether it is proved optimal, and who found it."""

    value: float
    proven: bool
    source: str


@dataclass(frozen=True)
class Entry:
    """What the catalog knows about one published instance.

    `unicost_digest` and `unicost_cover` describe the same instance with every cost set to 1.
    """

    name: str
    family: str
    collection: Collection
    files: tuple[str, ...]  # A source may serve the instance under any of these names.
    size: Size
    digest: str  # This is empty if only the size is known.
    references: dict[Problem, Reference]
    unicost_digest: str = ""
    unicost_cover: Reference | None = None
    total_cost: float | None = None  # This checks the costs if they have too many values to list.

    def matches(self, instance: Instance, unicost: bool = False) -> bool:
        """Return whether `instance` is this entry, or its version with unit costs if `unicost`.

        The digests are compared. If the entry has no digest, the instance must have the right size,
        and either the right total cost or exactly the cost values that occur in the collection.
        """
        if _size_of(instance) != self.size or _is_variant(instance):
            return False
        if self.digest:
            return instance.digest == (self.unicost_digest if unicost else self.digest)
        if self.total_cost is not None and not unicost:
            return bool(instance.costs.sum() == self.total_cost)
        return tuple(np.unique(instance.costs)) == ((1,) if unicost else self.collection.costs)

    def reference(self, problem: Problem, unicost: bool = False) -> Reference | None:
        if unicost:
            return self.unicost_cover if problem is Problem.COVER else None
        return self.references.get(problem)


@cache
def entries() -> dict[str, Entry]:
    """Return the entries by name. Within each collection they are in natural order."""
    listed = [*map(_of_or_library, _rows("catalog.csv")), *map(_of_suite, _rows("suites.csv"))]
    return {entry.name: entry for entry in listed}


def identify(instance: Instance) -> Entry | None:
    """Find the entry that has these sets, at its own or at unit costs.

    Names are ignored, and so are demands, profits, a budget, a share and side constraints.
    """
    alike = entries_of_size(_size_of(instance))
    if _is_variant(instance):
        instance = instance.replace(
            demands=None, profits=None, budget=None, share=None, constraints=None
        )
    return next((e for e in alike if e.matches(instance) or e.matches(instance, True)), None)


def reference(instance: Instance, problem: Problem) -> Reference | None:
    """Return the best-known value of the problem on this instance, if the catalog has one."""
    entry = None if _is_variant(instance) else identify(instance)
    return entry.reference(problem, unicost=not entry.matches(instance)) if entry else None


def with_published_problem(instance: Instance) -> Instance:
    """Give a copy of a published file its problem, if it would not be run for it by default."""
    entry = None if instance.problem else identify(instance)
    if entry is None or entry.collection.problem in {None, *DEFAULT_PROBLEMS}:
        return instance
    return replace(instance, problem=str(entry.collection.problem))


def reference_for_record(
    digest: str, size: Size, problem: Problem, stored: float | None
) -> Reference | None:
    """Return the catalog's current reference for the instance of a stored trial.

    Some entries have no digest. For such an entry, the reference value `stored` in the trial's
    record shows that the instance was recognised when the trial ran. That value also shows whether
    the trial used unit costs.
    """
    for entry in entries_of_size(size):
        if entry.digest and digest and digest in {entry.digest, entry.unicost_digest}:
            return entry.reference(problem, unicost=digest != entry.digest)
        if not entry.digest and stored is not None:
            known = filter(None, (entry.reference(problem), entry.reference(problem, True)))
            return min(known, key=lambda one: abs(one.value - stored), default=None)
    return None


@cache
def entries_of_size(size: Size) -> list[Entry]:
    return [entry for entry in entries().values() if entry.size == size]


def _is_variant(instance: Instance) -> bool:
    others = instance.profits, instance.budget, instance.share, instance.fixed, instance._side_rows
    return has_demands(instance) or any(value is not None for value in others)


def _size_of(instance: Instance) -> Size:
    return instance.n_elements, instance.n_sets, instance.nonzeros


def _rows(name: str) -> list[Row]:
    return list(csv.DictReader(files(__package__).joinpath(name).read_text("utf-8").splitlines()))


def _of_or_library(row: Row) -> Entry:
    name, references = row["name"], {Problem.COVER: _reference(row, "cover")}
    if row["packing"]:
        proven = row["packing"] == row["packing_bound"]
        references[Problem.PACKING] = Reference(float(row["packing"]), proven, "orbench")
    entry = _entry(row, _family(name), RAIL if name.startswith("rail") else SCP, references)
    unicost = _reference(row, "unicost_cover")
    return replace(entry, unicost_digest=row["unicost_digest"], unicost_cover=unicost)


def _of_suite(row: Row) -> Entry:
    collection = SUITES[row["suite"]]
    known = {Problem(str(collection.problem)): _reference(row, "value")} if row["value"] else {}
    entry = _entry(row, row["suite"], collection, known)
    return replace(entry, total_cost=float(row["total_cost"])) if row["total_cost"] else entry


def _entry(row: Row, family: str, collection: Collection, known: dict[Problem, Reference]) -> Entry:
    name, size = row["name"], (int(row["elements"]), int(row["sets"]), int(row["nonzeros"]))
    files = (row["file"],) if row.get("file") else tuple(name + ending for ending in EXTENSIONS)
    return Entry(name, family, collection, files, size, row["digest"], known)


def _family(name: str) -> str:
    """Return the family of an OR-Library instance: scp4 for scp410, scpnrg for scpnrg1."""
    if name.startswith("rail"):
        return "rail" if len(name) == len("rail507") else "rail-large"
    return name[:4] if name[3].isdigit() else re.sub(r"\d+$", "", name)


def _reference(row: Row, column: str) -> Reference:
    return Reference(float(row[column]), row[f"{column}_proven"] == "true", row[f"{column}_source"])
