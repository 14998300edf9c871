"""Time to a verified plan near the best value, for haggle and for HiGHS."""

import sys
from dataclasses import dataclass, replace
from typing import Any

import central
from measure import Failed, measure
from problems import Problem
from setting import Setting
from table import Table, figure, percent, size

LARGE = ["c201600", "d201600", "e201600", "d20400", "signed1000", "fleet1000", "rts_0706"]
# Few agents for their resources, where the central solver should win.
SMALL = ["gap8_4", "atm_5_10_1", "shipments10"]
# The parts of the cap that a small case gets, and that the search for a missing reference gets.
SMALL_SHARE, REFERENCE_SHARE = 1 / 6, 1 / 15

METHOD = (
    "Wall time of the whole command, reading included, until a plan is within the tolerance of the best known "
    "value or, lacking one (*), of the best bound from an earlier short run of each solver. Each solver is "
    "stopped at its first such plan. haggle's plan is checked against the model as HiGHS reads it. "
    "A solver that ends short of the tolerance shows how far off it was."
)


@dataclass(frozen=True)
class Goal:
    reference: float
    sign: int
    tolerance: float

    def value(self) -> float:
        return self.reference + self.sign * self.tolerance * abs(self.reference)

    def is_met(self, objective: float | None) -> bool:
        return objective is not None and self.sign * (objective - self.value()) <= 0

    def is_met_in_log(self, line: str) -> bool:
        """A row of haggle's log begins with a star if it has a new plan: `* STAGE ROUND PLAN ...`."""
        return line.startswith("* ") and self.is_met(float(line.split()[3]))

    def describe(self, objective: float | None, seconds: float) -> str:
        if self.is_met(objective):
            return f"{figure(seconds)} s"
        if objective is None:
            return f"no plan after {figure(seconds)} s"
        return f"{percent(abs(objective / self.reference - 1))} off after {figure(seconds)} s"


def run_highs(problem: Problem, cap: float, *target: float) -> dict[str, Any]:
    return measure([sys.executable, central.__file__, problem.model, cap, *target], cap).result


def best_bound(setting: Setting, problem: Problem, sign: int) -> float:
    cap = setting.cap
    results = [measure(setting.solve_command(problem.model), cap).result, run_highs(problem, cap)]
    bounds = [result["bound"] for result in results if result["bound"] is not None]
    if not bounds:
        raise Failed("neither solver found a bound to measure against; raise --cap")
    return sign * max(sign * bound for bound in bounds)


def compare(setting: Setting, problem: Problem, cap: float) -> list[object]:
    lp = central.load(problem.model).getLp()
    sign, brief = central.sign(lp), replace(setting, cap=setting.cap * REFERENCE_SHARE)
    reference = best_bound(brief, problem, sign) if problem.best_known is None else problem.best_known
    goal = Goal(reference, sign, problem.tolerance)

    plan = setting.problems.scratch / "plan.sol"
    # A proved gap is relative to the plan, and the tolerance to the reference.
    flags = ["--gap", problem.tolerance / (1 + problem.tolerance), "--solution", plan]
    ours = measure(replace(setting, cap=cap).solve_command(problem.model, *flags), cap, goal.is_met_in_log)
    result = ours.result
    objective = None if result["objective"] is None else central.verified_objective(lp, plan)
    theirs = run_highs(problem, cap, goal.value())

    ratio = figure(theirs["seconds"] / ours.seconds)
    met = goal.is_met(objective), goal.is_met(theirs["objective"])
    return [
        problem.name + ("*" if problem.best_known is None else ""),
        f"{result['agents']:,}",
        f"{100 * problem.tolerance:g}%",
        goal.describe(objective, ours.seconds),
        goal.describe(theirs["objective"], theirs["seconds"]),
        {(True, True): ratio, (True, False): f"over {ratio}", (False, True): "HiGHS wins"}.get(met, "-"),
        percent(result["gap"]),
        f"{result['rounds']:,}",
        f"{result['hops']:,}",
        size(result["bytes"] / result["agents"]),
    ]


def run(setting: Setting) -> None:
    headings = ["case", "agents", "within", "haggle", "HiGHS", "times sooner", "proved gap", "rounds", "hops"]
    table = Table("Time to a good plan", METHOD, *headings, "sent per agent")
    for problem in setting.chosen(LARGE + SMALL):
        with table.trying(problem.name):
            table.row(*compare(setting, problem, setting.cap * (SMALL_SHARE if problem.name in SMALL else 1)))
