"""Two robots and a courier share out the orders of a warehouse. Each robot routes by a heuristic of its own.

    python examples/robot.py

Each robot is a process that only answers prices. Its agent, another process, calls it over gRPC.
"""

import subprocess
import sys
import tempfile
from contextlib import ExitStack
from itertools import pairwise
from math import dist
from pathlib import Path

import haggle

Place = tuple[float, float]

# Where each order lies. Whoever picks one earns the reward, and only one party may.
ORDERS: dict[str, Place] = {"a": (1, 4), "b": (2, 7), "c": (4, 5), "d": (6, 6), "e": (8, 3), "f": (5, 12)}
REWARD = 6
DOCKS: dict[str, Place] = {"west": (0, 2), "east": (9, 2)}
# How far a robot can drive on one charge. Each unit costs 1.
RANGE = 16
# The courier takes any two orders, and keeps 1 of each reward.
COURIER = "\n".join(
    [
        "Minimize",
        *(f" - take_{order}" for order in ORDERS),
        "Subject To",
        *(f" {order}: take_{order} <= 0" for order in ORDERS),
        f" hands: {' + '.join(f'take_{order}' for order in ORDERS)} <= 2",
        "Binaries",
        *(f" take_{order}" for order in ORDERS),
        "End",
    ]
)


def length(dock: Place, tour: list[str]) -> float:
    return sum(dist(*leg) for leg in pairwise([dock, *(ORDERS[order] for order in tour), dock]))


def route(dock: Place, prices: dict[str, float]) -> haggle.Offer:
    """Inserts the order that pays best while the charge lasts, and offers the best tour on the way."""

    def priced(tour: list[str]) -> float:
        return length(dock, tour) + sum(prices[order] - REWARD for order in tour)

    tours: list[list[str]] = [[]]
    while True:
        last, others = tours[-1], [order for order in ORDERS if order not in tours[-1]]
        longer = [[*last[:at], order, *last[at:]] for order in others for at in range(len(last) + 1)]
        if not (longer := [tour for tour in longer if length(dock, tour) <= RANGE]):
            break
        tours.append(min(longer, key=priced))
    best = min(tours, key=priced)
    return haggle.Offer(
        cost=length(dock, best) - REWARD * len(best),
        usage=dict.fromkeys(best, 1),
        values={f"stop_{order}": stop for stop, order in enumerate(best, 1)},
    )


def be_a_robot(name: str, file: str) -> None:
    robot = haggle.Responder(lambda prices: route(DOCKS[name], prices))
    with robot.serve(file, variables=[f"stop_{order}" for order in ORDERS]):
        print("ready", flush=True)
        # A robot of its own would call the server's `wait`. This one ends with the process that started it.
        sys.stdin.read()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ExitStack() as robots:
        models = {"courier": Path(folder, "courier.lp")} | {
            name: Path(folder, f"{name}.responder") for name in DOCKS
        }
        models["courier"].write_text(COURIER)
        for name in DOCKS:
            command = [sys.executable, __file__, name, str(models[name])]
            robot = robots.enter_context(
                subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            )
            assert robot.stdout and robot.stdout.readline()
        result = haggle.solve(models, limits=dict.fromkeys(ORDERS, 1), processes=True)
    for name in DOCKS:
        stops = sorted((result.values[name][f"stop_{order}"], order) for order in ORDERS)
        print(f"{name}:", *(order for stop, order in stops if stop))
    print("courier:", *(order for order in ORDERS if result.values["courier"][f"take_{order}"]))
    print(f"cost {result.objective:.3f}, bound {result.bound}")


if __name__ == "__main__":
    be_a_robot(*sys.argv[1:]) if sys.argv[1:] else main()
