"""The plug-ins that ship, alone and as `init` writes them, and the one in the manual."""

import json
import math
import re
import socket
import subprocess
from pathlib import Path

import pytest
from boards import Arduino, Board, Tic
from gateways import serve
from rig import (
    QUICK,
    TABLE,
    TOP,
    Plugin,
    assert_alike,
    kill_children,
    quietzone,
    scan,
    started,
    stops,
    until,
)

NETWORK = """
frequency = "2.4 GHz"
sweep = { span = "400 MHz", points = 11 }
analyzer = { driver = "sim", phase = true }
"""
STEPS_A_DEGREE = 8.888889
RUN = ("run", "rig.toml", "--out")


def table(folder: Path, *command: str, speed: int = 300) -> None:
    keys = f"driver = 'plugin'\ncommand = {json.dumps(['python3', *command])}"
    more = f"scale = {STEPS_A_DEGREE}\nspeed = '{speed} deg/s'\nlimits = ['-190 deg', '190 deg']"
    (folder / "rig.toml").write_text(f"{NETWORK}{QUICK}[turntable]\n{keys}\n{more}\n")


def outlives_kills_of_either_side(folder: Path, board: Board) -> None:
    quietzone(folder, "check", "rig.toml")
    assert not board.is_moving() and len(set(board.targets)) == 1
    quietzone(folder, *RUN, "calm", status=(0, 3))
    with started(folder, *RUN, "killed") as run:
        until("some stops", lambda: stops(folder / "killed") > 3)
        kill_children(run)
        until("more stops", lambda: stops(folder / "killed") > 15)
        assert run.poll() is None
    quietzone(folder, "resume", "killed", "--mounted", status=(0, 3))
    assert len(scan(folder / "calm")) == 24 * 11
    assert len({row["phase_deg"] for row in scan(folder / "calm")}) > 24
    assert_alike(folder / "killed", folder / "calm")
    assert max(map(abs, board.targets)) <= 190 * STEPS_A_DEGREE


def test_the_manuals_table_is_40_lines_and_outlives_kills(tmp_path: Path) -> None:
    (code,) = re.findall(
        r"```python\n(.*?)```", (TOP / "docs/reference/plugins.md").read_text(), re.DOTALL
    )
    assert len(code.splitlines()) <= 40
    (tmp_path / "table.py").write_text(code)
    board = Arduino()
    table(tmp_path, "table.py", board.port)
    outlives_kills_of_either_side(tmp_path, board)


def test_the_manuals_table_stops_its_motor_on_sigterm(tmp_path: Path) -> None:
    (code,) = re.findall(
        r"```python\n(.*?)```", (TOP / "docs/reference/plugins.md").read_text(), re.DOTALL
    )
    (tmp_path / "table.py").write_text(code)
    board = Arduino()
    words = ["python3", "table.py", board.port]
    with subprocess.Popen(words, cwd=tmp_path, stdin=subprocess.PIPE, bufsize=0) as plugin:
        assert plugin.stdin
        plugin.stdin.write(b'{"op": "move", "to": 1000, "speed": 1}\n')
        until("it moves", lambda: board.position() > 0)
        plugin.terminate()
        plugin.wait(30)
    assert not board.is_moving()


def test_the_stepper_homes_and_outlives_kills(tmp_path: Path) -> None:
    quietzone(tmp_path, "init", "--plugin", "stepper")
    quietzone(tmp_path, "init", "--plugin", "stepper", status=(2,))
    board = Tic(start=700)
    table(tmp_path, "stepper.py", board.port, "--home")
    outlives_kills_of_either_side(tmp_path, board)


def test_the_stepper_stops_when_quietzone_is_killed_and_names_a_fault(tmp_path: Path) -> None:
    quietzone(tmp_path, "init", "--plugin", "stepper")
    board = Tic()
    table(tmp_path, "stepper.py", board.port, speed=1)
    with started(tmp_path, "move", "rig.toml", "turntable", "-180 deg"):
        until("it moves", lambda: board.position() < 0)
    until("it stops", lambda: not board.is_moving())
    assert board.position() > -90 * STEPS_A_DEGREE
    board.errors |= 0x04
    assert "ticcmd --status" in quietzone(tmp_path, "check", "rig.toml", status=(2,))


