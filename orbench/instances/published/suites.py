"""Suites, which are named groups of instances."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

from orbench.instances.generators import hypercube_instance, random_instance
from orbench.instances.published.catalog import entries
from orbench.model.errors import unknown
from orbench.model.instance import Instance


@cache
def demo() -> dict[str, Instance]:
    """Return the demo instances by name. They are generated, and small enough to solve exactly."""
    instances = {
        "demo-discrete": random_instance(400, 80, 0.05, "discrete(1,50)", seed=1),
        "demo-continuous": random_instance(400, 80, 0.04, "continuous(1,50)", seed=2),
        "demo-unweighted": random_instance(120, 50, 0.07, seed=3),
        "demo-hypercube": hypercube_instance(4),
    }
    return {name: replace(instance, name=name) for name, instance in instances.items()}


@cache
def suites() -> dict[str, list[str]]:
    """Return the names of the instances in each suite."""
    groups: dict[str, list[str]] = {}
    for entry in entries().values():
        groups.setdefault(entry.family, []).append(entry.name)
    scp = [name for name in entries() if name.startswith("scp")]
    weighted = [name for name in scp if not name.startswith(("scpe", "scpclr", "scpcyc"))]
    thesis = [name for name in weighted if name not in {"scpnrh4", "scpnrh5"}]
    or_library = [*scp, *groups["rail"], *groups["rail-large"]]
    whole = {"weighted": weighted, "thesis": thesis, "scp": scp, "all": or_library}
    return groups | whole | {"demo": list(demo())}


def members(names: Iterable[str]) -> list[str]:
    """Return the names of the instances in these suites, without repeats.

    The name of a single instance may be given in place of a suite.
    """
    found: list[str] = []
    for name in names:
        if name not in suites() and name not in entries() and name not in demo():
            raise unknown("suite or instance", name, [*suites(), *entries()])
        found += suites().get(name, [name])
    return list(dict.fromkeys(found))
