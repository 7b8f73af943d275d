"""Runs programs for the length of a check."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def config_file(text: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rig.toml")
        path.write_text(text)
        yield str(path)


@contextmanager
def running(*command: str) -> Iterator[subprocess.Popen[str]]:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def emulated(quietzone: str, config: str) -> Iterator[dict[str, str]]:
    """Serves the rig of `config`, and yields what `emulate --json` prints."""
    with (
        config_file(config) as path,
        running(quietzone, "emulate", path, "--json") as emulator,
    ):
        assert emulator.stdout
        yield json.loads(emulator.stdout.readline())
