"""The solver `maxsat`: a greedy solution, presolve, and then core-guided MaxSAT."""

import math
from collections.abc import Iterator

from orbench.algorithms.exact.certification import Answers, Certified, certified
from orbench.algorithms.greedy.scheme import starting_scheme
from orbench.algorithms.presolve.presolved import presolve
from orbench.algorithms.proving.maxsat import MaxSat
from orbench.algorithms.subproblem import Subproblem
from orbench.model.task import Bound, Task

SLICE = 10_000_000  # the effort between two looks at the clock: about ten milliseconds


def maxsat(task: Task) -> Iterator[Certified]:
    def solve(whole: Subproblem) -> Answers:
        sign = whole.problem.sign
        greedy = starting_scheme(whole.problem, task.rng, task.time_left)
        yield from greedy.improvements(whole)
        reduced = presolve(whole, lambda: task.time_left() > 0)
        start = next(greedy.improvements(reduced.whole), None)
        if start is None:
            return
        yield reduced.lift(start)
        prover, done = MaxSat(reduced.whole, lambda: start), 0.0
        while done < 1 and task.time_left() > 0:
            _, lower_bound, done, solution = prover.advance(math.inf, SLICE)
            if solution is not None:
                yield reduced.lift(solution)
            yield Bound(sign * lower_bound + reduced.offset)

    yield from certified(task, solve)
