"""Has scikit-rf's one-port calibration correct the raw reflections of a run.

Usage: one_port.py QUIETZONE

The run is on an emulated NanoVNA, with noise. Its record holds the raw readings of the open, the
short, the load and the antenna. From those, scikit-rf must get the S11 that the run wrote.
"""

import csv
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import skrf
from rig import config_file, emulated
from skrf.calibration import OnePort
from skrf.constants import c as LIGHT
from skrf.media import DefinedGammaZ0

SWEEP = skrf.Frequency(2_200_000_000, 2_600_000_000, 21, unit="Hz")
OPEN_PS, SHORT_PS = 30, 17
CONFIG = f"""
frequency = "2.4 GHz"
sweep = {{ span = "400 MHz", points = {SWEEP.npoints} }}
scan = {{ angle_step = "15 deg", settle = "0 s" }}
match = {{ open_delay = "{OPEN_PS} ps", short_delay = "{SHORT_PS} ps" }}
analyzer = {{ driver = "nanovna", model = "litevna", port = "emulated" }}
turntable = {{ driver = "sim", speed = "10000 deg/s", limits = ["-190 deg", "190 deg"] }}
simulation = {{ ramp = "1 ms", noise_floor = "-90 dBm", aut = {{ beamwidth = "70 deg", q = 12 }} }}
"""


def raw(run: Path, name: str) -> skrf.Network:
    """The mean of the two sweeps that the record has of a standard or an antenna."""
    with closing(sqlite3.connect(run / "run.sqlite")) as record:
        query = "SELECT readings FROM sweeps WHERE name LIKE ?"
        rows = record.execute(query, [f"reflection of {name} _"]).fetchall()
    assert len(rows) == 2, name
    pairs = np.array([np.frombuffer(row[0], "<f4").reshape(-1, 2) for row in rows], dtype=float)
    sweeps = 10 ** (pairs[..., 0] / 20) * np.exp(1j * np.radians(pairs[..., 1]))
    return skrf.Network(frequency=SWEEP, s=sweeps.mean(axis=0))


def check(run: Path) -> str:
    air = DefinedGammaZ0(SWEEP, gamma=1j * SWEEP.w / LIGHT)
    ideals = [air.delay_open(OPEN_PS, "ps"), air.delay_short(SHORT_PS, "ps"), air.match()]
    measured = [raw(run, name) for name in ("open", "short", "load")]
    antenna = raw(run, "aut")
    theirs = OnePort(measured=measured, ideals=ideals).apply_cal(antenna)
    assert np.max(np.abs(antenna.s - theirs.s)) > 0.3, "the readings were not raw"

    alone = skrf.Network(run / "touchstone/aut.s1p")
    at_0_degrees = skrf.Network(run / "touchstone/aut/position_0mm_angle_0deg.s2p")
    assert list(alone.f) == list(at_0_degrees.f) == list(SWEEP.f)
    difference = max(np.max(np.abs(ours.s - theirs.s)) for ours in (alone, at_0_degrees.s11))
    assert difference < 1e-6, difference
    with (run / "match.csv").open() as file:
        rows = list(csv.DictReader(file))
    for column, expected in (("return_loss_db", -theirs.s_db), ("vswr", theirs.s_vswr)):
        found = [float(row[column]) for row in rows]
        assert np.allclose(found, expected.ravel(), rtol=0, atol=1e-3), column
    return f"one-port calibration, scikit-rf: S11 differs by {difference:.1e} at most"


def main(quietzone: str) -> None:
    with emulated(quietzone, CONFIG) as rig, config_file(rig["config"]) as path:
        run = Path(path).with_name("run")
        command = [quietzone, "run", path, "--out", str(run)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode in (0, 3), done.stderr
        print(check(run))


if __name__ == "__main__":
    main(sys.argv[1])
