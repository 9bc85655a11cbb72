"""Choose, order and rename the solvers and the instances that a report shows."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike

import pandas as pd

from orbench.instances.published.names import in_catalog, spellings
from orbench.model import spec
from orbench.model.errors import InputError, some, unknown
from orbench.report.published import MARK

UNITS = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}  # in inches; TeX's point
MIN_WIDTH, MAX_WIDTH = 2.0, 20.0  # in inches; a narrower figure has no room for its labels


@dataclass(frozen=True)
class View:
    """What a report is asked to show. By default, it shows everything in its folders."""

    solvers: Sequence[str] = ()  # each is NAME or NEW=OLD
    suites: Sequence[str] = ()
    baseline: str | None = None
    published: Sequence[str | PathLike[str]] = ()
    reference: str | PathLike[str] | None = None
    width: float | None = None  # in inches


def inches(width: str | float) -> float:
    """Convert a width such as `8.5cm` to inches. A number without a unit is in inches."""
    match = re.fullmatch(r"(\d+\.?\d*) ?(in|cm|mm|pt)?", str(width).strip().lower())
    if (
        not match
        or not MIN_WIDTH <= (size := float(match[1]) * UNITS[match[2] or "in"]) <= MAX_WIDTH
    ):
        raise InputError(
            f"the width must be a length such as 8.5cm, 3.3in or 240pt, from {MIN_WIDTH:g} to"
            f" {MAX_WIDTH:g} inches, not {width!r}"
        )
    return size


def on_instances(trials: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Return the trials on the suites and instances with these names, in the order of the names."""
    if not names:
        return trials
    from orbench.instances.published.suites import suites  # This module is slow to import.

    known, parts = trials[["instance", "name", "family"]].drop_duplicates("instance"), []
    for name in names:
        exact = known[(known[["instance", "name", "family"]] == name).any(axis=1)]
        alike = suites().get(name) or [*spellings(name), *in_catalog(name)]
        found = (
            exact
            if len(exact)
            else known[known["name"].str.casefold().isin(map(str.casefold, alike))]
        )
        if found.empty:
            choices = dict.fromkeys([*filter(None, known["family"]), *known["instance"]])
            raise InputError(
                f"the run has no suite or instance {name!r}; it has {some([*choices], 20)}"
            )
        parts.append(trials[trials["instance"].isin(found["instance"])])
    return pd.concat(parts).drop_duplicates("number")


def latest_names(
    trials: pd.DataFrame, published: Iterable[str], codes: Sequence[str]
) -> dict[str, str]:
    """Map each solver's label to the name that stands for it.

    A name stands for the latest version of its solver, by the order of `codes`. An earlier version
    is known only by its label.
    """
    solvers = trials.drop_duplicates("solver").sort_values("number")
    age = solvers["code"].map({code: place for place, code in enumerate(codes)}).fillna(-1)
    latest = age == age.groupby([solvers["solver_name"], solvers["spec"]]).transform("max")
    names = dict(
        zip(solvers["solver"], solvers["solver_name"].where(latest, solvers["solver"]), strict=True)
    )
    return names | {label: label.removesuffix(MARK) for label in published}


def new_labels(requests: Sequence[str], names: Mapping[str, str]) -> dict[str, str]:
    """Map the label of each solver that is asked for to the label under which it is shown."""
    chosen = dict[str, str]()
    for request in requests:
        new, old = (None, request) if request in names else spec.named(request)
        if not (found := _called(old, names)):
            raise unknown("solver", old, sorted(names))
        for label, shown in found.items():
            if new:
                shown = new + shown.removeprefix(old) * (len(found) > 1)
            chosen[label] = shown.removesuffix(MARK) + MARK if label.endswith(MARK) else shown
    if len({*chosen.values()}) < len(chosen):
        raise InputError(f"two solvers would get the same name: {some(sorted(chosen.values()))}")
    return chosen


def baseline_among(name: str, shown: Mapping[str, str], names: Mapping[str, str]) -> str:
    """Return the baseline's label. `shown` maps the stored labels to those of the report."""
    found = [label for label in shown.values() if label in {name, name + MARK}][:1]
    found = found or [shown[label] for label in _called(name, names) if label in shown]
    if len(found) > 1:
        raise InputError(f"the baseline {name!r} may be {some(found)}; name one of them")
    if not found:
        raise unknown("baseline", name, shown.values())
    return found[0]


def _called(name: str, names: Mapping[str, str]) -> dict[str, str]:
    """Return the solvers that have this name, or else those that a list has made of it."""
    if name in names and names[name] != name:
        return {name: name}
    found = [label for label, own in names.items() if own in {name, _canonical(name)}]
    found = found or [label for label, own in names.items() if own.startswith(f"{name}[")]
    counts = Counter(names[label] for label in found)
    return {label: label if counts[names[label]] > 1 else names[label] for label in found}


def _canonical(name: str) -> str:
    with suppress(InputError):
        target, (params, *others) = spec.parse(name)
        return name if others else spec.canonical(target, params)
    return name
