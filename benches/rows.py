"""How time, memory and traffic grow with the shared rows; and agents that are large."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from families import wide
from families.blocks import Blocks
from problems import Problem
from setting import REPEATS, Setting
from table import Table, amount, figure, size

GAP = 0.01
# Each solver gets this part of the cap: 20 s by default.
SHARE = 1 / 3

CASES: dict[str, Callable[[], Blocks]] = {
    **{f"500 cars, {rows:,} rows": partial(wide.cars, rows) for rows in (100, 1000, 10000)},
    "10 agents of 1,000 binaries": wide.knapsacks,
    "20 cars and a site of 35,040 steps": wide.site,
    "30 batteries over 8,760 hours": wide.batteries,
}

METHOD = (
    f"Each solver reads the file, and stops at a proved gap of {GAP:.0%} or after {{seconds:g}} s. Memory is the peak of the whole "
    f"`haggle solve` command, and it and the bytes sent are for each agent. {REPEATS}"
)


def run(setting: Setting) -> None:
    setting = replace(setting, cap=round(setting.cap * SHARE, 3))
    headings = ["case", "haggle's plan", "time", "memory", "bytes", "HiGHS's plan", "time"]
    table = Table("Many rows, and large agents", METHOD.format(seconds=setting.cap), *headings)
    for name, make in CASES.items():
        problem = Problem(name, setting.problems.scratch / "wide.lp")
        make().write(problem.model)
        with table.trying(name):
            theirs = setting.highs.solve(problem.model, setting.cap, GAP)
            ours, objective = setting.typical(problem, "--gap", GAP)
            agents = ours.result["agents"]
            table.row(
                name,
                amount(objective),
                f"{figure(ours.seconds)} s",
                size(ours.peak_bytes / agents),
                size(ours.result["bytes"] / agents),
                amount(theirs.objective),
                f"{figure(theirs.seconds)} s",
            )
