"""cvxpy's `Problem`. A member of a vector or matrix is named by its position, as in `charge[17]` or `flow[2,5]`.

cvxpy itself restates atoms such as `abs` and `sum_squares` as rows and squares, over variables that it adds.
"""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any

import cvxpy
import numpy
from cvxpy.constraints import Equality, Inequality, NonNeg, NonPos, Zero
from cvxpy.reductions.solution import Solution

from .._cvxpy import CvxpyModel
from .._errors import InputError
from .._linear import Column, Evaluation, LinearModel, Row
from . import not_a_model

KNOWN_ATTRIBUTES = {"nonneg", "nonpos", "pos", "neg", "boolean", "integer", "bounds"}


def read(model: Any) -> LinearModel:
    problem, usage = (model.problem, model.usage) if isinstance(model, CvxpyModel) else (model, {})
    if not isinstance(problem, cvxpy.Problem):
        raise not_a_model(problem)
    usages = [as_usage(key, expression) for key, expression in usage.items()]
    everything = cvxpy.Problem(problem.objective, [*problem.constraints, *(one == 0 for _, one in usages)])
    check(everything)
    variables = everything.variables()
    own = [column for variable in variables for column in read_variable(variable)]
    form = Form(everything, variables)
    columns = own + [
        Column(f"added by cvxpy {n}", -inf, inf, is_added=True) for n in range(len(own), form.width)
    ]
    for column, cost in zip(columns, form.costs, strict=True):
        column.cost = cost

    rows = [row for at in range(len(problem.constraints)) for row in form.rows(at, f"constraint {at}")]
    first_usage = len(rows)
    for at, (names, _) in enumerate(usages, len(problem.constraints)):
        for name, row in zip(names, form.rows(at, ""), strict=True):
            # Without sides, it suits a limit of any sense.
            rows.append(Row(name, -inf, inf, row.terms, constant=row.constant, is_void=True))
    stated, rows = len(rows), rows + list(form.added_rows())

    def spread(values: Sequence[float]) -> dict[int, Any]:
        parts = numpy.split(numpy.array(values[: len(own)]), numpy.cumsum([one.size for one in variables]))
        return {
            one.id: part.reshape(one.shape, order="F") for one, part in zip(variables, parts, strict=False)
        }

    def load(values: Sequence[float]) -> None:
        arrays = spread(values)
        for variable in variables:
            variable.save_value(arrays[variable.id])
        problem.unpack(Solution(cvxpy.OPTIMAL_INACCURATE, None, arrays, {}, {}))

    def evaluate(values: Sequence[float]) -> Evaluation:
        arrays = spread(values)
        given = {id(one): cvxpy.Constant(arrays[one.id]) for one in variables}
        excesses: list[float | None] = [
            excess for one in problem.constraints for excess in excesses_of(one.tree_copy(given))
        ]
        used = [amount for _, one in usages for amount in flat(one.tree_copy(given).value)]
        for row, amount in zip(rows[first_usage:stated], used, strict=True):
            read = row.constant + sum(factor * values[column] for column, factor in row.terms)
            excesses.append(None if numpy.isclose(amount, read, rtol=1e-6, atol=1e-6) else inf)
        objective = flat(problem.objective.expr.tree_copy(given).value)[0]
        return Evaluation(objective, excesses + [None] * (len(rows) - stated))

    linear = LinearModel(columns, rows, load, evaluate, constant=form.constant)
    for product in form.products:
        linear.add_product(*product)
    # cvxpy has restated it as a minimisation.
    linear.take_sense(isinstance(problem.objective, cvxpy.Maximize))
    linear.is_negated, linear.must_be_resources = False, [name for names, _ in usages for name in names]
    return linear


def flat(array: Any) -> list[float]:
    """In cvxpy's order."""
    return list(numpy.ravel(array, order="F").astype(float).tolist())


def excesses_of(constraint: Any) -> list[float]:
    value = constraint.expr.value
    is_equation = isinstance(constraint, Equality | Zero)
    return flat(abs(value) if is_equation else -value if isinstance(constraint, NonNeg) else value)


