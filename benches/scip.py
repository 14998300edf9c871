"""SCIP as the central solver of a model with a quadratic cost, which HiGHS does not take with integers.

scip.py MODEL SECONDS GAP prints one JSON object.
"""

import json
import sys
import time

import pyscipopt


def solve(model: str, seconds: float, gap: float) -> None:
    started, scip = time.monotonic(), pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(model)
    scip.setParams({"limits/time": seconds, "limits/gap": gap})
    scip.optimize()
    objective, bound = scip.getObjVal() if scip.getNSols() else None, scip.getDualbound()
    known = {"objective": objective, "bound": None if scip.isInfinity(abs(bound)) else bound}
    print(json.dumps({**known, "seconds": time.monotonic() - started}))


if __name__ == "__main__":
    solve(sys.argv[1], *map(float, sys.argv[2:]))
