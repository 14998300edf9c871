"""A model is solved as its tool means it, or refused by name."""

import warnings
from decimal import Decimal

import highspy
import linopy
import pandas
import pulp
import pyomo.environ as pyo
import pytest
import shops
from pyomo import dae

import haggle
from haggle import _tools
from haggle._names import usage_rows

GRID = {"grid_0": 4, "grid_1": 4}


def refusal(models, limits=None, **settings):
    with pytest.raises(haggle.InputError) as caught:
        haggle.solve(models, limits, **settings)
    return caught.value


def street():
    model = pyo.ConcreteModel()
    model.size = pyo.Var(bounds=(0, 20))
    model.homes = pyo.Block(["ash", "birch"])
    for worth, home in enumerate(model.homes.values(), 1):
        home.x = pyo.Var(bounds=(0, 9), domain=pyo.Integers)
        home.cost, home.grid = pyo.Objective(expr=-worth * home.x), pyo.Constraint(expr=home.x <= 0)
    return model


def test_a_pyomo_variable_in_two_parties_is_refused_unless_it_is_fixed(tmp_path):
    model = street()
    for home in model.homes.values():
        home.fits = pyo.Constraint(expr=home.x <= model.size)
    assert "variable `size` is in the model of party `ash` too" in str(
        refusal(dict(model.homes), {"grid": 5})
    )
    with pytest.raises(haggle.InputError, match=r"homes\[birch\].fits"):
        haggle.write_model(model.homes["ash"], tmp_path / "ash.mps", ["grid"])
    model.size.fix(3)
    assert haggle.solve(dict(model.homes), {"grid": 5}).objective == -8
    model.size.fix(21)
    assert "`size` is fixed at 21" in str(refusal(dict(model.homes), {"grid": 5}))


@pytest.mark.skipif(pulp.__version__.startswith("4"), reason="PuLP 4 refuses another model's variable itself")
def test_a_pulp_variable_in_two_parties_is_refused():
    one, other = shops.in_pulp((1, 1)), shops.in_pulp((1, 1))
    size = one.add_variable("size", 0, 9)
    for model in one, other:
        model += model.variables()[0] <= size
    assert "variable `size` is in the model of party `one` too" in str(
        refusal({"one": one, "two": other}, GRID)
    )


def test_one_model_for_several_parties_stands_for_copies():
    shop = shops.in_pulp((5, 1))
    assert haggle.solve({"a": shop, "b": shop}, {"grid_0": 10, "grid_1": 0}).objective == 25


def test_what_the_parent_of_blocks_says_of_them_is_refused():
    model = street()
    model.total = pyo.Objective(expr=model.size)
    model.fair = pyo.Constraint(expr=model.homes["birch"].x <= 1)
    for name in "total", "fair":
        assert refusal(dict(model.homes), {"grid": 5}).row == name
        model.component(name).deactivate()
    assert haggle.solve(dict(model.homes), {"grid": 5}).objective == -10
    model.homes["ash"].deactivate()
    assert "deactivated" in str(refusal(dict(model.homes), {"grid": 5}))


def test_a_differential_equation_is_taken_only_once_it_is_discretised():
    tank = pyo.ConcreteModel()
    tank.t = dae.ContinuousSet(bounds=(0, 2))
    tank.level, tank.flow = pyo.Var(tank.t, bounds=(0, 99)), pyo.Var(bounds=(0, 9), domain=pyo.Integers)
    tank.rise = dae.DerivativeVar(tank.level)
    tank.balance = pyo.Constraint(tank.t, rule=lambda tank, t: tank.rise[t] == tank.flow)
    tank.level[0].fix(1)
    tank.grid, tank.end = pyo.Constraint(expr=tank.flow <= 0), pyo.Objective(expr=-tank.level[2])
    assert "`t` is a ContinuousSet; discretise" in str(refusal({"tank": tank}, {"grid": 3}))
    pyo.TransformationFactory("dae.finite_difference").apply_to(tank, nfe=4)
    assert haggle.solve({"tank": tank}, {"grid": 3}).objective == pytest.approx(-7)


