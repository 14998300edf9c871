"""Rounds to the same gap after a change in limits, from the last run and from nothing."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from measure import measure
from problems import Problem
from setting import Setting
from table import Table, figure, percent

CASES = ["fleet1000"]
# A case takes five solves, and each gets this part of the cap.
SHARE = 1 / 4

METHOD = (
    "Rounds to a proved gap of {gap}, with all agents in one process. The problem is solved, every limit is "
    "changed, and it is solved again: warm, from what each agent kept as a daemon does, and cold."
)


def build() -> str:
    """The program of warm_start.rs."""
    command = [os.environ.get("CARGO", "cargo"), "build", "--release", "--bench", "warm_start"]
    command += ["--message-format", "json-render-diagnostics"]
    messages = map(
        json.loads, subprocess.check_output(command, cwd=Path(__file__).parent.parent).splitlines()
    )
    return next(m["executable"] for m in messages if m.get("target", {}).get("name") == "warm_start")


def rounds(run: dict[str, Any]) -> str:
    shortfall = "" if run["solved"] else f" (ended at {percent(run['gap']) if run['gap'] else 'no plan'})"
    return f"{run['rounds']:,}{shortfall}"


def run(setting: Setting) -> None:
    program, cap = build(), setting.cap * SHARE
    headings = ["case", "limits", "cold rounds", "warm rounds", "warm / cold", "cold hops", "warm hops"]
    table = Table(
        "Warm starts", METHOD.format(gap=percent(setting.warm_gap)), *headings, "cold time", "warm time"
    )

    def add_rows(problem: Problem) -> None:
        for change in measure([program, problem.model, setting.warm_gap, cap], 5 * cap).result["changes"]:
            both = cold, warm = change["cold"], change["warm"]
            is_comparable = cold["solved"] and warm["solved"] and cold["rounds"] > 0
            table.row(
                problem.name,
                f"{change['limits']:+.0%}",
                *map(rounds, both),
                f"{warm['rounds'] / cold['rounds']:.2f}" if is_comparable else "-",
                *(f"{run['hops']:,}" for run in both),
                *(f"{figure(run['seconds'])} s" for run in both),
            )

    setting.fill(table, CASES, add_rows)
