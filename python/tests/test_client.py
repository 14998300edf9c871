"""`Party` and `Operator`, against real daemons under TLS."""

import json
import signal
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pandas
import pytest
import shops

import haggle
from haggle._command import binary

GAINS = {"mill": (9, 2), "kiln": (8, 7), "dairy": (1, 6)}
LIMITS = {"grid_0": 8, "grid_1": 6}


def write_network(folder, models, limits, **settings):
    """Daemons draw secret lots, so only a run that never stalls is sure to end with the best plan."""
    haggle.write_network(folder, models, limits, thorough=True, **settings)


@pytest.fixture
def street(tmp_path, start_daemon):
    write_network(tmp_path, {name: shops.in_pulp(gains) for name, gains in GAINS.items()}, LIMITS)
    certs = tmp_path / "certs"
    subprocess.run([binary(), "certs", tmp_path, "--out", certs], check=True)
    _, coordinator = start_daemon(
        "coordinator", "--network", tmp_path / "network.toml", "--tls-dir", certs / "coordinator"
    )

    def start_agent(name, **where):
        files = ["--model", tmp_path / "agents" / f"{name}.mps", "--data-dir", tmp_path / name]
        tls = ["--tls-dir", certs / "agents" / name]
        return start_daemon("agent", "--name", name, "--coordinator", coordinator, *files, *tls, **where)

    agents = {name: start_agent(name) for name in GAINS}
    parties = {name: haggle.Party(agents[name][1], tls_dir=certs / "agents" / name) for name in GAINS}
    with haggle.Operator(coordinator, tls_dir=certs / "operator") as operator:
        assert parties["mill"].wait(timeout=60).objective == shops.best(GAINS.values(), shops.within(8, 6))
        yield SimpleNamespace(**locals())
    for party in parties.values():
        party.close()


def test_a_sent_model_gets_its_plan_under_its_own_names(street):
    model, mill = shops.in_pyomo((1, 20)), street.parties["mill"]
    mill.send(model)
    # The plan is for the model as it was sent.
    model.staff = model.make[1] <= 0
    with pytest.raises(TimeoutError):
        mill.wait(timeout=0.2)
    assert street.operator.start_run({"grid_0": 4, "grid_1": 8}, sense="maximize") == 2
    assert list(mill.watch(timeout=60))[-1].stage == "done"
    result = mill.wait(timeout=60)
    gains = (GAINS | {"mill": (1, 20)}).values()
    assert (result.run, result.objective) == (2, shops.best(gains, shops.within(4, 8)))
    assert result.usage == {"grid_0": 4, "grid_1": 8} and result.values["make"] == {0: 0, 1: 3}
    result.load()
    assert model.make[1].value == 3
    assert street.parties["kiln"].wait(2, timeout=60).values == {"make_0": 2, "make_1": 1}


def test_a_what_if_run_and_past_runs_are_read_by_their_numbers(street):
    mill, operator = street.parties["mill"], street.operator
    first, bill = mill.wait(timeout=60), mill.bill()
    assert bill.cost == 9 * first.values["make_0"] + 2 * first.values["make_1"]
    assert bill.payment == pytest.approx(sum(first.prices[name] * bill.usage[name] for name in LIMITS))

    run = operator.what_if({"grid_0": 2, "grid_1": 4})
    trial = mill.wait(run, timeout=60)
    assert (trial.kind, trial.objective) == ("what_if", shops.best(GAINS.values(), shops.within(2, 4)))
    assert operator.wait(run, timeout=60).status == trial.status
    assert (mill.wait(timeout=60).values, mill.result(1).kind) == (first.values, "current")
    with pytest.raises(TimeoutError):
        mill.result(3, timeout=0.3)

    assert mill.result(operator.replan(), timeout=60).objective == first.objective
    past = mill.result(1)
    assert (past.kind, past.values, past.bills) == ("past", first.values, {"mill": bill})
    operator.wait(3, timeout=60)
    for runs in (mill.history(), operator.history()):
        assert [(one.run, one.what_if, one.ordered_by) for one in runs] == [
            (1, False, None),
            (2, True, "operator"),
            (3, False, "operator"),
        ]
    with haggle.Party(street.agents["mill"][1], tls_dir=street.certs / "operator") as onlooker:
        seen = onlooker.result(1)
        assert (seen.objective, seen.has_plan, seen.bills) == (first.objective, False, {})


