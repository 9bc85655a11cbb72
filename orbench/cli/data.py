"""The commands that work on files: fetch, verify, generate and convert."""

from pathlib import Path
from typing import Annotated

from orbench.api.calls import listed
from orbench.api.options import (
    FetchOptions,
    Flag,
    OneSource,
    ProblemName,
    ReadOptions,
    Seed,
    Suites,
)
from orbench.cli.progress import progress_bars
from orbench.model.errors import InputError, counted, printable, unknown
from orbench.model.numerals import in_full

Output = Annotated[Path, Flag("OUTPUT", kind=Path)]
Target = Annotated[
    str | None, Flag("--to F", "The format to write. Default: the file's extension, or orlib.")
]
Sense = Annotated[
    str | None,
    Flag("--problem P", "Used by mps and lp. Default: the instance's own, or cover."),
]


def fetch(*, suites: Suites = (), options: FetchOptions) -> None:
    """Download and check published instances.

    If no suite is named, this fetches the 80 scp* files of OR-Library.
    """
    from orbench.instances.published.cache import Cache
    from orbench.instances.published.suites import members

    names, files = members(listed(suites or "scp")), Cache(options.cache, options.mirror)
    with progress_bars("Fetching") as (progress,):
        for done, _ in enumerate(files.get_all(names), 1):
            progress(done, len(names))
    print(f"{counted(len(names), 'instance')} checked, in {files.folder}")


def verify(
    *,
    source: Annotated[str, Flag("FILE|NAME|DIR|FILE.zip")],
    solution: Annotated[Path | None, Flag("[SOLUTION]", kind=Path)] = None,
    problem: ProblemName = None,
    options: ReadOptions,
) -> int:
    """Check a solution made by any tool, or a whole run.

    The file SOLUTION lists the chosen sets by the numbers or labels that the instance uses. Without
    it, every stored solution in a run's folder or archive is checked again, and no solver is run.
    """
    if solution is None:
        return _verify_run(Path(source), options)
    from orbench.api.reading import read_one
    from orbench.instances.published.catalog import reference
    from orbench.instances.solutions import read_solution
    from orbench.model.problem import Problem

    instance = read_one(source, options, problem)
    kind = Problem(problem or instance.problem or "cover")
    kind.check(instance)
    chosen = read_solution(instance, solution, options.encoding)
    if fault := kind.fault(instance, chosen):
        print(printable(f"not a {kind}: {fault}"))
        return 1
    known = reference(instance, kind)
    compared = f" (best known {in_full(known.value)})" if known else ""
    objective = in_full(kind.objective(instance, chosen))
    print(f"feasible {kind} of {counted(len(chosen), 'set')}, objective {objective}{compared}")
    return 0


def _verify_run(path: Path, options: FetchOptions) -> int:
    from orbench.api.reports import verified

    if not path.is_dir() and path.suffix.lower() != ".zip":
        raise InputError(
            f"{path} is no run's folder or archive; to check one solution, give its file SOLUTION"
            " after the instance"
        )
    with progress_bars("Checking") as (progress,):
        found = verified(path, options, progress)
    for fault in found.faults:
        print(printable(fault))
    outcome = counted(len(found.faults), "fault") if found.faults else "no fault"
    solutions, trials = counted(found.solutions, "solution"), counted(found.trials, "trial")
    print(f"{solutions} of {trials} confirmed, {outcome}")
    print("Times, bounds and proofs are as the solvers gave them, and were not computed again.")
    return 0 if found else 1


def generate(
    family: Annotated[str, Flag("random|harmonic|hypercube")],
    output: Output,
    sets: Annotated[int, Flag("--sets N", "For random.", int)] = 1000,
    elements: Annotated[int, Flag("--elements N", "For random and harmonic.", int)] = 200,
    density: Annotated[float, Flag("--density X", "For random.", float)] = 0.02,
    costs: Annotated[
        str, Flag("--costs C", "For random: unweighted, discrete(a,b) or continuous(a,b).")
    ] = "unweighted",
    epsilon: Annotated[float, Flag("--epsilon X", "For harmonic.", float)] = 0.01,
    dimension: Annotated[int, Flag("--dimension N", "For hypercube.", int)] = 6,
    seed: Seed = 0,
    to: Target = None,
    problem: Sense = None,
) -> None:
    """Write a generated instance.

    The family is random, harmonic or hypercube, and each option says which family it is for. In a
    random instance, each set contains each element with the probability --density. In a harmonic
    instance, one set covers everything at the cost 1 + epsilon. A hypercube instance asks for the
    fewest edges that hit every 4-cycle.

    OUTPUT is compressed if its name ends in .gz, .xz or .bz2.
    """
    from orbench.api.data import save
    from orbench.instances import generators

    families = {
        "random": lambda: generators.random_instance(sets, elements, density, costs, seed=seed),
        "harmonic": lambda: generators.harmonic_instance(elements, epsilon),
        "hypercube": lambda: generators.hypercube_instance(dimension),
    }
    if family not in families:
        raise unknown("family", family, families)
    save(instance := families[family](), output, format=to, problem=problem)
    print(f"wrote {output}: {instance.summary()}")


def convert(
    *,
    source: OneSource,
    output: Output,
    to: Target = None,
    problem: Sense = None,
    options: ReadOptions,
) -> None:
    """Write an instance in another format.

    OUTPUT is compressed if its name ends in .gz, .xz or .bz2.
    """
    from orbench.api.data import save
    from orbench.api.reading import read_one

    save(instance := read_one(source, options, problem), output, format=to, problem=problem)
    print(f"wrote {output}: {instance.summary()}")
