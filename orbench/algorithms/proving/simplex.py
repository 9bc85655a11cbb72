"""The dual simplex method with steepest-edge pricing, for the nodes of branch and bound.

The variables are the n sets x, followed by the coverage r = Ax of each element. All have finite
limits. The basis is given by k basic sets and k tight elements, whose coverage is not basic. Only
the inverse of that k × k submatrix is kept, as a dense array: it is far smaller than the basis.

Nothing relies on the method's accuracy: `safe_bound` is valid for any duals.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orbench.algorithms.incidence import Incidence, at
from orbench.algorithms.relaxation import EPSILON
from orbench.algorithms.runtime.compiled import counter, helper, inlined, kernel
from orbench.algorithms.subproblem import Subproblem
from orbench.model.arrays import Floats, Index, Integers, Stacked

NOISE = 1e-11  # smaller entries of a row or column are rounding errors
TOLERANCE = 1e-7  # for the limits of a variable, and for the size of a pivot
PERTURBATION = 1e-6  # costs are lowered by up to this share at random, which prevents cycling

OPTIMAL, CUT_OFF, UNFINISHED = range(3)
LOWER, UPPER, VALUE, REDUCED, NORM = range(5)  # the rows of `State.table`


class State(NamedTuple):
    """The limits and the basis at a node. With a further first axis, a stack of such states."""

    table: Stacked[Floats]  # a column for each variable; NORM is its squared steepest edge
    place: Integers  # a basic set's row in `inverse`, a tight element's column, or else −1
    members: Stacked[Integers]  # the inverse of `place`: the basic sets, and the tight elements
    size: Integers  # k
    inverse: Stacked[Floats]  # the basic sets' derivatives by the coverage of the tight elements
    objective: Floats

    @staticmethod
    def empty(incidence: Incidence, *stack: int) -> State:
        n_variables = incidence.n_sets + incidence.n_elements
        room = 1 + min(incidence.n_sets, incidence.n_elements)
        return State(
            np.empty((*stack, 5, n_variables)),
            np.empty((*stack, n_variables), np.int64),
            np.empty((*stack, 2, room), np.int64),
            np.empty((*stack, 1), np.int64),
            np.empty((*stack, room, room)),
            np.empty((*stack, 1)),
        )


class Simplex(NamedTuple):
    """A linear program, min costs · x, with its current state and working arrays."""

    incidence: Incidence
    costs: Floats
    state: State
    row: Floats  # the derivatives of the leaving variable by each nonbasic variable
    column: Floats  # the derivatives of each basic variable by the entering variable
    products: Floats  # of the leaving variable's edge with the edge of each basic variable
    edge: Floats  # the entries of `row` for the tight elements, by place
    candidates: Integers
    effort: Integers

    @staticmethod
    def of(part: Subproblem) -> Simplex:
        """The subproblem's linear relaxation, at the basis without sets."""
        incidence, costs = part.incidence, part.problem.sign * part.costs
        lower, upper = np.clip(
            part.problem.row_limits(part.demands), 0, incidence.sets_of.lengths()
        )
        state, n_sets = State.empty(incidence), incidence.n_sets
        chosen = (costs < 0).astype(float)
        noise = PERTURBATION * np.random.default_rng(0).uniform(0.1, 1, n_sets)
        perturbed = costs - noise * np.abs(costs)
        state.table[:, :n_sets] = np.broadcast_arrays(0, 1, chosen, perturbed, 1)
        state.table[:, n_sets:] = np.broadcast_arrays(
            lower, upper, incidence.sets_of.sums(chosen), 0, 1
        )
        state.place[:], state.size[0], state.objective[0] = -1, 0, perturbed @ chosen
        row, column, products, edge = np.zeros((4, len(state.place)))
        candidates = np.empty_like(state.place)
        return Simplex(incidence, costs, state, row, column, products, edge, candidates, counter())


@kernel
def solve(lp: Simplex, cutoff: float, most_pivots: int) -> int:
    """Pivot until the solution is optimal, or the objective is above the cutoff."""
    state, table = lp.state, lp.state.table
    for _ in range(most_pivots):
        if state.objective[0] > cutoff:
            return CUT_OFF
        leaving = _most_infeasible(table)
        if leaving < 0:
            return OPTIMAL
        value = table[VALUE, leaving]
        change = min(max(value, table[LOWER, leaving]), table[UPPER, leaving]) - value
        _find_row(lp, leaving)
        entering, step = _ratio_test(lp, np.sign(change))
        enough = (cutoff - state.objective[0] + PERTURBATION * abs(cutoff)) / abs(change)
        is_cut_off = entering < 0 or step >= enough
        step = np.sign(change) * (enough if is_cut_off else step)
        _add_multiple(table[REDUCED], -step, lp.row)
        table[REDUCED, leaving] = step
        state.objective[0] += step * change
        if is_cut_off:
            return CUT_OFF
        _move(lp, entering, change / lp.row[entering])
        table[VALUE, leaving], table[REDUCED, entering] = np.rint(value + change), 0.0
        _exchange(lp, leaving, entering)
    return UNFINISHED


