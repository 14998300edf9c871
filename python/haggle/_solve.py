"""`haggle.solve`: writes the models, runs the command on them, and reads its answer back."""

from __future__ import annotations

import os
import re
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _command
from ._bills import read_bills
from ._errors import HaggleError, HaggleWarning, InputError, named
from ._folder import read_parties, write_folder
from ._labels import Labels, Limits
from ._names import matching, one_word
from ._network import Limit, Settings, flags, given
from ._progress import Display, Watcher
from ._responder import Answering
from ._result import Result, Values, no_values
from ._source import Source
from ._trace import in_users_names

if TYPE_CHECKING:
    from typing_extensions import Unpack

# In seconds. The command must still read the models, to refuse bad ones.
SHORTEST_LIMIT = 0.01
WARNING = re.compile(r" *(?:WARN|warning:|note:) (.*)")


def solve(
    models: Mapping[str, object] | object,
    limits: Limits | None = None,
    *,
    coupling: str | Iterable[str] = (),
    dec: str | os.PathLike[str] | None = None,
    detect: bool = False,
    processes: bool = False,
    progress: Display = None,
    report: str | os.PathLike[str] | None = None,
    trace: bool | str | os.PathLike[str] = False,
    bills: bool | str | os.PathLike[str] = False,
    **settings: Unpack[Settings],
) -> Result:
    """Finds a joint plan within the shared limits, and a bound on the best one.

    A model is the path of an MPS or LP file, or a PuLP, Pyomo, linopy or highspy model, or a `cvxpy_model`.
    `models` is either each party's model or `Responder` by name, with `limits`, or one whole model, with
    `coupling`, `dec` or `detect`, or the path of a network folder.

    Args:
        limits: For each resource an upper limit, or `(lower, upper)`. A party's constraint that is named as
            a resource, with the right-hand side 0, states its usage.
        coupling: The shared constraints of a whole model: names, or patterns such as `grid_*`.
        dec: A .dec file that splits a whole model.
        detect: Lets haggle find the shared constraints of a whole model.
        processes: Runs each party as a process of its own, over gRPC.
        progress: Whether to show a bar (by default, in a terminal or notebook), or a function to call.
        report: Where to save the HTML report, which is in the result too.
        trace: With `method="paper"`, puts every round in the result's `trace`. A path also saves it as CSV.
        bills: Puts each party's `Bill` in the result's `bills`. A path also saves them as CSV.
        settings: The command's settings, such as `gap` and `time_limit`. `Settings` lists them.

    Ctrl-C stops the run and returns its best plan. Bad input raises `InputError`. A run without a plan raises
    nothing: look at `status`.
    """
    started, labels = time.monotonic(), Labels(() if limits is None else limits)
    chosen, by_name = given(labels.plain(settings), Settings), labels.by_name(limits)
    patterns = [coupling] if isinstance(coupling, str) else list(coupling)
    with (
        tempfile.TemporaryDirectory(prefix="haggle-") as scratch,
        Answering(models, Path(scratch)) as answering,
    ):
        folder, models = Path(scratch), answering.models
        if isinstance(models, Mapping):
            if patterns or dec or detect:
                raise InputError(
                    "coupling, dec and detect split one whole model; parties' models need limits"
                )
            task = of_parties(folder / "network", models, by_name or {}, chosen)
        elif by_name:
            raise InputError("limits go with a model for each party; for one whole model, give coupling")
        else:
            task = of_whole(folder / "model.mps", Source.alone(models), chosen)
        answering.name_resources(task.resources)
        plan, page = folder / "plan.sol", Path(report or folder / "report.html")
        arguments = ["solve", "--json", "--exit-with-stdin", f"--solution={plan}", f"--report={page}"]
        arguments += [f"--coupling={task.pattern(pattern)}" for pattern in patterns]
        arguments += [f"--dec={dec}"] * bool(dec) + ["--detect"] * detect + ["--processes"] * processes
        table = folder / "trace.csv" if trace is True else Path(trace) if trace else None
        arguments += [f"--trace={table}"] * bool(table)
        billed = folder / "bills.csv" if bills is True else Path(bills) if bills else None
        arguments += [f"--bills={billed}"] * bool(billed)
        with closing(Watcher(progress, *(numeric(chosen, key) for key in ("gap", "time_limit")))) as watcher:
            ended = _command.run(
                [*arguments, *flags(less_time(chosen, started)), "--", str(task.input)], watcher
            )
        if not ended.objects:
            raise (
                task.refusal(ended.error)
                if ended.exit_code == _command.BAD_INPUT
                else HaggleError(ended.error)
            )
        notes = [as_keywords(task.reworded(line)) for line in ended.remarks if str(plan) not in line]
        for warning in filter(None, map(WARNING.fullmatch, notes)):
            warnings.warn(warning[1], HaggleWarning, stacklevel=2)
        # It has a result, but could not write one of the files.
        if ended.exit_code == 1:
            if str(plan) in ended.error:
                raise HaggleError(ended.error)
            warnings.warn(ended.error, HaggleWarning, stacklevel=2)
        html = page.read_text(encoding="utf-8") if ended.exit_code != 1 and page.is_file() else None
        result = answering.finished(task.result(ended.objects[0], plan, html, notes))
        result = replace(result, prices=labels.by_label(result.prices), usage=labels.by_label(result.usage))
        if billed and result.has_plan and str(billed) not in ended.error:
            result = replace(result, bills=read_bills(billed))
        is_traced = table and table.is_file() and result.json["agents"] and str(table) not in ended.error
        return replace(result, trace=in_users_names(table, task.resources)) if table and is_traced else result


