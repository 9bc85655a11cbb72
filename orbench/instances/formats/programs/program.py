"""Convert the program in an MPS or LP file to an instance of one of the four problems."""

import logging
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from orbench.instances.files import errors_in
from orbench.instances.formats.programs import partial_cover
from orbench.instances.formats.programs.parsing import CONTINUOUS, Mask, Model, whole_limits
from orbench.instances.text.decimals import to_text
from orbench.model.errors import InputError
from orbench.model.instance import Instance
from orbench.model.problem import Problem

_ROWS = (Problem.PARTITION, Problem.PACKING, Problem.COVER)  # The first that suits is taken.

log = logging.getLogger(__name__)


def read(model: Model, source: str) -> Instance:
    model = _without_constants(model)
    with errors_in(source):
        instance = partial_cover.read(model) or _read_sums(model, source)
    problem = Problem(str(instance.problem))
    if model.sign != problem.sign:
        verb = "minimises" if model.sign > 0 else "maximises"
        log.warning("%s %s over %s rows, so its objective is negated", source, verb, problem)
    if model.offset:
        log.warning("%s: the objective's constant %s is left out", source, to_text(model.offset))
    return instance


def _without_constants(model: Model) -> Model:
    """Move the columns that only represent a constant into the objective's offset.

    Such a column is continuous, and shares no row with another column. Gurobi fixes its value with
    bounds, and Pyomo with bounds or with a row.
    """
    alone = (model.kinds == CONTINUOUS) & ~model.occurs_in(model.sizes > 1)
    model = model.with_rows_as_bounds(abs(model.matrix) @ alone > 0)
    constants = alone & ~model.is_free
    offset = model.offset + model.objective[constants] @ model.bounds[0, constants]
    return replace(model.without_columns(constants), offset=offset)


def _read_sums(model: Model, source: str) -> Instance:
    """Read a program whose rows limit the numbers of chosen columns, or are side constraints."""
    limits, fitting = _rows_as_sums(model)
    problem = _problem_of_rows(model, fitting)
    demands = limits[1] if problem.at_most else limits[0]
    is_bound = ~fitting[problem] & (model.sizes == 1)
    model, demands = model.with_rows_as_bounds(is_bound), demands[~is_bound]
    is_side = ~fitting[problem][~is_bound]
    costs = model.sign * problem.sign * model.objective

    # A general integer is a 0/1 variable if a value above 1 is either not allowed or of no use.
    is_limited = model.occurs_in(problem.at_most & (demands <= 1) & ~is_side)
    is_useful = model.occurs_in((problem.at_least & (demands > 1)) | is_side) | (
        problem.sign * costs < 0
    )
    instance = model.as_instance(costs, is_side, is_limited | ~is_useful, demands=demands[~is_side])
    if (model.bounds[1] >= 2).any():
        log.warning("%s: its general integers are read as 0 or 1, with the same optimum", source)
    return replace(instance, problem=problem.value)


def _rows_as_sums(model: Model) -> tuple[NDArray, dict[Problem, Mask]]:
    """Return the least and the most columns that each row allows, and the rows that fit a problem.

    A row is a sum if all its coefficients are equal. It is divided by that coefficient.
    """
    matrix, sides, sizes = model.matrix, model.sides, model.sizes
    # Only an empty row keeps this scale, which makes its limit positive.
    scales = np.where(np.where(np.isfinite(sides[0]), sides[0], sides[1]) < 0, -1.0, 1.0)
    scales[sizes > 0] = matrix.data[matrix.indptr[:-1][sizes > 0]]
    owners = np.repeat(np.arange(len(sizes)), sizes)
    is_sum = np.bincount(owners[matrix.data != scales[owners]], minlength=len(sizes)) == 0
    least, most = whole_limits(np.sort(sides / scales, axis=0))
    fitting = {
        Problem.PARTITION: is_sum & (least == most) & (most >= 0),
        Problem.PACKING: is_sum & (least <= 0) & (most >= 0) & (most < np.inf),
        Problem.COVER: is_sum & (least > -np.inf) & (most >= sizes),
    }
    return np.array([least.clip(min=0), most]), fitting


def _problem_of_rows(model: Model, fitting: dict[Problem, Mask]) -> Problem:
    """Return the problem that all rows fit, or else the one in the objective's sense that most do.

    A row with only one column need not fit, because it can be read as a bound on that column.
    """
    if not len(model.rows):
        return Problem.COVER if model.sign > 0 else Problem.PACKING
    if possible := [problem for problem in _ROWS if fitting[problem][model.sizes != 1].all()]:
        return max(possible, key=lambda problem: fitting[problem].sum())
    if possible := [problem for problem in _ROWS if fitting[problem][model.sizes > 0].any()]:
        return max(
            possible, key=lambda problem: (problem.sign == model.sign, fitting[problem].sum())
        )
    row = int((model.sizes != 1).argmax())
    is_sum = len({*model.matrix[[row]].data}) <= 1
    raise InputError(
        f"row {model.rows[row]} has {'other bounds' if is_sum else 'unequal coefficients'}, and no"
        " row is a sum of columns with >= (cover), <= (packing) or = (partition). A budget or a"
        " share needs a row like x + y - z >= 0 for each element z"
    )
