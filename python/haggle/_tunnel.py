"""TLS by way of the `haggle` command, since Python's gRPC checks neither revocation nor who holds a certificate."""

import json
import os
import subprocess
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ._command import binary
from ._errors import HaggleError, InputError

# Seconds that the command gets to remove its socket. A forked process can keep its input open.
CLOSING_TIME = 2


class Tunnel:
    """A socket that only this user can reach. What enters it goes to a daemon that has passed the checks."""

    def __init__(self, address: str, tls_dir: str | os.PathLike[str], meant: Sequence[str]) -> None:
        """`meant` has the flags that say who must be at the other end."""
        command = [binary(), "certs", "tls-tunnel", f"--tls-dir={os.fspath(tls_dir)}", *meant, "--", address]
        pipe, variables = subprocess.PIPE, {**os.environ, "NO_COLOR": "1", "CLICOLOR_FORCE": "0"}
        try:
            # In a session of its own, so that it outlasts a Ctrl-C that the program catches.
            child = subprocess.Popen(
                command, stdin=pipe, stdout=pipe, stderr=pipe, env=variables, start_new_session=True
            )
        except OSError as error:
            raise HaggleError(f"cannot start {binary()}: {error.strerror}") from error
        self.close = weakref.finalize(self, end, child)
        assert child.stdout and child.stderr
        if not (line := child.stdout.readline()):
            cause = child.stderr.read().decode(errors="replace").partition("\n")[0].removeprefix("error: ")
            self.close()
            raise InputError(f"{cause}; give HOST:PORT, and as tls_dir a folder from `haggle certs`")
        opened = json.loads(line)
        self.socket: str = opened["socket"]
        self.is_owner: bool = opened["is_owner"]
        self._failure = Path(opened["failure"])

    def failure(self) -> tuple[str, str] | None:
        """The gRPC code and the cause, if the last connection failed."""
        with suppress(OSError, ValueError):
            found = json.loads(self._failure.read_bytes())
            return found["code"], found["cause"]
        return None


def end(child: "subprocess.Popen[bytes]") -> None:
    try:
        child.communicate(timeout=CLOSING_TIME)
    except subprocess.TimeoutExpired:
        child.kill()
        child.communicate()
