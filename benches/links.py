"""Real daemons, over links that delay every message."""

import asyncio
import json
import resource
import subprocess
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Any

import central
from measure import Failed
from problems import Problem
from setting import Setting
from table import Table, figure, percent, size

DELAY = 0.02
CASES = ["fleet100"]
GAP = 0.005

METHOD = (
    f"One process for each agent, over gRPC. A relay before each agent holds back all that it and its neighbours "
    f"send each other by {1000 * DELAY:.0f} ms, each way. The time runs from when all have registered until the "
    f"run has ended, at a proved gap of {GAP:.1%} or the time limit. A hop is a message that had to wait for the one before it."
)


class Relay:
    """Stands between one agent and those who dial it."""

    def __init__(self) -> None:
        self.port: asyncio.Future[int] = asyncio.get_running_loop().create_future()

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", await self.port)
            await asyncio.gather(hold_back(reader, far_writer), hold_back(far_reader, writer))
        writer.close()


async def hold_back(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Each piece is late by the same time, however many are on their way."""
    loop = asyncio.get_running_loop()
    with suppress(OSError):
        while piece := await reader.read(1 << 16):
            loop.call_later(DELAY, deliver, writer, piece)
    await asyncio.sleep(DELAY)
    writer.close()


def deliver(writer: asyncio.StreamWriter, piece: bytes) -> None:
    if not writer.is_closing():
        writer.write(piece)


class Daemons:
    def __init__(self, haggle: Path, stack: AsyncExitStack) -> None:
        self.haggle, self.stack = haggle, stack

    async def start(self, *words: object) -> str:
        """Returns the daemon's address."""
        flags = ["--listen", "127.0.0.1:0", "--log", "error", "--exit-with-stdin"]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        daemon = await asyncio.create_subprocess_exec(self.haggle, *map(str, words), *flags, **pipes)
        assert daemon.stdin and daemon.stdout
        self.stack.push_async_callback(daemon.wait)
        self.stack.callback(daemon.stdin.close)
        if not (line := await daemon.stdout.readline()):
            raise Failed(f"a daemon did not start: {words}")
        return line.decode().split()[-1]

    async def start_agent(self, model: Path, coordinator: str) -> str:
        relay = Relay()
        server = await asyncio.start_server(relay.serve, "127.0.0.1", 0)
        self.stack.callback(server.close)
        public = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
        own = ["--name", model.stem, "--model", model, "--data-dir", model.with_suffix(".data")]
        address = await self.start("agent", *own, "--coordinator", coordinator, "--advertise", public)
        relay.port.set_result(int(address.rpartition(":")[2]))
        return address

    async def ask(self, *words: object) -> bytes:
        command = await asyncio.create_subprocess_exec(self.haggle, *map(str, words), stdout=subprocess.PIPE)
        answer, _ = await command.communicate()
        if command.returncode:
            raise Failed(f"`haggle {words[0]}` failed")
        return answer


async def negotiate(setting: Setting, problem: Problem, reveal: str) -> dict[str, Any]:
    """The run's end, as the first agent tells it. The agents' parts of the plan are joined in `setting.plan`."""
    folder = setting.problems.scratch / f"{problem.name}-{reveal}"
    async with AsyncExitStack() as stack:
        daemons = Daemons(setting.haggle, stack)
        flags = ["--gap", GAP, "--time-limit", setting.cap, "--reveal", reveal]
        await daemons.ask("split", problem.model, "--out", folder, *flags)
        coordinator = await daemons.start("coordinator", "--network", folder / "network.toml")
        agents = [
            await daemons.start_agent(model, coordinator) for model in sorted(folder.glob("agents/*.mps"))
        ]
        end: dict[str, Any] = json.loads(await daemons.ask("status", agents[0], "--wait", "--json"))
        if end["objective"] is not None:
            parts = []
            for agent in agents:
                await daemons.ask("status", agent, "--wait", "--solution", setting.plan)
                parts.append(setting.plan.read_text())
            setting.plan.write_text("".join(parts))
        return end


def run(setting: Setting) -> None:
    # The relays hold two sockets for each link.
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    headings = ["case", "reveal", "ended by", "proved gap", "time", "hops", "sent per agent"]
    table = Table("Slow links", METHOD, *headings)

    def solve(problem: Problem) -> None:
        for reveal in ["all", "totals"]:
            end = asyncio.run(negotiate(setting, problem, reveal))
            if end["objective"] is not None:
                central.verified_objective(central.load(problem.model), setting.plan)
            ending = [end["reason"].replace("_", " "), percent(end["gap"]), f"{figure(end['seconds'])} s"]
            table.row(problem.name, reveal, *ending, f"{end['hops']:,}", size(end["bytes"] / end["agents"]))

    setting.fill(table, CASES, solve)