@pytest.mark.parametrize(
    ("domain", "value"), [(pyo.Binary, 0.5), (pyo.Binary, 2), (pyo.NonNegativeReals, -1)]
)
def test_a_variable_that_is_fixed_outside_its_domain_is_refused(domain, value):
    model = shops.in_pyomo((1, 1))
    model.on = pyo.Var(domain=domain)
    model.on.fix(value, skip_validation=True)
    assert f"`on` is fixed at {value}" in str(refusal({"a": model}, GRID))


def test_what_a_reader_does_not_know_is_refused():
    shop = shops.in_pulp((1, 1))
    if not pulp.__version__.startswith("4"):
        shop += shop.add_variable("on", 0, 1, cat="binary") <= 1
        assert "`on` has the category 'binary'" in str(refusal({"a": shop}, GRID))
    shop = shops.in_pyomo((1, 1))
    shop.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    assert refusal({"a": shop}, GRID).row == "sosno"
    shop = shops.in_highspy((1, 1))
    shop.changeColIntegrality(0, highspy.HighsVarType.kImplicitInteger)
    assert "kImplicitInteger" in str(refusal({"a": shop}, GRID))
    shop = shops.in_linopy((1, 1))
    shop.constraints["staff"].data["leeway"] = 1
    assert "`staff` has a `leeway`" in str(refusal({"a": shop}, GRID))


def test_blended_objectives_have_the_optimum_of_highs_and_ranked_ones_are_refused():
    model = shops.in_highspy((9, 9))
    for priority, (weight, offset, costs) in enumerate([(2, 1, [-5, 4]), (-1, 3, [1, 9])]):
        goal = highspy.HighsLinearObjective()
        goal.weight, goal.offset, goal.priority, goal.coefficients = weight, offset, priority, costs
        model.addLinearObjective(goal)
    result = haggle.solve({"a": model}, {"grid_0": 4, "grid_1": 6})
    for row, limit in (1, 4), (2, 6):
        model.changeRowBounds(row, -highspy.kHighsInf, limit)
    model.run()
    assert result.objective == model.getObjectiveValue() == -25
    model.setOptionValue("blend_multi_objectives", False)
    assert "ranked by priority" in str(refusal({"a": model}, GRID))


@pytest.mark.skipif(not hasattr(pulp.LpProblem, "extend"), reason="PuLP 4 has no extend")
def test_a_pulp_row_keeps_the_name_that_extend_gives_it():
    model = pulp.LpProblem("shop", pulp.LpMaximize)
    x = model.add_variable("x", 0, 9, pulp.LpInteger)
    model += x
    model.extend({"grid": x <= 0})
    model.extend([("heat", 2 * x <= 0)])
    assert haggle.solve({"a": model}, {"grid": 5, "heat": 8}).usage == {"grid": 4, "heat": 8}


@pytest.mark.filterwarnings("ignore:.*absent slots")
def test_a_linopy_row_whose_variables_are_all_masked_is_left_out():
    model, slots = linopy.Model(), pandas.Index(shops.SLOTS, name="slot")
    x = model.add_variables(0, 9, coords=[slots], name="x", mask=pandas.Series([True, False], slots))
    model.add_constraints(x >= 2, name="need")
    model.add_constraints(x <= 0, name="grid")
    model.add_objective(x.sum())
    result = haggle.solve({"a": model}, GRID)
    assert result.objective == pytest.approx(2) and result.usage["grid_1"] == 0


