"""Reads the models of modelling tools. A tool is imported only when one of its models is given."""

from collections.abc import Mapping
from importlib import import_module

from .._cvxpy import CvxpyModel
from .._errors import InputError
from .._linear import LinearModel

TOOLS = ("pulp", "pyomo", "linopy", "highspy", "cvxpy")


def read(model: object) -> LinearModel:
    if not (tool := tool_of(model)):
        raise not_a_model(model)
    linear: LinearModel = import_module(f"{__name__}.{tool}").read(model)
    return linear


def tool_of(model: object) -> str | None:
    if isinstance(model, CvxpyModel):
        return "cvxpy"
    # A user's subclass belongs to the tool of its base.
    packages = (kind.__module__.partition(".")[0] for kind in type(model).__mro__)
    return next((package for package in packages if package in TOOLS), None)


def check_apart(parties: Mapping[str | None, tuple[object, LinearModel]]) -> None:
    """Refuses what ties a model to anything outside it, since its file would lose that tie."""
    owners: dict[int, tuple[str | None, object]] = {}
    for party, (model, linear) in parties.items():
        model = model.problem if isinstance(model, CvxpyModel) else model
        for column in linear.columns:
            if column.shareable is not None and column.lower != column.upper:
                first, its_model = owners.setdefault(id(column.shareable), (party, model))
                # One model that is given for several parties stands for as many copies of it.
                if its_model is not model:
                    raise InputError(
                        f"variable `{column.name}` is in the model of party `{first}` too; give each party a "
                        "variable of its own, or solve one whole model with detect=True",
                        party=party,
                    )
    if blocks := {party: model for party, (model, _) in parties.items() if tool_of(model) == "pyomo"}:
        from .pyomo import check_surroundings

        check_surroundings(blocks, {variable: party for variable, (party, _) in owners.items()})


def not_a_model(model: object) -> InputError:
    if type(model).__name__ == "Responder":
        return InputError(
            "a Responder has no model to write; give the path of the file that its `serve` writes"
        )
    return InputError(
        f"a {type(model).__name__} is not a model; give the path of an MPS or LP file, a pulp.LpProblem, "
        "a Pyomo ConcreteModel, a linopy.Model, a highspy.Highs or what cvxpy_model returns"
    )
