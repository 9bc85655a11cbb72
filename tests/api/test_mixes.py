"""Side constraints, starts, reusable sets, penalties and conditions together, by brute force."""

from dataclasses import replace

import numpy as np
import pytest
from mixes import random_question
from support import needs

import orbench
from orbench import Constraint, Instance
from orbench.solvers.built_in import BUILT_IN


def instance_of(question):
    rows = [Constraint(dict(enumerate(terms)), lower=a, upper=b) for terms, a, b in question.rows]
    plain = Instance.from_matrix(question.matrix, question.costs)
    return plain.replace(constraints=rows, **question.changes)


def check(seed, solver, alternatives=None):
    question = random_question(seed)
    scores, options = question.scores(), question.options
    result = orbench.solve(
        instance_of(question), question.problem, solver, 120, alternatives=alternatives, **options
    )
    assert (seed, result.status, result.flags) == (seed, "optimal" if scores else "infeasible", [])
    if not scores:
        return
    optima, uses = (
        {u for u in scores if scores[u] == min(scores.values())},
        question.uses(result.labels),
    )
    assert uses in optima and result.solution == result.labels
    assert result.objective == result.bound == pytest.approx(question.objective(uses), abs=1e-12)
    if "start" in options and question.uses(options["start"]) in optima:
        assert result.labels == options["start"]
    if "penalty" in options:
        missing = question.changes["demands"] > question.matrix @ uses
        assert result.uncovered == np.flatnonzero(missing).tolist()
    if alternatives:
        listed = [question.uses(labels) for labels in result.alternatives]
        assert listed[0] == uses and len(listed) == len({*listed} & optima)
        if result.alternatives_complete or not options.get("reusable"):
            assert len(listed) == min(len(optima), alternatives)
            assert result.alternatives_complete == (len(optima) <= alternatives)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 300, 100))
def test_every_mix_lists_the_optima_of_brute_force(first):
    for seed in range(first, first + 100):
        check(seed, "search", alternatives=6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "count"), [("search", 40), ("highs", 150), ("cbc", 60), ("cpsat", 150)]
)
def test_an_exact_solver_proves_the_optimum_of_every_mix(solver, count, monkeypatch, engine):
    needs(solver)
    monkeypatch.setitem(BUILT_IN, solver, replace(BUILT_IN[solver], package=None))  # no worker
    for seed in [*range(1000, 1000 + count), 5112]:  # on the last, CBC 2.10 crashes at its end
        check(seed, solver)


def test_the_questions_mix_every_pair_of_options():
    questions = [random_question(seed) for seed in range(300)]
    used = [{*q.options, *["rows"] * bool(q.rows)} for q in questions if q.scores()]
    names = ["rows", "max_sets", "reusable", "penalty", "start", "change_cost"]
    assert all(any({a, b} <= mix for mix in used) for a in names for b in names)