@kernel
def safe_bound(lp: Simplex) -> float:
    """The Lagrangian bound of the current duals, less its largest possible rounding error.

    It leaves the true reduced costs in `lp.row`. If a variable lies d away from the limit that its
    reduced cost favours, the bound plus d times the size of that reduced cost is valid too.
    """
    table, reduced, n_sets = lp.state.table, lp.row, len(lp.costs)
    bound = magnitude = 0.0
    for s in range(n_sets):
        reduced[s] = lp.costs[s]
        magnitude += abs(lp.costs[s])
    for v in range(n_sets, len(reduced)):
        dual = reduced[v] = table[REDUCED, v]
        if dual:
            sets = at(lp.incidence.sets_of, v - n_sets)
            magnitude += abs(dual) * (len(sets) + table[UPPER, v])
            for s in sets:
                reduced[s] -= dual
    for v in range(len(reduced)):
        bound += min(reduced[v] * table[LOWER, v], reduced[v] * table[UPPER, v])
    return bound - 2 * EPSILON * len(reduced) * magnitude


@kernel
def _move(lp: Simplex, v: int, change: float) -> None:
    """Change a nonbasic variable, and the basic ones with it. This fills `lp.column`."""
    state, column, n_sets = lp.state, lp.column, len(lp.costs)
    size, n_places = state.size[0], 0
    column[:] = 0.0
    column[v] = 1.0
    if v >= n_sets:
        lp.candidates[0], n_places = state.place[v], 1
    else:
        for element in at(lp.incidence.elements_of, v):
            column[n_sets + element] = 1.0
            lp.candidates[n_places] = state.place[n_sets + element]
            n_places += state.place[n_sets + element] >= 0
    coverage = column[n_sets:]
    for place in range(size):
        total, s = 0.0, state.members[0, place]
        for i in range(n_places):
            total += state.inverse[place, Index(lp.candidates[i])]
        if abs(total) > NOISE:
            column[s] = total = total if v >= n_sets else -total
            for element in at(lp.incidence.elements_of, s):
                coverage[element] += total
    for place in range(size):
        column[state.members[1, place]] = 0.0
    column[v] = 1.0
    _add_multiple(state.table[VALUE], change, column)


@helper
def fix(lp: Simplex, s: int, value: int) -> None:
    """Fix a set at 0 or 1. The basis stays dual feasible."""
    table, change = lp.state.table, value - lp.state.table[VALUE, s]
    table[LOWER, s], table[UPPER, s] = value, value
    if lp.state.place[s] < 0 and change:
        lp.state.objective[0] += table[REDUCED, s] * change
        _move(lp, s, change)


@inlined
def level(stack: State, i: int) -> State:
    """One state of a stack. It is inlined early, since a `helper` cannot return arrays."""
    table, place, members, size, inverse, objective = stack
    return State(table[i], place[i], members[i], size[i], inverse[i], objective[i])


@kernel
def copy(source: State, target: State) -> None:
    size = target.size[0] = source.size[0]
    target.objective[0] = source.objective[0]
    for v in range(len(source.place)):
        target.place[v] = source.place[v]
    for i in range(len(source.table)):
        for v in range(len(source.place)):
            target.table[i, v] = source.table[i, v]
    for i in range(size):
        target.members[0, i], target.members[1, i] = source.members[0, i], source.members[1, i]
        for j in range(size):
            target.inverse[i, j] = source.inverse[i, j]


