"""Each prover alone, against oracles that share no code with it."""

import math
from contextlib import closing
from fractions import Fraction
from functools import partial
from itertools import combinations

import numpy as np
import psutil
import pytest
import variants
from oracle import optimum, random_case
from scipy.optimize import LinearConstraint, linprog, milp
from support import wait_until

from orbench import Instance, Task, hypercube_instance, random_instance
from orbench.algorithms.presolve.cliques import clique_cover
from orbench.algorithms.presolve.steps import basic
from orbench.algorithms.proving import branch_and_bound, simplex
from orbench.algorithms.proving.bitsets import BitSetSearch
from orbench.algorithms.proving.branch_and_bound import BranchAndBound
from orbench.algorithms.proving.exact_cover import ExactCover
from orbench.algorithms.proving.graphs import CliqueBound, as_packing
from orbench.algorithms.proving.highs import HighsProver
from orbench.algorithms.proving.separately import Separately
from orbench.algorithms.proving.subsets import AllSubsets
from orbench.algorithms.relaxation import Relaxation
from orbench.algorithms.search.budget import Budget
from orbench.algorithms.search.incumbent import Incumbent
from orbench.algorithms.search.provers import suitable_provers
from orbench.algorithms.subproblem import NO_SETS, Subproblem
from orbench.model.problem import Problem, common_divisor

KINDS = ["unit", "small", "fractional", "cents", "tied wholes", "tied fractions"]


def subproblem(problem, instance, demands=None):
    return Subproblem.of(Problem(problem), instance.matrix, instance.costs, demands)


def run(make, part, best, cutoff=math.inf):
    """Run a prover to its end in tiny slices, checking each claim. Returns the last value found."""
    prover, sign, value = make(part), part.problem.sign, math.inf
    matrix, (lower, upper) = part.incidence.matrix(), part.problem.row_limits(part.demands)
    unit = common_divisor(part.costs)
    while (finding := prover.advance(cutoff, 3000)).lower_bound <= min(cutoff, 1e300):
        assert finding.effort > 0 or finding.solution is not None
        assert best > cutoff or finding.lower_bound <= best + 1e-13 * abs(best)
        if finding.solution is not None:
            coverage = matrix[:, finding.solution].sum(axis=1)
            assert ((lower <= coverage) & (coverage <= upper)).all()
            value = min(value, sign * sum(map(Fraction, part.costs[finding.solution])))
            cutoff = float(value) - max(unit, 1e-12 * abs(value) * (unit < 1))
    return value


def check(make, part, best):
    """The prover finds the optimum from no cutoff, and from the tightest one that allows it."""
    slack = 0 if best == math.inf or best == int(best) else 2e-12 * abs(best)
    for cutoff in math.inf, float(best + slack):
        assert best <= run(make, part, best, cutoff) <= best + slack


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("make", "problem"),
    [(BranchAndBound, "cover"), (BranchAndBound, "packing"), (BitSetSearch, "packing")],
)
def test_a_prover_finds_and_proves_the_exact_optimum(make, problem, kind):
    for seed, shape in enumerate(["small"] * 6 + ["medium"] * ("tied" not in kind)):
        case = random_case(seed, shape, kind)
        if case[1].sum() < 2**53:
            part = subproblem(problem, Instance.from_sets(*case))
            check(make, part, part.problem.sign * optimum(problem, *case))


@pytest.mark.parametrize("problem", ["cover", "packing", "partition"])
def test_branch_and_bound_agrees_with_highs_on_demands_and_on_infeasibility(problem):
    outcomes = set()
    for seed in range(20):
        instance = random_instance(45, 18, 0.2, "discrete(5,20)", seed=seed)
        degrees = instance.matrix.sum(axis=1).astype(np.int64)
        demands = np.minimum(np.random.default_rng(seed).integers(1, 2 + seed % 3, 18), degrees)
        part = subproblem(problem, instance, demands)
        rows = LinearConstraint(instance.matrix, *part.problem.row_limits(demands))
        found = milp(part.problem.sign * part.costs, integrality=1, bounds=(0, 1), constraints=rows)
        check(BranchAndBound, part, round(found.fun) if found.success else math.inf)
        outcomes.add(found.success)
    assert len(outcomes) == 1 + (problem == "partition")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("problem", ["cover", "packing"])
