"""Keep a run's inputs in its folder, and find the instance of a stored result again.

`instances/` holds the user's own instances, under their digests. Each has a file in the format
`orlib`, and a JSON file with what that format cannot hold. `solvers/` holds the sources of the
user's solvers, in a folder for each version. Published instances are known by their digests alone.
"""

import gzip
import json
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orbench.experiment.plan import Trial
from orbench.experiment.stored import store
from orbench.experiment.stored.result import Result
from orbench.instances.files import read_bytes, write_atomically
from orbench.instances.formats import reading
from orbench.instances.formats.numeric import orlib
from orbench.instances.published import catalog
from orbench.instances.published.cache import Cache
from orbench.instances.published.suites import demo
from orbench.model.constraints import Constraint, as_constraints, as_rows
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.limits import has_total, variant_of
from orbench.model.side_rows import with_count

FACTS = ("demands", "profits", "budget", "share")


def keep(folder: Path, trials: Iterable[Trial]) -> None:
    """Store the instances and the sources of these trials, unless the folder has them already."""
    trials = list(trials)
    for instance in {trial.instance.digest: trial.instance for trial in trials}.values():
        if not _paths(folder, instance.digest)[1].exists() and not _is_published(instance):
            keep_instance(folder, instance)
    for code, sources in {trial.planned.code: trial.solver.sources for trial in trials}.items():
        for name, text in sources.items():
            if not (path := folder / "solvers" / code / name).exists():
                write_atomically(path, text)


def keep_instance(folder: Path, instance: Instance) -> None:
    names = "name", *FACTS, "fixed", "set_labels", "element_labels"
    facts = {name: getattr(instance, name) for name in names}
    if instance._profits_are_guessed and not has_total(instance):
        facts["profits"] = None  # the digest does not cover them
    facts = {name: value for name, value in facts.items() if not isinstance(value, range)}
    if rows := instance._side_rows:
        facts["constraints"] = [vars(each) for each in as_constraints(rows, range(instance.n_sets))]
    matrix, others = _paths(folder, instance.digest)
    write_atomically(matrix, gzip.compress("\n".join(orlib.write(instance)).encode(), 1, mtime=0))
    write_atomically(others, json.dumps(facts, default=_plain))


def is_at_hand(result: Result, folder: Path) -> bool:
    """Tell whether another machine can get the result's instance, if it has the folder."""
    return bool(result.family) or _paths(folder, result.digest)[1].exists()


def instance_of(result: Result, folder: Path, cache: Cache) -> Instance | None:
    """Return the instance with the result's digest, from the folder or else from the catalog."""
    if (paths := _paths(folder, result.digest))[1].exists():
        return _kept(*paths, result.digest)
    alike = catalog.entries_of_size((result.n_elements, result.n_sets, result.nonzeros))
    names = [entry.name for entry in alike if entry.family == result.family]
    names.sort(key=lambda name: name != result.instance)
    return _with_digest(result, map(cache.get, names) if names else demo().values())


def from_commands(result: Result, folder: Path) -> Instance | None:
    """Look for the result's instance among the files that the folder's commands name.

    Earlier releases did not keep the user's instances.
    """
    run = store.read_provenance(folder)
    commands = [run.get("command", ""), *run.get("earlier_commands", [])]
    return _with_digest(result, (each for text in commands for each in _named_in(text, result)))


def _named_in(command: str, result: Result) -> Iterator[Instance]:
    with suppress(ValueError):
        words = [part for word in shlex.split(command) for part in _option_and_value(word)]
        options = dict(zip(words, [*words[1:], None], strict=True))
        for word in words:
            if Path(result.instance).name in word and Path(word).is_file():
                yield reading.read(word, options.get("--format"), options.get("--encoding"))


def _option_and_value(word: str) -> list[str]:
    return word.split("=", 1) if word.startswith("--") else [word]


def _with_digest(result: Result, candidates: Iterable[Instance]) -> Instance | None:
    """Return the first candidate with the result's digest, as it is or as the run changed it."""
    for candidate in candidates:
        for costed in (candidate, candidate.unicost()):
            with suppress(InputError):
                if (varied := _varied(costed, result.variant)).digest == result.digest:
                    return varied
    return None


def _varied(instance: Instance, variant: str) -> Instance:
    """Apply a variant such as `budget 5`, which the options of `run` can have made."""
    if match := re.fullmatch(r"(?:(.*), )?at most (\d+) sets?", variant):
        instance = replace(instance, _side_rows=with_count(None, instance.n_sets, int(match[2])))
        variant = match[1] or ""
    if not (match := re.fullmatch(r"(demand|budget|share) ([\d,]+\.?\d*(?:e-\d+)?)", variant)):
        return instance
    name, value = match[1].replace("demand", "demands"), float(match[2].replace(",", ""))
    change: dict[str, Any] = {name: value}
    return instance.replace(**change)


def _is_published(instance: Instance) -> bool:
    """Tell whether `instance_of` can make the instance again from a published file."""
    entry = catalog.identify(instance)
    if entry is None or not (entry.digest or entry.name == instance.name):
        return False
    plain = instance.replace(**dict.fromkeys(FACTS), constraints=None)
    return _varied(plain, variant_of(instance)).digest == instance.digest


def _kept(matrix: Path, others: Path, digest: str) -> Instance:
    try:
        facts = json.loads(read_bytes(others))
        instance = reading.parse(read_bytes(matrix), matrix.name, "orlib")
        instance = instance.replace(**{name: facts[name] for name in FACTS})
        given = [Constraint(**each) for each in facts.get("constraints", ())]
        instance = replace(instance, _side_rows=as_rows(given, range(instance.n_sets)))
        if facts["fixed"] is not None:
            instance = replace(instance, fixed=np.array(facts["fixed"], np.int8))
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise InputError(f"the stored copy of its instance is damaged ({error})") from None
    if instance.digest != digest:
        raise InputError("the stored copy of its instance has been changed")
    return instance


def _paths(folder: Path, digest: str) -> tuple[Path, Path]:
    stem = re.sub(r"\W", "", digest)[:16]
    return folder / "instances" / f"{stem}.orlib.gz", folder / "instances" / f"{stem}.json"


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
