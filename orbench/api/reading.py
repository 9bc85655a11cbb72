"""Load the instances that a command or a library call names, and apply its reading options."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from orbench.api.calls import listed
from orbench.api.data import Source, is_file, load
from orbench.api.options import ReadOptions
from orbench.instances.formats.reading import read
from orbench.instances.published.cache import Cache
from orbench.instances.published.suites import members
from orbench.model.instance import Instance
from orbench.model.side_rows import with_count
from orbench.model.values import checked_count


def read_one(source: Source, options: ReadOptions, problem: Any = None) -> Instance:
    """Load one instance, and change it as the options ask.

    `problem` is the problem or the problems that the user has asked for, if any.
    """
    if isinstance(source, str | os.PathLike) and is_file(source):
        asked = listed(problem or (() if options.budget is None else "coverage"))
        return _prepared(read(source, options.format, options.encoding, asked), options)
    return _prepared(load(source, mirror=options.mirror, cache=options.cache), options)


def read_all(
    sources: Iterable[Source], suites: Iterable[str], options: ReadOptions, problem: Any = None
) -> list[Instance]:
    """Load the instances of the given files, names and suites, each of them once.

    If a file has the same name as another instance, it is named by the end of its path.
    """
    names, files, given = list(suites), dict[Path, Source](), []
    for source in sources:
        if isinstance(source, str) and not is_file(source):
            names.append(source)
        elif isinstance(source, str | os.PathLike):
            files.setdefault(Path(source).resolve(), source)
        else:
            given.append(read_one(source, options))
    wanted = members(names)
    found = {path: read_one(source, options, problem) for path, source in files.items()}
    uses = Counter([*wanted, *(instance.name for instance in [*given, *found.values()])])
    for path, instance in found.items():
        name = _distinct_name(path, found) if uses[instance.name] > 1 else instance.name
        given.append(replace(instance, name=name))
    published = Cache(options.cache, options.mirror).get_all(wanted)
    return [*given, *(_prepared(instance, options) for instance in published)]


def _prepared(instance: Instance, options: ReadOptions) -> Instance:
    instance = instance.unicost() if options.unicost else instance
    if options.max_sets is not None:
        most = checked_count(options.max_sets, "max_sets", 0)
        instance = replace(
            instance, _side_rows=with_count(instance._side_rows, instance.n_sets, most)
        )
    return instance.replace(**changes) if (changes := options.changes()) else instance


def _distinct_name(path: Path, others: Iterable[Path]) -> str:
    """Return the shortest end of `path` that distinguishes it from the other paths."""
    depth = 1
    while any(other != path and other.parts[-depth:] == path.parts[-depth:] for other in others):
        depth += 1
    return "/".join(path.parts[-depth:])
