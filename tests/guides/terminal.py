"""A shell with an operator at its keyboard."""

import contextlib
import os
import pty
import re
import select
import shlex
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from page import Wrong

PATIENCE_S = int(os.environ.get("PATIENCE_S", "600"))
QUESTION = re.compile(r"press Enter|\bType ")


def commands(block: str) -> Iterator[str]:
    """The block's commands, each of as many lines as bash needs."""
    command = ""
    for line in block.splitlines(keepends=True):
        command += line
        parsed = subprocess.run(
            ["bash", "-n"], input=command.encode(), capture_output=True, check=False
        )
        if not (parsed.returncode or parsed.stderr or line.endswith("\\\n")):
            if command.strip():
                yield command.strip()
            command = ""
    if command:
        raise Wrong(f"bash cannot read `{command.strip()}`")


class Job:
    def __init__(self, words: list[str], folder: Path, env: dict[str, str]) -> None:
        self.keyboard, keys = pty.openpty()
        # Its output is no terminal, so there is no progress bar to read around.
        self.screen, out = os.pipe()
        self.process = subprocess.Popen(
            words, cwd=folder, env=env, stdin=keys, stdout=out, stderr=out, start_new_session=True
        )
        os.close(keys)
        os.close(out)
        self.printed, self.rest = "", b""

    def lines(self) -> Iterator[str]:
        deadline = time.monotonic() + PATIENCE_S
        while True:
            while b"\n" in self.rest:
                line, self.rest = self.rest.split(b"\n", 1)
                self.printed += line.decode() + "\n"
                yield line.decode()
            if not select.select([self.screen], [], [], max(0, deadline - time.monotonic()))[0]:
                raise Wrong(f"it is still running after {PATIENCE_S} s:\n{self.printed}")
            more = os.read(self.screen, 65536)
            if not more and not self.rest:
                return
            self.rest += more or b"\n"

    def until(self, words: str) -> str:
        for line in self.lines():
            if words in line:
                return line
        raise Wrong(f"it ended without printing `{words}`:\n{self.printed}")

    def end(self) -> None:
        """Ends it, with all that it started."""
        if self.keyboard < 0:
            return
        for sign in [signal.SIGTERM, signal.SIGKILL]:
            with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(self.process.pid, sign)
                self.process.wait(10)
        os.close(self.keyboard)
        os.close(self.screen)
        self.keyboard = -1


class Terminal:
    def __init__(self, folder: Path, env: dict[str, str], scratch: Path) -> None:
        self.folder, self.env, self.state = folder, env, scratch / "environment"

    def run(self, command: str, answer: Callable[[str], str]) -> tuple[int, str]:
        """The exit status, and all that was printed."""
        keep = shlex.quote(f"env -0 >{shlex.quote(str(self.state))}")
        script = f"trap {keep} EXIT\n{command}"
        job = Job(["bash", "-e", "-o", "pipefail", "-c", script], self.folder, self.env)
        try:
            for line in job.lines():
                if QUESTION.search(line):
                    os.write(job.keyboard, f"{answer(line)}\n".encode())
            status = job.process.wait(PATIENCE_S)
        finally:
            job.end()
        self.env = dict(it.split("=", 1) for it in self.state.read_text().split("\0") if it)
        self.folder = Path(self.env["PWD"])
        return status, job.printed
