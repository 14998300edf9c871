"""Repeats the paper's experiment on finite-time feasibility: prints its table, and draws its figure from traces.

python docs/experiments/feasibility.py [--rounds 500] [--out FILE.svg]

It needs pandas and matplotlib, and the `haggle` command on the PATH.
"""

import argparse
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

AGENTS, SEED, MARGIN = 100, 1, 0.4
# A family of `haggle generate` and the range of b. The last is not the paper's: it leaves room under a positive σ.
FAMILIES = [("printed", -600, -500), ("paper", -600, -500), ("signed", -600, -500), ("signed", 500, 600)]
HEAD = """\
| family | σ^ASY | Σρᵢ ≤ σ^ASY + δ | plan feasible | coupling value ≤ −σ^ASY | last gap |
|---|---|---|---|---|---|
| **as published**, b in [-600, -500] | positive | Σρᵢ < σ^ASY within 50 rounds | in every round | in every round | not given |"""


@dataclass(frozen=True)
class Run:
    name: str
    result: dict[str, Any]
    trace: pd.DataFrame

    @property
    def restriction(self) -> float:
        return float(self.result["paper"]["restriction"][0])

    def violation(self) -> pd.Series:
        """Σρᵢ by round. An agent's ρᵢ stands in its row of every resource."""
        return self.trace.groupby(["round", "agent"]).violation.first().groupby("round").sum()

    def coupling_value(self) -> pd.Series:
        """The largest entry of Σ Aᵢxᵢ − b by round."""
        limits = pd.Series({resource["name"]: resource["upper"] for resource in self.result["resources"]})
        return (self.trace.pivot_table("usage", "round", "resource", "sum") - limits).max(axis=1)


def solve(family: str, least: int, most: int, rounds: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:

        def haggle(words: str) -> str:
            done = subprocess.run(["haggle", *words.split()], cwd=folder, capture_output=True, check=False)
            # 4 is a run without a plan.
            if done.returncode not in (0, 4):
                raise SystemExit(done.stderr.decode())
            return done.stdout.decode()

        haggle(f"generate {family} --agents {AGENTS} --seed {SEED} --limits {least} {most} --out model")
        printed = haggle(
            f"solve model.mps --method paper --margin {MARGIN} --rounds {rounds} --trace trace.csv --json"
        )
        return Run(
            f"{family}, b in [{least}, {most}]", json.loads(printed), pd.read_csv(Path(folder, "trace.csv"))
        )


def from_when(holds: pd.Series) -> str:
    """The round from which it stays true."""
    if holds.all():
        return "in every round"
    return f"from round {holds[~holds].index[-1] + 1}" if holds.iloc[-1] else "never"


def cells(run: Run) -> list[str]:
    if run.result["reason"] == "restriction_infeasible":
        return ["the restricted LP is infeasible", "-", "-", "-"]
    gap = "no plan" if run.result["gap"] is None else f"{run.result['gap']:.1%}"
    last = f"{gap} after {run.result['rounds']} rounds"
    if run.trace.empty:
        return ["solved before the first round", "-", "-", last]
    coupling = run.coupling_value()
    conditions = [run.violation() <= run.restriction + MARGIN, coupling <= 0, coupling <= -run.restriction]
    return [*map(from_when, conditions), last]


def draw(runs: list[Run], path: Path) -> None:
    figure = Figure(figsize=(10, 3 * len(runs)), layout="constrained")
    for run, (left, right) in zip(runs, figure.subplots(len(runs), 2, squeeze=False), strict=True):
        left.plot(run.violation() - run.restriction, label="Σρ − σ")
        right.plot(run.coupling_value(), label="max of ΣAx − b")
        right.axhline(-run.restriction, color="C1", linestyle="--", label="−σ")
        for axes, quantity in [(left, "violation"), (right, "coupling value")]:
            axes.set(title=run.name, xlabel="round", ylabel=quantity)
            axes.grid(alpha=0.3)
            axes.legend()
    # Text stays text, and the same run gives the same file.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "haggle"}):
        figure.savefig(path, format="svg", metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rounds", type=int, default=500)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_suffix(".svg"))
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    runs = [solve(*family, options.rounds) for family in FAMILIES]
    print(HEAD)
    for run in runs:
        print("|", " | ".join([run.name, f"{run.restriction:.1f}", *cells(run)]), "|")
    draw([run for run in runs if run.result["objective"] is not None and not run.trace.empty], options.out)


if __name__ == "__main__":
    main()
