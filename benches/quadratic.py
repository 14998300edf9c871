"""Homes with quadratic comfort, beside their linear twins and beside SCIP."""

import sys
from dataclasses import replace
from importlib.metadata import version

import scip
from measure import measure
from problems import Problem
from setting import REPEATS, Setting
from table import Table, amount, figure, percent

CASES = ["comfort100"]
GAP = 0.005
# Each solver gets this part of the cap: 20 s by default.
SHARE = 1 / 3

METHOD = (
    "Time to a proved gap of {gap}, for at most {seconds} s. A home's linear twin has eight tangent rows for each "
    f"square, so its costs are slightly lower. SCIP runs on one core, through pyscipopt {{scip}}. {REPEATS}"
)


def run(setting: Setting) -> None:
    setting = replace(setting, cap=round(setting.cap * SHARE, 3))
    method = METHOD.format(gap=percent(GAP), seconds=figure(setting.cap), scip=version("pyscipopt"))
    table = Table("Quadratic costs", method, "case", "solver", "time", "plan", "proved gap")

    def compare(problem: Problem) -> None:
        twin = setting.problems.get(problem.name.replace("comfort", "tangents"))
        for one in {problem.name: problem, twin.name: twin}.values():
            ours, objective = setting.typical(one, "--gap", GAP)
            table.row(
                one.name,
                "haggle",
                f"{figure(ours.seconds)} s",
                amount(objective),
                percent(ours.result["gap"]),
            )
            theirs = measure([sys.executable, scip.__file__, one.model, setting.cap, GAP], setting.cap).result
            plan, bound = theirs["objective"], theirs["bound"]
            gap = None if plan is None or bound is None else abs(plan - bound) / abs(plan)
            table.row(one.name, "SCIP", f"{figure(theirs['seconds'])} s", amount(plan), percent(gap))

    setting.fill(table, CASES, compare)
