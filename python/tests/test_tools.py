"""Models from each tool keep their meaning, and get their values back."""

import pickle
import warnings

import highspy
import linopy
import pandas
import pulp
import pyomo.environ as pyo
import pytest
import shops
from pyomo.gdp import Disjunction

import haggle

GAINS = [(9, 2), (8, 7), (1, 6), (5, 4), (3, 10), (7.5, 1)]


@pytest.mark.parametrize("sign", [1, -1])
def test_mixed_tools_reach_the_enumerated_optimum_with_their_constants(tmp_path, sign):
    models = {
        "pulp": shops.in_pulp(GAINS[0], 100, sign),
        "pyomo": shops.in_pyomo(GAINS[1], 20, sign),
        "linopy": shops.in_linopy(GAINS[2], sign),
        "highspy": shops.in_highspy(GAINS[3], -3, sign),
        "file": shops.in_file(tmp_path / "a.lp", GAINS[4], 0.5, sign),
        "other file": str(shops.in_file(tmp_path / "b.lp", GAINS[5], 0, sign)),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("error", haggle.HaggleWarning)
        result = haggle.solve(models, {"grid_0": 16, "grid_1": (2, 18)})
    assert result.objective == pytest.approx(sign * (shops.best(GAINS, shops.within(16, 18)) + 117.5))
    assert sign * result.bound >= sign * result.objective - 1e-6

    values = result.values
    plans = [
        [values["pulp"][f"make_{t}"] for t in shops.SLOTS],
        [values["pyomo"][f"make[{t}]"] for t in shops.SLOTS],
        [values["linopy"]["make"][t] for t in shops.SLOTS],
        [values["highspy"][f"make {t}"] for t in shops.SLOTS],
        *([values[name][f"make_{t}"] for t in shops.SLOTS] for name in ("file", "other file")),
    ]
    earned = sum(gains[t] * plan[t] for gains, plan in zip(GAINS, plans, strict=True) for t in shops.SLOTS)
    assert sign * (earned + 117.5) == pytest.approx(result.objective)
    assert result.usage == {"grid_0": pytest.approx(16), "grid_1": pytest.approx(18)}
    assert pickle.loads(pickle.dumps(result)).values["pyomo"]["make"] == values["pyomo"]["make"]

    result.load()
    assert [variable.value() for variable in models["pulp"].variables()] == plans[0]
    assert [models["pyomo"].make[t].value for t in shops.SLOTS] == plans[1]
    assert models["linopy"].solution["make"].values.tolist() == plans[2]
    assert models["highspy"].getSolution().col_value == plans[3]


def test_opposite_senses_need_a_choice():
    models = {"a": shops.in_pulp(GAINS[0], 5), "b": shops.in_pyomo(GAINS[1], 7, sign=-1)}
    limits = {"grid[0]": 6, "grid[1]": 6}
    with pytest.raises(haggle.InputError, match="party `a`.*party `b`.*sense="):
        haggle.solve(models, limits)
    gain = shops.best(GAINS[:2], shops.within(6, 6)) + 12
    assert haggle.solve(models, limits, sense="minimize").objective == pytest.approx(-gain)
    assert haggle.solve(models, limits, sense="maximize").objective == pytest.approx(gain)


def test_every_kind_of_bound_and_row_has_the_optimum_of_highs():
    model, infinity = highspy.Highs(), highspy.kHighsInf
    model.silent()
    kinds = highspy.HighsVarType
    free = model.addVariable(-infinity, infinity, 1, name="$free")
    negative = model.addVariable(-infinity, -2, -1, name="RHS")
    whole = model.addVariable(0, infinity, -1, kinds.kInteger, name="MARKER")
    semi = model.addVariable(2.5, 9, 1, kinds.kSemiContinuous, name="*")
    semi_whole = model.addVariable(3, 9, 1, kinds.kSemiInteger)
    model.addVariable(1 / 3, 1 / 3, 3)
    model.addConstr(-7.25 <= free + negative <= 4, name="objective")
    model.addConstr(whole <= 5.5, name="twice")
    model.addConstr(semi >= 1, name="twice")
    model.addConstr(semi_whole + whole >= 5.5, name="ENDATA")
    with pytest.warns(haggle.HaggleWarning, match="one agent"):
        result = haggle.solve(model)
    model.run()
    assert result.objective == pytest.approx(model.getObjectiveValue())
    assert list(result.values) == ["$free", "RHS", "MARKER", "*", "c4", "c5"]
    assert list(result.values.values()) == pytest.approx(model.getSolution().col_value)


def test_a_fixed_pyomo_variable_is_a_fixed_load_and_may_be_a_factor():
    model = pyo.ConcreteModel()
    model.x, model.base = pyo.Var([("a b", 1)], bounds=(0, 9)), pyo.Var()
    model.base.fix(3)
    model.gain = pyo.Objective(expr=model.base * model.x["a b", 1], sense=pyo.maximize)
    model.grid = pyo.Constraint(expr=model.x["a b", 1] + model.base <= 0)
    result = haggle.solve({"a": model}, {"grid": 5})
    assert result.values["a"]["x"] == {("a b", 1): pytest.approx(2, rel=1e-2)}
    assert result.objective == pytest.approx(6, rel=1e-2) and model.base.fixed


def test_linopy_keeps_masks_and_times():
    times = pandas.date_range("2030-01-01 17:00", periods=2, freq="h", name="time")
    cars = pandas.Index(["van", "e-bus"], name="car")
    model = linopy.Model()
    present = pandas.DataFrame([[True, True], [False, True]], cars, times)
    charge = model.add_variables(0, 4, coords=[cars, times], name="charge", mask=present, integer=True)
    model.add_constraints(charge.sum("car") <= 0, name="grid")
    model.add_objective(charge.sum(), sense="max")
    result = haggle.solve({"depot": model}, {f"grid[{time}]": 6 for time in times})
    assert result.usage == {f"grid[{times[0]}]": 4, f"grid[{times[1]}]": 6}
    assert len(result.values["depot"]) == 3 and result.values["depot"]["charge"]["van", times[0]] == 4
    result.load()
    assert charge.solution.isnull().values.tolist() == [[False, False], [True, False]]
    assert model.objective.value == 10


@pytest.mark.skipif(not hasattr(linopy.Model, "add_indicator_constraints"), reason="this linopy has none")
def test_piecewise_costs_ordered_sets_and_indicators_keep_their_meaning(tmp_path):
    curve = pyo.ConcreteModel()
    curve.x, curve.cost = pyo.Var(bounds=(1, 3), domain=pyo.Integers), pyo.Var(bounds=(0, 20))
    # Concave, so that without the set the cost of 1 would be 3 and not 6.
    curve.f = pyo.Piecewise(
        curve.cost, curve.x, pw_pts=[0, 1, 3], f_rule=[0, 6, 9], pw_constr_type="EQ", pw_repn="SOS2"
    )
    curve.total = pyo.Objective(expr=curve.cost)
    curve.grid = pyo.Constraint(expr=curve.x <= 0)

    either = pulp.LpProblem()
    a, b = (either.add_variable(name, 0, 2, pulp.LpInteger) for name in "ab")
    either += -3 * a - 2 * b
    either += a + b <= 0, "grid"
    if hasattr(either, "sos1"):
        either.sos1["one"] = {a: 1, b: 2}
    else:
        either.add_sos_group(pulp._rustcore.SosKind.Sos1, "one", {a: 1, b: 2})

    switch = linopy.Model()
    on, y = switch.add_variables(name="on", binary=True), switch.add_variables(0, 4, name="y", integer=True)
    switch.add_indicator_constraints(on, 0, y <= 0, name="idle")
    switch.add_constraints(y <= 0, name="grid")
    switch.add_objective(on - 2 * y)

    haggle.write_model(either, tmp_path / "either.mps", ["grid"])
    models = {"curve": curve, "either": either, "switch": switch, "file": tmp_path / "either.mps"}
    result = haggle.solve(models, {"grid": 20})
    assert result.objective == pytest.approx(6 - 6 - 7 - 6)
    assert result.values["either"] == result.values["file"] == {"a": 2, "b": 0}


def test_a_pyomo_block_is_a_model_of_its_own():
    street = pyo.ConcreteModel()
    street.homes = pyo.Block(["ash", "birch"])
    for worth, home in enumerate(street.homes.values(), 1):
        home.x = pyo.Var(bounds=(0, 2), domain=pyo.Integers)
        home.cost, home.grid = pyo.Objective(expr=-worth * home.x), pyo.Constraint(expr=home.x <= 0)
    result = haggle.solve(dict(street.homes), {"grid": 3})
    assert result.values == {"ash": {"x": 1}, "birch": {"x": 2}}


def whole_model():
    model = pyo.ConcreteModel()
    model.make = pyo.Var(range(3), shops.SLOTS, domain=pyo.Integers, bounds=(0, 3))
    gain = sum(GAINS[shop][t] * model.make[shop, t] for shop, t in model.make)
    model.gain = pyo.Objective(expr=gain + 1, sense=pyo.maximize)
    model.staff = pyo.Constraint(range(3), rule=lambda model, shop: sum(model.make[shop, :]) <= 4)
    model.grid = pyo.Constraint(shops.SLOTS, rule=lambda model, t: 2 * sum(model.make[:, t]) <= 8)
    return model


@pytest.mark.parametrize("how", [{"coupling": "grid"}, {"coupling": ["grid[*]"]}, {"detect": True}])
def test_a_whole_model_is_split_at_its_shared_constraints(how):
    model = whole_model()
    result = haggle.solve(model, **how)
    assert result.json["agents"] == 3 and list(result.usage) == ["grid[0]", "grid[1]"]
    result.load()
    assert pyo.value(model.gain) == result.objective == shops.best(GAINS[:3], shops.within(8, 8)) + 1
    assert result.values["make"][0, 0] == model.make[0, 0].value == 3


def test_what_is_not_linear_is_refused_by_party_and_row():
    def refusal(change):
        model = shops.in_pyomo(GAINS[0])
        change(model)
        with pytest.raises(haggle.InputError) as caught:
            haggle.solve({"mill": model}, {"grid_0": 4})
        return caught.value.party, caught.value.row

    square = refusal(lambda m: m.add_component("area", pyo.Constraint(expr=m.make[0] * m.make[1] <= 2)))
    assert square == ("mill", "area")
    either = refusal(
        lambda m: m.add_component("either", Disjunction(expr=[[m.make[0] <= 0], [m.make[1] <= 0]]))
    )
    assert either == ("mill", "either")


def test_bad_numbers_and_repeated_names_are_refused():
    model = shops.in_pulp(GAINS[0])
    model += 1e30 * model.variables()[0] <= 1, "huge"
    with pytest.raises(haggle.InputError, match="party `a`: the coefficient of `make_0` in row `huge`"):
        haggle.solve({"a": model}, {"grid_0": 4})
    model = pulp.LpProblem()
    model += model.add_variable("x", 0, 1) + 2 * model.add_variable("x", 0, 1)
    with pytest.raises(haggle.InputError, match="several variables are called `x`"):
        haggle.solve({"a": model})