def test_components_are_proved_one_by_one(problem, kind):
    cases = [random_case(seed, "small", kind) for seed in range(5)]
    sets = [[(i, e) for e in members] for i, case in enumerate(cases) for members in case[0]]
    part = subproblem(problem, Instance.from_sets(sets, np.concatenate([c[1] for c in cases])))
    if part.costs.sum() < 2**53:
        best = part.problem.sign * sum(optimum(problem, *case) for case in cases)
        unit = 1.0 if (part.costs % 1 == 0).all() else 0.0
        check(partial(Separately, BranchAndBound, unit=unit), part, best)


@pytest.mark.parametrize("lengths", [(3, 4, 6), (4, 5, 6), (4, 6, 7), (4, 6, 8)])
def test_a_partition_needs_one_in_each_component(lengths):
    cycles = [[(n, i), (n, (i + 1) % n)] for n in lengths for i in range(n)]
    best = math.inf if any(n % 2 for n in lengths) else sum(lengths) / 2
    part = subproblem("partition", Instance.from_sets(cycles))
    check(partial(Separately, BranchAndBound, unit=1.0), part, best)


def last_answers(prover):
    solution, finding = None, None
    while finding is None or (finding.effort and finding.done < 1):
        finding = prover.advance(math.inf, 1)
        solution = solution if finding.solution is None else finding.solution
    return solution, finding.lower_bound


@pytest.mark.parametrize("kind", KINDS)
def test_the_depth_first_search_finds_the_best_partition_at_any_duals(kind):
    outcomes = set()
    for seed in range(40):
        matrix, costs, _ = variants.random_variant(seed, "partition", kind)
        if matrix.any(axis=0).all() and matrix.any(axis=1).all() and costs.sum() < 2**53:
            best = variants.optimum("partition", instance := Instance.from_matrix(matrix, costs))
            root = Relaxation.start(part := subproblem("partition", instance))
            for duals in root, root.improved():
                check(lambda _, duals=duals: ExactCover(duals), part, best or math.inf)
            outcomes.add(best is None)
    assert False in outcomes


def test_the_depth_first_search_agrees_with_highs_beyond_one_word_of_elements():
    rng = np.random.default_rng(0)
    sets = [
        (rng.integers(70) + rng.choice(7, rng.integers(2, 6), replace=False)) % 70
        for _ in range(250)
    ]
    instance = Instance.from_sets(sets, [len(s) * 10 + rng.integers(9) for s in sets])
    found = milp(instance.costs, integrality=1, bounds=(0, 1), constraints=(instance.matrix, 1, 1))
    root = Relaxation.start(part := subproblem("partition", instance))
    for _ in range(20):
        root = root.improved()
    check(lambda _: ExactCover(root), part, round(found.fun))


@pytest.mark.slow
@pytest.mark.parametrize("mix", variants.MIXES)
def test_highs_and_all_subsets_find_the_optimum_and_claim_no_more(mix):
    problem, n_checked = Problem(variants.MIXES[mix]), 0
    for seed in range(25):
        matrix, costs, changes = variants.random_variant(seed, mix, "small")
        instance = Instance.from_matrix(matrix, costs).replace(**changes)
        data = {name: getattr(instance, name) for name in ("demands", "profits", "budget", "share")}
        part = basic(Subproblem.of_task(Task(instance.matrix, costs, problem, None, **data)))
        if part.is_settled():
            continue
        best, n_checked = variants.optimum(problem, instance), n_checked + 1
        with closing(HighsProver(part, lambda: NO_SETS)) as highs:
            for prover in [highs, *(AllSubsets(part) for _ in range(part.has_total))]:
                solution, bound = last_answers(prover)
                if best is None:
                    assert (bound, solution) == (math.inf, None)
                else:
                    assert variants.value_of(problem, instance, solution) == best
                    assert 0 <= problem.sign * best - bound < 1e-9
        if n_checked > 5:  # each starts a process
            break
    assert n_checked > 3


def test_bit_sets_of_several_vectors_find_the_best_packing():
    rng = np.random.default_rng(0)
    sets = [sorted({0 if s % 2 else 11, *rng.integers(1, 11, 3).tolist()}) for s in range(1500)]
    costs = rng.integers(1, 1000, len(sets)).astype(float)
    part = subproblem("packing", Instance.from_sets(sets, costs))
    check(BitSetSearch, part, -optimum("packing", sets, costs))


def random_graph(seed, kind):
    """A graph, and the weight of its best independent set by trying every subset."""
    rng = np.random.default_rng(seed)
    edges = [pair for pair in combinations(range(13), 2) if rng.random() < 0.2 + seed % 7 / 10]
    weights = {"unit": np.ones(13), "whole": rng.integers(1, 9, 13), "real": 1 + rng.random(13)}[
        kind
    ]
    subsets = np.arange(2**13)[:, None] >> np.arange(13) & 1
    free = subsets[~np.any([subsets[:, a] & subsets[:, b] for a, b in edges], axis=0)]
    best = weights[free[np.argmax(free @ weights)] > 0]
    return Instance.from_graph(edges, weights), free, sum(map(Fraction, best.tolist()))


