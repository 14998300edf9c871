"""Holds a plan against the user's own model, so that a fault in a reader cannot pass for a result."""

from collections.abc import Container, Iterator, Sequence
from math import fsum, inf

from ._linear import Column, Evaluation, LinearModel, Row
from ._mps import described, widened

# As in `haggle check`.
TOLERANCE = 1e-6
# The tools add in plain double precision, which can lose this share of the terms' sizes.
ROUNDING = 1e-12


def faults(model: LinearModel, point: Sequence[float], shared: Container[int]) -> Iterator[str]:
    """What is wrong with the plan. The rows in `shared` need not hold, but must amount to what was read."""
    for column, value in zip(model.columns, point, strict=True):
        if not allows(column, value):
            yield f"gives `{column.name}` the value {value}"
    for one in model.sets:
        places = [
            at for at, column in enumerate(one.columns) if not is_zero(model.columns[column], point[column])
        ]
        if places and places[-1] - places[0] >= one.level:
            yield f"breaks the ordered set of `{model.columns[one.columns[0]].name}`"

    objective, excesses = model.evaluate(point)
    for at, (row, excess) in enumerate(zip(model.rows, excesses, strict=True)):
        if excess is not None and (not row.only_if or round(point[row.only_if[0]]) == row.only_if[1]):
            yield from row_faults(row, point, excess, at in shared)

    costs = model.objective_terms(point)
    read = -fsum(costs) if model.is_negated else fsum(costs)
    is_close = abs(objective - read) <= TOLERANCE * max(1, abs(read)) + ROUNDING * sum(map(abs, costs))
    is_better = objective > read if model.maximize != model.is_negated else objective < read
    if not (is_close or (is_better and has_added_columns(model))):
        yield f"has the objective {objective}, and not {read}"


def has_added_columns(model: LinearModel) -> bool:
    return any(column.is_added for column in model.columns)


def misstatement(model: LinearModel, point: Sequence[float]) -> float:
    """What the command's objective lacks. A column that stands for `abs(x)` need only be at least that."""
    if not has_added_columns(model):
        return 0
    objective = model.evaluate(point).objective
    return (-objective if model.is_negated else objective) - fsum(model.objective_terms(point))


def evaluate_as_read(model: LinearModel, point: Sequence[float]) -> Evaluation:
    objective = fsum(model.objective_terms(point))
    excesses = [None if row.is_void else nearest_side(row, point)[0] for row in model.rows]
    return Evaluation(-objective if model.is_negated else objective, excesses)


def nearest_side(row: Row, point: Sequence[float]) -> tuple[float, float]:
    """By how much the row passes it, and the side."""
    activity = fsum(factor * point[column] for column, factor in row.terms)
    return max((row.lower - activity, row.lower), (activity - row.upper, row.upper))


def allows(column: Column, value: float) -> bool:
    margin = TOLERANCE * max(1, abs(value))
    is_within = column.lower - margin <= value <= column.upper + margin
    is_whole = not column.integer or abs(value - round(value)) <= TOLERANCE
    return is_whole and (is_within or (column.semi and abs(value) <= TOLERANCE))


def is_zero(column: Column, value: float) -> bool:
    """A set is restated with its members' bounds, so its tolerance is relative to them."""
    bounds = (abs(widened(bound)) for bound in (column.lower, column.upper))
    return abs(value) <= TOLERANCE * max([1, *(bound for bound in bounds if bound < inf)])


def row_faults(row: Row, point: Sequence[float], excess: float, is_shared: bool) -> Iterator[str]:
    read, side = nearest_side(row, point)
    if read == excess == -inf:
        return
    margin = TOLERANCE * max(1, abs(side) if abs(side) < inf else 0)
    margin += ROUNDING * (
        abs(row.constant) + sum(abs(factor * point[column]) for column, factor in row.terms)
    )
    if is_shared and not abs(excess - read) <= margin:
        yield f"is off by {excess - read:g} in {described(row)}"
    elif not is_shared and not excess <= margin:
        yield f"breaks {described(row)} by {excess:g}"
