"""Writes one model with PuLP and with Pyomo, as LP and as MPS, into the folder given.

Maximise 3 x + 2 y - z, with x + y <= 4.5, 1 <= y - z <= 2, x in 0..6, y <= 2 and z free.
"""

import sys
from pathlib import Path

import pulp
import pyomo.environ as pyomo


def write_pulp(folder: Path) -> None:
    model = pulp.LpProblem("sample", pulp.LpMaximize)
    x = model.add_variable("x", lowBound=0, cat=pulp.LpInteger)
    y = model.add_variable("y", upBound=2)
    z = model.add_variable("z")
    model.setObjective(3 * x + 2 * y - z)
    model.addConstraint(x + y <= 4.5, "power")
    model.addConstraint(y - z >= 1, "least")
    model.addConstraint(y - z <= 2, "most")
    model.addConstraint(x <= 6, "cap")
    model.writeLP(str(folder / "pulp.lp"))
    model.writeMPS(str(folder / "pulp.mps"))


def write_pyomo(folder: Path) -> None:
    model = pyomo.ConcreteModel()
    model.x = pyomo.Var(domain=pyomo.NonNegativeIntegers)
    model.y = pyomo.Var(bounds=(None, 2))
    model.z = pyomo.Var()
    model.profit = pyomo.Objective(expr=3 * model.x + 2 * model.y - model.z, sense=pyomo.maximize)
    model.power = pyomo.Constraint(expr=model.x + model.y <= 4.5)
    model.band = pyomo.Constraint(expr=(1, model.y - model.z, 2))
    model.cap = pyomo.Constraint(expr=model.x <= 6)
    options = {"symbolic_solver_labels": True}
    for name in ("pyomo.lp", "pyomo.mps"):
        model.write(str(folder / name), io_options=options)

    # The same as an agent's file, with a constant in the objective.
    model.power.set_value(model.x + model.y <= 0)
    model.profit.set_value(model.profit.expr + 100)
    model.write(str(folder / "agent.lp"), io_options=options)


if __name__ == "__main__":
    write_pulp(Path(sys.argv[1]))
    write_pyomo(Path(sys.argv[1]))
