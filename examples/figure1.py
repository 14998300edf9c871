"""From PuLP models to the paper's first plot of results, on feasibility. It needs pandas and matplotlib."""

import numpy as np
import pandas as pd
import pulp

import haggle

random = np.random.default_rng(1)
limits = {f"r{s}": random.uniform(100, 120) for s in range(3)}
models = {f"agent{i}": pulp.LpProblem(f"agent{i}") for i in range(30)}
for model in models.values():
    x = [model.add_variable("z", -60, 60, cat="Integer"), model.add_variable("x", -60, 60)]
    rows = random.uniform(0, 1, (6, 2))
    model.setObjective(-pulp.lpDot(random.uniform(0, 5, 6) @ rows, x))
    for row in rows:
        model.addConstraint(pulp.lpDot(row, x) <= random.uniform(0, 40))
    for resource in limits:
        model.addConstraint(pulp.lpDot(random.uniform(-1, 1, 2), x) <= 0, resource)

result = haggle.solve(models, limits, method="paper", rounds=200, margin=0.4, trace=True)
trace, sigma = pd.DataFrame(result.trace), result.json["paper"]["restriction"][0]
violation = trace.groupby(["round", "agent"]).violation.first().groupby("round").sum()
usage = trace.pivot_table("usage", "round", "resource", "sum")
curves = pd.DataFrame(
    {"Σρ - σ": violation - sigma, "max of ΣAx - b": (usage - pd.Series(limits)).max(axis=1)}
)
curves.plot(subplots=True, layout=(1, 2), figsize=(10, 3), grid=True)[0, 0].figure.savefig("figure1.svg")
