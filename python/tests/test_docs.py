"""The Python in the README and the docs runs as it is written there."""

import os
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import haggle
from haggle._command import binary

CHECKOUT = Path(__file__).resolve().parent.parent.parent


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def test_the_readme_prints_what_it_shows(capsys):
    readme = (CHECKOUT / "README.md").read_text()
    exec("\n".join(blocks(readme, "python")), {})  # noqa: S102
    assert capsys.readouterr().out == blocks(readme, "text")[0]


def test_the_reference_holds_its_own_assertions():
    code = "\n".join(blocks((CHECKOUT / "docs/python.md").read_text(), "python"))
    assert code.count("assert ") >= 4
    exec(code, {})  # noqa: S102


def free_ports(count):
    """The first of `count` in a row, below those that the system gives to outgoing connections."""
    for first in range(21000, 30000, count):
        with suppress(OSError), ExitStack() as stack:
            for port in range(first, first + count):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return first
    raise AssertionError("no ports are free")


def test_the_tutorial_plans_every_hour_within_the_limit(tmp_path):
    first = free_ports(5)
    page = (CHECKOUT / "docs/tutorial.md").read_text().replace("7400", str(first))
    page = page.replace("7401", str(first + 1))
    for code in blocks(page, "python"):
        (tmp_path / code.split()[1]).write_text(code)
    path = os.pathsep.join([str(Path(binary()).parent), os.environ["PATH"]])
    variables = {
        "PATH": path,
        "PYTHON": sys.executable,
        "PYTHONPATH": str(Path(haggle.__file__).parent.parent),
    }
    script = "\n".join(['python() { "$PYTHON" "$@"; }', *blocks(page, "sh")])
    options = {"cwd": tmp_path, "env": os.environ | variables, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["bash", "-ec", script], start_new_session=True, **options) as shell:
        try:
            shell.wait(timeout=300)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
        printed = shell.stdout.read()
    assert shell.returncode == 0, printed

    (cost, bound), (shown_cost, shown_bound) = (
        map(float, re.search(r"cost ([\d.]+), bound ([\d.]+)", text).groups())
        for text in (printed, blocks(page, "text")[0])
    )
    assert bound <= shown_cost and shown_bound <= cost
    drawn = [int(kw) for kw in re.findall(r"draws (\d+) of 6 kW", printed)]
    assert len(drawn) == 4 and 0 < max(drawn) <= 6
