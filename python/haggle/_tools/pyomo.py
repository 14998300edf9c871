"""Pyomo's `ConcreteModel`, or one block of it."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import Any

from pyomo import core
from pyomo.core import Block, Constraint, Objective, SOSConstraint, Suffix, Var, maximize
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

from .._audit import allows
from .._errors import InputError
from .._linear import Column, Evaluation, LinearModel, OrderedSet, Row, Terms
from . import not_a_model

STATEMENTS = (Objective, Constraint, SOSConstraint)
# These mean nothing until a statement uses them.
INERT = (
    *("Block", "Var", "BooleanVar", "Param", "Expression", "ExternalFunction", "Suffix"),
    *("Set", "SetOf", "RangeSet", "BuildAction", "BuildCheck", "Port", "Connector"),
)


def read(model: Any) -> LinearModel:
    check_components(model)
    objectives, constraints, sets = (
        list(model.component_data_objects(kind, active=True)) for kind in STATEMENTS
    )
    if len(objectives) > 1:
        names = f"`{objectives[0].name}` and `{objectives[1].name}`"
        raise InputError(f"the objectives {names} are both active; deactivate all but one")
    fixed = [variable for variable in model.component_data_objects(Var, active=True) if variable.fixed]
    if model.parent_block() is not None:
        inside = set(map(id, fixed))
        for variable in (one for statement in [*constraints, *objectives] for one in variables_of(statement)):
            if variable.fixed and id(variable) not in inside:
                # It counts as a number, but must be one that its domain allows.
                read_variable(variable, model)
    forms = forms_of([*constraints, *objectives], fixed)
    members = [sorted(one.get_items(), key=lambda member: member[1]) for one in sets]
    used = [variable for form in forms for variable in form.linear_vars]
    used += [variable for form in forms for pair in form.quadratic_vars for variable in pair]
    used += [variable for one in members for variable, _ in one]
    variables = {id(variable): variable for variable in [*used, *fixed]}
    position = {key: index for index, key in enumerate(variables)}

    def terms(form: Any) -> Terms:
        return [
            (position[id(v)], value) for v, value in zip(form.linear_vars, form.linear_coefs, strict=True)
        ]

    def load(values: Sequence[float]) -> None:
        for variable, value in zip(variables.values(), values, strict=True):
            variable.set_value(value, skip_validation=True)

    def evaluate(values: Sequence[float]) -> Evaluation:
        before = [(variable.value, variable.stale) for variable in variables.values()]
        # Their terms cancel, so the plan has no value for them, and any will do.
        idle = {
            id(variable): variable
            for statement in [*constraints, *objectives]
            for variable in variables_of(statement)
            if variable.value is None and id(variable) not in variables
        }
        try:
            load(values)
            for variable in idle.values():
                variable.set_value(0, skip_validation=True)
            excesses = [excess(constraint) for constraint in constraints]
            return Evaluation(sum(core.value(objective) for objective in objectives), excesses)
        finally:
            for variable, (value, stale) in zip(variables.values(), before, strict=True):
                variable.set_value(value, skip_validation=True)
                variable.stale = stale
            for variable in idle.values():
                variable.set_value(None)

    columns = [read_variable(variable, model) for variable in variables.values()]
    linear = LinearModel(columns, [], load, evaluate)
    for constraint, form in zip(constraints, forms, strict=False):
        lower, upper = (side - form.constant for side in sides(constraint))
        linear.rows.append(
            Row(own_name(constraint, model), lower, upper, terms(form), constant=form.constant)
        )
    if objectives:
        linear.maximize, linear.constant = objectives[0].sense == maximize, forms[-1].constant
        for column, cost in terms(forms[-1]):
            linear.columns[column].cost = cost
        for (one, other), factor in zip(forms[-1].quadratic_vars, forms[-1].quadratic_coefs, strict=True):
            linear.add_product(position[id(one)], position[id(other)], factor)
    for one, weighted in zip(sets, members, strict=True):
        if one.level not in (1, 2):
            raise InputError(
                f"the ordered set `{one.name}` has the level {one.level}; give 1 or 2", row=one.name
            )
        linear.sets.append(OrderedSet(one.level, [position[id(variable)] for variable, _ in weighted]))
    return linear


def check_components(model: Any) -> None:
    """Refuses what would otherwise be left out in silence, such as a disjunction."""
    if not hasattr(model, "component_data_objects") or not hasattr(model, "is_constructed"):
        raise not_a_model(model)
    if not model.is_constructed():
        raise InputError("this Pyomo model is abstract; give what its create_instance() returns")
    if not model.active:
        raise InputError(f"the block `{model.name}` is deactivated; activate it, or leave it out")
    for component in model.component_objects(active=True):
        if advice := why_unreadable(component):
            raise InputError(
                f"`{component.name}` is a {component.ctype.__name__}; {advice}", row=component.name
            )


def why_unreadable(component: Any) -> str | None:
    kind = component.ctype.__name__
    if kind == "ContinuousSet" and component.get_discretization_info():
        return None
    # Discretising makes a Var of a DerivativeVar, and an Expression of an Integral.
    if kind in ("ContinuousSet", "DerivativeVar", "Integral"):
        return "discretise the model first"
    if component.ctype is Suffix and component.local_name == "sosno" and component.export_enabled():
        return "state its ordered sets as SOSConstraint"
    if component.ctype in STATEMENTS or kind in INERT:
        return None
    return "transform it into linear constraints first"


def check_surroundings(blocks: Mapping[str | None, Any], owners: Mapping[int, str | None]) -> None:
    """Refuses what a larger model says of the parties' blocks. `owners` has the party of each variable's id."""
    above: dict[int, str | None] = {}
    for party, block in blocks.items():
        while (block := block.parent_block()) is not None:
            above.setdefault(id(block), party)
    given = set(map(id, blocks.values()))
    for root in {id(block.model()): block.model() for block in blocks.values()}.values():
        for block, component in components_outside(root, given):
            parties = [above[id(block)]] if id(block) in above else []
            if component.ctype not in STATEMENTS:
                if parties and (advice := why_unreadable(component)):
                    cause = f"`{component.name}`, beside its block, is a {component.ctype.__name__}; {advice}"
                    raise InputError(cause, party=parties[0], row=component.name)
                continue
            for statement in (one for one in component.values() if one.active):
                users = [owners[id(one)] for one in variables_of(statement) if id(one) in owners]
                if users := users or (parties if component.ctype is Objective else []):
                    raise InputError(
                        f"the {component.ctype.__name__} `{statement.name}` lies outside its block, and would be "
                        "ignored; move it into a party's block, deactivate it, or solve the whole model",
                        party=users[0],
                        row=statement.name,
                    )


def components_outside(block: Any, given: set[int]) -> Iterator[tuple[Any, Any]]:
    """The active components of `block` and of the blocks in it, but for the `given` ones, each with its block."""
    if id(block) not in given:
        yield from ((block, one) for one in block.component_objects(active=True, descend_into=False))
        for inner in block.component_data_objects(Block, active=True, descend_into=False):
            yield from components_outside(inner, given)


def variables_of(statement: Any) -> Iterator[Any]:
    if statement.ctype is SOSConstraint:
        return iter(statement.get_variables())
    return iter(identify_variables(statement.expr))


def forms_of(components: list[Any], fixed: list[Any]) -> list[Any]:
    """A fixed variable stays a variable where it can, since that is how a resource's row states a fixed load."""

    def form(component: Any, quadratic: bool = False) -> Any:
        try:
            expression = component.body if component.ctype is Constraint else component.expr
            return generate_standard_repn(expression, quadratic=quadratic)
        except ValueError as error:
            raise InputError(f"`{component.name}`: {error}", row=component.name) from error

    try:
        for variable in fixed:
            variable.fixed = False
        forms = [form(component) for component in components]
    finally:
        for variable in fixed:
            variable.fixed = True
    for index, component in enumerate(components):
        if not forms[index].is_linear():
            forms[index] = form(component, quadratic=component.ctype is Objective)
        if forms[index].nonlinear_expr is not None:
            advice = "restate it as linear rows; only the objective may be quadratic"
            raise InputError(f"`{component.name}` is not linear; {advice}", row=component.name)
    return forms


