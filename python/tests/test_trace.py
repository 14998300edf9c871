"""The paper's method round by round: the table, and the figures that are drawn from it."""

import math
import os
import runpy
import sys
from pathlib import Path

import pandas as pd
import pulp
import pytest

import haggle
from haggle._command import binary

CHECKOUT = Path(__file__).resolve().parent.parent.parent
HEADER = "round,agent,resource,price,allocation,usage,cost,violation\n"


def van(gain):
    model = pulp.LpProblem("van", pulp.LpMaximize)
    charges = model.add_variable("charges", cat="Binary")
    model.setObjective(gain * charges + 1)
    model.addConstraint(2 * charges <= 0, "grid_one")
    return model


def test_the_table_has_the_users_names_and_sense(tmp_path):
    gains = {"=van": 3, "'quoted', too": 5, "third": 4}
    models, settings = {name: van(gain) for name, gain in gains.items()}, {"method": "paper", "rounds": 12}
    assert haggle.solve(models, {"grid one": 5}, **settings).trace is None
    result = haggle.solve(models, {"grid one": 5}, trace=tmp_path / "t.csv", step_exponent=1, **settings)
    table = pd.DataFrame(result.trace)
    assert list(table["round"]) == [number for number in range(1, 13) for _ in gains]
    assert list(table.agent) == list(gains) * 12 and set(table.resource) == {"grid one"}
    assert list(table.cost) == list(table.agent.map(gains) * table.usage / 2 + 1)
    assert haggle.read_trace(tmp_path / "t.csv")["allocation"] == result.trace["allocation"]
    with pytest.raises(haggle.InputError, match="paper's method"):
        haggle.solve(models, {"grid one": 5}, trace=True)


def test_a_file_that_is_no_trace_is_refused_with_its_line(tmp_path):
    path = tmp_path / "t.csv"
    with pytest.raises(haggle.InputError, match="cannot read"):
        haggle.read_trace(path)
    for text, words in [
        ("", ":1: a trace begins"),
        (HEADER + "1,a", ":2: .* 2 cells"),
        (HEADER + "x,,,,,,,", ":2: "),
    ]:
        path.write_text(text)
        with pytest.raises(haggle.InputError, match=words):
            haggle.read_trace(path)
    path.write_text(HEADER + "1,a,b,0.5,2.0,,,\n")
    assert math.isnan(haggle.read_trace(path)["cost"][0])


def test_the_example_goes_from_a_model_to_the_papers_figure_in_under_30_lines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "svg")
    example = CHECKOUT / "examples/figure1.py"
    assert len(example.read_text().splitlines()) < 30
    names = runpy.run_path(str(example))
    result, (violation, coupling) = names["result"], (curve for _, curve in names["curves"].items())
    paper = result.json["paper"]
    assert list(violation.index) == list(range(1, 201)) and names["sigma"] > 0
    assert violation[200] + names["sigma"] == pytest.approx(paper["violation"])
    assert coupling[200] == pytest.approx((paper["usage"] - pd.Series(names["limits"])).max())
    # As in the paper, the violation falls below the restriction, and from then on the points make a plan.
    assert violation[200] < 0 and (coupling[violation <= 0] < 0).all()
    assert "<svg" in (tmp_path / "figure1.svg").read_text()


def test_the_experiments_script_prints_the_table_of_its_page(tmp_path, monkeypatch, capsys):
    script = CHECKOUT / "docs/experiments/feasibility.py"
    monkeypatch.setenv("PATH", str(Path(binary()).parent), prepend=os.pathsep)
    monkeypatch.setattr(sys, "argv", [str(script), "--out", str(tmp_path / "figure.svg")])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out in (CHECKOUT / "docs/experiments.md").read_text()
    assert "coupling value" in (tmp_path / "figure.svg").read_text()
