"""Limits and settings, as `network.toml` and as flags of the command."""

import codecs
import gzip
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from math import inf
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, TypedDict

from ._errors import InputError
from ._names import matching, one_word

# An upper limit, or a lower and an upper one. None is no limit on that side.
Limit = float | tuple[float | None, float | None]


class Settings(TypedDict, total=False):
    """The settings of `haggle solve`, under the names of its flags. None stands for the default."""

    # With it, a model of the other sense counts with its objective negated.
    sense: Literal["minimize", "maximize"] | None
    method: Literal["auto", "paper", "private"] | None
    reveal: Literal["all", "totals"] | None
    gap: float | None
    absolute_gap: float | None
    thorough: bool | None
    time_limit: float | None
    deadline: float | None
    best_effort: bool | None
    rounds: int | None
    seed: int | None
    topology: str | os.PathLike[str] | None
    quorum: int | None
    # Public costs: a price for each resource's name, or for a pattern such as `grid_*`.
    excess_cost: Mapping[str, float] | None
    square_cost: Mapping[str, float] | None
    peak_cost: Mapping[str, float] | None
    # Amounts for the same: what a square is centred on, and how much of a peak is paid for already.
    square_target: Mapping[str, float] | None
    peak_paid: Mapping[str, float] | None
    # For the private method.
    epsilon: float | None
    most_usage: float | None
    # For the paper's method.
    penalty: float | None
    step: float | None
    step_exponent: float | None
    perturbation: float | None
    margin: float | None
    restriction: Literal["paper", "journal"] | float | None
    update: Literal["neighbours", "parallel"] | None
    local: Literal["columns", "subgradient"] | None


class NetworkSettings(Settings, total=False):
    """What a standing network's `network.toml` holds besides."""

    name: str | None
    absence_limit: float | None
    # The pairs of parties that talk to each other, in place of a topology.
    edges: Iterable[tuple[str, str]] | None
    # For each party, how much of each resource is kept free while it is left out.
    reserves: Mapping[str, Mapping[str, float]] | None


COSTS = ("excess_cost", "square_cost", "square_target", "peak_cost", "peak_paid")
IN_FILE_HEAD = ("name", "sense", "topology", "edges")
IN_SETTINGS = (
    "method",
    "reveal",
    "epsilon",
    "most_usage",
    "gap",
    "absolute_gap",
    "thorough",
    "time_limit",
    "deadline",
    "best_effort",
    "rounds",
    "seed",
    "quorum",
    "absence_limit",
)
IN_PAPER_SETTINGS = (
    "penalty",
    "step",
    "step_exponent",
    "perturbation",
    "margin",
    "restriction",
    "update",
    "local",
)


def given(settings: Mapping[str, Any], kind: Any) -> dict[str, Any]:
    """The settings that are not None. Refuses one that the TypedDict `kind` lacks, as Python would."""
    for key in settings.keys() - kind.__optional_keys__:
        hints = (f"; did you mean {near!r}?" for near in get_close_matches(key, kind.__optional_keys__))
        raise TypeError(f"there is no setting {key!r}{next(hints, '')}")
    if settings.get("sense") not in (None, "minimize", "maximize"):
        raise InputError(f"the sense is {settings['sense']!r}; give 'minimize' or 'maximize'")
    for key in COSTS:
        if not isinstance(settings.get(key) or {}, Mapping):
            raise InputError(f"{key} takes a price for each resource or pattern, such as {{'grid_*': 0.5}}")
    return {key: value for key, value in settings.items() if value is not None}


def flags(settings: Mapping[str, Any]) -> Iterator[str]:
    for key, value in settings.items():
        flag = f"--{key.replace('_', '-')}"
        if key in COSTS:
            yield from (f"{flag}={one_word(pattern)}={price}" for pattern, price in value.items())
        elif key in ("thorough", "best_effort"):
            yield from [flag] * bool(value)
        elif key != "sense":
            yield f"{flag}={value}"


def network_toml(parties: Iterable[str], limits: Mapping[str, Limit], settings: Mapping[str, Any]) -> str:
    def chosen(keys: Sequence[str]) -> dict[str, Any]:
        return {key: settings[key] for key in keys if key in settings}

    for name in limits:
        if not isinstance(name, str):
            raise InputError(f"a resource's name must be text, but one is {name!r}")
    resources = {name: {"name": one_word(name), **limit_keys(name, limit)} for name, limit in limits.items()}

    def priced(key: str) -> Iterator[tuple[list[str], float]]:
        for pattern, price in settings.get(key, {}).items():
            if not (names := matching(pattern, list(limits))):
                raise InputError(f"{key} is given for `{pattern}`, which matches no resource")
            yield names, price

    for key in ("excess_cost", "square_cost", "square_target"):
        for names, price in priced(key):
            for name in names:
                resources[name][key] = price
    tables = [("", {"version": 1, **chosen(IN_FILE_HEAD), "agents": list(parties)})]
    tables += [("[[resources]]", keys) for keys in resources.values()]
    paid = {tuple(names): {"paid": amount} for names, amount in priced("peak_paid")}
    for names, price in priced("peak_cost"):
        peak = {"resources": list(map(one_word, names)), "cost": price}
        tables.append(("[[peaks]]", peak | paid.pop(tuple(names), {})))
    if paid:
        raise InputError(
            f"peak_paid names no peak for `{min(paid)[0]}`; give peak_cost for the same resources"
        )
    tables += [("[settings]", chosen(IN_SETTINGS)), ("[settings.paper]", chosen(IN_PAPER_SETTINGS))]
    for party, amounts in settings.get("reserves", {}).items():
        keys = {toml(one_word(name)): amount for name, amount in amounts.items()}
        tables.append((f"[reserves.{toml(party)}]", keys))
    lines = (
        [heading, *(f"{key} = {toml(value)}" for key, value in keys.items())]
        for heading, keys in tables
        if keys
    )
    return "\n\n".join(map("\n".join, lines)).lstrip() + "\n"


def read_network(path: Path) -> str:
    """The text of a network.toml, gzipped or not, in UTF-8 or in UTF-16 with its byte-order mark."""
    try:
        content = path.read_bytes()
        content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
        text = content.decode("utf-16" if content.startswith((codecs.BOM_LE, codecs.BOM_BE)) else "utf-8-sig")
    except (OSError, EOFError) as error:
        raise InputError(f"{path}: cannot read it: {error}") from error
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: this is not UTF-8; save the file as UTF-8") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def limit_keys(resource: str, limit: Any) -> dict[str, Any]:
    try:
        lower, upper = limit if isinstance(limit, tuple | list) else (None, limit)
        lower, upper = -inf if lower is None else float(lower), inf if upper is None else float(upper)
    except (TypeError, ValueError):
        lower, upper = inf, -inf
    if not lower <= upper or (abs(lower) == inf and abs(upper) == inf):
        raise InputError(
            f"the limit of resource `{resource}` is {limit!r}; give an upper limit, or (lower, upper) with the "
            "smaller first and None for a side that is open",
            row=resource,
        )
    if lower == -inf:
        return {"sense": "<=", "limit": upper}
    if upper in (inf, lower):
        return {"sense": ">=" if upper == inf else "=", "limit": lower}
    return {"sense": "range", "limit": [lower, upper]}


def toml(value: object) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, Real):
        # By way of Python's own types, since NumPy's print their names.
        return repr(int(value) if isinstance(value, Integral) else float(value))
    return json.dumps(str(value), ensure_ascii=False)
