"""The caller's own names of resources: a mapping's keys, or the index of a pandas Series."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Protocol

from ._errors import InputError
from ._names import one_word
from ._network import COSTS, Limit


class Series(Protocol):
    """What is used of a `pandas.Series`, so that the package needs no pandas."""

    @property
    def index(self) -> Any: ...

    def items(self) -> Iterable[tuple[Hashable, Any]]: ...


Limits = Mapping[str, Limit] | Series


def is_series(value: object) -> bool:
    return not isinstance(value, Mapping) and all(hasattr(value, part) for part in ("index", "items", "name"))


def name_of(label: Any, stem: object) -> str:
    """A label that is no text, such as an hour, is an index of the resource that the Series is named after."""
    if isinstance(label, str):
        return label
    if not isinstance(stem, str):
        raise InputError(
            f"a resource's name must be text, but one is {label!r}; "
            f"in a Series with name='grid', that label stands for the resource `grid[{label}]`"
        )
    return f"{stem}[{','.join(map(str, label)) if isinstance(label, tuple) else label}]"


class Labels:
    """Turns the caller's labels into the resources' names, and back."""

    def __init__(self, resources: Any) -> None:
        """`resources` is a mapping, a Series or a collection of names."""
        self._series = resources if is_series(resources) else None
        labels = list(resources if self._series is None else resources.index)
        self._names = {label: name_of(label, getattr(self._series, "name", None)) for label in labels}
        if self._series is not None and len(set(self._names.values())) < len(labels):
            raise InputError("the index of the Series has a label twice; give each resource one limit")
        self.names = list(self._names.values())

    def by_name(self, amounts: Any) -> Any:
        """A Series as a dict, by the resources' names. Anything else stays as it is."""
        if not is_series(amounts):
            return amounts
        pairs = amounts.items()
        return {self._names.get(label) or name_of(label, amounts.name): amount for label, amount in pairs}

    def plain(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The settings, with a dict in place of each Series."""
        plain = {key: self.by_name(value) if key in COSTS else value for key, value in settings.items()}
        if isinstance(reserves := plain.get("reserves"), Mapping):
            plain["reserves"] = {party: self.by_name(amounts) for party, amounts in reserves.items()}
        return plain

    def by_label(self, amounts: Mapping[str, float]) -> Any:
        """Amounts by the resources' names, in the form that the caller gave the resources in."""
        labels = {one_word(name): label for label, name in self._names.items()}
        own = {labels.get(one_word(name), name): amount for name, amount in amounts.items()}
        if self._series is None:
            return own
        if own.keys() != self._names.keys():
            return type(self._series)(own, dtype=float, name=self._series.name)
        ordered = [own[label] for label in self._names]
        return type(self._series)(ordered, index=self._series.index, dtype=float, name=self._series.name)
