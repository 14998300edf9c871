"""highspy's `Highs`. A column without a name is called `c` and its position, as HiGHS calls it."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import highspy

from .._errors import HaggleWarning, InputError
from .._linear import Column, Evaluation, LinearModel, Row
from . import not_a_model

Kind = highspy.HighsVarType
INTEGER, SEMI = (Kind.kInteger, Kind.kSemiInteger), (Kind.kSemiContinuous, Kind.kSemiInteger)


def read(model: Any) -> LinearModel:
    if not isinstance(model, highspy.Highs):
        raise not_a_model(model)
    lp = model.getLp()
    maximize, costs, constant = objective_of(model, lp)
    kinds = padded(lp.integrality_, lp.num_col_, Kind.kContinuous)
    columns = [
        Column(
            name or f"c{index}",
            lower,
            upper,
            integer=kind in INTEGER,
            semi=kind in SEMI,
            cost=cost,
        )
        for index, (name, lower, upper, kind, cost) in enumerate(
            zip(
                padded(lp.col_names_, lp.num_col_, ""),
                lp.col_lower_,
                lp.col_upper_,
                kinds,
                costs,
                strict=True,
            )
        )
    ]
    for one, kind in zip(columns, kinds, strict=True):
        if kind not in (Kind.kContinuous, *INTEGER, *SEMI):
            raise InputError(
                f"variable `{one.name}` is of the type {kind.name}; make it integer or continuous"
            )
    sides = zip(padded(lp.row_names_, lp.num_row_, ""), lp.row_lower_, lp.row_upper_, strict=True)
    rows = [Row(name, lower, upper, []) for name, lower, upper in sides]
    matrix = lp.a_matrix_
    # Each read of these attributes copies the whole array.
    indices, entries, by_column = (
        matrix.index_,
        matrix.value_,
        matrix.format_ == highspy.MatrixFormat.kColwise,
    )
    for outer, (start, end) in enumerate(pairwise(matrix.start_)):
        for inner, value in zip(indices[start:end], entries[start:end], strict=True):
            row, column = (inner, outer) if by_column else (outer, inner)
            rows[row].terms.append((column, value))

    def evaluate(values: Sequence[float]) -> Evaluation:
        probe = highspy.Highs()
        probe.silent()
        probe.passModel(model.getLp())
        own = probe.getLp()
        # HiGHS works out the rows' values of a solution that it is given.
        assign(probe, values)
        rows = zip(own.row_lower_, probe.getSolution().row_value, own.row_upper_, strict=True)
        _, costs, constant = objective_of(model, own)
        objective = constant + sum(cost * value for cost, value in zip(costs, values, strict=True))
        objective += sum(factor * values[one] * values[other] for one, other, factor in products_of(model))
        return Evaluation(objective, [max(lower - value, value - upper) for lower, value, upper in rows])

    linear = LinearModel(columns, rows, lambda values: assign(model, values), evaluate, maximize, constant)
    for product in products_of(model):
        linear.add_product(*product)
    return linear


def products_of(model: Any) -> Iterator[tuple[int, int, float]]:
    """The objective has half of xᵀQx."""
    if model.getHessianNumNz():
        hessian = model.getModel().hessian_
        indices, entries = hessian.index_, hessian.value_
        is_triangle = hessian.format_ == highspy.HessianFormat.kTriangular
        for one, (start, end) in enumerate(pairwise(hessian.start_)):
            for other, entry in zip(indices[start:end], entries[start:end], strict=True):
                yield one, other, entry if is_triangle and one != other else entry / 2


def assign(model: Any, values: Sequence[float]) -> None:
    solution = highspy.HighsSolution()
    solution.col_value = list(values)
    model.setSolution(solution)


def objective_of(model: Any, lp: Any) -> tuple[bool, Sequence[float], float]:
    """Whether it is maximised, its costs and its constant. Those of `addLinearObjective` replace the LP's own."""
    count = model.getNumLinearObjectives() if hasattr(model, "getNumLinearObjectives") else None
    if count is None and hasattr(model, "addLinearObjective"):
        cause = (
            "this highspy hides what addLinearObjective has added, so that is left out; install 1.12 or later"
        )
        warnings.warn(cause, HaggleWarning, stacklevel=2)
    if not count:
        return lp.sense_ == highspy.ObjSense.kMaximize, lp.col_cost_, lp.offset_
    if model.getHessianNumNz():
        raise InputError("it has a quadratic objective and several linear ones; state them as one")
    if not model.getOptions().blend_multi_objectives:
        raise InputError("the objectives are ranked by priority; blend them, or solve for one at a time")
    costs, constant = [0.0] * lp.num_col_, 0.0
    for number, goal in enumerate(map(model.getLinearObjective, range(count)), 1):
        if len(own := goal.coefficients) != len(costs):
            raise InputError(f"objective {number} has {len(own)} coefficients for {len(costs)} variables")
        costs = [cost + goal.weight * factor for cost, factor in zip(costs, own, strict=True)]
        constant += goal.weight * goal.offset
    # HiGHS minimises the blend, whatever the LP's sense.
    return False, costs, constant


def padded(given: Sequence[Any], length: int, default: object) -> list[Any]:
    return [*given, *[default] * (length - len(given))]
