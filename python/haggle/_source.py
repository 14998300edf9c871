"""A model as the user gave it, and as the file that the command or a daemon reads."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path

from . import _audit, _mps, _tools
from ._errors import HaggleError, InputError, named
from ._linear import Column, LinearModel, Row
from ._names import distinct, one_word, usage_rows
from ._result import Values

# The variable, fixed at 1, that carries the constants of usage rows. The command keeps such a name out of plans.
LOAD = "usage~load1"


class Source:
    """A path, or a modelling tool's model as it was when this was made."""

    def __init__(self, model: object, party: str | None = None) -> None:
        self.model, self.party = model, party
        self.path: Path | None = None
        self.linear: LinearModel | None = None
        # The file's name of each variable, and the user's name of each row in the file.
        self.variables: list[str] = []
        self.own_rows: dict[str, str] = {}
        # The positions of the rows that state a usage.
        self.usage: set[int] = set()
        # None while it is not known, and for a model without an objective, which suits either sense.
        self.maximize: bool | None = None
        # What the command's objective lacks of the user's own, at the last plan.
        self.misstatement = 0.0
        if isinstance(model, str | os.PathLike):
            self.path = Path(model)
            return
        with self.blamed():
            self.linear = _tools.read(model)
            names = Counter(column.name for column in self.linear.columns)
            if repeated := [name for name, count in names.items() if count > 1]:
                raise InputError(f"several variables are called `{repeated[0]}`; give each a name of its own")
        self.maximize = self.linear.maximize if self.linear.has_objective() else None

    @classmethod
    def alone(cls, model: object, party: str | None = None) -> "Source":
        """A model that is read without other parties' beside it."""
        source = cls(model, party)
        check_apart([source])
        return source

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            error.party = self.party
            raise

    @property
    def suffix(self) -> str:
        """The ending that a network folder needs. Readers go by the content, and by this only to word an error."""
        name = self.path.name.lower() if self.path else ""
        if name.endswith(".responder"):
            return ".responder"
        return (".lp" if name.removesuffix(".gz").endswith(".lp") else ".mps") + ".gz" * name.endswith(".gz")

    def content(self, resources: Collection[str] = ()) -> bytes:
        """The file, in which each row that is named after one of `resources` bears that very name."""
        with self.blamed():
            if self.linear:
                return self.mps(self.linear, resources).encode()
            assert self.path
            try:
                return self.path.read_bytes()
            except OSError as error:
                raise InputError(f"{self.path}: cannot read it: {error.strerror}") from error

    def mps(self, model: LinearModel, resources: Collection[str]) -> str:
        usage = usage_rows([row.name for row in model.rows], resources)
        if strays := sorted(set(model.must_be_resources) - {model.rows[at].name for at in usage}):
            hint = f", such as `{next(iter(resources))}`" if resources else ""
            raise InputError(f"the usage `{strays[0]}` names none of the resources{hint}", row=strays[0])
        taken = set(map(one_word, resources))
        private = distinct(
            (row.name or f"unnamed_{at + 1}" for at, row in enumerate(model.rows) if at not in usage), taken
        )
        names = [one_word(usage[at]) if at in usage else next(private) for at in range(len(model.rows))]
        self.own_rows = {name: row.name or name for name, row in zip(names, model.rows, strict=True)}
        self.variables = list(distinct((column.name for column in model.columns), set()))
        self.usage = set(usage)
        kept = [at for at, row in enumerate(model.rows) if at in usage or not row.is_void]
        load = len(model.columns)
        rows = [as_usage(model.rows[at], load) if at in usage else model.rows[at] for at in kept]
        has_load = any(row.terms and row.terms[-1][0] == load for row in rows)
        written = replace(model, rows=rows, columns=model.columns + [Column(LOAD, 1, 1)] * has_load)
        objective = next(distinct(["objective"], taken))
        return _mps.text(written, objective, [names[at] for at in kept], self.variables + [LOAD] * has_load)

    def values(self, by_file_name: Mapping[str, float], shared: Collection[str] = ()) -> Values:
        """Refuses a plan that the user's own model rejects. `shared` has the file's names of its resources."""
        if not self.linear:
            return Values(by_file_name)
        point = [by_file_name[name] for name in self.variables]
        exempt = self.usage | {at for at, name in enumerate(self.own_rows) if name in shared}
        if fault := next(_audit.faults(self.linear, point, exempt), None):
            whose = "the model" if self.party is None else f"the model of party `{self.party}`"
            raise HaggleError(f"in {whose} the plan {fault}, so it is withheld")
        self.misstatement = _audit.misstatement(self.linear, point)
        return Values.of_model(self.linear, point)

    def forget_later_changes(self) -> None:
        """Once the user has changed the model, a plan can be held only against what was read of it."""
        if not self.linear:
            return
        with suppress(InputError):
            if _tools.read(self.model) == self.linear:
                return
        self.linear.evaluate = partial(_audit.evaluate_as_read, self.linear)

    def reworded(self, message: str, file: object) -> str:
        """A message about `file`, which holds this model, in the names that the user knows."""
        if self.path:
            return message.replace(str(file), str(self.path))
        message = re.sub(rf"{re.escape(str(file))}(:\d+)?: ", "", message)
        return re.sub(r"(?<=row `)[^`]+(?=`)", lambda row: self.own_rows.get(row[0], row[0]), message)

    def refusal(self, message: str, file: object) -> InputError:
        cause = self.reworded(message, file)
        return InputError(cause, party=self.party, row=named("row", cause))


def check_apart(sources: Iterable[Source]) -> None:
    _tools.check_apart({one.party: (one.model, one.linear) for one in sources if one.linear})


def as_usage(row: Row, load: int) -> Row:
    """A constant beside the terms is a fixed load, and becomes a term of the column `load`."""
    sides = {row.lower, row.upper} - {-inf, inf}
    if others := sides - {-row.constant}:
        if row.constant:
            cause = f"resource row `{row.name}` has the right-hand side {others.pop() + row.constant:g}"
            raise InputError(f"{cause}; make it 0, since the shared limit is given apart", row=row.name)
        # The command decides whether this is a load that the tool has moved to the right.
        return row
    # A row without sides can state a usage too, but a file would drop it.
    lower, upper = (0 if abs(side) < inf or not sides else side for side in (row.lower, row.upper))
    return replace(
        row, lower=lower, upper=upper, terms=row.terms + [(load, row.constant)] * bool(row.constant)
    )
