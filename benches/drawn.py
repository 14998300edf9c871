"""haggle beside HiGHS on drawn districts, with the same time for each."""

import math
from dataclasses import replace

from families.mixed import district
from problems import Problem
from setting import Setting
from table import Table, percent

# Each solver gets this part of the cap: 5 s by default.
SHARE = 1 / 12
NEAR, CLOSE = 0.01, 0.001
COUNTS = ["a plan", "within 1% of the best", "within 0.1%", "proved to 1%"]

METHOD = (
    "Each solver has {seconds:g} s for each district, and stops sooner at a proved gap of 0.1%. An excess is over "
    "the best plan of any. The last table also has haggle with `--reveal totals`."
)


def above(plan: float | None, reference: float | None) -> float:
    return math.inf if plan is None or reference is None else (plan - reference) / max(abs(plan), 1)


def plan_and_bound(setting: Setting, problem: Problem, reveal: str) -> tuple[float | None, float | None]:
    run = setting.solve(problem.model, "--reveal", reveal, "--solution", setting.plan)
    return setting.verified(problem, run), run.result["bound"]


def run(setting: Setting) -> None:
    brief = replace(setting, cap=round(setting.cap * SHARE, 3))
    headings = ["seed", "district", "haggle's excess", "its gap", "HiGHS's excess", "its gap"]
    table = Table("Drawn models", METHOD.format(seconds=brief.cap), *headings)
    marks: dict[str, list[list[bool]]] = {"haggle": [], "HiGHS": [], "haggle, `--reveal totals`": []}
    for seed in setting.seeds:
        description, blocks = district(seed)
        problem = Problem(str(seed), setting.problems.scratch / f"district{seed}.lp")
        blocks.write(problem.model)
        with table.trying(problem.name):
            theirs = setting.highs.solve(problem.model, brief.cap, CLOSE)
            ends = [
                plan_and_bound(brief, problem, "all"),
                (theirs.objective, theirs.bound),
                plan_and_bound(brief, problem, "totals"),
            ]
            best = min((plan for plan, _ in ends if plan is not None), default=None)
            cells = []
            for rows, (plan, bound) in zip(marks.values(), ends, strict=True):
                excess, gap = above(plan, best), above(plan, bound)
                rows.append([plan is not None, excess <= NEAR, excess <= CLOSE, gap <= NEAR])
                cells += [percent(share if math.isfinite(share) else None) for share in (excess, gap)]
            table.row(seed, description, *cells[:4])
    summary = Table("Drawn models, in all", f"Of {len(setting.seeds)} districts:", "solver", *COUNTS)
    for solver, rows in marks.items():
        summary.row(solver, *map(sum, zip(*rows, strict=True)))
