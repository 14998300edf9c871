"""What a run came to."""

import html
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NoReturn

from ._bills import Bill
from ._errors import NoPlanError
from ._linear import LinearModel
from ._trace import Trace


class Values(dict[str, Any]):
    """One model's plan, by variable name. An indexed variable is both `values["x[3]"]` and `values["x"][3]`."""

    def __init__(self, by_name: Mapping[str, float]) -> None:
        super().__init__(by_name)
        self._indexed: dict[str, dict[Hashable, float]] = {}
        self._load: Callable[[], None] | None = None

    @classmethod
    def of_model(cls, model: LinearModel, point: Sequence[float]) -> "Values":
        pairs = zip(model.columns, point, strict=True)
        values = cls({column.name: value for column, value in pairs if not column.is_added})
        for column, value in zip(model.columns, point, strict=True):
            if column.member:
                values._indexed.setdefault(column.member[0], {})[column.member[1]] = value
        load = model.load
        values._load = lambda: load(point)
        return values

    def __missing__(self, name: str) -> dict[Hashable, float]:
        return self._indexed[name]

    def __getstate__(self) -> dict[str, object]:
        # A copy, or a pickle, holds the numbers without the user's model.
        return {**vars(self), "_load": None}

    def load(self) -> None:
        """Gives the variables of the user's own model these values. A file is left as it is."""
        if self._load:
            self._load()


class NoValues(dict[str, Any]):
    """Empty, and says why to whoever asks for an entry."""

    def __init__(self, cause: str) -> None:
        super().__init__()
        self.cause = cause

    def __missing__(self, name: str) -> NoReturn:
        raise NoPlanError(self.cause)


@dataclass(frozen=True, kw_only=True)
class Result:
    """The end of a run. Objective, bound and prices are in the models' own sense, and None where unknown."""

    status: Literal["solved", "feasible", "infeasible", "unbounded", "unknown"]
    # Why the run ended, such as `gap_reached` or `interrupted`.
    reason: str | None
    objective: float | None
    bound: float | None
    gap: float | None
    rounds: int
    seconds: float
    # A sentence on the end of the run, with the parties or resources involved.
    detail: str | None
    # The parties that are left out or silent.
    missing: list[str] = field(repr=False)
    # By resource: what one more unit of its use costs the others, and how much of it the plan uses. Each is a
    # pandas Series where the resources were given as one.
    prices: dict[str, float] = field(repr=False)
    usage: dict[str, float] = field(repr=False)
    # By party and then by variable; for a whole model, or on a standing network, by variable alone.
    values: dict[str, Any] = field(repr=False)
    # What `values` holds: this run's plan, which the other parties follow too; its best effort, which may pass
    # the limits; or, as a fallback, the plan of an earlier run. From the history, also a plan that is no longer
    # current, or that of a what-if run. None if it holds nothing.
    kind: Literal["current", "best_effort", "last_good", "past", "what_if"] | None = field(
        default=None, repr=False
    )
    # The parties that the plan does without, and the absent ones that it still counts on.
    left_out: list[str] = field(default_factory=list, repr=False)
    silent: list[str] = field(default_factory=list, repr=False)
    # Without a plan: the smallest excess reached, summed over the resources. A best effort has just this.
    least_excess: float | None = field(default=None, repr=False)
    # With the private method: `epsilon`, `delta` and `exact_sums`.
    privacy: dict[str, float] | None = field(default=None, repr=False)
    # The run's number on a standing network.
    run: int | None = field(default=None, repr=False)
    # By party: from `solve` with `bills`, and the party's own from the history.
    bills: dict[str, Bill] = field(default_factory=dict, repr=False)
    # From the history. Nobody orders the first run.
    what_if: bool = field(default=False, repr=False)
    ordered_by: str | None = field(default=None, repr=False)
    ordered_at: datetime | None = field(default=None, repr=False)
    ended_at: datetime | None = field(default=None, repr=False)
    # From `solve`: the HTML report, the command's other remarks, and the whole object of `haggle solve --json`.
    report: str | None = field(default=None, repr=False)
    notes: list[str] = field(default_factory=list, repr=False)
    json: dict[str, Any] = field(default_factory=dict, repr=False)
    # From `solve` with `trace`: each column of the table by its name, as `pandas.DataFrame` takes it.
    trace: Trace | None = field(default=None, repr=False)

    @property
    def has_plan(self) -> bool:
        """Whether `values` holds a plan, of any `kind`. A party that a run left out has none."""
        return not isinstance(self.values, NoValues)

    def load(self) -> None:
        """Gives the variables of the user's own models their values, as their tool's solver would."""
        if isinstance(self.values, NoValues):
            raise NoPlanError(self.values.cause)
        for values in [self.values] if isinstance(self.values, Values) else self.values.values():
            values.load()

    def _repr_html_(self) -> str | None:
        # A frame keeps the report's style out of the notebook's.
        style = "width: 100%; height: 48em; border: 0"
        return (
            self.report and f'<iframe sandbox style="{style}" srcdoc="{html.escape(self.report)}"></iframe>'
        )


def no_values(status: str, detail: str | None) -> NoValues:
    return NoValues(f"there is no plan: the run ended as {status}" + (f"; {detail}" if detail else ""))
