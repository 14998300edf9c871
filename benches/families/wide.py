"""Problems with many shared rows, or with large agents."""

import math
import random

from .blocks import Blocks, Sum


def day_prices(lots: random.Random, steps: int, in_a_day: int) -> list[float]:
    wave = (math.sin(2 * math.pi * step / in_a_day) for step in range(steps))
    return [round(0.2 + 0.1 * height + lots.uniform(0, 0.04), 4) for height in wave]


def cars(rows: int) -> Blocks:
    """500 cars, each of which stays for 24 of the hours, and draws nothing or at least a least power."""
    lots, model = random.Random(1), Blocks()
    prices, wanted = day_prices(lots, rows, 24), [0.0] * rows
    draws: list[Sum] = [{} for _ in prices]
    for _ in range(500):
        model.begin_agent()
        first, most = lots.randrange(rows - 23), lots.choice([3.7, 7.4, 11])
        energy = round(most * lots.uniform(4, 10), 2)
        charged = {model.continuous(0, energy, 1.5): 1.0}
        for hour in range(first, first + 24):
            power, on = model.continuous(0, most, prices[hour]), model.binary()
            model.own({power: 1, on: -most}, "<=", 0)
            model.own({power: 1, on: -0.25 * most}, ">=", 0)
            charged[power] = draws[hour][power] = 1
            wanted[hour] += energy / 24
        model.own(charged, "=", energy)
    for hour, terms in enumerate(draws):
        # An hour that no car stays for is still a row.
        model.shared(f"grid{hour}", terms or {power: 0}, "<=", round(max(11, 1.3 * wanted[hour]), 1))
    return model


def knapsacks() -> Blocks:
    """Ten agents pick among 1,000 items each, under a capacity of their own and twelve shared ones."""
    lots, model = random.Random(1), Blocks(maximize=True)
    loads: list[Sum] = [{} for _ in range(12)]
    for _ in range(10):
        model.begin_agent()
        items = [model.binary(lots.randint(10, 100)) for _ in range(1000)]
        model.own({item: lots.randint(5, 50) for item in items}, "<=", 6000)
        for item in items:
            for load in lots.sample(loads, 3):
                load[item] = lots.randint(1, 30)
    for number, load in enumerate(loads):
        model.shared(f"capacity{number}", load, "<=", 7000)
    return model


def site() -> Blocks:
    """Twenty on/off cars share a day's connection with a site, which sizes a store for a year of quarter hours."""
    lots, model = random.Random(1), Blocks()
    prices = day_prices(lots, 35040, 96)
    draws: list[Sum] = [{} for _ in range(24)]
    for _ in range(20):
        model.begin_agent()
        switches = [model.binary(round(7 * price, 4)) for price in prices[:24]]
        model.own(dict.fromkeys(switches, 1), ">=", lots.randint(3, 8))
        for terms, switch in zip(draws, switches, strict=True):
            terms[switch] = 7
    model.begin_agent()
    size = model.continuous(0, 500, 30)
    carried: Sum = {}
    for step, price in enumerate(prices):
        bought, level = model.continuous(0, 60, price / 4), model.continuous(0, 500)
        model.own({bought: 0.25, level: -1, **carried}, "=", round(lots.uniform(15, 25) / 4, 3))
        model.own({level: 1, size: -1}, "<=", 0)
        carried = {level: 0.999}
        if step < len(draws):
            draws[step][bought] = 1
    for step, terms in enumerate(draws):
        model.shared(f"grid{step}", terms, "<=", 70)
    return model


def batteries() -> Blocks:
    """Thirty batteries trade for 8,760 hours through one connection."""
    lots, model = random.Random(1), Blocks()
    prices = day_prices(lots, 8760, 24)
    draws: list[Sum] = [{} for _ in prices]
    for _ in range(30):
        model.begin_agent()
        power = round(lots.uniform(3, 8), 1)
        room = round(power * lots.uniform(2, 4), 1)
        carried: Sum = {}
        for price, terms in zip(prices, draws, strict=True):
            filled = model.continuous(0, power, price)
            drained, level = model.continuous(0, power, round(0.01 - price, 4)), model.continuous(0, room)
            model.own({filled: 0.95, drained: -1.05, level: -1, **carried}, "=", 0)
            terms.update({filled: 1, drained: -1})
            carried = {level: 1}
    for hour, terms in enumerate(draws):
        model.shared(f"grid{hour}", terms, "<=", 54)
    return model