def indices(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    return [index[::-1] for index in numpy.ndindex(*shape[::-1])]


def member(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name


def as_usage(key: str | Sequence[str], given: Any) -> tuple[list[str], Any]:
    """The resource of each member, and the expression."""
    try:
        expression = (
            cvxpy.hstack(given) if isinstance(given, list | tuple) else cvxpy.Expression.cast_to_const(given)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"the usage of {key!r} is no cvxpy expression: {error}") from error
    if not expression.is_affine() or not expression.is_real():
        raise InputError(
            f"the usage of {key!r} is not linear; give it a variable, and tie that by constraints"
        )
    names = [member(key, index) for index in indices(expression.shape)] if isinstance(key, str) else list(key)
    if len(names) != expression.size:
        raise InputError(f"the usage of {key!r} has {expression.size} members, for {len(names)} resources")
    return names, expression


def check(problem: Any) -> None:
    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter `{parameter.name()}` has no value")
    for at, one in enumerate(problem.constraints):
        is_plain = isinstance(one, Equality | Inequality | Zero | NonNeg | NonPos)
        if not (is_plain and one.is_dcp() and one.expr.is_pwl() and one.expr.is_real()):
            cause = f"constraint {at}, `{one}`, is not linear; only the objective may be quadratic"
            raise InputError(cause, row=f"constraint {at}")
    if not problem.objective.is_dcp():
        raise InputError(f"the objective `{problem.objective}` is not convex by cvxpy's rules")
    if not problem.objective.expr.is_qpwa():
        raise InputError(
            f"the objective `{problem.objective}` is neither quadratic nor piecewise linear; for a squared norm, write sum_squares"
        )


def read_variable(variable: Any) -> Iterator[Column]:
    name, shape, kinds = variable.name(), variable.shape, variable.attributes
    for kind in sorted(kinds.keys() - KNOWN_ATTRIBUTES):
        if kinds[kind] is not None and kinds[kind] is not False:
            raise InputError(f"variable `{name}` is `{kind}`; state that by linear constraints")

    def side(given: Any, default: float) -> list[float]:
        if isinstance(given, cvxpy.Expression) and given.value is None:
            raise InputError(f"a bound of variable `{name}` has no value")
        value = given.value if isinstance(given, cvxpy.Expression) else default if given is None else given
        return flat(numpy.broadcast_to(value, shape))

    is_binary, is_whole = kinds["boolean"], kinds["integer"]
    if not isinstance(is_binary, bool) or not isinstance(is_whole, bool):
        raise InputError(f"variable `{name}` is integer only in part; make it two variables")
    sides = map(side, kinds.get("bounds") or (None, None), (-inf, inf))
    for index, lower, upper in zip(indices(shape), *sides, strict=True):
        lower = max(lower, 0 if is_binary or variable.is_nonneg() else -inf)
        upper = min(upper, 0 if variable.is_nonpos() else 1 if is_binary else inf)
        place = (name, index[0] if len(index) == 1 else index) if index else None
        yield Column(
            member(name, index), lower, upper, is_binary or is_whole, member=place, shareable=variable
        )


class Form:
    """Minimise ½·xᵀPx + costs·x + constant, where rows of Ax + b are zero or not negative.

    The first columns are the members of `variables`, in order.
    """

    def __init__(self, problem: Any, variables: list[Any]) -> None:
        # cvxpy hands integers only to a solver that takes them, so these stand in. Their signs decide convexity.
        plain = {
            id(one): cvxpy.Variable(
                one.shape, nonneg=one.is_nonneg(), nonpos=one.is_nonpos() and not one.is_nonneg()
            )
            for one in variables
        }
        plain |= {id(one): cvxpy.Constant(one.value) for one in problem.parameters()}
        # cvxpy keeps the identity of a constraint, but not always that of a variable. These find the columns.
        probes = [plain[id(one)] == 0 for one in variables]
        self.stated = [one.tree_copy(plain) for one in problem.constraints]
        idle = cvxpy.Variable() == 0
        copy = cvxpy.Problem(problem.objective.tree_copy(plain), [*self.stated, *probes, idle])
        data = copy.get_problem_data(cvxpy.CLARABEL)[0]
        program = data["param_prob"]
        *hessian, costs, constant, matrix, self.sides = program.apply_parameters(quad_obj="P" in data)
        self.matrix, self.constant = matrix.tocsr(), float(constant)
        self.matrix.eliminate_zeros()

        self.blocks: dict[int, tuple[range, bool]] = {}
        first = 0
        for one in program.constraints:
            if not isinstance(one, Zero | NonNeg):
                raise InputError(
                    f"cvxpy restates the problem with a {type(one).__name__} cone, which is not linear"
                )
            self.blocks[one.id], first = (
                (range(first, first + one.size), isinstance(one, Zero)),
                first + one.size,
            )
        idle_row = self.blocks[idle.id][0][0]
        found = [
            self.matrix.indices[self.matrix.indptr[row]]
            for one in [*probes, idle]
            for row in self.take(one)[0]
        ]
        # For some solvers cvxpy negates its equations.
        self.equation_sign = float(self.matrix.data[self.matrix.indptr[idle_row]])
        order = [*found[:-1], *sorted(set(range(len(costs))) - set(found))]
        self.width, self.position = len(order), {column: at for at, column in enumerate(order)}
        self.costs = [float(costs[column]) for column in order]
        self.products = [
            (self.position[row], self.position[column], value / 2)
            for entries in (one.tocoo() for one in hessian)
            for row, column, value in zip(entries.row, entries.col, entries.data.tolist(), strict=True)
            if value
        ]

    def take(self, constraint: Any) -> tuple[range, bool]:
        """Its rows, and whether they are equations."""
        return self.blocks.pop(constraint.id)

    def row(self, at: int, name: str, is_equation: bool) -> Row:
        within = slice(self.matrix.indptr[at], self.matrix.indptr[at + 1])
        entries = zip(self.matrix.indices[within].tolist(), self.matrix.data[within].tolist(), strict=True)
        sign = self.equation_sign if is_equation else 1
        constant = sign * float(self.sides[at])
        terms = [(self.position[column], sign * factor) for column, factor in entries]
        return Row(name, -constant, -constant if is_equation else inf, terms, constant=constant)

    def rows(self, number: int, name: str) -> Iterator[Row]:
        constraint = self.stated[number]
        rows, is_equation = self.take(constraint)
        for at, index in zip(rows, indices(constraint.shape), strict=True):
            yield self.row(at, member(name, index), is_equation)

    def added_rows(self) -> Iterator[Row]:
        """Those that nothing has taken."""
        return (self.row(at, "", is_equation) for rows, is_equation in self.blocks.values() for at in rows)
