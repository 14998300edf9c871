"""A party's own solver, and the gRPC service through which its agent calls it."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from math import isnan
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._errors import HaggleWarning, InputError
from ._names import matching, one_word
from ._network import toml
from ._result import Result, Values

if TYPE_CHECKING:
    from typing_extensions import Self

    from ._service import Server

# From this size on, a number does not fit into the agents' sums.
LARGEST = 1e15
LONGEST_TIMEOUT = 86_400
# Within `solve`, the one variable of a responder: the place of its offer in the list of all.
NUMBER = "offer.number"


@dataclass(frozen=True)
class Offer:
    """One plan that a party can carry out."""

    # Without the prices. Lower is better, whatever the network's sense.
    cost: float
    # By resource. One that is left out is not used.
    usage: Mapping[str, float] = field(default_factory=dict)
    # What the party wants back if this offer is taken. Within `solve` they need not be numbers.
    values: Mapping[str, Any] = field(default_factory=dict)


class Responder:
    """A party that answers prices with a solver of its own, in place of a model.

    Args:
        respond: Takes a price for each resource, and returns the `Offer` whose cost plus priced usage is least, or
            one near that. It is called on another thread, one call at a time.
        exact: Each offer is the very best at its prices. Without this, the run reports no bound.
        resources: Those that the party may use: names, or patterns such as `grid_*`. By default, all.
        timeout: The most seconds that an answer is waited for. The run then goes on with the earlier offers.
    """

    def __init__(
        self,
        respond: Callable[[dict[str, float]], Offer],
        *,
        exact: bool = False,
        resources: str | Iterable[str] | None = None,
        timeout: float = 10,
    ) -> None:
        if not callable(respond):
            raise InputError(f"a Responder takes a function of the prices, and not {respond!r}")
        if not (isinstance(timeout, int | float) and 0 < timeout <= LONGEST_TIMEOUT):
            raise InputError(f"the timeout is {timeout!r}; give seconds above 0 and up to {LONGEST_TIMEOUT}")
        self.respond, self.exact, self.timeout = respond, exact, timeout
        self.resources = (
            [resources] if isinstance(resources, str) else None if resources is None else [*resources]
        )
        self._turn = threading.Lock()

    def serve(
        self, file: str | os.PathLike[str], variables: Iterable[str] = (), address: str = "127.0.0.1:0"
    ) -> Server:
        """Answers an agent in another process, until the server is closed.

        Args:
            file: Is written for `haggle agent --model`, or for `solve`. Its name ends in `.responder`.
            variables: The names of the offers' values, which must then be numbers.
            address: On loopback, or `unix:PATH`. Port 0 takes a free one.
        """
        from ._service import Server

        if Path(file).suffix != ".responder":
            raise InputError(f"{file}: the name of a responder's file must end in .responder")
        server = Server(address, lambda _, prices: with_numbers(self._offer(prices)))
        try:
            Path(file).write_text(self._file(server.address, variables), encoding="utf-8")
        except OSError:
            server.close()
            raise
        return server

    def _file(self, address: str, variables: Iterable[str]) -> str:
        keys = {"version": 1, "address": address, "variables": [*variables]}
        keys |= {"exact": bool(self.exact), "timeout": self.timeout}
        keys |= {} if self.resources is None else {"resources": [*map(one_word, self.resources)]}
        return "".join(f"{key} = {toml(value)}\n" for key, value in keys.items())

    def _offer(self, prices: dict[str, float]) -> Offer:
        """A copy of the answer. Raises `Fault` if there is none that makes sense."""
        try:
            with self._turn:
                offer = self.respond(dict(prices))
                if is_offer := isinstance(offer, Offer):
                    offer = Offer(offer.cost, dict(offer.usage), deepcopy(dict(offer.values)))
        # Even an exit would only end this thread, and leave the agent waiting.
        except BaseException as error:
            raise Fault(f"it raised {type(error).__name__}: {error}") from error
        if not is_offer:
            raise Fault(f"it returned a {type(offer).__name__}, and not an Offer")
        for name in offer.usage.keys() - prices.keys():
            raise Fault(f"it offered to use {name!r}, which is not among its resources")
        for name, value in offer.values.items():
            if isinstance(value, Real) and isnan(value):
                raise Fault(f"it offered nan for {name!r}")
        return Offer(number("cost", offer.cost), numbers(offer.usage), offer.values)


class Fault(Exception):
    """What a party's solver did in place of an offer."""


def number(name: object, value: Any) -> float:
    try:
        if not isinstance(value, str | bytes) and abs(float(value)) < LARGEST:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise Fault(f"it offered {value!r} for {name!r}, which is no number below {LARGEST:g}")


def numbers(by_name: Mapping[str, Any]) -> dict[str, float]:
    return {str(name): number(name, value) for name, value in by_name.items()}


def with_numbers(offer: Offer) -> Offer:
    return replace(offer, values=numbers(offer.values))


class Answering:
    """Serves the responders among the models of one `solve`, and keeps their offers."""

    def __init__(self, models: object, folder: Path) -> None:
        parties = models if isinstance(models, Mapping) else {}
        self.responders = {party: one for party, one in parties.items() if isinstance(one, Responder)}
        # By party, and then by cost and usage.
        self.offers: dict[str, dict[object, tuple[int, Offer]]] = {party: {} for party in self.responders}
        self.faults: dict[str, str] = {}
        self.resources: Mapping[str, str] = {}
        # The same models, with a file in place of each responder.
        self.models = models
        self.server: Server | None = None
        if self.responders:
            from ._service import Server

            # Other users of the machine cannot reach into the folder.
            self.server = Server(f"unix:{folder / 'responders'}", self.answer)
            files = {party: folder / f"{at}.responder" for at, party in enumerate(self.responders)}
            for party, file in files.items():
                file.write_text(self.responders[party]._file(self.server.address, [NUMBER]), encoding="utf-8")
            self.models = {**parties, **files}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.server:
            self.server.close()

    def name_resources(self, resources: Mapping[str, str]) -> None:
        """Takes the user's name of each resource that the command may name."""
        self.resources = resources
        for party, responder in self.responders.items():
            for pattern in responder.resources or []:
                if not matching(one_word(pattern), list(resources)):
                    raise InputError(f"its resources list `{pattern}`, which matches none", party=party)

    def answer(self, party: str, prices: dict[str, float]) -> Offer:
        own_prices = {name: prices[word] for word, name in self.resources.items() if word in prices}
        try:
            offer = self.responders[party]._offer(own_prices)
        except Fault as fault:
            self.faults.setdefault(party, str(fault))
            raise
        usage = {one_word(name): amount for name, amount in offer.usage.items() if amount}
        known = self.offers[party]
        place, _ = known.setdefault((offer.cost, frozenset(usage.items())), (len(known), offer))
        return Offer(offer.cost, usage, {NUMBER: place})

    def finished(self, result: Result) -> Result:
        """Gives each responder the values of the offer that was taken, and warns of its first fault."""
        for party, fault in self.faults.copy().items():
            warnings.warn(f"the solver of party `{party}` failed: {fault}", HaggleWarning, stacklevel=3)
        for party in self.responders.keys() & result.values.keys():
            _, offer = [*self.offers[party].values()][round(result.values[party][NUMBER])]
            result.values[party] = Values(offer.values)
        return result