@pytest.mark.parametrize("is_its_own", [True, False], ids=["its-own", "left-by-another"])
def test_the_stepper_stops_a_search_for_home_and_then_moves(is_its_own: bool) -> None:
    board = Tic(start=10_000_000)
    command = "plugins/stepper.py", board.port, "--home"
    if not is_its_own:
        with Plugin(*command) as killed:
            assert killed.ask("home") == {}
            killed.process.kill()
    with Plugin(*command) as stepper:
        if is_its_own:
            assert stepper.ask("home") == {}
        assert stepper.ask("status")["moving"]
        assert stepper.ask("stop") == {}
        status = stepper.ask("status")
        assert status == {"position": board.position(), "moving": False}
        target = status["position"] + 50
        assert stepper.ask("move", to=target, speed=1000) == {}
        until("it rests", lambda: not stepper.ask("status")["moving"])
        assert board.position() == target
        # A halt may lose steps, so a plain move is only braked.
        assert stepper.ask("move", to=0, speed=1000) == stepper.ask("stop") == {}
        assert not stepper.ask("status")["moving"]
        assert board.halts == 1


def receiver(folder: Path, name: str, *words: str, frequency: str = "915 MHz") -> None:
    if not (folder / f"{name.replace('-', '_')}.py").exists():
        quietzone(folder, "init", "--plugin", name)
    command = json.dumps(["python3", f"{name.replace('-', '_')}.py", *words])
    analyzer = f"analyzer = {{ driver = 'plugin', command = {command} }}\n"
    (folder / "rig.toml").write_text(f"frequency = '{frequency}'\n{QUICK}{TABLE}{analyzer}")


# A table that tells the radio how strong the carrier is at each angle.
TELLING = """
import json, math, sys
at = 0
for line in sys.stdin:
    at = json.loads(line).get("to", at)
    with open("air", "w") as air:
        print(915e6, 0.01 * (1.001 + math.cos(math.radians(at))), file=air)
    print(json.dumps({"name": "table", "position": at, "moving": False}))
"""


def test_the_sdr_follows_a_pattern_over_66_db_with_real_soapysdr(tmp_path: Path) -> None:
    receiver(tmp_path, "sdr", "driver=mock,air=air", "--gain", "21")
    (tmp_path / "table.py").write_text(TELLING)
    config = (tmp_path / "rig.toml").read_text()
    plugged = config.replace('"sim"', '"plugin", command = ["python3", "table.py"]')
    (tmp_path / "rig.toml").write_text(plugged)
    quietzone(tmp_path, *RUN, "run", status=(0, 3))
    rows = scan(tmp_path / "run")
    truth = [
        20 * math.log10(0.01 * (1.001 + math.cos(math.radians(it["angle_deg"])))) for it in rows
    ]
    assert len(rows) == 24
    assert [it["power_dbm"] for it in rows] == pytest.approx(truth, abs=0.01)


def test_no_reading_of_the_sdr_holds_samples_of_the_one_before(tmp_path: Path) -> None:
    air = tmp_path / "air"
    # At this rate, what a reading leaves of a transfer would fill the next one.
    with Plugin("plugins/sdr.py", f"driver=mock,air={air}", "--gain", "0", "--rate", "1e6") as sdr:
        assert sdr.ask("configure", frequencies_hz=[915e6]) == {}
        for level in [-10, -50, -20, -60]:
            air.write_text(f"915e6 {10 ** (level / 20)}")
            assert sdr.ask("read", points=[0]) == {"power_dbm": [pytest.approx(level, abs=0.01)]}