@helper
def _add_multiple(target: Floats, factor: float, values: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * values[i]


@helper
def _most_infeasible(table: Floats) -> int:
    """The variable that is furthest outside its limits, relative to its edge; or −1."""
    best, best_score = -1, 0.0
    for v in range(table.shape[1]):
        excess = max(table[LOWER, v] - table[VALUE, v], table[VALUE, v] - table[UPPER, v])
        if excess > TOLERANCE and excess * excess > best_score * table[NORM, v]:
            best, best_score = v, excess * excess / table[NORM, v]
    return best


@helper
def _find_row(lp: Simplex, leaving: int) -> None:
    state, row, n_sets = lp.state, lp.row, len(lp.costs)
    size = state.size[0]
    edge = lp.edge[:size]
    row[:] = 0.0
    edge[:] = 0.0
    if leaving < n_sets:
        _add_multiple(edge, 1.0, state.inverse[state.place[leaving]])
    else:
        for s in at(lp.incidence.sets_of, leaving - n_sets):
            row[s] = 1.0
            if state.place[s] >= 0:
                _add_multiple(edge, 1.0, state.inverse[state.place[s]])
    for place in range(size):
        entry, v = edge[place], state.members[1, place]
        if abs(entry) > NOISE:
            row[v], sets = entry, at(lp.incidence.sets_of, v - n_sets)
            lp.effort[0] += 3 * len(sets)
            for s in sets:
                row[s] -= entry
    for place in range(size):
        row[state.members[0, place]] = 0.0
    lp.effort[0] += 8 * len(row) + size * size // 3


@helper
def _ratio_test(lp: Simplex, direction: float) -> tuple[int, float]:
    """The entering variable and the length of the dual step, by Harris's two passes.

    Of the variables whose reduced cost reaches zero at nearly the same step, the one with the
    largest pivot enters.
    """
    table, row, count = lp.state.table, lp.row, 0
    for v in range(len(row)):
        # This is positive at the lower limit, negative at the upper, and zero for a fixed variable.
        freedom = table[LOWER, v] + table[UPPER, v] - 2 * table[VALUE, v]
        lp.candidates[count] = v
        count += (direction * row[v] * freedom > 0) & (abs(row[v]) > TOLERANCE)
    limit, slack = np.inf, NOISE * abs(lp.state.objective[0])
    for v in lp.candidates[:count]:
        limit = min(limit, max(direction * table[REDUCED, v] / row[v], 0.0) + slack / abs(row[v]))
    entering, step, pivot = -1, 0.0, 0.0
    for v in lp.candidates[:count]:
        ratio = direction * table[REDUCED, v] / row[v]
        if ratio <= limit and abs(row[v]) > pivot:
            entering, step, pivot = v, max(ratio, 0.0), abs(row[v])
    return entering, step


@helper
def _exchange(lp: Simplex, leaving: int, entering: int) -> None:
    """Update the inverse and the norms of the edges for a pivot, given its row and its column."""
    state, column, products, n_sets = lp.state, lp.column, lp.products, len(lp.costs)
    size, inverse, pivot = state.size[0], state.inverse, lp.row[entering]
    edge, norms, norm = lp.edge[:size], state.table[NORM], 1.0 * (leaving >= n_sets)
    products[:] = 0.0
    of_elements = products[n_sets:]
    for place in range(size):
        s, line, product = state.members[0, place], inverse[place], 0.0
        factor = column[s] / pivot
        for i in range(size):
            product += line[i] * edge[i]
            line[i] -= factor * edge[i]
        if abs(product) > NOISE:
            products[s] = product
            for element in at(lp.incidence.elements_of, s):
                of_elements[element] += product
        norm += edge[place] * edge[place]
        inverse[place, size], inverse[size, place] = factor, -edge[place] / pivot
    inverse[size, size] = 1 / pivot
    for v in range(len(norms)):
        factor = column[v] / pivot
        norms[v] = max(norms[v] + factor * (factor * norm - 2 * products[v]), TOLERANCE)
    norms[entering] = norm / (pivot * pivot)

    # The inverse now has a further row for `entering`, and a further column for `leaving`.
    state.members[0, size], state.members[1, size] = entering, leaving
    spare_row = state.place[leaving] if leaving < n_sets else -1
    spare_column = state.place[entering] if entering >= n_sets else -1
    n_rows = n_columns = size
    state.place[leaving] = state.place[entering] = -1
    if entering < n_sets:
        state.place[entering], n_rows = size, size + 1
    if leaving >= n_sets:
        state.place[leaving], n_columns = size, size + 1
    if spare_row >= 0:
        n_rows -= 1
        for i in range(size + 1):
            inverse[spare_row, i] = inverse[n_rows, i]
        _renumber(state, 0, n_rows, spare_row)
    if spare_column >= 0:
        for i in range(n_rows):
            inverse[i, spare_column] = inverse[i, n_columns - 1]
        _renumber(state, 1, n_columns - 1, spare_column)
    state.size[0] = n_rows


@helper
def _renumber(state: State, axis: int, old: int, new: int) -> None:
    if old != new:
        v = state.members[axis, new] = state.members[axis, old]
        state.place[v] = new
