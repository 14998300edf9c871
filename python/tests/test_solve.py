"""Settings, refusals, progress and Ctrl-C."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pyomo.environ as pyo
import pytest
import shops

import haggle
from haggle._command import binary

GAINS = [(9, 2), (8, 7), (1, 6)]
LIMITS = {"grid_0": 8, "grid_1": 6}


def models():
    return {f"shop{number}": shops.in_pulp(gains) for number, gains in enumerate(GAINS)}


@pytest.mark.parametrize(
    ("costs", "public_cost"),
    [
        ({"excess_cost": {"grid_*": 3.25}}, lambda a, b: 3.25 * (max(0, a - 8) + max(0, b - 6))),
        ({"square_cost": {"grid_0": 0.5}}, lambda a, b: 0.5 * a * a + shops.within(8, 6)(a, b)),
        ({"peak_cost": {"grid_*": 5}}, lambda a, b: 5 * max(a, b) + shops.within(8, 6)(a, b)),
    ],
)
def test_public_costs_count_in_a_solve_and_in_a_written_network(tmp_path, costs, public_cost):
    haggle.write_network(tmp_path, models(), LIMITS, **costs)
    for result in haggle.solve(models(), LIMITS, **costs), haggle.solve(tmp_path):
        assert result.objective == pytest.approx(shops.best(GAINS, public_cost))


def test_any_party_name_finds_its_file_and_its_values(tmp_path):
    names = ["a b", "a_b", "A/b", "../up", "-x.", "con", "#é\"'", "+2f", "long " * 40 + "Z"]
    parties = {name: shops.in_pulp((at + 1, -1)) for at, name in enumerate(names)}
    result = haggle.solve(parties, {"grid_0": 8, "grid_1": 6})
    assert [result.values[name]["make_0"] for name in names] == [0] * 7 + [1, 3]


def test_processes_give_the_same_plan_and_the_report_is_shown(tmp_path):
    result = haggle.solve(models(), LIMITS, processes=True, topology="ring", report=tmp_path / "r.html")
    assert result.objective == shops.best(GAINS, shops.within(8, 6))
    assert result.report == (tmp_path / "r.html").read_text() and "grid_1" in result.report
    assert result._repr_html_().startswith("<iframe") and "&lt;svg" in result._repr_html_()


def test_progress_goes_to_a_bar_or_a_function_and_by_default_nowhere(capfd):
    steps = []
    result = haggle.solve(models(), LIMITS, progress=steps.append)
    assert (steps[-1].stage, steps[-1].objective) == ("done", result.objective)
    haggle.solve(models(), LIMITS)
    assert capfd.readouterr() == ("", "")
    haggle.solve(models(), LIMITS, progress=True)
    assert f"plan {result.objective:g}" in capfd.readouterr().err


def test_without_a_plan_the_values_say_why():
    result = haggle.solve(models(), {"grid_0": -1, "grid_1": 6})
    assert (result.status, result.has_plan, result.values) == ("infeasible", False, {})
    with pytest.raises(haggle.NoPlanError, match="grid_0"):
        result.values["shop0"]
    with pytest.raises(haggle.NoPlanError):
        result.load()


def test_refusals_name_the_party_and_the_row_as_the_user_wrote_them(tmp_path):
    def refusal(parties, limits=LIMITS, **settings):
        with pytest.raises(haggle.InputError) as caught:
            haggle.solve(models() | parties, limits, **settings)
        assert "haggle-" not in str(caught.value) and "network.toml" not in str(caught.value)
        return caught.value

    model = shops.in_pyomo((1, 1))
    model.grid[1] = model.make[1] <= 5
    error = refusal({"mill": model})
    assert (error.party, error.row) == ("mill", "grid[1]") and "right-hand side 5" in str(error)
    model.grid_0_ = pyo.Constraint(expr=model.make[0] <= 0)
    assert "both named as resource `grid_0`" in str(refusal({"mill": model}))

    file = shops.in_file(tmp_path / "mill.lp", (1, 1))
    file.write_text(file.read_text().replace("make_1 <= 0", "make_1 >= 0"))
    error = refusal({"mill": file})
    assert (error.party, error.row) == ("mill", "grid_1") and f"{file}:6:" in str(error)
    assert refusal({"mill": file, "lost": tmp_path / "lost.lp"}).party == "lost"
    assert refusal({"number": 3}).party == "number"
    assert refusal({}, LIMITS | {"heat": 1}).row == "heat"
    for limit in (5, 2), float("nan"), (None, None), "much", (1, 2, 3):
        assert refusal({}, LIMITS | {"grid_1": limit}).row == "grid_1"
    assert "--gap" in str(refusal({}, gap=-1))
    assert "matches no resource" in str(refusal({}, peak_cost={"heat*": 1}))
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        haggle.solve(models(), LIMITS, timelimit=3)


# The paper's method closes no gap of 0, so this goes on until it is stopped.
ENDLESS = r"""
import haggle, os, sys
told = []
def tell(step):
    if step.objective is not None and not told:
        told.append(step)
        os.write(1, b"plan\n")
result = haggle.solve(sys.argv[1], method="paper", gap=0, progress=tell)
print(result.status, result.reason, len(result.values) > 0)
"""


@pytest.fixture
def endless(tmp_path):
    subprocess.run([binary(), "generate", "paper", "--agents", "60", "--out", tmp_path / "m"], check=True)
    command = [sys.executable, "-c", ENDLESS, tmp_path / "m.mps"]
    variables = os.environ | {"PYTHONPATH": str(Path(haggle.__file__).parent.parent), "TMPDIR": str(tmp_path)}
    options = {"stdout": subprocess.PIPE, "text": True, "env": variables, "start_new_session": True}
    with subprocess.Popen(command, **options) as python:
        try:
            assert python.stdout.readline() == "plan\n"
            yield python
        finally:
            python.kill()


def test_ctrl_c_keeps_the_best_plan(endless):
    # A terminal signals the whole process group.
    os.killpg(endless.pid, signal.SIGINT)
    assert endless.communicate(timeout=60)[0] == "feasible interrupted True\n"


def test_the_command_ends_when_python_is_killed(endless):
    (command,) = psutil.Process(endless.pid).children()
    endless.kill()
    deadline = time.monotonic() + 60
    try:
        while command.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)
    except psutil.NoSuchProcess:
        pass


@pytest.mark.parametrize(
    ("settings", "lines"),
    [({}, ['reveal = "totals"']), ({"reveal": "all"}, ['reveal = "all"']), ({"method": "paper"}, [])],
)
def test_a_new_folder_reveals_only_totals_unless_told_otherwise(tmp_path, settings, lines):
    haggle.write_network(tmp_path, models(), LIMITS, **settings)
    assert [
        line for line in (tmp_path / "network.toml").read_text().splitlines() if "reveal" in line
    ] == lines
