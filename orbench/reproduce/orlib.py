"""The thesis's two tables of OR-Library instances."""

import pandas as pd

from orbench.instances.catalog import entries
from orbench.instances.suites import members
from orbench.model.problem import Problem
from orbench.report.document import Cell, Chapter, Section, Table, heads, number, percent
from orbench.reproduce.laboratory import Laboratory, published

SEEDS = 20


def orlib_table(problem: Problem, laboratory: Laboratory) -> Chapter:
    """Seed 0 everywhere, and more seeds wherever that differs from the thesis."""
    name, names = f"orlib-{problem}", members(["thesis"])
    theirs = published(name).set_index("instance").loc[names]
    instances = dict(zip(names, laboratory.cache.get_all(names), strict=True))
    ours = laboratory.objectives(name, list(instances.values()), problem, list(theirs)).xs(
        0, level="seed"
    )
    best = pd.Series({n: entries()[n].references[problem].value for n in names})
    gaps = 100 * problem.sign * ours.sub(best, axis=0).div(best, axis=0)

    outcomes, summary = dict[tuple[str, str], pd.Series](), []
    for solver in theirs:
        differing = [n for n in names if ours[solver][n] != theirs[solver][n]]
        if differing:
            again = laboratory.objectives(
                name, [instances[n] for n in differing], problem, [solver], SEEDS
            )
            outcomes |= {(n, solver): again[solver][n] for n in differing}
        missed = [n for n in differing if theirs[solver][n] not in outcomes[n, solver].to_numpy()]
        their_gap = (100 * problem.sign * (theirs[solver] - best) / best).mean()
        summary.append(
            [
                Cell(solver),
                *(
                    Cell(f"{len(names) - len(wrong)}/{len(names)}", len(wrong))
                    for wrong in (differing, missed)
                ),
                *(Cell(percent(gap), gap) for gap in (their_gap, gaps[solver].mean())),
            ]
        )

    def cells(instance: str, solver: str) -> list[Cell]:
        seen, value, gap = (
            outcomes.get((instance, solver)),
            ours[solver][instance],
            gaps[solver][instance],
        )
        spread = [] if seen is None else [f"{number(seen.min())} to {number(seen.max())}"]
        stated = theirs[solver][instance]
        return [
            Cell(number(stated), stated),
            Cell(f"{number(value)} ({percent(gap)})", gap, spread),
        ]

    rows = [
        [
            Cell(n),
            Cell(number(best[n]) + "*" * entries()[n].references[problem].proven, best[n]),
            *(cell for solver in theirs for cell in cells(n, solver)),
        ]
        for n in names
    ]
    columns = [label for solver in theirs for label in (f"{solver}: thesis", "ours (gap)")]
    text = (
        "Ours is seed 0, with its gap to the best value known; a star means that value is proved"
        f" optimal. Where seed 0 differs, the range over {SEEDS} seeds stands below."
    )
    header = heads(
        "Solver",
        "Equal, seed 0",
        f"Equal, one of {SEEDS} seeds",
        "Mean gap: thesis",
        "Mean gap: ours",
    )
    return Chapter(
        name,
        f"OR-Library, {problem}",
        "How often each heuristic gives the published value. Ties are broken at random.",
        [],
        Table("summary", header, summary),
        [
            Section(
                "By instance",
                text,
                [Table("instances", heads("Instance", "Best known", *columns), rows)],
            )
        ],
    )
