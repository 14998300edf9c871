"""Writes models as the files of a network folder."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _command
from ._errors import HaggleError, InputError
from ._labels import Labels, Limits, Series
from ._names import file_stem
from ._network import Limit, NetworkSettings, given, network_toml
from ._source import Source, check_apart

if TYPE_CHECKING:
    from typing_extensions import Unpack

# Keeps a command line far below every system's limit.
FILES_AT_ONCE = 200


def write_model(
    model: object, path: str | os.PathLike[str], resources: Collection[str] | Series = ()
) -> None:
    """Writes one party's model as MPS, for `haggle agent --model`. `resources` are the network's names."""
    content = Source.alone(model).content(Labels(resources).names)
    # In place, since a container's mount would not follow a renamed file.
    Path(path).write_bytes(content)


def write_network(
    folder: str | os.PathLike[str],
    models: Mapping[str, object],
    limits: Limits,
    **settings: Unpack[NetworkSettings],
) -> None:
    """Writes `network.toml` and a file for each party, for `haggle deploy`, `haggle host` or `haggle solve`.

    Under the default method, `reveal` is "totals" unless it is given.
    """
    labels = Labels(limits)
    chosen = given(labels.plain(settings), NetworkSettings)
    if chosen.get("method", "auto") == "auto":
        chosen.setdefault("reveal", "totals")
    write_folder(Path(folder), read_parties(models), labels.by_name(limits), chosen)


def read_parties(models: Mapping[str, object]) -> dict[str, Source]:
    if not models:
        raise InputError("there is no party; give a model for each, as in {'a': model_a, 'b': 'b.lp'}")
    for party in models:
        if not isinstance(party, str):
            raise InputError(f"a party's name must be text, but one is {party!r}")
    sources = {party: Source(model, party) for party, model in models.items()}
    check_apart(sources.values())
    files = [source for source in sources.values() if source.path]
    for first in range(0, len(files), FILES_AT_ONCE):
        describe(files[first : first + FILES_AT_ONCE])
    return sources


def describe(files: list[Source]) -> None:
    """Learns each file's sense and variables from the command, so that Python needs no reader of its own."""
    ended = _command.run(["describe", "--", *(str(source.path) for source in files)])
    if ended.exit_code == _command.BAD_INPUT and len(ended.objects) < len(files):
        refused = files[len(ended.objects)]
        raise refused.refusal(ended.error, refused.path)
    if ended.exit_code != 0:
        raise HaggleError(ended.error)
    for source, facts in zip(files, ended.objects, strict=True):
        source.maximize, source.variables = facts["maximize"], facts["variables"]


def common_sense(sources: Collection[Source], sense: str | None) -> bool:
    """Whether the network maximises."""
    if sense:
        return sense == "maximize"
    first_of = {source.maximize: source.party for source in reversed(list(sources))}
    if True in first_of and False in first_of:
        raise InputError(
            f"its objective is maximised, but that of party `{first_of[False]}` is minimised; give "
            "sense='minimize' or sense='maximize', and the objectives of the other sense count negated",
            party=first_of[True],
        )
    return True in first_of


def write_folder(
    folder: Path, sources: Mapping[str, Source], limits: Mapping[str, Limit], settings: Mapping[str, Any]
) -> dict[Path, Source]:
    """Returns the model in each file. Whatever is refused here is refused before the first file changes."""
    maximize = common_sense(sources.values(), settings.get("sense"))
    network = network_toml(sources, limits, {**settings, "sense": "maximize" if maximize else "minimize"})
    files = {
        folder / "agents" / (file_stem(party) + source.suffix): source for party, source in sources.items()
    }
    for source in sources.values():
        if source.linear:
            source.linear.take_sense(maximize)
    contents = {path: source.content(limits) for path, source in files.items()}
    (folder / "agents").mkdir(parents=True, exist_ok=True)
    (folder / "network.toml").write_text(network, encoding="utf-8")
    for path, content in contents.items():
        path.write_bytes(content)
    return files
