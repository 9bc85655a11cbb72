"""The commands about files: fetch, verify, generate and convert."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from orbench.cli.options import (
    CacheFolder,
    Format,
    Mirror,
    ProblemName,
    Seed,
    Source,
    Suites,
    Target,
    Unicost,
)
from orbench.model.errors import counted, unknown

Output = Annotated[
    Path, Argument(metavar="OUTPUT", help="The file to write; gzipped if it ends in .gz.")
]


def fetch(suites: Suites = None, mirror: Mirror = None, cache: CacheFolder = None) -> None:
    """Download and check OR-Library's files: by default the 80 scp* files."""
    from orbench.cli.terminal import progress_bar
    from orbench.instances.cache import Cache
    from orbench.instances.suites import members

    names, files = members(suites or ["scp"]), Cache(cache, mirror)
    with progress_bar("Fetching") as progress:
        for done, _ in enumerate(files.get_all(names), 1):
            progress(done, len(names))
    print(f"{counted(len(names), 'instance')} checked, in {files.folder}")


def verify(
    source: Source,
    solution: Annotated[
        Path, Argument(metavar="SOLUTION", help="Set numbers or labels, as in the input.")
    ],
    problem: ProblemName = "cover",
    format: Format = None,
    unicost: Unicost = False,
    mirror: Mirror = None,
    cache: CacheFolder = None,
) -> None:
    """Check a solution made by any tool."""
    from orbench.api.data import load
    from orbench.instances.catalog import reference
    from orbench.instances.solutions import read_solution
    from orbench.model.problem import Problem

    kind = Problem(problem or "cover")
    instance = load(source, format=format, mirror=mirror, cache=cache)
    instance = instance.unicost() if unicost else instance
    chosen = read_solution(instance, solution)
    if fault := kind.fault(instance, chosen):
        print(f"not a {kind}: {fault}")
        raise Exit(1)
    known = reference(instance, kind)
    compared = f" (best known {known.value:.12g})" if known else ""
    objective = math.fsum(instance.costs[chosen])
    print(f"feasible {kind} of {counted(len(chosen), 'set')}, objective {objective:.12g}{compared}")


def generate(
    family: Annotated[str, Argument(metavar="random|harmonic|hypercube")],
    output: Output,
    sets: Annotated[int, Option(help="For random.")] = 1000,
    elements: Annotated[int, Option(help="For random and harmonic.")] = 200,
    density: Annotated[float, Option(help="For random.")] = 0.02,
    costs: Annotated[
        str, Option(help="For random: unweighted, discrete(a,b) or continuous(a,b).")
    ] = "unweighted",
    epsilon: Annotated[float, Option(help="For harmonic.")] = 0.01,
    dimension: Annotated[int, Option(help="For hypercube.")] = 6,
    seed: Seed = 0,
    to: Target = None,
) -> None:
    """Write a generated instance."""
    from orbench.instances import formats, generators

    families = {
        "random": lambda: generators.random_instance(sets, elements, density, costs, seed=seed),
        "harmonic": lambda: generators.harmonic_instance(elements, epsilon),
        "hypercube": lambda: generators.hypercube_instance(dimension),
    }
    if family not in families:
        raise unknown("family", family, families)
    formats.write(instance := families[family](), output, to)
    print(f"wrote {output}: {instance.summary()}")


def convert(
    source: Source,
    output: Output,
    to: Target = None,
    format: Format = None,
    unicost: Unicost = False,
    mirror: Mirror = None,
    cache: CacheFolder = None,
) -> None:
    """Write an instance in another format."""
    from orbench.api.data import load, save

    instance = load(source, format=format, mirror=mirror, cache=cache)
    save(instance.unicost() if unicost else instance, output, format=to)
    print(f"wrote {output}: {instance.summary()}")
