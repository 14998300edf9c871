"""Quadratic costs from each tool, against values worked out by hand."""

import cvxpy
import highspy
import linopy
import numpy
import pyomo.environ as pyo
import pytest

import haggle


def cost(heat, steps):
    return (heat - 5) ** 2 + (heat - 2 * steps) ** 2 + steps - 25


def in_pyomo():
    model = pyo.ConcreteModel()
    model.heat, model.steps = pyo.Var(bounds=(0, 9)), pyo.Var(domain=pyo.Integers, bounds=(0, 4))
    model.gain = pyo.Objective(expr=-cost(model.heat, model.steps), sense=pyo.maximize)
    model.grid = pyo.Constraint(expr=model.heat <= 0)
    return model, lambda: (model.heat.value, model.steps.value)


def in_linopy():
    model = linopy.Model()
    heat, steps = (
        model.add_variables(0, 9, name="heat"),
        model.add_variables(0, 4, name="steps", integer=True),
    )
    model.add_objective(2 * heat * heat - 4 * heat * steps + 4 * steps * steps - 10 * heat + steps)
    model.add_constraints(heat <= 0, name="grid")
    return model, lambda: (float(heat.solution), float(steps.solution))


def in_highspy():
    model = highspy.Highs()
    model.silent()
    heat, _ = model.addVariable(0, 9, -10, name="heat"), model.addIntegral(0, 4, 1, name="steps")
    model.addConstr(heat <= 0, name="grid")
    model.passHessian(2, 3, int(highspy.HessianFormat.kTriangular), [0, 2], [0, 1, 1], [4.0, -4.0, 8.0])
    return model, lambda: tuple(model.getSolution().col_value)


def in_cvxpy():
    heat, steps = cvxpy.Variable(name="heat", bounds=[0, 9]), cvxpy.Variable(name="steps", integer=True)
    problem = cvxpy.Problem(cvxpy.Maximize(-cost(heat, steps)), [steps >= 0, steps <= 4])
    return haggle.cvxpy_model(problem, usage={"grid": heat}), lambda: (heat.value, steps.value)


def test_four_tools_share_a_grid_and_get_their_values_back():
    tools = {tool.__name__: tool() for tool in (in_pyomo, in_linopy, in_highspy, in_cvxpy)}
    result = haggle.solve(
        {name: tool[0] for name, tool in tools.items()}, {"grid": 10}, sense="minimize", gap=1e-6
    )
    result.load()
    points = [tool[1]() for tool in tools.values()]
    # Each takes one step and 2.5 of the 10. With two steps, a party would want 1 more than the others.
    assert numpy.allclose(points, [(2.5, 1)] * 4, atol=1e-2)
    assert result.objective == pytest.approx(sum(cost(*point) for point in points), rel=1e-9)
    assert result.objective == pytest.approx(4 * cost(2.5, 1), rel=1e-5) and result.bound <= 4 * cost(2.5, 1)


def test_cvxpy_vectors_matrices_parameters_and_atoms_agree_with_its_own_solver():
    def home(number):
        draw, flow = cvxpy.Variable(3, nonneg=True, name="draw"), cvxpy.Variable((2, 3), name="flow")
        wish = cvxpy.Parameter(3, value=numpy.array([4.0, 1, 3]) + number)
        bend = cvxpy.quad_form(draw, numpy.array([[2, 1, 0], [1, 2, 1], [0, 1, 2]]) / 10)
        cost = cvxpy.sum_squares(draw - wish) + bend + cvxpy.norm1(flow - numpy.arange(6).reshape(2, 3))
        rows = [cvxpy.sum(flow, axis=0) == draw, cvxpy.abs(cvxpy.diff(draw)) <= 1, flow >= -1]
        return cvxpy.Problem(cvxpy.Minimize(cost + cvxpy.huber(draw[0] - 9)), rows), draw + [1, 0, -1], flow

    homes = {f"home{number}": home(number) for number in range(3)}
    problems, usages, flows = zip(*homes.values(), strict=True)
    best = (sum(problems) + cvxpy.Problem(cvxpy.Minimize(0), [sum(usages) <= [9, 8, 7]])).solve(
        cvxpy.CLARABEL
    )
    keys = ["grid", "grid", ("grid_0", "grid_1", "grid_2")]
    models = {
        name: haggle.cvxpy_model(one[0], {key: one[1]})
        for (name, one), key in zip(homes.items(), keys, strict=True)
    }
    result = haggle.solve(models, {"grid_0": 9, "grid_1": 8, "grid_2": 7}, gap=1e-5)
    result.load()
    assert result.bound <= best + 1e-6 and result.objective == pytest.approx(best, rel=2e-5)
    assert result.objective == pytest.approx(sum(problem.value for problem in problems), rel=1e-12)
    assert list(result.usage.values()) == pytest.approx(sum(usages).value)
    assert result.values["home1"]["flow"][1, 2] == flows[1].value[1, 2] and len(result.values["home1"]) == 9


def test_what_is_not_a_convex_quadratic_cost_is_refused_by_party_and_name():
    x = cvxpy.Variable(2, name="x")

    def problem(cost, rows=(), usage=x[0]):
        return haggle.cvxpy_model(cvxpy.Problem(cvxpy.Minimize(cost), list(rows)), {"grid": usage})

    dented, _ = in_pyomo()
    dented.gain.expr += 9 * dented.steps**2
    for model, words in [
        (dented, "not concave .* in `steps`"),
        (problem(-cvxpy.sum_squares(x)), "not convex"),
        (problem(cvxpy.exp(x[0])), "neither quadratic nor"),
        (problem(x[0], [x >= 0, cvxpy.sum_squares(x) <= 1]), "constraint 1, .* is not linear"),
        (problem(x[0], usage=x[0] ** 2), "usage of 'grid' is not linear"),
        (problem(x[0], usage=x), r"`grid\[0\]` names none of the resources"),
        (problem(cvxpy.Parameter(name="fee") * x[0]), "`fee` has no value"),
    ]:
        with pytest.raises(haggle.InputError, match=f"party `tank`: .*{words}"):
            haggle.solve({"tank": model}, {"grid": 1})
    with pytest.raises(haggle.InputError, match="is in the model of party `a` too"):
        haggle.solve({"a": problem(x[0]), "b": problem(x[1])}, {"grid": 1})


def test_a_target_and_a_paid_peak_change_what_is_worth_using():
    def drawn(**costs):
        x = cvxpy.Variable(nonneg=True)
        model = haggle.cvxpy_model(cvxpy.Problem(cvxpy.Maximize(x)), {"grid": x})
        result = haggle.solve({"tank": model}, {"grid": 9}, gap=1e-7, **costs)
        return pytest.approx((result.usage["grid"], result.objective), abs=1e-3)

    assert drawn(square_cost={"grid": 0.5}, square_target={"g*": 4}) == (5, 4.5)
    assert drawn(peak_cost={"grid": 2}, peak_paid={"grid": 3}) == (3, 3)
