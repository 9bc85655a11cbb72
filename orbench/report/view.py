"""Choose, order and rename the solvers and the instances that a report shows."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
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


def new_labels(
    requests: Sequence[str], trials: pd.DataFrame, published: Iterable[str], codes: Sequence[str]
) -> dict[str, str]:
    """Map the label of each solver that is asked for to the label under which it is shown.

    A name stands for the latest version of its solver, by the order of `codes`.
    """
    names = _latest(trials, codes) | {label: label.removesuffix(MARK) for label in published}
    labels, chosen = {*trials["solver"], *names}, dict[str, str]()
    for request in requests:
        new, old = (None, request) if request in labels else spec.named(request)
        found = {old: old} if old in labels and old not in names.values() else _called(old, names)
        if not found:
            raise unknown("solver", old, sorted(labels))
        for label, shown in found.items():
            if new:
                shown = new + shown.removeprefix(old) * (len(found) > 1)
            chosen[label] = shown.removesuffix(MARK) + MARK if label.endswith(MARK) else shown
    if len({*chosen.values()}) < len(chosen):
        raise InputError(f"two solvers would get the same name: {some(sorted(chosen.values()))}")
    return chosen


def baseline_among(name: str, labels: Collection[str], renamed: Mapping[str, str]) -> str:
    """Return the label of the baseline, which may be named as it is shown or as it is stored."""
    forms = [name, name + MARK, _canonical(name)]
    for form in [*forms, *(renamed[form] for form in forms if form in renamed)]:
        if form in labels:
            return form
    raise unknown("baseline", name, labels)


def _called(name: str, names: Mapping[str, str]) -> dict[str, str]:
    """Return the solvers that have this name, or else those that a list has made of it."""
    found = [label for label, own in names.items() if own in {name, _canonical(name)}]
    found = found or [label for label, own in names.items() if own.startswith(f"{name}[")]
    counts = Counter(names[label] for label in found)
    return {label: label if counts[names[label]] > 1 else names[label] for label in found}


def _latest(trials: pd.DataFrame, codes: Sequence[str]) -> dict[str, str]:
    """Map the label of each solver's latest version to the solver's name."""
    solvers = trials.drop_duplicates("solver").sort_values("number")
    age = solvers["code"].map({code: place for place, code in enumerate(codes)}).fillna(-1)
    latest = age == age.groupby([solvers["solver_name"], solvers["spec"]]).transform("max")
    return dict(solvers.loc[latest, ["solver", "solver_name"]].to_numpy())


def _canonical(name: str) -> str:
    with suppress(InputError):
        target, (params, *others) = spec.parse(name)
        return name if others else spec.canonical(target, params)
    return name
