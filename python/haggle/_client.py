"""What the clients of a standing network share, and a party's client for its own agent."""

from __future__ import annotations

import os
import time
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from math import isnan
from typing import TYPE_CHECKING, Any

from ._bills import Bill, of_message
from ._errors import DaemonError, HaggleError, InputError
from ._labels import Labels, Series
from ._progress import Display, Progress, Watcher
from ._result import NoValues, Result, Values, no_values
from ._source import Source

if TYPE_CHECKING:
    from typing_extensions import Self

# Seconds for which a watcher tries to reach an agent that may be starting, and one that may be restarting.
FIRST_PATIENCE, PATIENCE = 10, 60
RETRY_PAUSE = 0.1
# The codes of a call to an agent that is down, restarting or frozen.
PASSING = ("UNAVAILABLE", "CANCELLED", "DEADLINE_EXCEEDED")
# Begins the notice of an agent that the others may have left out by now.
NOT_CURRENT = "this plan is not current"
# Follows it where a word from the others may lift the doubt, as after a restart; and the seconds to wait for that.
WITHOUT_WORD, WAIT_FOR_WORD = "without word from", 1
# Seconds for which an agent is asked for its plan once a timeout has passed.
LAST_CALL = 0.25


@dataclass(frozen=True)
class Sent:
    source: Source
    labels: Labels
    # The first run that uses it.
    first_run: int


