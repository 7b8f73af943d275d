"""Simulated instruments in place of those that a reader's config names."""

import contextlib
import re
import shlex
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

from configs import Table, merged, written
from page import Wrong
from terminal import PATIENCE_S, Job

DEVICES = ["turntable", "slider", "roll", "polariser", "analyzer", "generator", "device"]
WITH_PHASE = {"vna", "nanovna", "librevna", "hp8753", "hp8720"}
# The keys that only a real device has.
WIRING = {
    "port",
    "address",
    "adapter",
    "command",
    "axis",
    "model",
    "baud",
    "scale",
    "offset",
    "reversed",
}
REAL_PLACE = re.compile(
    r"/dev/(tty|serial)\S*|\S+://\S+|\S+::\S+|\b\d+(\.\d+){3}\b|\b(sudo|ssh|scp)\b"
)


def real_devices(config: Table) -> list[str]:
    def is_real(table: Table) -> bool:
        return "command" in table or table.get("driver", "sim") not in {"sim", "manual"}

    return [name for name in DEVICES if is_real(config.get(name, {}))]


def configs_in(command: str, folder: Path) -> list[Path]:
    """The configs whose instruments this command would contact."""
    if not re.search(r"quietzone +(?!init|plan|emulate)\w", command):
        return []
    return [(folder / name).resolve() for name in re.findall(r"[\w./-]+\.toml", command)]


def refuse_real(command: str, configs: list[Path]) -> None:
    if place := REAL_PLACE.search(command):
        raise Wrong(f"`{place[0]}` has no stand-in. Mark the block with `skip`")
    if re.search(r"quietzone +discover *($|#)", command, re.MULTILINE):
        raise Wrong("it would search this computer's own ports. Name an emulated one")
    for path in configs:
        with contextlib.suppress(OSError, tomllib.TOMLDecodeError):
            if real := real_devices(tomllib.loads(path.read_text())):
                raise Wrong(
                    f"the {real[0]} of {path.name} is real. Mark it `emulate` or `simulate`"
                )


class StandIn:
    def __init__(self, path: Path, is_emulated: bool, room: str, env: dict[str, str]) -> None:
        self.path, self.is_emulated, self.env = path, is_emulated, env
        self.room = tomllib.loads(room)
        self.board = self.room.pop("board", None)
        self.jobs: list[Job] = []
        self.serving: Table = {}
        self.served: Table = {}

    def wanted(self) -> Table:
        return merged(tomllib.loads(self.path.read_text()), self.room)

    def real_places(self) -> dict[str, tuple[str, str]]:
        """The table and the key of each port or address."""
        wanted = self.wanted() if self.is_emulated and self.path.exists() else {}
        keys = [(name, key) for name in DEVICES for key in ["port", "address"]]
        return {wanted[it[0]][it[1]]: it for it in keys if it[1] in wanted.get(it[0], {})}

    def config(self) -> Table:
        return self.emulated() if self.is_emulated else self.simulated()

    def simulated(self) -> Table:
        config = self.wanted()
        for name in real_devices(config):
            phase = {"phase": True} if config[name].get("driver") in WITH_PHASE else {}
            kept = {key: it for key, it in config[name].items() if key not in WIRING}
            config[name] = {**kept, **phase, "driver": "sim"}
        return config

    def emulated(self) -> Table:
        wanted = self.wanted()
        if wanted != self.serving:
            self.end()
            source = self.path.with_suffix(".emulated")
            source.write_text(written(wanted))
            emulator = self.start(["quietzone", "emulate", str(source)])
            ready = emulator.until("The emulated rig is ready")
            source.unlink()
            config = emulator.printed.removesuffix(ready + "\n")
            self.serving, self.served = wanted, tomllib.loads(config[config.index("# Reaches") :])
            if self.board:
                self.wire_the_board()
        return self.served

    def wire_the_board(self) -> None:
        """Keeps the reader's plug-in, whose port now leads to a mock that hears the emulated room."""
        (name,) = (it for it in DEVICES if self.serving.get(it, {}).get("driver") == "plugin")
        mock = [sys.executable, str(Path(__file__).with_name(self.board))]
        port = self.start([*mock, *self.served[name]["command"]]).until("/dev/")
        own = self.serving[name]["command"]
        self.served[name]["command"] = [port if it.startswith("/dev/") else it for it in own]

    def start(self, words: list[str]) -> Job:
        self.jobs.append(Job(words, self.path.parent, self.env))
        return self.jobs[-1]

    def do(self, chore: str) -> None:
        command = [*self.served["swap"]["command"], *shlex.split(chore)]
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=PATIENCE_S, check=False
        )
        if done.returncode:
            raise Wrong(f"the emulated room cannot do `{chore}`: {done.stderr}")

    @contextlib.contextmanager
    def in_place(self, by_hand: bool) -> Iterator[None]:
        """Meanwhile, the reader's config leads to the stand-in."""
        own = self.path.read_text()
        config = {key: it for key, it in self.config().items() if not (by_hand and key == "swap")}
        self.path.write_text(written(config))
        try:
            yield
        finally:
            # A command may write into the config, as `commission` does.
            after = tomllib.loads(self.path.read_text())
            new = {key: it for key, it in after.items() if it != config.get(key)}
            self.path.write_text(written({**tomllib.loads(own), **new}) if new else own)

    def end(self) -> None:
        while self.jobs:
            self.jobs.pop().end()
