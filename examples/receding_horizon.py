#!/usr/bin/env python3
"""Six homes heat water behind one grid connection, and plan again every hour.

    receding_horizon.py [--haggle target/release/haggle] [--hours 6] [--deadline 4] [--json]

The daemons start once. Each hour every home sends its agent a model of the next eight hours, the operator
starts a run with those hours' limits, and each home carries out the first hour of its plan. On the way one
home is late with its model, one agent freezes, and a seventh home joins. Every hour has its plan by the deadline.
It needs PuLP. The figures are made up.
"""

import argparse
import json
import math
import random
import signal
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pulp

import haggle

HOMES = 6
HORIZON = 8
GAS_PRICE = 0.6
TANK_KWH = (2.0, 12.0)
QUORUM = 4
# By hour: the home that this happens to.
LATE, FROZEN, JOINING = {1: "home2"}, {2: "home3"}, {4: "home7"}
# Every live agent has its result this many seconds after the deadline at the latest.
OVERTIME = 0.5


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

    def model(self, hours: range) -> pulp.LpProblem:
        model, cost, stored = pulp.LpProblem(self.name), 0, self.stored_kwh
        # Names hold the hour itself, not its place in the horizon: a warm start matches them by name.
        for hour in hours:
            drawn = self.heater_kw * model.add_variable(f"on_{hour}", cat=pulp.LpBinary)
            gas = model.add_variable(f"gas_{hour}", 0, TANK_KWH[1])
            before, stored = stored, model.add_variable(f"stored_{hour}", *TANK_KWH)
            model += stored == before + drawn + gas - self.hourly_kwh, f"heat_{hour}"
            # A constraint with a resource's name is this home's use of it.
            model += drawn <= 0, f"grid_{hour}"
            cost += price(hour) * drawn + GAS_PRICE * gas
        model.setObjective(cost)
        return model


def limits(hours: range) -> dict[str, int]:
    return {f"grid_{hour}": grid_limit(hour) for hour in hours}


def reserves(homes: list[Home], hours: range) -> dict[str, dict[str, float]]:
    """A home that is left out follows its last plan, so its heater may be on in any hour."""
    return {home.name: dict.fromkeys(limits(hours), home.heater_kw) for home in homes}


class Street:
    """Daemons on loopback, and a client for each. On real machines, Compose or systemd keeps them running."""

    def __init__(self, binary: str, homes: list[Home], deadline: float, stack: ExitStack) -> None:
        self.binary, self.deadline, self.stack = binary, deadline, stack
        self.folder, hours = Path(stack.enter_context(tempfile.TemporaryDirectory())), range(HORIZON)
        models = {home.name: home.model(hours) for home in homes}
        haggle.write_network(
            self.folder,
            models,
            limits(hours),
            gap=0.03,
            quorum=QUORUM,
            deadline=deadline,
            reserves=reserves(homes, hours),
        )
        _, self.coordinator = self.start("coordinator", "--network", self.folder / "network.toml")
        self.operator = stack.enter_context(haggle.Operator(self.coordinator))
        self.homes: list[Home] = []
        self.agents: dict[str, subprocess.Popen[str]] = {}
        self.parties: dict[str, haggle.Party] = {}
        for home in homes:
            self.connect(home, hours)

    def start(self, *words: object) -> tuple["subprocess.Popen[str]", str]:
        command = [self.binary, *map(str, words), "--listen", "127.0.0.1:0", "--log", "error"]
        daemon = self.stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.stack.callback(daemon.kill)
        assert daemon.stdout
        return daemon, daemon.stdout.readline().removeprefix("listening on ").strip()

    def connect(self, home: Home, hours: range) -> None:
        model = self.folder / f"{home.name}.mps"
        haggle.write_model(home.model(hours), model, limits(hours))
        files = ["--model", model, "--data-dir", self.folder / home.name]
        self.agents[home.name], address = self.start(
            "agent", "--name", home.name, "--coordinator", self.coordinator, *files
        )
        self.parties[home.name] = self.stack.enter_context(haggle.Party(address))
        self.homes.append(home)

    def send_models(self, hours: range) -> None:
        for home in self.homes:
            if home.name != LATE.get(hours[0]):
                self.parties[home.name].send(home.model(hours), resources=limits(hours))

    def plan(self, hours: range) -> tuple[dict[str, haggle.Result], float]:
        """Each home's result, and the seconds until the operator knew that the run had ended."""
        ordered, run = time.monotonic(), 1
        # The first run begins by itself, once all agents have registered.
        if hours[0] > 0:
            names = [home.name for home in self.homes]
            run = self.operator.replan(limits(hours), parties=names, reserves=reserves(self.homes, hours))

        def result(party: haggle.Party) -> haggle.Result:
            left = ordered + self.deadline + OVERTIME - time.monotonic()
            return party.wait(run, timeout=left if run > 1 else None, fallback=True)

        with ThreadPoolExecutor(len(self.homes)) as pool:
            results = pool.map(result, self.parties.values())
            self.operator.wait(run)
            seconds = time.monotonic() - ordered
            return dict(zip(self.parties, results, strict=True)), seconds

    def live_one_hour(self, hour: int, weather: random.Random) -> dict[str, Any]:
        hours, frozen = range(hour, hour + HORIZON), self.agents.get(FROZEN.get(hour, ""))
        if hour in JOINING:
            self.connect(draw_home(JOINING[hour], weather), hours)
        if hour > 0:
            self.send_models(hours)
        if frozen:
            frozen.send_signal(signal.SIGSTOP)
        results, seconds = self.plan(hours)
        if frozen:
            frozen.send_signal(signal.SIGCONT)
        drawn_kw = 0
        for home in self.homes:
            # A home that has never had a plan keeps its heater off.
            if (result := results[home.name]).has_plan:
                drawn_kw += home.heater_kw * round(result.values[f"on_{hour}"])
                # Nobody uses just what was forecast, which is why they plan again.
                home.stored_kwh = result.values[f"stored_{hour}"] + weather.uniform(-0.5, 0.5)
        latest = max(results.values(), key=lambda result: (result.kind == "current", result.run or 0))
        return {
            "hour": hour,
            **{key: getattr(latest, key) for key in ("run", "status", "rounds", "objective", "gap")},
            "seconds": seconds,
            "homes": len(results),
            "on_last_plan": [name for name, result in results.items() if result.kind != "current"],
            "drawn_kw": drawn_kw,
            "limit_kw": grid_limit(hour),
        }


def draw_home(name: str, weather: random.Random) -> Home:
    return Home(name, weather.choice([2, 3, 4]), weather.uniform(1, 1.6), weather.uniform(3, 6))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--haggle", default="haggle", help="the binary")
    parser.add_argument("--hours", type=int, default=6)
    parser.add_argument("--deadline", type=float, default=4, help="seconds from each order to its plan")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each hour")
    args = parser.parse_args()
    weather = random.Random(1)
    homes = [draw_home(f"home{n}", weather) for n in range(1, HOMES + 1)]
    with ExitStack() as stack:
        street = Street(args.haggle, homes, args.deadline, stack)
        for hour in range(args.hours):
            row = street.live_one_hour(hour, weather)
            line = "hour {hour}: run {run} {status} in {seconds:.1f} s; {homes} homes draw {drawn_kw} of {limit_kw} kW"
            line += "".join(f"; {name} follows its last plan" for name in row["on_last_plan"])
            print(json.dumps(row) if args.json else line.format(**row), flush=True)


if __name__ == "__main__":
    main()