@pytest.mark.skipif(not hasattr(linopy.Variable, "scaling"), reason="this linopy does not scale")
def test_linopys_scaling_is_no_part_of_the_model_and_its_export_warns(tmp_path):
    model = linopy.Model()
    x = model.add_variables(0, 9, name="x", integer=True)
    model.add_constraints(x <= 0, name="grid", scaling=10)
    model.add_objective(-1 * x, scaling=100)
    haggle.write_model(model, tmp_path / "a.mps", ["grid"])
    for given in model, tmp_path / "a.mps":
        assert haggle.solve({"a": given}, {"grid": 5}).objective == -5
    model.to_file(tmp_path / "a.lp", explicit_coordinate_names=True)
    with pytest.warns(haggle.HaggleWarning, match="`scaling`.*write_model"):
        haggle.solve({"a": tmp_path / "a.lp"}, {"grid": 5})


@pytest.mark.filterwarnings("ignore::haggle.HaggleWarning")
def test_time_stamps_in_a_linopy_export_name_their_resources(tmp_path):
    times = pandas.date_range("2030-01-01 17:00", periods=2, freq="h", name="time")
    model = linopy.Model()
    x = model.add_variables(0, 9, coords=[times], name="x", integer=True)
    model.add_constraints(x <= 0, name="grid")
    model.add_objective(-x.sum())
    model.to_file(tmp_path / "a.lp", explicit_coordinate_names=True)
    limits = {f"grid[{times[0]}]": 3, f"grid[{times[1].isoformat()}]": 5}
    for given in model, tmp_path / "a.lp":
        assert haggle.solve({"a": given}, limits).usage == limits


@pytest.mark.parametrize(("sides", "sense", "best"), [((-1e15, 3.7), -1, 3.7), ((-3.7, 1e15), 1, -3.7)])
def test_a_wide_range_keeps_its_near_side(sides, sense, best):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(-9, 9))
    model.band = pyo.Constraint(expr=(sides[0], model.x, sides[1]))
    model.cost = pyo.Objective(expr=sense * model.x)
    assert haggle.solve({"a": model}, gap=1e-9).values["a"]["x"] == pytest.approx(best, abs=1e-6)


SAME = [
    ["grid[1]", "grid(1)", "grid_1_", "grid_1", "grid-1"],
    ["grid[-1]", "grid(-1)", "grid__1_", "grid(_1)", "grid_-1"],
    ["line[n_1,2]", "line_n_1,2_", "line(n_1,2)"],
    ["line[n,1_2]", "line_n,1_2_"],
    ["flow[1,2]", "flow[1, 2]", "flow[1][2]", "flow_(1,_2)"],
    ["flow[1,-2]", "flow_(1,__2)"],
    ["flow[1.2]"],
    ["spare+"],
    ["spare-"],
]


def test_names_are_alike_only_where_tools_make_them_so():
    for rows in SAME:
        for resources in SAME:
            for row in rows:
                for resource in resources:
                    assert bool(usage_rows([row], [resource])) == (rows is resources), (row, resource)
    with pytest.raises(haggle.InputError, match="could be resource"):
        usage_rows(["line_n_1_2"], ["line[n_1,2]", "line[n,1_2]"])


def test_a_row_of_another_index_is_not_taken_for_a_resource():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([-1, 1], bounds=(0, 9), domain=pyo.Integers)
    model.grid = pyo.Constraint([-1], rule=lambda model, t: model.x[t] <= 0)
    model.gain = pyo.Objective(expr=-2 * model.x[-1] - model.x[1])
    assert "row `grid[-1]`" in str(refusal({"a": model}, {"grid[1]": 5}))
    model.grid_1 = pyo.Constraint(expr=model.x[1] <= 0)
    assert haggle.solve({"a": model}, {"grid_1": 5, "grid_-1": 2}).objective == -9


