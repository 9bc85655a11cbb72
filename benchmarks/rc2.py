"""PySAT's MaxSAT solver RC2, as a peer for covers and packings with whole, positive costs.

It detects at-most-one constraints and exhausts its cores. It does not minimise them, since that
slows it down on PACE's hitting sets. It gives no solution until it has proved the optimum.
"""

from collections.abc import Iterator
from itertools import pairwise
from threading import Timer

from pysat.card import CardEnc, EncType
from pysat.examples.rc2 import RC2, RC2Stratified
from pysat.formula import WCNF

import orbench


def solve(task: orbench.Task) -> Iterator[list[int] | orbench.Bound]:
    if (task.costs % 1).any() or (task.costs <= 0).any():
        raise ValueError("RC2 needs whole, positive costs")
    is_cover, formula = task.problem == "cover", WCNF()
    for variable, cost in enumerate(task.costs.tolist(), 1):
        formula.append([-variable if is_cover else variable], weight=int(cost))
    variables = (task.matrix.indices + 1).tolist()
    for start, end in pairwise(task.matrix.indptr.tolist()):
        members = variables[start:end]
        if is_cover:
            formula.append(members)
        elif len(members) > 1:
            encoding = EncType.pairwise if len(members) <= 6 else EncType.seqcounter
            formula.extend(CardEnc.atmost(members, 1, formula.nv, encoding=encoding).clauses)
    method = RC2Stratified if task.costs.min() < task.costs.max() else RC2
    with method(formula, adapt=True, exhaust=True) as solver:
        timer = Timer(task.time_left(), solver.interrupt)
        timer.start()
        try:
            model = solver.compute(expect_interrupt=True)
        finally:
            timer.cancel()
        if model is None or solver.interrupted:
            raise TimeoutError
    solution = [literal - 1 for literal in model if 0 < literal <= len(task.costs)]
    yield solution
    yield orbench.Bound(task.costs[solution].sum())
