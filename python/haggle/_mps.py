"""Writes a model as free MPS, with every digit."""

from collections.abc import Iterator, Sequence
from math import inf, isnan

from ._errors import InputError
from ._linear import Column, LinearModel, Row

# From this size on, a bound counts as infinite and a coefficient is refused.
HUGE = 1e20


def text(model: LinearModel, objective: str, rows: Sequence[str], columns: Sequence[str]) -> str:
    """The names are those for the file, one for each row and column. Errors give the user's own."""
    return "".join(f"{line}\n" for line in lines(model, objective, rows, columns))


def lines(model: LinearModel, objective: str, rows: Sequence[str], columns: Sequence[str]) -> Iterator[str]:
    limited = [(name, row, *sides(row)) for name, row in zip(rows, model.rows, strict=True)]
    limited = [
        (name, row, lower, upper) for name, row, lower, upper in limited if (lower, upper) != (-inf, inf)
    ]
    yield from ["NAME", "OBJSENSE", " MAX" if model.maximize else " MIN", "ROWS", f" N {objective}"]
    for name, _, lower, upper in limited:
        yield f" {'E' if lower == upper else 'L' if states_upper(lower, upper) else 'G'} {name}"

    yield "COLUMNS"
    entries = [[f"{objective} {coefficient(column.cost, column, None)}"] for column in model.columns]
    for name, row, _, _ in limited:
        for index, value in row.terms:
            if value != 0:
                entries[index].append(f"{name} {coefficient(value, model.columns[index], row)}")
    for name, column, own in zip(columns, model.columns, entries, strict=True):
        marked = column.integer and not column.semi
        yield from [" MARKER 'MARKER' 'INTORG'"] * marked
        yield from (f" {name} {entry}" for entry in own)
        yield from [" MARKER 'MARKER' 'INTEND'"] * marked

    if not abs(model.constant) < HUGE:
        raise InputError(f"the objective's constant is {model.constant}; it must be a number below 1e20")
    yield from ["RHS", f" rhs {objective} {0.0 - float(model.constant)}"]
    for name, _, lower, upper in limited:
        yield f" rhs {name} {upper if states_upper(lower, upper) else lower}"
    yield "RANGES"
    yield from (
        f" range {name} {upper - lower}" for name, _, lower, upper in limited if 0 < upper - lower < inf
    )
    yield "BOUNDS"
    for name, column in zip(columns, model.columns, strict=True):
        yield from bounds(name, column)

    sets = [one for one in model.sets if len(one.columns) > one.level]
    yield from ["SOS"] * bool(sets)
    for number, one in enumerate(sets, 1):
        yield f" S{one.level} SOS set{number} 1"
        yield from (f"    {columns[index]} {weight}" for weight, index in enumerate(one.columns, 1))
    switched = [
        f" IF {name} {columns[row.only_if[0]]} {row.only_if[1]}" for name, row, *_ in limited if row.only_if
    ]
    yield from ["INDICATORS", *switched] if switched else []
    yield from ["QUADOBJ"] * bool(model.products)
    for (first, second), factor in model.products.items():
        # The objective has half of the matrix, of which one triangle is listed.
        entry = coefficient(factor, model.columns[first], None) * (2 if first == second else 1)
        yield f" {columns[first]} {columns[second]} {entry}"
    yield "ENDATA"


def states_upper(lower: float, upper: float) -> bool:
    """A reader finds the other side by adding the width, which would cost the smaller side its digits."""
    return abs(upper) < abs(lower)


def widened(side: float) -> float:
    return side * inf if abs(side) >= HUGE else float(side)


def sides(row: Row) -> tuple[float, float]:
    lower, upper = widened(row.lower), widened(row.upper)
    # MPS holds a range as a width without a sign, so it would turn crossed sides into a range that can be met.
    if not lower <= upper or lower == inf or upper == -inf:
        cause = f"{described(row)} has the sides {lower} and {upper}, between which there is no number"
        raise InputError(cause, row=row.name or None)
    if HUGE <= upper - lower < inf:
        cause = f"the sides of {described(row)} are 1e20 or more apart; leave one open, or state two rows"
        raise InputError(cause, row=row.name or None)
    return lower, upper


def coefficient(value: float, column: Column, row: Row | None) -> float:
    if not abs(value) < HUGE:
        place = described(row) if row else "the objective"
        cause = f"the coefficient of `{column.name}` in {place} is {value}; it must be a number below 1e20"
        raise InputError(cause, row=row.name if row else None)
    return float(value)


def described(row: Row) -> str:
    return f"row `{row.name}`" if row.name else "a row without a name"


def bounds(name: str, column: Column) -> Iterator[str]:
    """Both are always stated, since readers differ in their defaults."""
    lower, upper = widened(column.lower), widened(column.upper)
    if isnan(lower) or isnan(upper) or lower == inf or upper == -inf:
        raise InputError(f"variable `{column.name}` has the bounds {lower} and {upper}; correct them")
    yield f" MI bound {name}" if lower == -inf else f" LO bound {name} {lower}"
    if column.semi:
        yield f" {'SI' if column.integer else 'SC'} bound {name} {min(upper, HUGE)}"
    else:
        yield f" PL bound {name}" if upper == inf else f" UP bound {name} {upper}"
