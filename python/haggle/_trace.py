"""The table of `--trace`: the paper's method, round by round."""

import csv
import os
from collections.abc import Callable, Mapping
from math import nan
from pathlib import Path
from typing import Any

from ._errors import InputError

# Each column's values by its name, which is what `pandas.DataFrame` takes.
Trace = dict[str, list[Any]]


def name(cell: str) -> str:
    """The command puts an apostrophe before a name that a spreadsheet would run as a formula."""
    return cell.removeprefix("'")


def number(cell: str) -> float:
    return float(cell) if cell else nan


COLUMNS: dict[str, Callable[[str], Any]] = {
    "round": int,
    "agent": name,
    "resource": name,
    "price": number,
    "allocation": number,
    "usage": number,
    "cost": number,
    "violation": number,
}


def read_trace(path: str | os.PathLike[str]) -> Trace:
    """The columns of a file that `--trace` wrote, by name. An empty cell is NaN."""
    trace: Trace = {column: [] for column in COLUMNS}
    try:
        with Path(path).open(encoding="utf-8-sig", newline="") as file:
            rows = csv.reader(file)
            try:
                if next(rows, None) != list(COLUMNS):
                    raise ValueError(f"a trace begins with the line {','.join(COLUMNS)}")
                for row in rows:
                    if len(row) != len(COLUMNS):
                        raise ValueError(f"this row has {len(row)} cells, and needs {len(COLUMNS)}")
                    for (column, read), cell in zip(COLUMNS.items(), row, strict=True):
                        trace[column].append(read(cell))
            except (ValueError, csv.Error) as error:
                raise InputError(f"{path}:{max(rows.line_num, 1)}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error
    return trace


def in_users_names(path: Path, resources: Mapping[str, str]) -> Trace:
    """`resources` gives the user's name of each resource that the command names otherwise."""
    trace = read_trace(path)
    return {**trace, "resource": [resources.get(resource, resource) for resource in trace["resource"]]}
