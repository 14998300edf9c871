"""How time and memory grow with the number of agents."""

import central
from measure import Measured, measure, median_run
from setting import Setting
from table import Table, figure, percent, size

CASES = ["signed1000", "signed10000", "fleet1000", "fleet10000"]

RUNS = 3

METHOD = (
    "The whole `haggle solve` command, with all agents in one process, to its default proved gap of 0.1%: "
    f"the middle one of {RUNS} runs. Cores busy is CPU time over wall time, and cores stolen what the host of a "
    "virtual machine took meanwhile. Growth is against the row above, of the same family."
)


def run(setting: Setting) -> None:
    headings = ["case", "status", "proved gap", "rounds", "time", "peak memory", "cores busy", "cores stolen"]
    table = Table("Scale", METHOD, *headings, "growth in time", "growth in memory")
    last: dict[str, Measured] = {}
    plan = setting.problems.scratch / "plan.sol"
    for problem in setting.chosen(CASES):
        with table.trying(problem.name):
            command = setting.solve_command(problem.model, "--solution", plan)
            now = median_run([measure(command, setting.cap) for _ in range(RUNS)])
            if now.result["objective"] is not None:
                central.verified_objective(central.load(problem.model).getLp(), plan)
            family = problem.name.rstrip("0123456789")
            before, last[family] = last.get(family), now
            growth = [now.seconds / before.seconds, now.peak_bytes / before.peak_bytes] if before else []
            table.row(
                problem.name,
                now.result["status"],
                percent(now.result["gap"]),
                f"{now.result['rounds']:,}",
                f"{figure(now.seconds)} s",
                size(now.peak_bytes),
                f"{now.cpu_seconds / now.seconds:.2f}",
                f"{now.stolen_cores:.2f}",
                *map(figure, growth),
            )
