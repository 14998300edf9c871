"""A cvxpy problem as a party's model. cvxpy has no names for constraints, so usage is given beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ._errors import InputError


@dataclass(frozen=True, eq=False)
class CvxpyModel:
    problem: object
    usage: Mapping[Any, object]


def cvxpy_model(problem: object, usage: Mapping[str, object] | Mapping[Sequence[str], object]) -> CvxpyModel:
    """Makes a party's model of a `cvxpy.Problem`. It is read anew at each use, with its parameters' values then.

    Args:
        usage: For each resource, the linear expression that the party uses of it. The members of a vector under
            the name `grid` are the resources `grid[0]`, `grid[1]` and so on, or `grid_0`. A tuple of names gives
            each member its own.
    """
    if not isinstance(usage, Mapping):
        raise InputError("usage takes an expression for each resource, such as {'grid': x}")
    return CvxpyModel(problem, dict(usage.items()))