def test_a_constant_in_a_usage_row_is_a_fixed_load(tmp_path):
    def home(load):
        model = pyo.ConcreteModel()
        model.x, model.base = pyo.Var(bounds=(0, 9), domain=pyo.Integers), pyo.Var()
        model.base.fix(3)
        model.cost, model.grid = pyo.Objective(expr=-model.x), pyo.Constraint(expr=model.x + load(model) <= 0)
        return model

    with warnings.catch_warnings():
        warnings.simplefilter("error", haggle.HaggleWarning)
        for load in 3, -3:
            result = haggle.solve({"a": home(lambda _, load=load: load)}, {"grid": 5})
            assert (result.values, result.usage) == ({"a": {"x": 5 - load, "base": 3}}, {"grid": 5})

    exported = tmp_path / "a.lp"
    home(lambda model: model.base).write(str(exported), io_options={"symbolic_solver_labels": True})
    shop = pulp.LpProblem()
    shop += shop.add_variable("y", 1, 1) + 2 <= 0, "grid"
    with pytest.warns(haggle.HaggleWarning, match="fixed load of [23]"):
        result = haggle.solve({"a": exported, "b": shop}, {"grid": 10})
    assert (result.values, result.usage) == ({"a": {"x": 4}, "b": {"y": 1}}, {"grid": 10})

    model = home(lambda _: 0)
    model.grid = model.x + 7 <= 5
    assert "right-hand side 5" in str(refusal({"a": model}, {"grid": 9}))


def lose_row(linear):
    row = next(row for row in linear.rows if row.upper == 4)
    row.upper = 9


def halve_usage(linear):
    for row in linear.rows:
        row.terms = [(column, 1 if factor == 2 else factor) for column, factor in row.terms]


def change_cost(linear):
    linear.columns[0].cost += 1


@pytest.mark.parametrize("shop", [shops.in_pulp, shops.in_pyomo, shops.in_linopy, shops.in_highspy])
@pytest.mark.parametrize(
    ("misread", "cause"),
    [(lose_row, "breaks .*row.* by 2"), (halve_usage, "in row `grid"), (change_cost, "objective")],
)
def test_a_plan_that_the_users_own_model_rejects_is_withheld(monkeypatch, shop, misread, cause):
    def read(model, read=_tools.read):
        linear = read(model)
        misread(linear)
        return linear

    monkeypatch.setattr(_tools, "read", read)
    with pytest.raises(haggle.HaggleError, match=f"party `a` the plan .*{cause}.*withheld"):
        haggle.solve({"a": shop((2, 1))}, {"grid_0": 6, "grid_1": 6})


def test_the_check_leaves_the_models_as_they_were():
    models = {"pulp": shops.in_pulp((2, 1)), "pyomo": shops.in_pyomo((2, 1))}
    model = models["pyomo"]
    model.make[0].value, model.idle = 1, pyo.Var()
    model.cancels = pyo.Constraint(expr=model.make[0] + model.idle - model.idle <= 3)
    assert haggle.solve(models, GRID).objective == 6
    assert [variable.value() for variable in models["pulp"].variables()] == [None, None]
    assert [model.make[0].value, model.make[1].value, model.idle.value] == [1, None, None]


def test_the_check_takes_free_rows_decimals_and_models_without_an_objective():
    free = pyo.ConcreteModel()
    free.x = pyo.Var(bounds=(1, 1))
    free.grid, free.idle = (pyo.Constraint(expr=free.x <= float("inf")) for _ in range(2))
    free.cost = pyo.Objective(expr=2)
    exact = pulp.LpProblem()
    exact += exact.add_variable("y", 2, 2) * Decimal("1.5") <= 0, "grid"
    bare = linopy.Model()
    x = bare.add_variables(1, 1, name="x")
    if hasattr(x, "fix"):
        x.fix(1)
    bare.add_constraints(x <= 0, name="grid")
    empty = highspy.Highs()
    empty.silent()
    empty.addVariable(0, 1)
    empty.addRow(-highspy.kHighsInf, 0, 0, [], [])
    empty.passRowName(0, "grid")
    result = haggle.solve({"free": free, "exact": exact, "bare": bare, "empty": empty}, {"grid": 5})
    assert (result.objective, result.usage) == (2, {"grid": 5})
