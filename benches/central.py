"""HiGHS, as the central solver and as an independent judge of plans.

central.py MODEL SECONDS GAP [TARGET] solves until a plan is proved within GAP or reaches TARGET, and prints one
JSON object.
"""

import json
import math
import os
import sys
import threading
import time
from pathlib import Path
from typing import NoReturn

import highspy
import numpy
from measure import Failed

TOLERANCE = 1e-6


def load(model: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(model)) == highspy.HighsStatus.kError:
        raise Failed(f"HiGHS cannot read {model.name}")
    return highs


def sign(lp: highspy.HighsLp) -> int:
    """1 for a minimisation, -1 for a maximisation."""
    return -1 if lp.sense_ == highspy.ObjSense.kMaximize else 1


def matrix(lp: highspy.HighsLp) -> tuple[numpy.ndarray, numpy.ndarray, numpy.ndarray]:
    """The row, column and value of each entry."""
    columns = numpy.repeat(numpy.arange(lp.num_col_), numpy.diff(lp.a_matrix_.start_))
    return numpy.array(lp.a_matrix_.index_, dtype=int), columns, numpy.array(lp.a_matrix_.value_)


def verified_objective(highs: highspy.Highs, solution: Path) -> float:
    """The objective of a plan that keeps every bound, integrality and row of the model."""
    lp, hessian = highs.getLp(), highs.getModel().hessian_
    values = dict(line.rsplit(None, 1) for line in solution.read_text().splitlines())
    point = numpy.array([float(values.get(name, "nan")) for name in lp.col_names_])
    rows, columns, entries = matrix(lp)
    activity = numpy.bincount(rows, entries * point[columns], lp.num_row_)
    whole = point[[at for at, kind in enumerate(lp.integrality_) if kind == highspy.HighsVarType.kInteger]]
    if not (
        within(point, lp.col_lower_, lp.col_upper_)
        and within(activity, lp.row_lower_, lp.row_upper_)
        and numpy.all(abs(whole - whole.round()) <= TOLERANCE)
    ):
        raise Failed("the plan is not feasible")
    # HiGHS keeps one triangle of Q, and the objective has half of xᵀQx.
    rows, columns = (
        numpy.array(hessian.index_, dtype=int),
        numpy.repeat(numpy.arange(hessian.dim_), numpy.diff(hessian.start_)),
    )
    products = numpy.where(rows == columns, 0.5, 1) * hessian.value_ * point[rows] * point[columns]
    return float(lp.offset_ + numpy.dot(lp.col_cost_, point) + products.sum())


def within(values: numpy.ndarray, lower: list[float], upper: list[float]) -> bool:
    below, above = (TOLERANCE * numpy.maximum(1, numpy.abs(side)) for side in (lower, upper))
    return bool(numpy.all((values >= lower - below) & (values <= upper + above)))


def solve(model: Path, seconds: float, gap: float, target: float | None = None) -> NoReturn:
    # The clock leaves out Python's start, which is no part of HiGHS.
    started = time.monotonic()
    highs = load(model)
    direction = -1 if highs.getObjectiveSense()[1] == highspy.ObjSense.kMaximize else 1
    plans: list[tuple[float, float]] = []
    bound, ending = math.inf, threading.Lock()

    def end() -> NoReturn:
        ending.acquire()
        known = {"sign": direction, "plans": plans, "bound": bound if math.isfinite(bound) else None}
        print(json.dumps({**known, "seconds": time.monotonic() - started}), flush=True)
        os._exit(0)

    def note_plan(event: highspy.HighsCallbackEvent) -> None:
        plans.append((time.monotonic() - started, event.data_out.objective_function_value))
        if target is not None and direction * (plans[-1][1] - target) <= 0:
            end()

    def note_bound(event: highspy.HighsCallbackEvent) -> None:
        nonlocal bound
        bound = event.data_out.mip_dual_bound

    # HiGHS looks at its own target and time limit only between its phases, which can be long.
    highs.cbMipImprovingSolution.subscribe(note_plan)
    highs.cbMipInterrupt.subscribe(note_bound)
    threading.Timer(max(0.0, seconds - (time.monotonic() - started)), end).start()
    highs.setOptionValue("threads", len(os.sched_getaffinity(0)))
    highs.setOptionValue("mip_rel_gap", gap)
    highs.run()
    info = highs.getInfo()
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        plans.append((time.monotonic() - started, info.objective_function_value))
    bound = info.mip_dual_bound
    end()


if __name__ == "__main__":
    solve(Path(sys.argv[1]), *map(float, sys.argv[2:]))
