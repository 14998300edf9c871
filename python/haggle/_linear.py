"""A mixed-integer model, apart from the tool that it was written in."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Terms = list[tuple[int, float]]


@dataclass
class Column:
    name: str
    lower: float
    upper: float
    integer: bool = False
    # Zero, or else within its bounds.
    semi: bool = False
    cost: float = 0.0
    # For a member of an indexed variable: that variable's name, and the index.
    member: tuple[str, Hashable] | None = None
    # The tool's own variable, where the tool lets several models use one.
    shareable: object = field(default=None, compare=False)
    # The tool has added it to restate something, and the user knows nothing of it.
    is_added: bool = False


@dataclass
class Row:
    # Empty if the user gave it none.
    name: str
    lower: float
    upper: float
    terms: Terms
    # A binary column and a value: the row holds only where the column has that value.
    only_if: tuple[int, int] | None = None
    # What stood beside the terms, where the tool remembers it. It has been taken off both sides.
    constant: float = 0.0
    # The tool leaves this row out, so it constrains nothing. It can still state a usage.
    is_void: bool = False


@dataclass
class OrderedSet:
    """At most `level` of the columns are not zero, and those are next to each other."""

    level: int
    columns: list[int]


class Evaluation(NamedTuple):
    """What the tool itself makes of a point."""

    objective: float
    # For each row, by how much it passes a side: at most 0 if it holds, and None if the tool leaves it out.
    excesses: Sequence[float | None]


@dataclass
class LinearModel:
    """Its rows are linear. Its objective may have `products` too."""

    columns: list[Column]
    rows: list[Row]
    # Gives the user's own model a value for each column.
    load: Callable[[Sequence[float]], None] = field(compare=False)
    # Asks the user's own model about such values, and leaves it as it was.
    evaluate: Callable[[Sequence[float]], Evaluation] = field(compare=False)
    maximize: bool = False
    constant: float = 0.0
    sets: list[OrderedSet] = field(default_factory=list)
    # The objective is the negative of the user's.
    is_negated: bool = False
    # The factor of each product of two columns, the smaller first.
    products: dict[tuple[int, int], float] = field(default_factory=dict)
    # The names of rows that the user has given as usage, and that can be nothing else.
    must_be_resources: list[str] = field(default_factory=list)

    def add_product(self, one: int, other: int, factor: float) -> None:
        if factor:
            pair = min(one, other), max(one, other)
            self.products[pair] = self.products.get(pair, 0) + factor

    def objective_terms(self, point: Sequence[float]) -> list[float]:
        linear = (column.cost * value for column, value in zip(self.columns, point, strict=True))
        products = (factor * point[one] * point[other] for (one, other), factor in self.products.items())
        return [self.constant, *linear, *products]

    def has_objective(self) -> bool:
        return any([self.constant, *self.products.values(), *(column.cost for column in self.columns)])

    def take_sense(self, maximize: bool) -> None:
        """Maximising f is minimising -f."""
        if maximize != self.maximize:
            self.maximize, self.constant, self.is_negated = maximize, -self.constant, not self.is_negated
            for column in self.columns:
                column.cost = -column.cost
            self.products = {pair: -factor for pair, factor in self.products.items()}
