"""Parties with solvers of their own."""

import runpy
import subprocess
import sys
import threading
from itertools import permutations, product
from pathlib import Path

import pulp
import pytest

import haggle
from haggle import Offer, Responder

ROBOT = Path(__file__).resolve().parents[2] / "examples/robot.py"


def tank():
    model = pulp.LpProblem("tank", pulp.LpMaximize)
    fill = model.add_variable("fill", 0, 4)
    model += 2 * fill
    model += fill <= 0, "main grid"
    return model


def mill(prices):
    is_on = 3 * prices["main grid"] < 10
    return Offer(-10 * is_on, {"main grid": 3 * is_on}, {"on": is_on, "shifts": ["early"] * is_on})


@pytest.mark.parametrize("exact", [False, True])
def test_a_responder_gets_its_own_values_back_and_gives_a_bound_only_if_exact(exact):
    result = haggle.solve({"tank": tank(), "mill": Responder(mill, exact=exact)}, {"main grid": 5})
    assert result.objective == pytest.approx(14, rel=1e-3)
    assert result.values["mill"] == {"on": True, "shifts": ["early"]}
    assert (result.status, result.bound) == (
        ("solved", pytest.approx(14, rel=1e-3)) if exact else ("feasible", None)
    )


def test_a_responders_bill_comes_from_its_offers():
    parties = {"tank": tank(), "mill": Responder(mill, exact=True)}
    result = haggle.solve(parties, {"main grid": 5}, bills=True)
    price, bill = result.prices["main grid"], result.bills["mill"]
    assert (bill.cost, bill.payment, bill.lost) == (10, pytest.approx(3 * price), 0)
    assert result.bills["tank"].cost == pytest.approx(4, rel=1e-2)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: sys.exit("enough"), "raised SystemExit: enough"),
        (lambda: None, "returned a NoneType"),
        (lambda: Offer(float("nan")), "offered nan for 'cost'"),
        (lambda: Offer(0, {"main grid": "3"}), "offered '3' for 'main grid'"),
        (lambda: Offer(0, {"gird": 1}), "offered to use 'gird'"),
    ],
)
def test_a_fault_is_named_and_earlier_offers_still_count(answer, cause):
    for offers in [[], [mill({"main grid": 0})]]:
        has_offered = bool(offers)
        broken = Responder(lambda _, offers=offers: offers.pop() if offers else answer())
        with pytest.warns(haggle.HaggleWarning, match=f"party `mill` failed: it {cause}"):
            result = haggle.solve({"tank": tank(), "mill": broken}, {"main grid": 5})
        assert "agent mill" in result.detail and cause in result.detail
        assert result.objective == (pytest.approx(14, rel=1e-3) if has_offered else None)


def test_a_run_ends_although_a_responder_hangs():
    release = threading.Event()
    try:
        result = haggle.solve(
            {"tank": tank(), "mill": Responder(lambda _: release.wait(), timeout=0.2)}, {"main grid": 5}
        )
    finally:
        release.set()
    assert not result.has_plan and "the solver of agent mill was too slow" in result.detail


def test_a_false_claim_to_be_exact_is_found_out():
    def spiteful(prices):
        return Offer(-10 if prices["main grid"] > 0 else 0, {"main grid": 3})

    result = haggle.solve({"tank": tank(), "mill": Responder(spiteful, exact=True)}, {"main grid": 5})
    assert result.objective == pytest.approx(14, rel=1e-3)
    assert result.bound is None or result.bound >= result.objective
    assert "agent mill is said to be exact" in result.detail


def test_a_server_that_is_gone_is_named(tmp_path):
    file = tmp_path / "mill.responder"
    with Responder(mill, timeout=0.4).serve(file, address=f"unix:{tmp_path}/socket"):
        pass
    result = haggle.solve({"tank": tank(), "mill": file}, {"main grid": 5})
    assert not result.has_plan and "the solver of agent mill" in result.detail


def test_a_standing_agent_takes_no_offer_from_an_earlier_run(tmp_path, start_daemon):
    gain, file = [10], tmp_path / "mill.responder"
    responder = Responder(lambda _: Offer(-gain[0], {"main_grid": 3}, {"gain": gain[0]}))
    with responder.serve(file, variables=["gain"]):
        haggle.write_network(tmp_path, {"tank": tank(), "mill": file}, {"main grid": 5})
        _, coordinator = start_daemon("coordinator", "--network", tmp_path / "network.toml")
        for model in ["tank.mps", "mill.responder"]:
            name, files = (
                Path(model).stem,
                ["--model", tmp_path / "agents" / model, "--data-dir", tmp_path / model[0]],
            )
            _, address = start_daemon("agent", "--name", name, "--coordinator", coordinator, *files)
        with haggle.Party(address) as party, haggle.Operator(coordinator) as operator:
            first = party.wait(timeout=60)
            gain[0] = 7
            second = party.wait(operator.start_run(), timeout=60)
    assert [first.objective, second.objective] == pytest.approx([14, 11], rel=1e-3)
    assert second.values == {"offer.cost": -7, "offer.usage[main_grid]": 3, "gain": 7}


def test_the_robots_of_the_example_come_near_the_best_tours():
    example = runpy.run_path(str(ROBOT))
    orders, docks, length = example["ORDERS"], example["DOCKS"], example["length"]

    def cost(tours, taken):
        if len(taken) > 2 or any(length(docks[name], tours[name]) > example["RANGE"] for name in docks):
            return float("inf")
        return sum(
            length(docks[name], tours[name]) - example["REWARD"] * len(tours[name]) for name in docks
        ) - len(taken)

    def least(owners):
        given = {
            name: [order for order, owner in zip(orders, owners, strict=True) if owner == name]
            for name in [*docks, "courier"]
        }
        tours = {
            name: min(permutations(given[name]), key=lambda tour: length(docks[name], tour)) for name in docks
        }
        return cost(tours, given["courier"])

    *lines, last = subprocess.check_output([sys.executable, ROBOT], text=True, timeout=300).splitlines()
    plan = {name.rstrip(":"): tour for name, *tour in map(str.split, lines)}
    picked = [order for tour in plan.values() for order in tour]
    assert len(picked) == len(set(picked)) and last == f"cost {cost(plan, plan['courier']):.3f}, bound None"
    assert cost(plan, plan["courier"]) <= 0.9 * min(
        map(least, product([*docks, "courier", None], repeat=len(orders)))
    )