def less_time(settings: Mapping[str, Any], started: float) -> dict[str, Any]:
    """Takes the time for reading the models off the limits, and half as much again for checking the plan in them."""
    own, left = 1.5 * (time.monotonic() - started), dict(settings)
    for key in ("time_limit", "deadline"):
        if (limit := numeric(settings, key)) and limit > 0:
            left[key] = max(limit - own, min(limit, SHORTEST_LIMIT))
    return left


def as_keywords(message: str) -> str:
    """The command speaks of its flags, where the caller gave keywords."""
    flag = r"(?<![\w`-])--(coupling|dec|detect|trace|bills|\w+-cost|square-target|peak-paid|time-limit)\b"
    return re.sub(flag, lambda found: f"`{found[1].replace('-', '_')}`", message)


def numeric(settings: Mapping[str, Any], key: str) -> float | None:
    """The command is the one to refuse a setting that is no number."""
    return settings[key] if isinstance(settings.get(key), int | float) else None


@dataclass(frozen=True)
class Task:
    """What the command is given, and what turns its answers back into the user's names."""

    input: Path
    files: dict[Path, Source]
    # The user's name of each resource that the command may name.
    resources: dict[str, str]
    # None if each party has a model.
    whole: Source | None = None

    def pattern(self, pattern: str) -> str:
        """The name of an indexed constraint stands for all its members."""
        pattern, rows = one_word(pattern), list(self.resources)
        is_indexed = not matching(pattern, rows) and matching(f"{pattern}[*]", rows)
        return f"{pattern}[*]" if is_indexed else pattern

    def culprit(self, message: str) -> tuple[Path, Source] | None:
        return next(((path, source) for path, source in self.files.items() if f"{path}:" in message), None)

    def reworded(self, message: str) -> str:
        found = self.culprit(message)
        message = found[1].reworded(message, found[0]) if found else message
        if self.whole and self.whole.linear:
            message = message.replace(
                f"no .dec file lies beside {self.input}", "no constraint is named as shared"
            )
        return message

    def refusal(self, message: str) -> InputError:
        message = as_keywords(message)
        if not self.whole:
            message = re.sub(rf"{re.escape(str(self.input / 'network.toml'))}(:\d+)?: ", "", message)
            message = message.replace("in network.toml", "in `limits`")
        if found := self.culprit(message):
            return found[1].refusal(message, found[0])
        return InputError(message, row=named("(?:row|resource)", message))

    def result(self, answer: dict[str, Any], plan: Path, report: str | None, notes: list[str]) -> Result:
        def by_resource(key: str) -> dict[str, float]:
            known = (one for one in answer["resources"] if one[key] is not None)
            return {self.resources.get(one["name"], one["name"]): one[key] for one in known}

        values: dict[str, Any]
        if answer["objective"] is None and not answer["best_effort"]:
            values = no_values(answer["status"], answer["detail"])
        elif self.whole:
            values = self.whole.values(read_plan(plan), {one["name"] for one in answer["resources"]})
        else:
            values = by_party(list(self.files.values()), read_plan(plan), answer["left_out"])
        misstatement = sum(source.misstatement for source in self.files.values())
        if misstatement and answer["objective"] is not None:
            objective, bound = answer["objective"] + misstatement, answer["bound"]
            gap = None if bound is None or not objective else abs(objective - bound) / abs(objective)
            answer = {**answer, "objective": objective, "gap": gap}
        shared = ("status", "reason", "objective", "bound", "gap", "rounds", "seconds", "detail", "missing")
        return Result(
            **{key: answer[key] for key in (*shared, "left_out", "silent", "least_excess", "privacy")},
            kind="best_effort"
            if answer["best_effort"]
            else None
            if answer["objective"] is None
            else "current",
            prices=by_resource("price"),
            usage=by_resource("use"),
            values=values,
            report=report,
            notes=notes,
            json=answer,
        )


def of_parties(
    folder: Path, models: Mapping[str, object], limits: Mapping[str, Limit], settings: Mapping[str, Any]
) -> Task:
    # The other settings go as flags, so that the command's own words refuse a bad one.
    files = write_folder(folder, read_parties(models), limits, {"sense": settings.get("sense")})
    return Task(folder, files, {one_word(name): name for name in limits})


def of_whole(file: Path, source: Source, settings: Mapping[str, Any]) -> Task:
    if "sense" in settings:
        raise InputError("sense goes with a model for each party; a whole model has its own")
    if source.path:
        return Task(source.path, {source.path: source}, {}, source)
    file.write_bytes(source.content())
    return Task(file, {file: source}, source.own_rows, source)


def read_plan(path: Path) -> dict[str, float]:
    entries = (line.rpartition(" ") for line in path.read_text(encoding="utf-8").split("\n")[1:-1])
    return {name: float(value) for name, _, value in entries}


def by_party(sources: list[Source], joint: dict[str, float], missing: list[str]) -> dict[str, Values]:
    """Undoes the naming of a joint plan: a name that parties share is `PARTY.NAME`, with `_` added until it is new."""
    owners = Counter(name for source in sources for name in source.variables)
    taken, plans = set(owners), {}
    for source in sources:
        party, joint_names = str(source.party), {}
        prefix = re.sub(r"[\s#]", "_", party)
        for name in source.variables:
            joint_name = name
            if owners[name] > 1:
                joint_name = f"{prefix}.{name}"
                while joint_name in taken:
                    joint_name += "_"
                taken.add(joint_name)
            joint_names[name] = joint_name
        if party not in missing:
            plans[party] = source.values(
                {name: joint[joint_name] for name, joint_name in joint_names.items()}
            )
    return plans
