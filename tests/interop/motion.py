"""Checks our motion protocols against software that we did not write.

Usage: motion.py QUIETZONE

Our rotctld driver turns Hamlib's dummy rotator. Hamlib, Zaber's library and PyMeasure each turn
one of our emulators, and our own driver must then find it where they left it.
"""

import json
import socket
import subprocess
import sys
import time
import tomllib
from collections.abc import Callable
from pathlib import Path

import serial
from pymeasure.adapters import SerialAdapter
from pymeasure.instruments.newport import ESP300
from rig import config, config_file, emulated, running
from zaber_motion import BadDataException, DeviceDbSourceType, Library
from zaber_motion.ascii import Connection

PATIENCE_S = 60


def output(*command: str) -> str:
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True, timeout=PATIENCE_S
    ).stdout


def wait_for(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "it never came about"
        time.sleep(0.05)


def turn(quietzone: str, text: str, angle: float) -> float:
    """Moves the turntable with our own driver, and returns the angle reached."""
    with config_file(text) as path:
        printed = output(quietzone, "move", path, "turntable", f"{angle} deg", "--json")
    return json.loads(printed)["angle_deg"]


def azimuth(*rotctl: str) -> float:
    return float(output(*rotctl, "p").split()[0])


def our_driver_turns_rotctld(quietzone: str) -> None:
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]

    def is_listening() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    keys = f'driver = "rotctld"\nport = "tcp://127.0.0.1:{port}"'
    with running("rotctld", "-m", "1", "-T", "127.0.0.1", "-t", str(port)):
        wait_for(is_listening)
        for angle in [7.5, -2.25]:
            assert turn(quietzone, config(keys), angle) == angle
            assert azimuth("rotctl", "-m", "2", "-r", f"127.0.0.1:{port}") == angle


def rotctl_turns_our_gs232(turntable: dict, hand_over: Callable[[float], None]) -> None:
    rotctl = ["rotctl", "-m", "603", "-r", turntable["port"], "-s", "9600"]
    zero = float(turntable["offset"].split()[0])
    assert azimuth(*rotctl) == zero
    output(*rotctl, "P", str(zero + 30.4), "0")
    wait_for(lambda: azimuth(*rotctl) == zero + 30)
    output(*rotctl, "S")
    hand_over(-5)
    assert azimuth(*rotctl) == zero - 5


def zaber_motion_turns_our_zaber(turntable: dict, hand_over: Callable[[float], None]) -> None:
    # Its device database is a web service unless told otherwise. With the devices left
    # unidentified it works in microsteps, and never opens even this file.
    Library.set_device_db_source(
        DeviceDbSourceType.FILE, str(Path(sys.prefix, "no-devices.sqlite"))
    )
    scale = turntable["scale"]

    def connect() -> Connection:
        connection = Connection.open_serial_port(turntable["port"], direct=True)
        connection.default_request_timeout = PATIENCE_S * 1000
        return connection

    with connect() as connection:
        # Detection always waits out the whole timeout.
        connection.default_request_timeout = 3000
        (device,) = connection.detect_devices(identify_devices=False)
        connection.default_request_timeout = PATIENCE_S * 1000
        axis = device.get_axis(1)
        axis.home()
        assert axis.is_homed()
        axis.settings.set("maxspeed", round(60 * scale * 1.6384))
        axis.move_absolute(30 * scale)
        assert not axis.is_busy()
        assert axis.get_position() == 30 * scale
        try:
            axis.move_absolute(axis.settings.get("limit.max") + scale)
        except BadDataException:
            pass
        else:
            raise AssertionError("a move beyond the limit was accepted")
        axis.move_absolute(170 * scale, wait_until_idle=False)
        axis.stop()
        assert 30 * scale <= axis.get_position() <= 170 * scale
        assert axis.warnings.get_flags() == set()
    hand_over(-5)
    with connect() as connection:
        assert connection.get_device(1).get_axis(1).get_position() == -5 * scale


def pymeasure_turns_our_esp300(turntable: dict, hand_over: Callable[[float], None]) -> None:
    def connect(port: serial.Serial) -> ESP300:
        return ESP300(SerialAdapter(port, write_termination="\r", read_termination="\r\n"))

    with serial.Serial(turntable["port"], 19200, timeout=PATIENCE_S) as port:
        controller = connect(port)
        axis = controller.x
        axis.enable()
        axis.home()
        axis.wait_for_stop()
        assert (axis.units, axis.enabled, axis.position) == ("degree", True, 0)
        axis.position = 12.5
        axis.wait_for_stop()
        assert (axis.position, controller.errors) == (12.5, [])
        axis.position = 2 * axis.right_limit
        (error,) = controller.errors
        assert error.message == "POSITIVE SOFTWARE LIMIT DETECTED", error
    hand_over(-5)
    with serial.Serial(turntable["port"], 19200, timeout=PATIENCE_S) as port:
        assert connect(port).x.position == -5


def check(quietzone: str, keys: str, client: Callable[..., None]) -> None:
    text = config(f'port = "/dev/ttyUSB0"\n{keys}', speed=60)
    with emulated(quietzone, text) as rig:

        def hand_over(angle: float) -> None:
            assert turn(quietzone, rig["config"], angle) == angle

        client(tomllib.loads(rig["config"])["turntable"], hand_over)
    print(f"{client.__name__}: passed")


if __name__ == "__main__":
    our_driver_turns_rotctld(sys.argv[1])
    print("our_driver_turns_rotctld: passed")
    check(sys.argv[1], 'driver = "gs232"', rotctl_turns_our_gs232)
    check(sys.argv[1], 'driver = "zaber"\nscale = 100', zaber_motion_turns_our_zaber)
    check(sys.argv[1], 'driver = "esp300"', pymeasure_turns_our_esp300)