class Client:
    # The tunnel's flags that say who must answer under TLS.
    _meant: Sequence[str] = ()

    def __init__(self, address: str, *, tls_dir: str | os.PathLike[str] | None = None) -> None:
        """`address` is HOST:PORT, and `tls_dir` a folder with ca.pem, cert.pem, key.pem and any crl.pem."""
        # gRPC is slow to import, and `solve` needs none of it.
        from . import _rpc

        self._connection, self._as_dict = _rpc.Connection(address, tls_dir, self._meant), _rpc.as_dict

    def call(self, route: str, **fields: object) -> dict[str, Any]:
        """The answer of any route that has one answer, such as `grpc.health.v1.Health/Check`."""
        return self._as_dict(self._connection.call(route, None, **fields))

    def stream(self, route: str, **fields: object) -> Iterator[dict[str, Any]]:
        """The answers of any route that has many, such as `haggle.v1.Agent/WatchState`."""
        return map(self._as_dict, self._connection.stream(route, None, **fields))

    def _records(self, last: int | None) -> Iterator[Any]:
        return self._connection.stream("haggle.control.History/ListRuns", None, last=last or 0)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Party(Client):
    """A party's line to its own agent. Under TLS it needs that agent's certificate."""

    def __init__(
        self, address: str, *, tls_dir: str | os.PathLike[str] | None = None, name: str | None = None
    ) -> None:
        """`name` picks one of the agents of a `haggle host`."""
        self._meant = [] if name is None else [f"--agent={name}"]
        super().__init__(address, tls_dir=tls_dir)
        if name is not None:
            self._connection.metadata.append(("haggle-agent-bin", name.encode()))
        # The last models sent: that of the current run, and any that was sent early.
        self._sent: list[Sent] = []
        self._last_good: Result | None = None

    def state(self) -> dict[str, Any]:
        """The agent's view of the current run: `AgentState` of the gRPC API."""
        return self.call("haggle.v1.Agent/GetState")

    def send(
        self, model: object, resources: Collection[str] | Series = (), *, timeout: float | None = None
    ) -> None:
        """Makes `model` this party's model from the next run on. It goes to the party's own agent and no further.

        `resources` names the next run's resources, where they are not the current run's; its limits will do.
        Results then use those names. After `timeout` seconds it raises `DaemonError`.
        """
        deadline, labels = None if timeout is None else time.monotonic() + timeout, Labels(resources)

        def call(name: str, **fields: object) -> Any:
            return self._connection.call(f"haggle.v1.Agent/{name}", seconds_to(deadline), **fields)

        state = call("GetState")
        if self._connection.tunnel and not self._connection.tunnel.is_owner:
            cause = f"tls_dir does not hold the certificate of agent `{state.name}`, so the model is not sent"
            raise DaemonError(cause, "PERMISSION_DENIED")
        source = Source.alone(model, state.name)
        file = source.path.name if source.path else "model.mps"
        content = source.content(labels.names or [resource.name for resource in state.resources])
        try:
            call("ReplaceModel", file_name=file, content=content)
        except DaemonError as error:
            if error.code != "INVALID_ARGUMENT":
                raise
            raise source.refusal(str(error), file) from None
        # Asked again, since a run that began meanwhile may have the earlier model.
        first_run = call("GetState").run + 1
        labels = self._sent[-1].labels if self._sent and not labels.names else labels
        in_use = [sent for sent in self._sent if sent.first_run < first_run][-1:]
        self._sent = [*in_use, Sent(source, labels, first_run)]

    def watch(self, run: int | None = None, *, timeout: float | None = None) -> Iterator[Progress]:
        """The steps of a run until it ends. The arguments are those of `wait`."""
        return (progress_of(standing.state) for standing in self._standings(run, timeout))

    def wait(
        self,
        run: int | None = None,
        *,
        timeout: float | None = None,
        progress: Display = None,
        fallback: bool = False,
    ) -> Result:
        """Waits until `run`, or a later one, has ended, and returns this party's part of its plan.

        By default that is the first run with the model sent last, or else the current one. The agent may restart
        meanwhile. After `timeout` seconds it raises `TimeoutError`, and the run goes on.

        With `fallback`, it returns the last good plan where the run gives this party none, the timeout passes
        or the agent cannot be reached. The result's `kind` says which plan it is, and its `detail` why.

        A what-if run is returned only if `run` names it, and never with `fallback`.
        """
        deadline = None if timeout is None else time.monotonic() + timeout
        try:
            if run and not fallback and self._is_what_if(run, timeout):
                return self.result(run, timeout=seconds_to(deadline))
            result = self._result(run, deadline, progress)
        except (TimeoutError, DaemonError) as error:
            if not fallback or (isinstance(error, DaemonError) and error.code not in PASSING):
                raise
            return self._fall_back(str(error)) or without_a_run(no_values("unknown", str(error)))
        if result.kind == "current":
            self._last_good = result
        if fallback and isinstance(result.values, NoValues):
            return self._fall_back(result.values.cause) or result
        return result

    def result(self, run: int, *, timeout: float | None = None) -> Result:
        """Exactly this run, past or what-if, with this party's part of its plan. It waits for one that has not ended.

        After `timeout` seconds it raises `TimeoutError`; and `DaemonError` if the agent has no record of a past run.
        """
        deadline = None if timeout is None else time.monotonic() + timeout
        while True:
            try:
                latest = self._connection.call("haggle.control.Member/GetStanding", seconds_to(deadline))
                if run <= max(latest.state.run, latest.last_what_if):
                    record = self._connection.call(
                        "haggle.control.History/GetRun", seconds_to(deadline), run=run
                    )
                    if word(record.standing.state.summary, "status") != "running":
                        return self._past(record)
            except DaemonError as error:
                if error.code == "DEADLINE_EXCEEDED":
                    raise TimeoutError(f"run {run} has not ended in time") from error
                raise
            time.sleep(RETRY_PAUSE)

    def history(self, last: int | None = None) -> list[Result]:
        """The runs that the agent has kept, or the `last` of them, oldest first. `result` gives one with its values."""
        return [self._past(record) for record in self._records(last)]

    def bill(self, run: int | None = None) -> Bill | None:
        """This party's bill in `run`, by default the current one. None unless that has ended with a plan for it."""
        try:
            found = self._connection.call("haggle.control.History/GetBills", None, run=run or 0, wait=True)
        except DaemonError as error:
            if error.code == "NOT_FOUND":
                return None
            raise
        if len(found.bills) > 1:
            raise InputError(
                "a host has a bill for each agent; give Party a `name`, or read the result's `bills`"
            )
        return next(iter(self.result(found.run).bills.values()), None)

    def stop(self) -> None:
        """Ends the current run, for all parties, with its best plan."""
        self._connection.call("haggle.v1.Agent/StopRun")

    def _is_what_if(self, run: int, timeout: float | None) -> bool:
        """An agent that cannot say so is waited for as in any other run."""
        with suppress(DaemonError):
            patience = FIRST_PATIENCE if timeout is None else timeout
            latest = self._connection.call("haggle.control.Member/GetStanding", patience)
            if latest.state.run != run <= latest.last_what_if:
                return bool(
                    self._connection.call("haggle.control.History/GetRun", timeout, run=run).origin.what_if
                )
        return False

    def _past(self, record: Any) -> Result:
        standing, sent = record.standing, self._sent_for(record.run)
        state, labels = standing.state, sent.labels if sent else Labels(())
        values: dict[str, Any] = no_values(word(state.summary, "status"), state.summary.detail)
        if record.HasField("plan"):
            values = self._named(record.plan)
        elif state.plan_run == record.run and state.name not in standing.left_out:
            values = NoValues(
                f"only `result({record.run})` gives this plan's values, and only to their owner"
            )
        result, resources = result_of(standing, values, labels), [one.name for one in state.resources]
        if result.kind and record.origin.what_if:
            result = replace(result, kind="what_if")
        elif result.kind == "current" and any(notice.startswith(NOT_CURRENT) for notice in state.notices):
            result = replace(result, kind="past")
        bills = {
            bill.agent: of_message(bill, labels.by_label(dict(zip(resources, bill.usage, strict=False))))
            for bill in record.bills
        }
        return replace(result, bills=bills, **origin_of(record))

    def _result(self, run: int | None, deadline: float | None, progress: Display) -> Result:
        looks_for_word = round(WAIT_FOR_WORD / RETRY_PAUSE)
        with closing(Watcher(progress)) as watcher:
            while True:
                for standing in self._standings(run, seconds_to(deadline)):
                    watcher.update(progress_of(standing.state))
                lacks_word = any(WITHOUT_WORD in notice for notice in standing.state.notices)
                has_time = deadline is None or deadline > time.monotonic() + 2 * RETRY_PAUSE
                if lacks_word and looks_for_word and has_time:
                    looks_for_word -= 1
                elif (values := self._values(standing, deadline)) is not None:
                    sent = self._sent_for(standing.state.run)
                    return result_of(standing, values, sent.labels if sent else Labels(()))
                # Otherwise the next run has put its plan in the place of this one's.
                time.sleep(RETRY_PAUSE)

    def _fall_back(self, cause: str) -> Result | None:
        """The last current plan that this client has returned, or else an earlier run's that the agent has kept."""
        if self._last_good:
            return replace(self._last_good, kind="last_good", detail=cause)
        with suppress(HaggleError):
            state, plan = (
                self._connection.call(f"haggle.v1.Agent/{name}", LAST_CALL)
                for name in ("GetState", "GetPlan")
            )
            awaited = max([state.run, *(sent.first_run for sent in self._sent)])
            if plan.run < awaited and not isnan(plan.objective):
                kept = without_a_run(self._named(plan))
                return replace(
                    kept,
                    status="feasible",
                    objective=plan.objective,
                    kind="last_good",
                    run=plan.run,
                    detail=cause,
                )
        return None

    def _standings(self, run: int | None, timeout: float | None) -> Generator[Any, None, None]:
        first = run or (self._sent[-1].first_run if self._sent else 1)
        deadline = None if timeout is None else time.monotonic() + timeout
        give_up, has_answered = time.monotonic() + FIRST_PATIENCE, False
        while True:
            try:
                with closing(self._watch(seconds_to(deadline))) as standings:
                    for standing in standings:
                        has_answered = True
                        if standing.state.run >= first:
                            yield standing
                            if word(standing.state.summary, "status") not in ("running", "unspecified"):
                                return
            except DaemonError as error:
                if error.code == "DEADLINE_EXCEEDED" or seconds_to(deadline) == 0:
                    raise TimeoutError(f"run {first} has not ended in time") from error
                if has_answered:
                    give_up, has_answered = time.monotonic() + PATIENCE, False
                if error.code not in PASSING or time.monotonic() > give_up:
                    raise
            time.sleep(RETRY_PAUSE)

    def _watch(self, timeout: float | None) -> Generator[Any, None, None]:
        try:
            yield from self._connection.stream("haggle.control.Member/WatchStanding", timeout)
        except DaemonError as error:
            if error.code != "UNIMPLEMENTED":
                raise
            with closing(self._connection.stream("haggle.v1.Agent/WatchState", timeout)) as states:
                yield from map(BareStanding, states)

    def _sent_for(self, run: int) -> Sent | None:
        return next((sent for sent in reversed(self._sent) if sent.first_run <= run), None)

    def _values(self, standing: Any, deadline: float | None) -> dict[str, Any] | None:
        """The values of the plan that `standing` describes, and never an earlier run's. None if it is gone."""
        state, summary = standing.state, standing.state.summary
        if state.name in summary.missing and state.plan_run != state.run:
            return no_values(word(summary, "status"), summary.detail or f"it left `{state.name}` out")
        if not standing.HasField("best_effort"):
            if not summary.HasField("plan") or state.plan_run != state.run:
                return no_values(word(summary, "status"), summary.detail)
            for notice in state.notices:
                if notice.startswith(NOT_CURRENT):
                    return no_values(word(summary, "status"), notice)
        left = seconds_to(deadline)
        plan = self._connection.call("haggle.v1.Agent/GetPlan", None if left is None else left + LAST_CALL)
        return self._named(plan) if (plan.run, plan.number) == (state.plan_run, state.plan_number) else None

    def _named(self, plan: Any) -> Values:
        by_name = {variable.name: variable.value for variable in plan.variables}
        sent = self._sent_for(plan.run)
        # The agent's model file may have taken the place of the model that was sent.
        if sent and all(name in by_name for name in sent.source.variables):
            sent.source.forget_later_changes()
            try:
                return sent.source.values(by_name)
            except HaggleError:
                if plan.run == sent.first_run:
                    raise
        return Values(by_name)


