"""Time to a verified plan near the best value, for haggle and for HiGHS."""

from dataclasses import dataclass, replace

import central
from measure import Failed
from problems import Problem
from rival import CentralRun
from setting import REPEATS, Setting
from table import Table, figure, percent, size

LARGE = ["c201600", "d201600", "fleet500", "rts_0706"]
# Few agents for their resources, where the central solver should win.
SMALL = ["atm_5_10_1", "exp500", "noswot", "shipments10"]
# The parts of the cap that a small case gets, and that haggle's search for a bound gets.
SMALL_SHARE, BOUND_SHARE = 1 / 6, 1 / 15

METHOD = (
    "Wall time, reading included, until a plan is within the tolerance of the best known value or, lacking one "
    "(*), of the better of the two solvers' bounds. A solver that ends short of the tolerance shows how far off "
    f"it was. {REPEATS}"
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


def goal_and_rival(setting: Setting, problem: Problem) -> tuple[Goal, CentralRun]:
    if problem.best_known is not None:
        goal = Goal(problem.best_known, central.sign(central.load(problem.model).getLp()), problem.tolerance)
        return goal, setting.highs.solve(problem.model, setting.cap, target=goal.value())
    theirs = setting.highs.solve(problem.model, setting.cap, gap=proved_gap(problem))
    ours = replace(setting, cap=setting.cap * BOUND_SHARE).solve(problem.model)
    bounds = [theirs.sign * bound for bound in (theirs.bound, ours.result["bound"]) if bound is not None]
    if not bounds:
        raise Failed("neither solver found a bound to measure against; raise --cap")
    return Goal(theirs.sign * max(bounds), theirs.sign, problem.tolerance), theirs


def proved_gap(problem: Problem) -> float:
    """A proved gap is relative to the plan, and the tolerance to the reference."""
    return problem.tolerance / (1 + problem.tolerance)


def compare(setting: Setting, problem: Problem) -> list[object]:
    goal, theirs = goal_and_rival(setting, problem)
    good_plans = (plan for plan in theirs.plans if goal.is_met(plan[1]))
    their_seconds, their_objective = next(good_plans, (theirs.seconds, theirs.objective))
    ours, objective = setting.typical(problem, "--gap", proved_gap(problem), is_enough=goal.is_met_in_log)
    result = ours.result

    ratio = figure(their_seconds / ours.seconds)
    met = goal.is_met(objective), goal.is_met(their_objective)
    return [
        problem.name + ("*" if problem.best_known is None else ""),
        f"{result['agents']:,}",
        f"{100 * problem.tolerance:g}%",
        goal.describe(objective, ours.seconds),
        goal.describe(their_objective, their_seconds),
        {(True, True): ratio, (True, False): f"over {ratio}", (False, True): "HiGHS wins"}.get(met, "-"),
        percent(result["gap"]),
        f"{result['hops']:,}",
        size(result["bytes"] / result["agents"]),
    ]


def run(setting: Setting) -> None:
    headings = ["case", "agents", "within", "haggle", "HiGHS", "times sooner", "proved gap", "hops"]
    table = Table("Time to a good plan", METHOD, *headings, "sent per agent")

    def add_row(problem: Problem) -> None:
        share = SMALL_SHARE if problem.name in SMALL else 1
        table.row(*compare(replace(setting, cap=setting.cap * share), problem))

    setting.fill(table, LARGE + SMALL, add_row)
