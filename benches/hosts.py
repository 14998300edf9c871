"""A fleet on several hosts over gRPC, against one process."""

import json
import random
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import central
from measure import Failed
from problems import Problem
from setting import Setting
from table import Table, figure, percent

VEHICLES, HOSTS = 20_000, 4
# Each run gets this multiple of the cap: 120 s by default.
SHARE = 2

METHOD = (
    f"{HOSTS} hosts share the cores, talk over gRPC on loopback, and store their state on disk. The time includes "
    "reading. A generated graph joins each two hosts by one edge; the listed edges are random."
)


def call(*command: object) -> str:
    try:
        return subprocess.check_output(list(map(str, command)), text=True)
    except subprocess.CalledProcessError as error:
        raise Failed(f"`haggle {command[1]}` failed") from error


def start(stack: ExitStack, *command: object) -> str:
    """Starts a daemon that stops when the stack closes, and gives its address."""
    flags = ["--listen", "127.0.0.1:0", "--log", "warn"]
    daemon = stack.enter_context(
        subprocess.Popen([*map(str, command), *flags], stdout=subprocess.PIPE, text=True)
    )
    stack.callback(daemon.kill)
    assert daemon.stdout
    return str(daemon.stdout.readline().split()[-1])


def on_hosts(setting: Setting, problem: Problem, network: Path) -> tuple[float, dict[str, Any]]:
    """Seconds from the daemons' start to the run's end, and the result, whose plan is checked."""
    haggle, scratch = setting.haggle, Path(tempfile.mkdtemp(dir=network.parent))
    folders = [scratch / f"host{number}" for number in range(HOSTS)]
    for folder in folders:
        folder.mkdir()
    for number, model in enumerate(sorted((network / "agents").iterdir())):
        (folders[number % HOSTS] / model.name).hardlink_to(model)
    with ExitStack() as stack:
        began = time.perf_counter()
        coordinator = start(stack, haggle, "coordinator", "--network", network)
        host = [haggle, "host", "--coordinator", coordinator]
        addresses = [
            start(stack, *host, "--models", at, "--data-dir", at.with_suffix(".data")) for at in folders
        ]
        results = [json.loads(call(haggle, "status", address, "--wait", "--json")) for address in addresses]
        seconds = time.perf_counter() - began
        lines: list[str] = []
        for address in addresses:
            call(haggle, "status", address, "--solution", scratch / "part.sol")
            lines += (scratch / "part.sol").read_text().splitlines()[1 if lines else 0 :]
    (scratch / "plan.sol").write_text("\n".join(lines) + "\n")
    central.verified_objective(central.load(problem.model), scratch / "plan.sol")
    return seconds, results[0]


def write_edges(path: Path, agents: int) -> None:
    """Three rings in random order, which take no account of the hosts."""
    draw, edges = random.Random(0), set[tuple[int, ...]]()
    for _ in range(3):
        ring = draw.sample(range(1, agents + 1), agents)
        edges |= {tuple(sorted((agent, ring[place - 1]))) for place, agent in enumerate(ring)}
    path.write_text("".join(f"block{one} block{other}\n" for one, other in sorted(edges)))


def run(setting: Setting) -> None:
    table = Table("Several hosts", METHOD, f"{VEHICLES:,} vehicles", "status", "proved gap", "hops", "time")
    problem, scratch = setting.problems.get(f"fleet{VEHICLES}"), setting.problems.scratch
    write_edges(scratch / "edges.txt", VEHICLES)
    split = [setting.haggle, "split", problem.model, "--reveal", "all", "--time-limit", setting.cap * SHARE]

    def add_row(name: str, seconds: float, result: dict[str, Any]) -> None:
        table.row(
            name, result["status"], percent(result["gap"]), f"{result['hops']:,}", f"{figure(seconds)} s"
        )

    with table.trying("a run"):
        call(*split, "--out", scratch / "drawn")
        alone = setting.solve(scratch / "drawn", "--solution", setting.plan)
        setting.verified(problem, alone)
        add_row("one process", alone.seconds, alone.result)
        add_row(f"{HOSTS} hosts", *on_hosts(setting, problem, scratch / "drawn"))
        call(*split, "--topology", scratch / "edges.txt", "--out", scratch / "listed")
        add_row(f"{HOSTS} hosts, listed edges", *on_hosts(setting, problem, scratch / "listed"))
