"""The operator's client for the coordinator of a standing network."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._client import Client, origin_of, word
from ._errors import DaemonError, InputError, named
from ._labels import Labels, Limits
from ._network import NetworkSettings, given, network_toml, read_network

if TYPE_CHECKING:
    from typing_extensions import Unpack


@dataclass(frozen=True, kw_only=True)
class RunEnd:
    """How a run has ended, as the coordinator knows it. The figures are with the parties."""

    run: int
    # As `Result.status`.
    status: str
    # By party that the plan does without: why.
    left_out: dict[str, str]
    # Absent parties that the plan still counts on.
    silent: list[str]
    # The parties hold a plan that passes the limits least, and none that keeps them.
    best_effort: bool
    # From the history. Nobody orders the first run.
    what_if: bool = field(default=False, repr=False)
    ordered_by: str | None = field(default=None, repr=False)
    ordered_at: datetime | None = field(default=None, repr=False)
    ended_at: datetime | None = field(default=None, repr=False)


class Operator(Client):
    """The operator's line to the coordinator. Under TLS it needs the operator's certificate."""

    _meant = ("--coordinator",)

    def roster(self) -> dict[str, Any]:
        """Who has registered: `Roster` of the gRPC API."""
        return self.call("haggle.v1.Coordinator/GetRoster")

    def replan(
        self,
        limits: Limits | None = None,
        *,
        parties: Collection[str] | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> int:
        """Starts the next run, and returns its number. Whatever is not given stays as it is.

        `limits` replaces all the resources, and `parties` all the members.
        """
        changes = changes_toml(limits, parties, settings)
        return int(self._order("haggle.control.Orders/PlaceOrder", changes_toml=changes).run)

    def what_if(
        self,
        limits: Limits | None = None,
        *,
        parties: Collection[str] | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> int:
        """As `replan`, but the current plans and terms stand. `Party.result` gives the run's prices and objective."""
        changes = changes_toml(limits, parties, settings)
        return int(self._order("haggle.control.Orders/PlaceOrder", changes_toml=changes, what_if=True).run)

    def history(self, last: int | None = None) -> list[RunEnd]:
        """The runs that the coordinator has kept, or the `last` of them, oldest first."""
        return [replace(end_of(record.end), **origin_of(record)) for record in self._records(last)]

    def unready(
        self,
        limits: Limits | None = None,
        *,
        parties: Collection[str] | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> dict[str, str]:
        """The parties that could not take part if `replan` were given these arguments, each with the cause."""
        changes = changes_toml(limits, parties, settings)
        return dict(
            sorted(self._order("haggle.control.Orders/CheckOrder", changes_toml=changes).unready.items())
        )

    def wait(self, run: int | None = None, *, timeout: float | None = None) -> RunEnd:
        """Waits until `run`, or a later one, has ended; by default the current one.

        After `timeout` seconds it raises `TimeoutError`, and the run goes on.
        """
        try:
            end = self._connection.call("haggle.control.Orders/AwaitRun", timeout, run=run or 0)
        except DaemonError as error:
            if error.code == "DEADLINE_EXCEEDED":
                raise TimeoutError("the run has not ended in time") from error
            raise
        return end_of(end)

    def start_run(
        self,
        limits: Limits | None = None,
        *,
        parties: Collection[str] | None = None,
        network: str | os.PathLike[str] | None = None,
        **settings: Unpack[NetworkSettings],
    ) -> int:
        """Starts the next run on terms that are stated whole, and returns its number. `replan` changes only some.

        Without arguments the terms stay as they are. `network` is the path of a new network.toml. `limits` and
        the settings take the place of such a file, so a setting that is left out returns to its default, and
        `sense` to "minimize". `parties` defaults to the current members, and a `reveal` of "totals" stays.
        """
        text = None
        if limits is not None and network is None:
            members = (member["name"] for member in self.roster()["members"] if member["member"])
            text = changes_toml(limits, list(members) if parties is None else parties, settings)
        elif limits is not None or parties is not None or given(settings, NetworkSettings):
            raise InputError(
                "new terms are stated whole: give limits with any parties and settings, or network; "
                "replan changes only what it is given"
            )
        elif network is not None:
            text = read_network(Path(network))
        return int(self._order("haggle.v1.Coordinator/StartRun", network_toml=text).run)

    def _order(self, route: str, **fields: object) -> Any:
        try:
            return self._connection.call(route, None, **fields)
        except DaemonError as error:
            if error.code not in ("INVALID_ARGUMENT", "FAILED_PRECONDITION"):
                raise
            raise InputError(str(error), party=named("agent", str(error))) from None


def end_of(end: Any) -> RunEnd:
    return RunEnd(
        run=end.run,
        status=word(end, "status"),
        left_out=dict(sorted(end.left_out.items())),
        silent=list(end.silent),
        best_effort=end.best_effort,
    )


def changes_toml(limits: Limits | None, parties: Collection[str] | None, settings: Mapping[str, Any]) -> str:
    """The part of a network.toml that these arguments state."""
    labels = Labels(() if limits is None else limits)
    chosen = given(labels.plain(settings), NetworkSettings)
    text = network_toml(
        () if parties is None else parties, {} if limits is None else labels.by_name(limits), chosen
    )
    return text.replace("\nagents = []", "", 1) if parties is None else text
