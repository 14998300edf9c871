"""Three bakeries share flour and oven hours. Each writes its own model with PuLP.

python examples/bakeries.py bakeries
haggle solve bakeries --solution plan.sol
"""

import sys
from pathlib import Path

import pulp

NETWORK = """\
version = 1
name = "bakeries"
sense = "maximize"
agents = ["mill", "harbour", "market"]
topology = "ring"

[[resources]]
name = "flour"
sense = "<="
limit = 60

[[resources]]
name = "oven_hours"
sense = "<="
limit = 20
"""

# Profit on a batch of bread and of cake, and the cost of opening. Only the bakery knows these.
BAKERIES = {"mill": (9, 4, 5), "harbour": (3, 8, 6), "market": (4, 3, 30)}


def bakery(name: str, bread_profit: float, cake_profit: float, opening_cost: float) -> pulp.LpProblem:
    model = pulp.LpProblem(name, pulp.LpMaximize)
    is_open = model.add_variable(f"{name}_open", cat=pulp.LpBinary)
    bread = model.add_variable(f"{name}_bread", lowBound=0, cat=pulp.LpInteger)
    cake = model.add_variable(f"{name}_cake", lowBound=0, cat=pulp.LpInteger)
    model.setObjective(bread_profit * bread + cake_profit * cake - opening_cost * is_open)
    model.addConstraint(bread + cake <= 8 * is_open, "staff")

    # A row named after a resource states the usage. Its right-hand side is 0: the limit is in NETWORK.
    model.addConstraint(6 * bread + 2 * cake <= 0, "flour")
    model.addConstraint(bread + 2 * cake <= 0, "oven_hours")
    return model


def main(folder: Path) -> None:
    (folder / "agents").mkdir(parents=True, exist_ok=True)
    (folder / "network.toml").write_text(NETWORK)
    for name, figures in BAKERIES.items():
        bakery(name, *figures).writeLP(str(folder / "agents" / f"{name}.lp"))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
