"""The names of the experiments, and the function that runs them and writes their report."""

from collections.abc import Callable, Sequence
from functools import partial

from orbench.experiment.stored import store
from orbench.experiment.stored.machine import current_provenance
from orbench.model.errors import InputError, counted, unknown
from orbench.model.problem import Problem
from orbench.report.document import Chapter, Document
from orbench.report.writer import provenance_rows, write_document
from orbench.reproduce.context import ExperimentContext
from orbench.reproduce.convergence import convergence_chapter
from orbench.reproduce.orlib import orlib_chapter
from orbench.reproduce.random_instances import AFTER, BEFORE, GAMMA, PACKING, random_chapter

EXPERIMENTS: dict[str, list[Callable[[ExperimentContext], Chapter]]] = {
    "orlib-cover": [partial(orlib_chapter, Problem.COVER)],
    "orlib-packing": [partial(orlib_chapter, Problem.PACKING)],
    "gamma": [partial(random_chapter, GAMMA)],
    "cover": [partial(random_chapter, BEFORE), partial(random_chapter, AFTER)],
    "packing": [partial(random_chapter, PACKING)],
    "convergence": [convergence_chapter],
}
LEGEND = (
    "The published values are from D. Kordalewski, New Greedy Heuristics for Approximating Set"
    " Cover and Set Packing, University of Toronto, 2013. In the tables of random instances, a cell"
    " shows the published value, a slash, and our value. Our 95% confidence interval is below them."
    " † marks a difference that is significant at the 5% level, given the sampling error of both"
    " values. ‡ marks a difference that is still significant after Holm's correction within its"
    " experiment."
)


def reproduce(names: Sequence[str], context: ExperimentContext) -> Document:
    """Run the named experiments, and write their report. If no name is given, run all of them."""
    for name in names:
        if name not in EXPERIMENTS:
            raise unknown("experiment", name, EXPERIMENTS)
    if context.samples < 1:
        raise InputError(f"the number of samples must be 1 or more, not {context.samples}")
    chosen = [
        step for name, steps in EXPERIMENTS.items() if name in names or not names for step in steps
    ]
    with store.locked(context.folder):
        document = Document(
            title="the thesis, reproduced",
            subtitle=f"{counted(context.samples, 'sample')} of each distribution",
            warnings=[],
            chapters=[step(context) for step in chosen],
            provenance=provenance_rows(current_provenance()),
            commands=[context.command],
            legend=LEGEND,
        )
        write_document(document, context.folder, context.runner.jobs)
    return document