def test_a_run_without_a_plan_does_not_give_the_last_runs(street):
    terms = (street.tmp_path / "network.toml").read_text().replace("limit = 8.0", "limit = -1")
    (street.tmp_path / "next.toml").write_text(terms, encoding="utf-16", newline="\r\n")
    run = street.operator.start_run(network=street.tmp_path / "next.toml")
    result = street.parties["mill"].wait(run, timeout=60)
    assert (result.status, result.values) == ("infeasible", {})


def test_waiting_outlasts_a_restart_of_the_agent(street):
    process, address = street.agents["mill"]

    def restart():
        process.kill()
        process.wait()
        street.start_agent("mill", listen=address)
        street.operator.start_run()

    restarting = threading.Timer(0.2, restart)
    restarting.start()
    result = street.parties["mill"].wait(2, timeout=60)
    restarting.join()
    assert (result.run, result.values["make_0"]) == (2, 3)


def test_refusals_say_what_is_wrong(street):
    model = shops.in_pyomo((1, 1))
    model.grid[1] = model.make[1] <= 5
    with pytest.raises(haggle.InputError) as caught:
        street.parties["kiln"].send(model)
    assert (caught.value.party, caught.value.row) == ("kiln", "grid[1]")
    with pytest.raises(haggle.InputError, match="refused") as caught:
        street.operator.start_run(LIMITS, sense="minimize")
    assert caught.value.party in GAINS

    def code(address, tls_dir, ask):
        with haggle.Party(address, tls_dir=tls_dir) as party, pytest.raises(haggle.DaemonError) as caught:
            ask(party)
        return caught.value.code

    mill = street.agents["mill"][1]
    assert code(mill, street.certs / "agents" / "kiln", haggle.Party.wait) == "PERMISSION_DENIED"
    assert code(mill, None, haggle.Party.state) == "UNAVAILABLE"
    assert code(street.coordinator, street.certs / "operator", haggle.Party.state) == "UNIMPLEMENTED"


def test_a_host_answers_for_each_party_and_one_that_is_left_out_gets_no_values(tmp_path, start_daemon):
    models = {name: shops.in_pulp(gains) for name, gains in GAINS.items()}
    write_network(tmp_path, models, LIMITS, quorum=2, reserves={"mill": {"grid_0": 2}})
    _, coordinator = start_daemon("coordinator", "--network", tmp_path / "network.toml")
    files = ["--models", tmp_path / "agents", "--data-dir", tmp_path / "data"]
    _, host = start_daemon("host", "--coordinator", coordinator, *files)
    with (
        haggle.Party(host, name="mill") as mill,
        haggle.Party(host, name="kiln") as kiln,
        haggle.Operator(coordinator) as operator,
    ):
        assert mill.wait(timeout=60).values["make_0"] == 3
        models["mill"] += models["mill"].variables()[0] >= 7, "too_much"
        mill.send(models["mill"])
        run = operator.start_run()
        result = kiln.wait(run, timeout=60)
        assert result.missing == ["mill"] and set(result.values) == {"make_0", "make_1"}
        assert result.objective == shops.best([GAINS["kiln"], GAINS["dairy"]], shops.within(6, 6))
        assert not mill.wait(timeout=60).has_plan


@pytest.fixture
def host(tmp_path, start_daemon):
    """The three shops on a path, with limits by the hour, under a quorum."""
    limits = pandas.Series([8, 6], name="grid")
    models = {name: shops.in_pulp(gains) for name, gains in GAINS.items()}
    edges = [("mill", "dairy"), ("dairy", "kiln")]
    write_network(tmp_path, models, limits, quorum=2, edges=edges)
    _, coordinator = start_daemon("coordinator", "--network", tmp_path / "network.toml")
    files = ["--models", tmp_path / "agents", "--data-dir", tmp_path / "data"]
    process, address = start_daemon("host", "--coordinator", coordinator, *files)
    with haggle.Party(address, name="mill") as mill, haggle.Operator(coordinator) as operator:
        assert operator.wait(timeout=60).status == "solved"
        yield SimpleNamespace(**locals())


