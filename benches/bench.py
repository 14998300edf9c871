"""Runs haggle beside HiGHS and disropt, on the same problems and cores, and prints Markdown tables.

speed      time to a verified plan near the best known value, against HiGHS
scale      time, memory and CPU use at 1,000 and 10,000 agents
processes  the paper's method over gRPC against disropt, and 250 agent processes
warm       rounds after a 2% change in limits, warm against cold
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

import processes
import psutil
import scale
import speed
import warm
from problems import Problems
from setting import Setting

SECTIONS = {"speed": speed.run, "scale": scale.run, "processes": processes.run, "warm": warm.run}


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
    add("sections", nargs="*", metavar="SECTION", help="default: all")
    add("--haggle", type=Path, required=True, help="the binary")
    add("--disropt-python", type=Path, help="an interpreter that has disropt")
    add(
        "--instances",
        type=Path,
        metavar="DIR",
        help="public instances, listed in DIR/cases.tsv with the columns name, family, source and best "
        "(default: generated problems only)",
    )
    add(
        "--converter",
        type=Path,
        metavar="SCRIPT",
        help="`SCRIPT FAMILY SOURCE STEM` writes STEM.mps and STEM.dec (default: DIR/tools/instances.py)",
    )
    add("--cases", nargs="+", metavar="NAME", help="other cases for speed, scale and warm, such as fleet500")
    add("--cap", type=float, default=60, metavar="SECONDS", help="for each solve (default: 60)")
    add("--cores", type=int, default=2, help="for every program (default: 2)")
    add("--rounds", type=int, default=500, help="timed against disropt (default: 500)")
    add("--crowd", type=int, default=250, help="agent processes in the large run (default: 250)")
    add(
        "--warm-gap", type=float, default=0.005, help="the gap that warm and cold runs reach (default: 0.005)"
    )
    args = parser.parse_args()
    for section in set(args.sections) - set(SECTIONS):
        parser.error(f"there is no section {section}; choose from {', '.join(SECTIONS)}")
    if args.instances and not (args.instances / "cases.tsv").is_file():
        parser.error(f"{args.instances} has no cases.tsv")
    return args


def main() -> None:
    args = arguments()
    # Every program that is started from here inherits these cores.
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: args.cores])
    print(hardware(args.haggle), flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        setting = Setting(
            haggle=args.haggle,
            disropt_python=args.disropt_python,
            problems=Problems(args.haggle, Path(scratch), args.instances, args.converter),
            cases=args.cases,
            cap=args.cap,
            rounds=args.rounds,
            crowd=args.crowd,
            warm_gap=args.warm_gap,
        )
        for section in args.sections or SECTIONS:
            started = time.monotonic()
            SECTIONS[section](setting)
            print(f"{section} took {time.monotonic() - started:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