@dataclass(frozen=True)
class BareStanding:
    """The state of an agent of an earlier release, which tells no more."""

    state: Any
    left_out: Sequence[str] = ()

    def HasField(self, _: str) -> bool:
        return False


def seconds_to(deadline: float | None) -> float | None:
    return None if deadline is None else max(0.0, deadline - time.monotonic())


def word(message: Any, field: str) -> str:
    """An enum's value as `--json` spells it: STATUS_SOLVED is `solved`."""
    value = message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number[getattr(message, field)]
    return str(value.name).partition("_")[2].lower()


def origin_of(record: Any) -> dict[str, Any]:
    """The fields that results and ends have where they come from the history."""

    def moment(seconds: float) -> datetime | None:
        return datetime.fromtimestamp(seconds, timezone.utc) if seconds > 0 else None

    return {
        "what_if": record.origin.what_if,
        "ordered_by": record.origin.ordered_by or None,
        "ordered_at": moment(record.origin.ordered_at),
        "ended_at": moment(record.ended_at),
    }


def progress_of(state: Any) -> Progress:
    summary = state.summary
    objective = summary.plan.objective if summary.HasField("plan") else None
    bound, gap = (getattr(summary, field) if summary.HasField(field) else None for field in ("bound", "gap"))
    return Progress(word(summary, "stage"), summary.rounds, objective, bound, gap, state.seconds)


