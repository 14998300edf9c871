"""How time and memory grow with the number of agents."""

from dataclasses import replace

from problems import Problem
from setting import REPEATS, Setting
from table import Table, figure, percent, size

CASES = ["fleet1000", "fleet10000", "fleet100000", "signed10000", "depot2000"]
# Each case gets this multiple of the cap: 180 s by default.
SHARE = 3

METHOD = (
    "The whole `haggle solve` command, with all agents in one process, to its default proved gap of 0.1%. "
    f"{REPEATS}"
)


def run(setting: Setting) -> None:
    patient = replace(setting, cap=setting.cap * SHARE)
    table = Table("Scale", METHOD, "case", "status", "proved gap", "rounds", "time", "peak memory")

    def add_row(problem: Problem) -> None:
        ours, _ = patient.typical(problem)
        table.row(
            problem.name,
            ours.result["status"],
            percent(ours.result["gap"]),
            f"{ours.result['rounds']:,}",
            f"{figure(ours.seconds)} s",
            size(ours.peak_bytes),
        )

    setting.fill(table, CASES, add_row)
