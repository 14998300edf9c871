"""One agent of disropt's primal decomposition, for mpirun. Its argument is the task from processes.py."""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy
from disropt.agents import Agent
from disropt.algorithms import PrimalDecompositionMILP
from disropt.functions import Variable
from disropt.problems import ConstraintCoupledMILP
from mpi4py import MPI


def column(values: list[float]) -> numpy.ndarray:
    return numpy.array(values)[:, None]


def main() -> None:
    # disropt still calls this, which numpy has removed.
    vars(numpy)["asscalar"] = lambda array: array.item()
    task = json.loads(Path(sys.argv[1]).read_text())
    rank, count = MPI.COMM_WORLD.Get_rank(), MPI.COMM_WORLD.Get_size()
    own, neighbours = task["agents"][rank], [(rank - 1) % count, (rank + 1) % count]

    # In disropt, `A @ x` stands for the transpose of A times x.
    x = Variable(len(own["costs"]))
    problem = ConstraintCoupledMILP(
        objective_function=column(own["costs"]) @ x,
        coupling_function=numpy.array(own["usage"]).T @ x,
        constraints=[numpy.array(own["rows"]).T @ x <= column(own["limits"])],
        integer_vars=own["integers"],
    )
    agent = Agent(in_neighbors=neighbours, out_neighbors=neighbours)
    agent.set_problem(problem)
    share = column(task["limits"]) / count
    restriction = column(task["restriction"]) + task["margin"]
    method = PrimalDecompositionMILP(agent, share, restriction=restriction)

    ends: list[float] = []
    method.run(
        count,
        iterations=1 + task["rounds"],
        stepsize=lambda done: task["step"] / (done + 1) ** 0.6,
        M=float(task["penalty"]),
        callback_iter=lambda _: ends.append(time.monotonic()),
    )
    MPI.COMM_WORLD.Barrier()
    if rank == 0:
        seconds = (ends[-1] - ends[0]) / task["rounds"]
        print(json.dumps({"version": version("disropt"), "seconds_a_round": seconds}))


if __name__ == "__main__":
    main()
