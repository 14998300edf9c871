"""What a plan means for one party."""

import csv
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ._trace import name


@dataclass(frozen=True, kw_only=True)
class Bill:
    """A party works this out from its own model, so nobody else can check it. Unknown figures are None."""

    # Its part of the objective, in the models' own sense, without the public costs.
    cost: float
    # The prices times its usage.
    payment: float | None
    # What it would gain at the prices by its best response in place of the plan.
    lost: float | None
    # From an agent only: whether that response was proved best, its share of the public costs, and its usage.
    lost_is_exact: bool | None = field(default=None, repr=False)
    public_cost: float | None = field(default=None, repr=False)
    usage: dict[str, float] = field(default_factory=dict, repr=False)


def of_message(bill: Any, usage: dict[str, float]) -> Bill:
    payment, lost = (getattr(bill, key) if bill.HasField(key) else None for key in ("payment", "lost"))
    return Bill(
        cost=bill.cost,
        payment=payment,
        lost=lost,
        lost_is_exact=bill.lost_is_exact,
        public_cost=bill.public_cost,
        usage=usage,
    )


def read_bills(path: Path) -> dict[str, Bill]:
    """The file of `--bills`, without the parties that were left out."""

    def figure(cell: str) -> float | None:
        return float(cell) if cell else None

    with path.open(encoding="utf-8", newline="") as file:
        return {
            name(row["agent"]): Bill(
                cost=float(row["cost"]), payment=figure(row["payment"]), lost=figure(row["lost"])
            )
            for row in csv.DictReader(file)
            if row["cost"]
        }