def read_variable(variable: Any, model: Any) -> Column:
    name = own_name(variable, model)
    family = variable.parent_component()
    member = (own_name(family, model), variable.index()) if family.is_indexed() else None
    is_regular = variable.is_integer() or variable.is_continuous()
    column = Column(name, *sides(variable), variable.is_integer(), member=member, shareable=variable)
    if not variable.fixed:
        if not is_regular:
            raise InputError(
                f"the domain of variable `{name}` is neither an interval nor a range of integers"
            )
        return column
    if variable.value is None:
        raise InputError(f"variable `{name}` is fixed, but has no value")
    if not (allows(column, variable.value) and (is_regular or variable.value in variable.domain)):
        raise InputError(
            f"variable `{name}` is fixed at {variable.value}, which its domain or its bounds do not allow"
        )
    return Column(name, variable.value, variable.value, member=member)


def sides(bounded: Any) -> tuple[float, float]:
    lower, upper = bounded.lb, bounded.ub
    return -inf if lower is None else lower, inf if upper is None else upper


def excess(constraint: Any) -> float:
    (lower, upper), body = sides(constraint), core.value(constraint.body)
    return float(max(lower - body, body - upper))


def own_name(component: Any, model: Any) -> str:
    """Within a block that is one party's model, names leave out the block's own."""
    return str(component.name).removeprefix("" if model.parent_block() is None else f"{model.name}.")
