"""Runs haggle beside HiGHS and disropt, on the same problems and cores, and prints Markdown tables.

drawn      plans and gaps on drawn models of mixed devices, against HiGHS in the same time
speed      time to a verified plan near the best known value, against HiGHS
rows       time, memory and bytes at 100, 1,000 and 10,000 shared rows, and with large agents, against HiGHS
quadratic  homes with quadratic comfort, against their linear twins and SCIP
scale      time and memory from 1,000 to 100,000 agents
hosts      a fleet on four hosts over gRPC, against one process
links      real daemons over links that delay each message by 20 ms
processes  the paper's method over gRPC against disropt, and 250 agent processes
warm       rounds after a 2% change in limits, warm against cold

These run only when they are named:

quality    the plans that the defaults end with
tenth      the plan that haggle has in a tenth of the time that HiGHS takes

Plans are checked against the model as HiGHS reads it. problems.py says where each public file is published.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

import drawn
import hosts
import links
import processes
import psutil
import quadratic
import quality
import rows
import scale
import speed
import tenth
import warm
from problems import GENERATED, PUBLIC, Problems
from rival import Rival
from setting import Setting

USUAL = {
    "drawn": drawn,
    "speed": speed,
    "rows": rows,
    "quadratic": quadratic,
    "scale": scale,
    "hosts": hosts,
    "links": links,
    "processes": processes,
    "warm": warm,
}
SECTIONS = {**USUAL, "quality": quality, "tenth": tenth}


def hardware(haggle: Path) -> str:
    models = (
        line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")
    )
    processor = next(models, platform.machine()).split(": ")[-1]
    release = subprocess.check_output([haggle, "--version"], text=True).strip()
    return (
        f"{len(os.sched_getaffinity(0))} cores of {processor}, {psutil.virtual_memory().total / 2**30:.0f} GiB, "
        f"Linux {platform.release().split('-')[0]}; load average {os.getloadavg()[0]:.1f} at the start. "
        f"{release}, highspy {version('highspy')}."
    )


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help="default: all but quality and tenth")
    add("--haggle", type=Path, required=True, help="the binary")
    add("--tools", type=Path, required=True, metavar="DIR", help="keeps disropt, and HiGHS's results")
    add("--fresh", action="store_true", help="run HiGHS again, even where its result was kept")
    add("--instances", type=Path, metavar="DIR", help="holds the public files, at any depth (default: none)")
    cases = (
        f"in place of a section's own: a family and a size, such as homes50, or one of {', '.join(PUBLIC)}"
    )
    add("--cases", nargs="+", metavar="NAME", help=cases)
    add(
        "--seeds",
        type=int,
        nargs=2,
        default=[1, 16],
        metavar="N",
        help="first and last drawn model (default: 1 16)",
    )
    add("--cap", type=float, default=60, metavar="SECONDS", help="scales every time limit (default: 60)")
    add("--cores", type=int, default=2, help="for every program (default: 2)")
    add("--rounds", type=int, default=500, help="timed against disropt (default: 500)")
    add("--crowd", type=int, default=250, help="agent processes in the large run (default: 250)")
    add(
        "--warm-gap", type=float, default=0.005, help="the gap that warm and cold runs reach (default: 0.005)"
    )
    args = parser.parse_args()
    for section in set(args.sections) - set(SECTIONS):
        parser.error(f"there is no section {section}; choose from {', '.join(SECTIONS)}")
    for case in args.cases or []:
        if case not in PUBLIC and not GENERATED.fullmatch(case):
            parser.error(
                f"there is no case {case}; name sections before --cases, and see --help for the cases"
            )
    if args.instances and not args.instances.is_dir():
        parser.error(f"{args.instances} is not a folder")
    return args


def main() -> None:
    args = arguments()
    # Every program that is started from here inherits these cores.
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: args.cores])
    print(hardware(args.haggle), flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        setting = Setting(
            haggle=args.haggle,
            tools=args.tools,
            problems=Problems(args.haggle, Path(scratch), args.instances),
            highs=Rival(args.tools / "highs.json", args.fresh),
            cases=args.cases,
            seeds=range(args.seeds[0], args.seeds[1] + 1),
            cap=args.cap,
            rounds=args.rounds,
            crowd=args.crowd,
            warm_gap=args.warm_gap,
        )
        for section in args.sections or USUAL:
            started = time.monotonic()
            SECTIONS[section].run(setting)
            print(f"{section} took {time.monotonic() - started:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