@pytest.mark.parametrize(
    ("device", "gain", "frequency", "words"),
    [
        ("driver=mock,air=air", "40", "915 MHz", "Lower --gain"),
        ("driver=mock,air=air,stuck=1", "10", "915 MHz", "does not hold its gain"),
        ("driver=mock,air=air", "10", "2.4 GHz", "cannot be tuned to 2400 MHz"),
        ("driver=mock", "10", "915 MHz", "Its last words were"),
    ],
)
def test_the_sdr_refuses_what_would_be_wrong(
    tmp_path: Path, device: str, gain: str, frequency: str, words: str
) -> None:
    (tmp_path / "air").write_text("915e6 0.02")
    receiver(tmp_path, "sdr", device, "--gain", gain, frequency=frequency)
    assert words in quietzone(tmp_path, "check", "rig.toml", status=(2,))


def power_meter(state: dict[str, str], *errors_of_a_reading: str) -> str:
    """Returns the address of a meter that keeps its settings and its answers in `state`."""

    def attend(client: socket.socket) -> None:
        errors: list[str] = []
        for line in client.makefile():
            header, _, value = line.strip().partition(" ")
            if header == "SYST:ERR?":
                client.sendall(f"{errors.pop(0)}\n".encode() if errors else b'+0,"No error"\n')
            elif header == "*CLS":
                errors.clear()
            elif header == "SENS:FREQ" and float(value) > 18e9:
                errors.append('-222,"Data out of range"')
            elif header.endswith("?"):
                errors += errors_of_a_reading if header == "READ?" else ()
                client.sendall(f"{state[header]}\n".encode())
            else:
                state[header] = value

    return f"TCPIP::127.0.0.1::{serve(attend)}::SOCKET"


def test_the_power_meter_is_tuned_and_its_marks_are_no_levels(tmp_path: Path) -> None:
    state = {"*IDN?": "Agilent Technologies,N1913A,MY1,A1", "READ?": "-4.125E+01"}
    address = power_meter(state)
    receiver(tmp_path, "power-meter", address)
    assert "-41.2 dBm at 915 MHz" in quietzone(tmp_path, "check", "rig.toml")
    assert (state["SENS:FREQ"], state["UNIT:POW"], state["INIT:CONT"]) == (
        "915000000",
        "DBM",
        "OFF",
    )
    state["READ?"] = "+9.91E+37"
    assert "lost its readings" in quietzone(tmp_path, "check", "rig.toml")
    state["READ?"] = "+9.9E+37"
    assert "overloaded" in quietzone(tmp_path, "check", "rig.toml", status=(2,))
    receiver(tmp_path, "power-meter", address, frequency="28 GHz")
    assert "Data out of range" in quietzone(tmp_path, "check", "rig.toml", status=(2,))


OVERLOAD = '-231,"Data questionable;Input Overload"'
NEGATIVE = '-231,"Data questionable;Upper window log error"'
STALE = '-230,"Data corrupt or stale"'


def refused(why: str) -> dict[str, object]:
    return {"error": f"the meter answers `READ?` with {why}", "temporary": False}


@pytest.mark.parametrize(
    ("reading", "errors", "answer"),
    [
        ("+2.1E+01", [OVERLOAD], refused(f"{OVERLOAD}. Transmit less")),
        ("-4.1E+01", [STALE], refused(STALE)),
        ("+9.91E+37", [NEGATIVE], {"power_dbm": [None, None]}),
        ("+9.91E+37", [NEGATIVE, STALE], refused(STALE)),
    ],
    ids=["overload", "stale", "negative", "stale-behind-negative"],
)
def test_the_power_meter_heeds_the_errors_of_a_reading(
    reading: str, errors: list[str], answer: dict[str, object]
) -> None:
    with Plugin("plugins/power_meter.py", power_meter({"READ?": reading}, *errors)) as meter:
        assert meter.ask("configure", frequencies_hz=[915e6, 916e6]) == {}
        assert meter.ask("read", points=[0, 1]) == answer