@pytest.mark.parametrize("kind", ["unit", "whole", "real"])
@pytest.mark.parametrize("make", [BitSetSearch, BranchAndBound])
def test_a_vertex_cover_is_proved_as_the_complement_of_a_packing(make, kind):
    for seed in range(7):
        graph, _, packed = random_graph(seed, kind)
        best = sum(map(Fraction, graph.costs)) - packed
        check(partial(as_packing, make), subproblem("cover", graph), best)


@pytest.mark.parametrize("most_work", [0, 300, 3000, 10**9])
def test_a_cover_of_cliques_keeps_exactly_the_same_packings(most_work):
    subsets = np.arange(2**13)[:, None] >> np.arange(13) & 1
    for seed in range(7):
        graph, free, _ = random_graph(seed, "unit")
        matrix = clique_cover(subproblem("packing", graph), most_work).incidence.matrix()
        assert np.array_equal(subsets[(subsets @ matrix.T <= 1).all(axis=1)], free)


def test_cliques_bound_a_dense_graph_far_below_half_its_vertices():
    graph, _, best = random_graph(6, "unit")
    prover, bound = CliqueBound(subproblem("packing", graph)), -math.inf
    while (finding := prover.advance(0, 1)).effort:
        bound = max(bound, finding.lower_bound)
    assert best <= -bound < best + 1 < 6


@pytest.mark.parametrize("problem", ["cover", "packing"])
def test_the_simplex_method_meets_the_linear_programs_optimum(problem):
    part = subproblem(problem, random_instance(300, 80, 0.06, "discrete(1,50)"))
    lp, sign = simplex.Simplex.of(part), part.problem.sign
    exact = linprog(
        lp.costs, -sign * part.incidence.matrix(), np.full(80, -sign), bounds=(0, 1)
    ).fun
    assert simplex.solve(lp, 1e6, 2000) == simplex.OPTIMAL
    assert exact - 1e-5 * abs(exact) < simplex.safe_bound(lp) <= exact + 1e-9


def test_a_ruined_basis_gives_no_false_proof():
    class Ruined(BranchAndBound):
        def advance(self, cutoff, effort):
            self._lp.state.inverse[:] *= rng.uniform(0.5, 1.5)
            self._lp.state.table[simplex.REDUCED] *= rng.uniform(0.5, 1.5, len(self._lp.row))
            return super().advance(cutoff, effort)

    for seed in range(10):
        rng, case = np.random.default_rng(seed), random_case(seed, "small", "small")
        check(Ruined, subproblem("cover", Instance.from_sets(*case)), optimum("cover", *case))


def test_a_tree_too_deep_for_its_stack_gives_no_proof(monkeypatch):
    monkeypatch.setattr(branch_and_bound, "STACK_BYTES", 1)
    cycle = subproblem("cover", Instance.from_graph([(a, (a + 1) % 5) for a in range(5)]))
    finding = BranchAndBound(cycle).advance(2.9, 10**9)
    assert (finding.lower_bound, finding.done) == (pytest.approx(2.5), 0)


def test_highs_is_suspended_between_its_turns_and_leaves_no_process():
    before = {*psutil.Process().children()}
    with closing(HighsProver(subproblem("cover", hypercube_instance(8)), lambda: NO_SETS)) as highs:
        while highs.advance(math.inf, 1).solution is None:
            pass
        (child,) = {*psutil.Process().children()} - before
        wait_until(lambda: child.status() == psutil.STATUS_STOPPED)
    assert not child.is_running()


def test_the_bound_of_highs_on_a_core_holds_for_the_sets_outside_it():
    for seed in range(3):
        instance = random_instance(400, 25, 0.15, "discrete(20,40)", seed=seed)
        best = milp(
            instance.costs, integrality=1, bounds=(0, 1), constraints=(instance.matrix, 1, np.inf)
        )
        root = Relaxation.start(basic(part := subproblem("cover", instance))).improved()
        attempts = suitable_provers(root, Incumbent(part), Budget(lambda: 600), True)
        core, _ = (attempt for attempt in attempts if attempt.is_timed)
        with closing(core.make()) as highs:
            assert root.lower_bound < last_answers(highs)[1] <= round(best.fun)
