"""Drawn districts: a seed picks how many parties there are, which devices they own, and what limits them.

Each device notes one way in which it can run. The limits leave room for those, so every district has a plan.
"""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from .blocks import Blocks, Sum


@dataclass
class Day:
    """The model so far, with each hour's draw as terms and in the ways of running that were noted."""

    model: Blocks
    lots: random.Random
    tariff: list[float]
    draw: list[Sum]
    noted: list[float]

    def window(self) -> range:
        hours = len(self.tariff)
        begin = self.lots.randrange(hours // 2)
        return range(begin, self.lots.randint(begin + hours // 3, hours))


def van(day: Day) -> None:
    """Charges at full power or not at all, and may leave with less than it wants."""
    power, hours = day.lots.choice([3.7, 7.4, 11.0]), day.window()
    wanted = power * day.lots.uniform(0.2, 0.6) * len(hours)
    energy = {day.model.continuous(0, wanted, 1.5): 1.0}
    for hour in hours:
        on = day.model.binary(power * day.tariff[hour])
        energy[on] = day.draw[hour][on] = power
        day.noted[hour] += wanted / len(hours)
    day.model.own(energy, ">=", wanted)


def pump(day: Day) -> None:
    """Moves a given volume, and cannot run at under a third of its power."""
    power, hours, pumped = day.lots.uniform(4, 15), day.window(), []
    running = [hour for hour in hours if hour == hours[0] or day.lots.random() < 0.4]
    for hour in hours:
        load, on = day.model.continuous(0, power, day.tariff[hour]), day.model.binary(0.03)
        day.model.own({load: 1, on: -power}, "<=", 0)
        day.model.own({load: 3, on: -power}, ">=", 0)
        day.draw[hour][load] = 1
        day.noted[hour] += 0.7 * power * (hour in running)
        pumped.append(load)
    day.model.own(dict.fromkeys(pumped, 1), "=", 0.7 * power * len(running))


def kiln(day: Day) -> None:
    """Fires once: an hour of heating up, and an hour of holding."""
    firing, hours, starts = [day.lots.uniform(8, 20), day.lots.uniform(2, 6)], day.window()[:-1], []
    usual = day.lots.choice(hours)
    for hour in hours:
        starts.append(day.model.binary(sum(power * day.tariff[hour + k] for k, power in enumerate(firing))))
        for k, power in enumerate(firing):
            day.draw[hour + k][starts[-1]] = power
            day.noted[hour + k] += power * (hour == usual)
    day.model.own(dict.fromkeys(starts, 1), "=", 1)


def cold_store(day: Day) -> None:
    """A compressor that is on or off keeps a store of cold from running out, or over."""
    power = day.lots.uniform(2, 8)
    held, before = 1.5 * power, None
    for hour, price in enumerate(day.tariff):
        loss = power * day.lots.uniform(0.2, 0.5)
        on, cold = day.model.binary(power * price), day.model.continuous(0, 3 * power, 0)
        carried: Sum = {before: -1.0} if before else {}
        day.model.own({cold: 1, on: -power, **carried}, "=", -loss if before else held - loss)
        is_needed = held - loss < 0.5 * power
        held, before = held - loss + power * is_needed, cold
        day.draw[hour][on] = power
        day.noted[hour] += power * is_needed


def engine(day: Day) -> None:
    """Feeds in between 40% and all of its rating while it runs, and pays for each start."""
    rating, fuel, before = day.lots.uniform(5, 25), day.lots.uniform(0.2, 0.45), None
    for hour in range(len(day.tariff)):
        output, on = day.model.continuous(0, rating, fuel), day.model.binary(0.02 * rating)
        day.model.own({output: 1, on: -rating}, "<=", 0)
        day.model.own({output: 1, on: -0.4 * rating}, ">=", 0)
        start = day.model.continuous(0, 1, 0.15 * rating)
        day.model.own({start: 1, on: -1, **({before: 1.0} if before else {})}, ">=", 0)
        day.draw[hour][output], before = -1, on


DEVICES: list[Callable[[Day], None]] = [van, pump, kiln, cold_store, engine]


def district(seed: int) -> tuple[str, Blocks]:
    """Its description, and the model."""
    lots = random.Random(seed)
    parties, hours = lots.choice([5, 15, 40, 120, 300]), lots.choice([12, 24, 48])
    devices = [lots.choice(DEVICES[:-1]), *lots.sample(DEVICES, lots.randint(0, 3))]
    limit = lots.choice(["cap", "top-up", "balance"])
    tariff = [0.2 + 0.1 * math.sin(7 * hour / hours) + lots.uniform(0, 0.03) for hour in range(hours)]
    day = Day(Blocks(), lots, tariff, [{} for _ in tariff], [0.0] * hours)
    for party in range(parties):
        day.model.begin_agent()
        devices[party % len(devices)](day)
    spare = lots.choice([0.03, 0.2]) * sum(day.noted) / hours * (1 if limit == "cap" else -1)
    if limit != "cap":
        day.model.begin_agent()
        most, traded = 25.0 * parties, {}
        for terms in day.draw:
            for cost, way in [(0.7, -1), (0.05, 1)][: 1 + (limit == "balance")]:
                amount = day.model.continuous(0, most, cost)
                terms[amount], traded[amount] = way, 1.0
        day.model.own(traded, "<=", most * hours)
    for hour, terms in enumerate(day.draw):
        if terms:
            sense = "=" if limit == "balance" else "<="
            day.model.shared(f"grid{hour}", terms, sense, day.noted[hour] + spare)
    kinds = ", ".join(dict.fromkeys(device.__name__.replace("_", " ") for device in devices))
    return f"{parties} × {hours}, {limit}: {kinds}", day.model
