"""linopy's `Model`. A member of an array is named by its coordinates, as in `charge[car1,17]`."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import product
from math import inf
from typing import Any

import linopy
import numpy
import xarray

from .._errors import InputError
from .._linear import Column, Evaluation, LinearModel, OrderedSet, Row, Terms
from . import not_a_model

# The label of a masked member, and of an absent term.
ABSENT = -1
# Before, an ordered set's coordinates could be its weights.
ORDERS_BY_POSITION = tuple(map(int, linopy.__version__.split(".")[:2])) >= (0, 10)
# All that linopy is known to keep on a variable and on a constraint. `scaling` only concerns its solvers.
VARIABLE_PARTS = {"labels", "lower", "upper", "scaling", "solution", "_stashed_lower", "_stashed_upper"}
CONSTRAINT_PARTS = {"labels", "vars", "coeffs", "sign", "rhs", "binary_var", "binary_val", "scaling", "dual"}


def read(model: Any) -> LinearModel:
    if not isinstance(model, linopy.Model):
        raise not_a_model(model)
    variables = dict(model.variables.items())
    by_label = dict(pair for name, variable in variables.items() for pair in read_variable(name, variable))
    position = {label: index for index, label in enumerate(by_label)}
    columns = list(by_label.values())
    objective = model.objective.expression

    def spread(values: Sequence[float]) -> Any:
        """By label. The last entry stays NaN, and is the one that ABSENT picks."""
        solution = numpy.full(max(position, default=0) + 2, numpy.nan)
        solution[list(position)] = values
        return solution

    def evaluate(values: Sequence[float]) -> Evaluation:
        solution = spread(values)
        excesses = [one for _, family in model.constraints.items() for one in excesses_of(family, solution)]
        goal = model.objective.expression
        return Evaluation(float(objective_terms(goal, solution).sum() + goal.const.sum()), excesses)

    def load(values: Sequence[float]) -> None:
        solution = spread(values)
        model.status, model.termination_condition = "ok", "suboptimal"
        for variable in variables.values():
            labels = variable.labels
            variable.solution = xarray.DataArray(solution[labels.values], labels.coords, labels.dims)
        model.objective.set_value(float(objective_terms(model.objective.expression, solution).sum()))

    rows = [
        row for name, one in model.constraints.items() for row in read_constraint(name, one.data, position)
    ]
    sets = [one for variable in variables.values() for one in read_sets(variable, position)]
    maximize, constant = model.objective.sense == "max", float(objective.const.sum())
    linear = LinearModel(columns, rows, load, evaluate, maximize, constant, sets)
    read_objective(objective, position, linear)
    return linear


def read_objective(objective: Any, position: dict[int, int], linear: LinearModel) -> None:
    """A term of a quadratic expression has two labels, either of which may be absent."""
    labels = objective.vars.transpose(*objective.coeffs.dims, ...).values.reshape(
        objective.coeffs.size, -1 if objective.coeffs.size else 0
    )
    for pair, factor in zip(labels.tolist(), objective.coeffs.values.ravel().tolist(), strict=True):
        match [column for label in pair for column, _ in read_terms([label], [1], position)]:
            case [column]:
                linear.columns[column].cost += factor
            case [one, other]:
                linear.add_product(one, other, factor)


def objective_terms(objective: Any, solution: Any) -> Any:
    if "_factor" not in objective.vars.dims:
        return sums(objective, solution)
    factors = objective.vars.copy(data=solution[objective.vars.values])
    return (objective.coeffs * factors.prod("_factor", min_count=1)).sum("_term")


def check_parts(family: str, data: Any, known: set[str]) -> None:
    if unknown := sorted(map(str, set(data.data_vars) - known)):
        raise InputError(f"`{family}` has a `{unknown[0]}`, whose meaning haggle does not know", row=family)


def sums(linear: Any, solution: Any) -> Any:
    """The terms of an expression or a constraint, added up. xarray passes over the NaN of an absent one."""
    return (linear.coeffs * linear.vars.copy(data=solution[linear.vars.values])).sum("_term")


def excesses_of(constraint: Any, solution: Any) -> Iterator[float | None]:
    labels, sign = constraint.labels, constraint.sign
    above = sums(constraint, solution) - constraint.rhs
    excess = xarray.where(sign == "<=", above, xarray.where(sign == ">=", -above, abs(above)))
    arrays = (flat(array, labels) for array in (labels, excess, (constraint.vars != ABSENT).any("_term")))
    return (one if counts else None for label, one, counts in zip(*arrays, strict=True) if label != ABSENT)


def members(name: str, labels: Any) -> Iterator[tuple[str, Hashable]]:
    """The name and index of each member of an array, in the order of `flat`."""
    for index in product(*(labels.get_index(dimension) for dimension in labels.dims)):
        parts = [part for one in index for part in (one if isinstance(one, tuple) else [one])]
        yield (
            f"{name}[{','.join(map(str, parts))}]" if index else name,
            index[0] if len(index) == 1 else index,
        )


def flat(array: Any, labels: Any) -> list[Any]:
    return list(array.broadcast_like(labels).transpose(*labels.dims).values.ravel().tolist())


def read_variable(family: str, variable: Any) -> Iterator[tuple[int, Column]]:
    check_parts(family, variable.data, VARIABLE_PARTS)
    labels, kind = variable.labels, variable.attrs
    integer, semi = bool(kind.get("integer") or kind.get("binary")), bool(kind.get("semi_continuous"))
    arrays = (flat(array, labels) for array in (labels, variable.lower, variable.upper))
    for (name, index), label, lower, upper in zip(members(family, labels), *arrays, strict=True):
        if kind.get("binary"):
            lower, upper = max(lower, 0), min(upper, 1)
        if label != ABSENT:
            member = (family, index) if labels.dims else None
            yield label, Column(name, lower, upper, integer, semi, member=member)


def read_constraint(family: str, data: Any, position: dict[int, int]) -> Iterator[Row]:
    check_parts(family, data, CONSTRAINT_PARTS)
    labels = data["labels"]
    shape = labels.size, data.sizes["_term"]
    variables, factors = (
        data[key].broadcast_like(labels).transpose(*labels.dims, "_term").values.reshape(shape)
        for key in ("vars", "coeffs")
    )
    active, signs, sides = (flat(data[key], labels) for key in ("labels", "sign", "rhs"))
    switches = [flat(data[key], labels) for key in ("binary_var", "binary_val") if key in data]
    for at, (name, _) in enumerate(members(family, labels)):
        if active[at] != ABSENT:
            if signs[at] not in ("<=", ">=", "=", "=="):
                raise InputError(f"row `{name}` has the sign {signs[at]!r}; give <=, = or >=", row=name)
            lower, upper = -inf if signs[at] == "<=" else sides[at], inf if signs[at] == ">=" else sides[at]
            terms = read_terms(variables[at].tolist(), factors[at].tolist(), position)
            only_if = (position[switches[0][at]], int(switches[1][at])) if switches else None
            yield Row(name, lower, upper, terms, only_if, is_void=not terms)


def read_terms(labels: list[int], factors: list[float], position: dict[int, int]) -> Terms:
    summed: dict[int, float] = {}
    for label, factor in zip(labels, factors, strict=True):
        if label != ABSENT:
            if label not in position:
                raise InputError(f"a term has the variable with the label {label}, which is not in the model")
            summed[position[label]] = summed.get(position[label], 0) + factor
    return list(summed.items())


def read_sets(variable: Any, position: dict[int, int]) -> Iterator[OrderedSet]:
    if level := variable.attrs.get("sos_type"):
        along = variable.attrs["sos_dim"]
        index = variable.labels.get_index(along)
        is_sorted = index.is_monotonic_increasing or index.is_monotonic_decreasing
        if int(level) == 2 and not is_sorted and not ORDERS_BY_POSITION:
            raise InputError(
                f"the ordered set `{variable.name}` has unsorted coordinates; sort it by `{along}`"
            )
        labels = variable.labels.transpose(..., along).values
        for one in labels.reshape(-1, labels.shape[-1]).tolist():
            yield OrderedSet(int(level), [position[label] for label in one if label != ABSENT])
