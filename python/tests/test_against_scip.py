"""Seeded models with quadratic costs, which SCIP solves and writes. HAGGLE_SCIP_SEEDS=0..1000 tries more."""

import os
from random import Random

import pyscipopt
from pyscipopt import quicksum

import haggle

SEEDS = range(*map(int, os.environ.get("HAGGLE_SCIP_SEEDS", "0..30").split("..")))


def drawn(seed):
    """SCIP's model, and the same as an LP file. It minimises t ≥ cost, since SCIP's objective is linear."""
    random, scip = Random(seed), pyscipopt.Model()
    lines, products, bounds, whole = {"cost": [], "rows": []}, [], [], []
    totals, costs, offset = [[] for _ in range(random.randint(1, 3))], [], 0

    def terms(variables, chance=0.6):
        chosen = [one for one in variables if random.random() < chance] or variables[:1]
        return [(random.choice([-2, -1, -0.5, 0.5, 1, 1, 2, 3]), one) for one in chosen]

    def text(row):
        return " ".join(f"{factor:+} {variable.name}" for factor, variable in row)

    def value(row):
        return quicksum(factor * variable for factor, variable in row)

    def constrain(name, row, side):
        is_equation = random.random() < 0.1 and any(one.vtype() == "CONTINUOUS" for _, one in row)
        scip.addCons(value(row) == side if is_equation else value(row) <= side)
        lines["rows"].append(f"{name}: {text(row)} {'=' if is_equation else '<='} {side}")

    for agent in range(random.randint(2, 4)):
        own = []
        for number in range(random.randint(1, 4)):
            kind, lower, upper = random.choice(
                [("I", 0, 1), ("I", -3, 5), ("C", 0, 6), ("C", -4, 4), ("C", 0, 40)]
            )
            own.append(scip.addVar(f"x{agent}_{number}", kind, lower, upper))
            bounds.append(f"{lower} <= {own[-1].name} <= {upper}")
            whole += [own[-1].name] * (kind == "I")
        for number in range(random.randint(1, 2)):
            constrain(
                f"own{agent}_{number}", terms(own, 1 if number == 0 else 0.6), random.randint(0, 12) / 2
            )
        for total in totals:
            total += terms(own)
        linear = terms(own)
        costs.append(value(linear))
        for _ in range(random.randint(0, 3)):
            row, weight, target = terms(own, 0.4), random.choice([0.25, 1, 4]), random.randint(-6, 12) / 2
            distance, square = scip.addVar(lb=None), scip.addVar()
            scip.addCons(distance == value(row) - target)
            scip.addCons(distance * distance <= square)
            costs.append(weight * square)
            linear += [(-2 * weight * target * factor, one) for factor, one in row]
            products += [f"{2 * weight * a * b:+} {x.name} * {y.name}" for a, x in row for b, y in row]
            offset += weight * target**2
        lines["cost"].append(text(linear))
    for number, total in enumerate(totals):
        constrain(f"shared{number}", total, random.randint(-4, 12) / 2)
    scip.setObjective(quicksum(costs))
    objective = [*lines["cost"], f"+ {offset} + [", *products, "] / 2"]
    return scip, "\n ".join(
        ["min", *objective, "st", *lines["rows"], "bounds", *bounds, "general", *whole, "end"]
    )


def test_small_models_agree_with_scip(tmp_path):
    missed, unproved = [], []
    for seed in SEEDS:
        scip, text = drawn(seed)
        scip.hideOutput()
        scip.setParams({"limits/gap": 1e-6, "limits/absgap": 1e-6, "numerics/feastol": 1e-7})
        scip.optimize()
        (tmp_path / "model.lp").write_text(text)
        result = haggle.solve(tmp_path / "model.lp", coupling="shared*")
        unproved += [seed] * (result.status not in ("solved", "infeasible"))
        if scip.getStatus() == "infeasible":
            assert not result.has_plan, seed
            continue
        least = scip.getObjVal()
        slack = 2e-5 * max(1, abs(least))
        assert result.status not in ("infeasible", "unbounded") and result.bound <= least + slack, seed
        assert not result.has_plan or result.objective >= least - slack, seed
        missed += [seed] * (not result.has_plan or result.objective > least + 1e-3 * abs(least) + slack)
    print(f"of {len(SEEDS)} models, these missed the optimum: {missed}; and these the proof: {unproved}")
    assert len(missed) <= 1 + len(SEEDS) // 100 and len(unproved) <= len(SEEDS) // 10
