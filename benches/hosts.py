"""Times a fleet on several hosts over gRPC against one process, and estimates a million vehicles on 100 hosts.

python3 benches/hosts.py --haggle target/release/haggle
"""

import argparse
import json
import os
import random
import resource
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

MILLION, MANY_HOSTS, CORES_A_HOST, LINK_MILLISECONDS = 1_000_000, 100, 2, 20


def call(*command: object) -> str:
    return subprocess.check_output(list(map(str, command)), text=True)


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def start(stack: ExitStack, *command: object) -> str:
    """Starts a daemon that stops when the stack closes, and gives its address."""
    flags = ["--listen", "127.0.0.1:0", "--log", "warn"]
    daemon = stack.enter_context(
        subprocess.Popen([*map(str, command), *flags], stdout=subprocess.PIPE, text=True)
    )
    stack.callback(daemon.kill)
    assert daemon.stdout
    return str(daemon.stdout.readline().split()[-1])


def on_hosts(haggle: Path, network: Path, count: int) -> tuple[float, dict[str, Any]]:
    """Seconds from the daemons' start to the run's end, and the result, whose plan is checked."""
    scratch = Path(tempfile.mkdtemp(dir=network.parent))
    folders = [scratch / f"host{number}" for number in range(count)]
    for folder in folders:
        folder.mkdir()
    for number, model in enumerate(sorted((network / "agents").iterdir())):
        (folders[number % count] / model.name).hardlink_to(model)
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
    call(haggle, "check", network.parent / "fleet.mps", scratch / "plan.sol")
    return seconds, results[0]


def write_edges(path: Path, agents: int) -> None:
    """Three rings in random order, which take no account of the hosts."""
    draw, edges = random.Random(0), set[tuple[int, ...]]()
    for _ in range(3):
        ring = draw.sample(range(1, agents + 1), agents)
        edges |= {tuple(sorted((agent, ring[place - 1]))) for place, agent in enumerate(ring)}
    path.write_text("".join(f"block{one} block{other}\n" for one, other in sorted(edges)))


def simulated(vehicles: int) -> dict[str, float]:
    """The figures of negotiation/benches/hosts.rs."""
    command = [os.environ.get("CARGO", "cargo"), "bench", "--quiet", "--bench", "hosts", "--"]
    command += [f"--vehicles={vehicles}", f"--hosts={MANY_HOSTS}", f"--milliseconds={LINK_MILLISECONDS}"]
    return dict(json.loads(subprocess.check_output(command, cwd=Path(__file__).parent.parent)))


def print_estimate(vehicles: int, cpu_seconds: float) -> None:
    print(f"\n| simulated on {MANY_HOSTS} hosts | rounds | waiting for links | sent by the busiest host |")
    print("|--:|--:|--:|--:|")
    runs = {size: simulated(size) for size in (vehicles // 10, vehicles // 2, vehicles)}
    for size, run in runs.items():
        megabytes = run["bytes_of_the_busiest_host"] / 1e6
        print(f"| {size:,} vehicles | {run['rounds']} | {run['seconds']:.1f} s | {megabytes:.1f} MB |")
    work = cpu_seconds / vehicles * MILLION / MANY_HOSTS / CORES_A_HOST
    waiting = max(run["seconds"] for run in runs.values())
    print(
        f"\nAn estimate, not a measurement: {MILLION:,} vehicles on {MANY_HOSTS} hosts of {CORES_A_HOST} cores, with "
        f"{LINK_MILLISECONDS} ms links, would take about {work + waiting:.0f} s. That is {work:.0f} s of work, at the "
        f"{1000 * cpu_seconds / vehicles:.2f} ms a vehicle measured on the hosts above, and the longest simulated wait."
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--haggle", type=Path, required=True, help="the binary")
    parser.add_argument("--vehicles", type=int, default=20_000, help="default: 20000")
    parser.add_argument("--hosts", type=int, default=4, help="default: 4")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        haggle, scratch = args.haggle.resolve(), Path(temporary)
        call(haggle, "generate", "fleet", "--agents", args.vehicles, "--out", scratch / "fleet")
        call(haggle, "split", scratch / "fleet.mps", "--out", scratch / "net")
        began = time.perf_counter()
        alone = json.loads(call(haggle, "solve", scratch / "net", "--json", "--quiet"))
        alone_seconds = time.perf_counter() - began
        cpu_before = children_cpu_seconds()
        seconds, hosted = on_hosts(haggle, scratch / "net", args.hosts)
        cpu_seconds = children_cpu_seconds() - cpu_before
        edges, listed_network = scratch / "edges.txt", scratch / "listed"
        write_edges(edges, args.vehicles)
        call(haggle, "split", scratch / "fleet.mps", "--topology", edges, "--out", listed_network)
        listed_seconds, listed = on_hosts(haggle, listed_network, args.hosts)
    print(
        f"| {args.vehicles:,} vehicles | status | proved gap | hops | time, reading included |\n|---|---|--:|--:|--:|"
    )
    for label, result, taken in [
        ("one process", alone, alone_seconds),
        (f"{args.hosts} hosts", hosted, seconds),
        (f"{args.hosts} hosts, listed edges", listed, listed_seconds),
    ]:
        print(f"| {label} | {result['status']} | {result['gap']:.3%} | {result['hops']:,} | {taken:.1f} s |")
    print_estimate(args.vehicles, cpu_seconds)


if __name__ == "__main__":
    main()