def test_a_step_changes_the_limits_keeps_the_rest_and_answers_in_the_callers_labels(host):
    assert '["dairy", "kiln"]' in (host.tmp_path / "network.toml").read_text()
    limits = pandas.Series({1: 8, 0: 4}, name="grid")
    host.mill.send(shops.in_pyomo(GAINS["mill"]), limits)
    assert host.operator.unready(limits) == {}
    end = host.operator.wait(host.operator.replan(limits), timeout=60)
    result = host.mill.wait(timeout=60)
    assert (end.run, end.left_out, result.kind) == (2, {}, "current")
    assert result.objective == shops.best(GAINS.values(), shops.within(4, 8))
    assert result.usage.equals(limits.astype(float)) and list(result.prices.index) == [1, 0]

    # Only the quorum, which was kept, lets the run go on without the mill.
    broken = shops.in_pulp(GAINS["mill"])
    broken += broken.variables()[0] >= 7, "too_much"
    host.mill.send(broken)
    assert list(host.operator.wait(host.operator.replan(limits), timeout=60).left_out) == ["mill"]
    fallback = host.mill.wait(timeout=60, fallback=True)
    assert (fallback.kind, fallback.run, fallback.values) == ("last_good", 2, result.values)
    assert "contradict" in fallback.detail
    later = pandas.Series({1: 8, 2: 4}, name="grid")
    assert set(host.operator.unready(later)) == set(GAINS)


def test_a_controller_has_a_best_effort_or_its_last_good_plan_to_act_on(host):
    good = host.mill.wait(timeout=60)
    run = host.operator.replan({"grid[0]": -1, "grid[1]": 6}, best_effort=True)
    assert host.operator.wait(run, timeout=60).best_effort
    effort = host.mill.wait(run, timeout=60, fallback=True)
    assert (effort.status, effort.kind, effort.least_excess) == ("infeasible", "best_effort", 1)
    assert effort.values["make_0"] == effort.usage["grid[0]"] == 0

    host.process.send_signal(signal.SIGSTOP)
    fallback = host.mill.wait(run + 1, timeout=0.2, fallback=True)
    assert (fallback.kind, fallback.values) == ("last_good", good.values)
    with haggle.Party(host.address, name="mill") as newcomer:
        assert newcomer.wait(timeout=0.2, fallback=True).kind is None


def test_solve_takes_series_and_gives_a_best_effort():
    models = {name: shops.in_pulp(gains) for name, gains in GAINS.items()}
    limits, fines = pandas.Series([4, 2], name="grid"), pandas.Series([1, 100], name="fine")
    result = haggle.solve(models, limits, excess_cost=fines, gap=0)
    best = shops.best(GAINS.values(), lambda early, late: max(early - 4, 0) + 100 * max(late - 2, 0))
    assert result.objective == pytest.approx(best) and result.usage[1] == 2
    effort = haggle.solve(models, limits - 5, best_effort=True)
    assert (effort.status, effort.kind, effort.least_excess) == ("infeasible", "best_effort", 4)
    assert effort.values["kiln"] == {"make_0": 0, "make_1": 0}


def test_the_receding_horizon_goes_on_while_a_home_is_late_one_freezes_and_one_joins():
    example = Path(__file__).parents[2] / "examples" / "receding_horizon.py"
    command = [sys.executable, example, "--haggle", binary(), "--json", "--hours", "5", "--deadline", "8"]
    hours = list(map(json.loads, subprocess.check_output(command, text=True, timeout=120).splitlines()))
    assert [hour["on_last_plan"] for hour in hours] == [[], ["home2"], ["home3"], [], []]
    assert [hour["homes"] for hour in hours] == [6, 6, 6, 6, 7]
    assert all(hour["drawn_kw"] <= hour["limit_kw"] for hour in hours)
