#!/usr/bin/env python3
"""Six homes heat water behind one grid connection, and plan again every hour.

    receding_horizon.py [--haggle target/release/haggle] [--hours 6] [--json]

The daemons start once. Each hour every home writes its model for the next eight hours, the operator
writes the limits and calls `haggle run`, and each home carries out the first hour of its plan.
The figures are made up.
"""

import argparse
import json
import math
import random
import subprocess
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HOMES = 6
HORIZON = 8
GAS_PRICE = 0.6
TANK_KWH = (2.0, 12.0)


def price(hour: int) -> float:
    return round(0.25 + 0.1 * math.sin(hour * math.pi / 6), 3)


def grid_limit(hour: int) -> int:
    """In kW. The connection has less to spare in two hours of every six."""
    return 6 if hour % 6 >= 4 else 12


@dataclass
class Home:
    """A tank with an electric heater that is on or off, and a dearer gas boiler."""

    name: str
    heater_kw: int
    hourly_kwh: float
    stored_kwh: float

    def model(self, hours: range) -> str:
        # Names hold the hour itself, not its place in the horizon: a warm start matches them by name.
        kw, (least, most) = self.heater_kw, TANK_KWH
        costs = " + ".join(f"{kw * price(h):.3f} on_{h} + {GAS_PRICE} gas_{h}" for h in hours)
        lines = ["Minimize", f" cost: {costs}", "Subject To"]
        for h in hours:
            before, known = ("", self.stored_kwh) if h == hours[0] else (f" - stored_{h - 1}", 0)
            lines.append(
                f" heat_{h}: stored_{h}{before} - {kw} on_{h} - gas_{h} = {known - self.hourly_kwh:.3f}"
            )
            # A row with a resource's name is this home's use of it.
            lines.append(f" grid_{h}: {kw} on_{h} <= 0")
        lines += ["Bounds", *(f" {least} <= stored_{h} <= {most}\n gas_{h} <= {most}" for h in hours)]
        return "\n".join([*lines, "Binary", *(f" on_{h}" for h in hours), "End", ""])


def network_toml(homes: list[Home], hours: range) -> str:
    lines = ["version = 1", 'name = "homes"', f"agents = {json.dumps([home.name for home in homes])}"]
    for h in hours:
        lines += ["[[resources]]", f'name = "grid_{h}"', 'sense = "<="', f"limit = {grid_limit(h)}"]
    return "\n".join([*lines, "[settings]", "gap = 0.03", "time_limit = 30", ""])


class StandingNetwork:
    """Daemons on loopback. On real machines, Compose or systemd keeps them running."""

    def __init__(self, haggle: str, folder: Path, homes: list[Home], stack: ExitStack) -> None:
        self.haggle, self.folder, self.stack = haggle, folder, stack
        self.coordinator = self.start("coordinator", "--network", folder / "network.toml")
        self.agents = {home.name: self.start_agent(home.name) for home in homes}

    def start_agent(self, name: str) -> str:
        files = ["--model", self.folder / f"{name}.lp", "--data-dir", self.folder / name]
        return self.start("agent", "--name", name, "--coordinator", self.coordinator, *files)

    def start(self, *words: object) -> str:
        command = [self.haggle, *map(str, words), "--listen", "127.0.0.1:0", "--log", "error"]
        daemon = self.stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.stack.callback(daemon.terminate)
        assert daemon.stdout
        return daemon.stdout.readline().removeprefix("listening on ").strip()

    def ask(self, *words: object) -> dict[str, Any]:
        return json.loads(subprocess.check_output([self.haggle, *map(str, words), "--json"]))

    def next_run(self) -> int:
        return self.ask("run", "--coordinator", self.coordinator, "--network", self.folder / "network.toml")[
            "run"
        ]

    def plan(self, name: str, run: int) -> tuple[dict[str, Any], dict[str, float]]:
        """Waits for the run's end, and returns its totals and this home's variables."""
        file = self.folder / f"{name}.sol"
        state = self.ask("status", self.agents[name], "--run", run, "--solution", file)
        # After a run without a plan, the file would hold an earlier hour's.
        if state["status"] not in ("solved", "feasible"):
            raise SystemExit(f"Run {run} has no plan: {state['verdict']}")
        return state, {name: float(value) for name, value in map(str.split, file.read_text().splitlines())}


def write_problem(folder: Path, homes: list[Home], hour: int) -> None:
    hours = range(hour, hour + HORIZON)
    (folder / "network.toml").write_text(network_toml(homes, hours))
    for home in homes:
        (folder / f"{home.name}.lp").write_text(home.model(hours))


def live_one_hour(
    network: StandingNetwork, homes: list[Home], hour: int, run: int, weather: random.Random
) -> dict[str, Any]:
    drawn_kw = 0
    for home in homes:
        state, plan = network.plan(home.name, run)
        drawn_kw += home.heater_kw * round(plan[f"on_{hour}"])
        # Nobody uses just what was forecast, which is why they plan again.
        home.stored_kwh = plan[f"stored_{hour}"] + weather.uniform(-0.5, 0.5)
    totals = {key: state[key] for key in ("run", "status", "rounds", "objective", "gap")}
    return {"hour": hour, **totals, "drawn_kw": drawn_kw, "limit_kw": grid_limit(hour)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--haggle", default="haggle", help="the binary")
    parser.add_argument("--hours", type=int, default=6)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each hour")
    args = parser.parse_args()
    weather = random.Random(1)
    homes = [
        Home(f"home{n}", weather.choice([2, 3, 4]), weather.uniform(1, 1.6), weather.uniform(3, 6))
        for n in range(1, HOMES + 1)
    ]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        write_problem(folder, homes, 0)
        # The first run begins by itself, once all agents have registered.
        network, run = StandingNetwork(args.haggle, folder, homes, stack), 1
        for hour in range(args.hours):
            if hour > 0:
                write_problem(folder, homes, hour)
                run = network.next_run()
            row = live_one_hour(network, homes, hour, run, weather)
            line = (
                "hour {hour}: run {run} {status} in {rounds} rounds, cost {objective:.2f}, gap {gap:.1%};"
                " drawing {drawn_kw} of {limit_kw} kW"
            )
            print(json.dumps(row) if args.json else line.format(**row), flush=True)


if __name__ == "__main__":
    main()
