"""What the checks share: a config, and programs that run for the length of a check."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

HORN = Path(__file__).resolve().parents[2] / "config" / "horn.csv"


def config(turntable: str = 'driver = "sim"', speed: float = 6, analyzer: str = "") -> str:
    """A whole config, with these keys in its tables, for a room with no echo or noise."""
    return f"""
name = "interop"
frequency = "28 GHz"

[scan]
positions = ["0 mm", "37 mm"]

[reference]
pattern = "{HORN}"

[turntable]
speed = "{speed} deg/s"
limits = ["-180 deg", "180 deg"]
{turntable}

[slider]
driver = "sim"
speed = "20 mm/s"
limits = ["0 mm", "300 mm"]

[analyzer]
driver = "sim"
{analyzer}

[simulation]
noise = false
frequency_error = "200 kHz"
room.echo = []
"""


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
def emulated(quietzone: str, text: str) -> Iterator[dict[str, str]]:
    """Serves the rig of a config, and yields what `emulate --json` prints."""
    with (
        config_file(text) as path,
        running(quietzone, "emulate", path, "--json") as emulator,
    ):
        assert emulator.stdout
        yield json.loads(emulator.stdout.readline())
