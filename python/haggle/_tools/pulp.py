"""PuLP's `LpProblem`. From version 4 on, its variables and constraints are handles that are made anew each time."""

import re
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

import pulp

from .._errors import InputError
from .._linear import Column, Evaluation, LinearModel, OrderedSet, Row
from . import not_a_model

HAS_HANDLES = not hasattr(pulp.LpProblem(), "sos1")
# Not the variable itself, since `==` between variables makes a constraint.
key_of: Callable[[Any], int] = (lambda variable: variable.id) if HAS_HANDLES else id


def read(model: Any) -> LinearModel:
    if not isinstance(model, pulp.LpProblem):
        raise not_a_model(model)
    if model.sense not in (pulp.LpMinimize, pulp.LpMaximize):
        raise InputError(f"the objective's sense is {model.sense!r}; give pulp.LpMinimize or pulp.LpMaximize")
    sets = ordered_sets(model)
    members = [variable for _, ordered in sets for variable in ordered]
    variables = {key_of(variable): variable for variable in [*model.variables(), *members]}
    position = {key: index for index, key in enumerate(variables)}
    columns = [read_variable(variable) for variable in variables.values()]
    objective = objective_of(model)
    for variable, cost in objective.items():
        columns[position[key_of(variable)]].cost = float(cost)

    def load(values: Sequence[float]) -> None:
        assign(list(variables.values()), values)
        # PuLP's own pair of statuses for a plan that is not proved optimal.
        model.assignStatus(pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible)

    def evaluate(values: Sequence[float]) -> Evaluation:
        # A handle's value cannot be unset again, so those of a copy are set.
        probe = model.deepcopy() if HAS_HANDLES else model
        own = probe.variables() if HAS_HANDLES else list(variables.values())
        before = [variable.varValue for variable in own]
        try:
            assign(own, values)
            excesses = [excess(constraint) for _, constraint in named_constraints(probe)]
            return Evaluation(value_of(objective_of(probe)), excesses)
        finally:
            assign(own, before)

    return LinearModel(
        columns,
        [read_constraint(name, constraint, position) for name, constraint in named_constraints(model)],
        load,
        evaluate,
        maximize=model.sense == pulp.LpMaximize,
        constant=float(objective.constant),
        sets=[OrderedSet(level, [position[key_of(one)] for one in ordered]) for level, ordered in sets],
    )


def assign(variables: Sequence[Any], values: Sequence[float | None]) -> None:
    for variable, value in zip(variables, values, strict=True):
        variable.varValue = value


def objective_of(model: Any) -> Any:
    if HAS_HANDLES:
        return pulp.LpAffineExpression.empty() if model.objective is None else model.objective
    return pulp.LpAffineExpression(model.objective)


def named_constraints(model: Any) -> list[tuple[str, Any]]:
    """The name is empty where PuLP made one up."""
    if HAS_HANDLES:
        pairs = [(constraint.name, constraint) for constraint in model.constraints()]
    else:
        # `extend` leaves a name in the key alone, and since 3.3.1 the public way to the keys warns.
        by_key = model._constraints if callable(model.constraints) else model.constraints
        pairs = [(one.name if is_made_up(key) else key, one) for key, one in by_key.items()]
    return [("" if is_made_up(name) else str(name), constraint) for name, constraint in pairs]


def is_made_up(name: object) -> bool:
    return name is None or bool(re.fullmatch(r"_C\d+", str(name)))


def ordered_sets(model: Any) -> list[tuple[int, list[Any]]]:
    """Each set's level, and its variables in the order of their weights."""
    if HAS_HANDLES:
        by_key, groups = model.variables(), model.toRustModel().sos_export()
        sets = [(level, [(by_key[key], weight) for key, weight in pairs]) for level, _, pairs in groups]
    else:
        kinds = enumerate((model.sos1, model.sos2), 1)
        sets = [(level, list(weights.items())) for level, kind in kinds for weights in kind.values()]
    return [(level, [one for one, _ in sorted(pairs, key=lambda pair: pair[1])]) for level, pairs in sets]


def read_variable(variable: Any) -> Column:
    if variable.cat not in (pulp.LpContinuous, pulp.LpInteger):
        raise InputError(
            f"variable `{variable.name}` has the category {variable.cat!r}; make it with 'Continuous', "
            "'Integer' or 'Binary'"
        )
    lower = -inf if variable.lowBound is None else float(variable.lowBound)
    upper = inf if variable.upBound is None else float(variable.upBound)
    integer, shareable = variable.cat == pulp.LpInteger, None if HAS_HANDLES else variable
    return Column(variable.name, lower, upper, integer, shareable=shareable)


def read_constraint(name: str, constraint: Any, position: dict[int, int]) -> Row:
    if constraint.sense not in (pulp.LpConstraintLE, pulp.LpConstraintEQ, pulp.LpConstraintGE):
        raise InputError(
            f"row `{name}` has the sense {constraint.sense!r}; state it with <=, == or >=", row=name
        )
    lower = -inf if constraint.sense == pulp.LpConstraintLE else -float(constraint.constant)
    upper = inf if constraint.sense == pulp.LpConstraintGE else -float(constraint.constant)
    terms = [(position[key_of(variable)], float(value)) for variable, value in constraint.items()]
    return Row(name, lower, upper, terms)


def value_of(linear: Any) -> float:
    try:
        return float(linear.value())
    except TypeError:
        # PuLP takes a Decimal as a coefficient, but cannot multiply it by a float.
        return float(linear.constant) + sum(float(factor) * one.varValue for one, factor in linear.items())


def excess(constraint: Any) -> float:
    """A constraint's value is its left side less its right."""
    value = value_of(constraint)
    return abs(value) if constraint.sense == pulp.LpConstraintEQ else -constraint.sense * value