def result_of(standing: Any, values: dict[str, Any], labels: Labels) -> Result:
    state, summary = standing.state, standing.state.summary
    end, resources = progress_of(state), [resource.name for resource in state.resources]
    status: Any = word(summary, "status")
    is_effort, privacy = standing.HasField("best_effort"), None
    if standing.HasField("privacy"):
        privacy = {key: getattr(standing.privacy, key) for key in ("epsilon", "delta", "exact_sums")}
    usage = standing.best_effort.usage if is_effort else summary.plan.usage
    return Result(
        status=status,
        reason=word(summary, "reason"),
        objective=end.objective,
        bound=end.bound,
        gap=end.gap,
        rounds=end.rounds,
        seconds=end.seconds,
        detail=summary.detail or None,
        missing=list(summary.missing),
        prices=labels.by_label(dict(zip(resources, summary.prices, strict=False))),
        usage=labels.by_label(dict(zip(resources, usage, strict=False))),
        values=values,
        kind=None if isinstance(values, NoValues) else "best_effort" if is_effort else "current",
        left_out=list(standing.left_out),
        silent=[name for name in summary.missing if name not in standing.left_out],
        least_excess=summary.least_excess if summary.HasField("least_excess") else None,
        privacy=privacy,
        run=state.run,
        notes=list(state.notices),
    )


def without_a_run(values: dict[str, Any]) -> Result:
    """A result of which nothing is known but the values, or why there are none."""
    return Result(
        status="unknown",
        reason=None,
        objective=None,
        bound=None,
        gap=None,
        rounds=0,
        seconds=0,
        detail=values.cause if isinstance(values, NoValues) else None,
        missing=[],
        prices={},
        usage={},
        values=values,
    )
