"""The solver `maxsat`: a greedy solution, presolve, and then core-guided MaxSAT."""

import math
from collections.abc import Iterator

from orbench.algorithms.exact.certification import Answers, Certified, certified, lifted
from orbench.algorithms.greedy.completion import completed
from orbench.algorithms.greedy.scheme import starting_scheme
from orbench.algorithms.presolve.presolved import presolve
from orbench.algorithms.proving.maxsat import MaxSat
from orbench.algorithms.subproblem import Subproblem
from orbench.model.task import Bound, Task

SLICE = 10_000_000  # the effort between two looks at the clock: about ten milliseconds


def maxsat(task: Task) -> Iterator[Certified]:
    greedy = starting_scheme(task.problem, task.rng, task.time_left)

    def solve(whole: Subproblem) -> Answers:
        yield from greedy.improvements(whole)
        reduced = presolve(whole, lambda: task.time_left() > 0)
        yield from lifted(reduced, prove(reduced.smaller))

    def prove(part: Subproblem) -> Answers:
        if (start := next(greedy.improvements(part), None)) is None:
            return
        if part.start is not None and (kept := completed(part, part.start, task.rng)) is not None:
            start = min(kept, start, key=part.value)
        yield start
        prover, done = MaxSat(part, lambda: start), 0.0
        while done < 1 and task.time_left() > 0:
            finding = prover.advance(math.inf, SLICE)
            if finding.solution is not None:
                yield finding.solution
            yield Bound(part.problem.sign * finding.lower_bound)
            done = finding.done

    yield from certified(task, solve)
