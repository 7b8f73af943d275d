"""A daemon on emulated instruments, with a browser in front of it."""

import contextlib
import http.client
import json
import re
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from webdriver import PATIENCE_S, Browser

TOKEN = "a-token-for-this-test"
SCREENS = {"desktop": (1280, 800), "phone": (390, 740)}
NARROWEST = (320, 568)
ADDRESS = re.compile(r"127\.0\.0\.1:(\d+)")
# The fixture holds every antenna like this.
CROOKED = 'direction = "4 deg"\n'
# Fast, so that a campaign takes seconds. The addresses are replaced by the emulators' own.
RIG = """
frequency = "5.8 GHz"
[turntable]
driver = "grbl"
port = "tcp://127.0.0.1:1"
speed = "720 deg/s"
limits = ["-190 deg", "190 deg"]
[analyzer]
driver = "vna"
address = "127.0.0.1:2"
[simulation]
ramp = "2 ms"
[simulation.room]
distance = "2.5 m"
enclosure = { absorber = "15 dB" }
"""


class Emulator:
    """The rig with one unit. All of them share a room, since they share a seed."""

    def __init__(self, binary: str, folder: Path, name: str, antenna: str) -> None:
        antennas = f"[simulation.reference]\n{CROOKED}[simulation.aut]\n{CROOKED}{antenna}\n"
        (folder / f"{name}.toml").write_text(RIG + antennas)
        command = [binary, "emulate", f"{name}.toml", "--json"]
        self.process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE)
        assert self.process.stdout
        tables = re.split(r"(?m)^(?=\[)", json.loads(self.process.stdout.readline())["config"])
        swap = next(table for table in tables if table.startswith("[swap]"))
        self.swap = re.findall(r'"([^"]*)"', swap)
        self.rig = "".join(it for it in tables[1:] if not it.startswith(("[swap]", "[reference]")))
        self.ports = [int(port) for port in ADDRESS.findall(self.rig)]


class Lab:
    def __init__(self, binary: str, folder: Path, screen: str, pictures: Path | None) -> None:
        self.binary, self.folder, self.screen, self.pictures = binary, folder, screen, pictures
        self.exits = contextlib.ExitStack()
        self.units: dict[str, Emulator] = {}
        self.browser = Browser(folder)
        self.exits.callback(self.browser.close)

    def open(self, units: dict[str, str]) -> None:
        for name, antenna in units.items():
            self.units[name] = self.mounted = Emulator(self.binary, self.folder, name, antenna)
            self.exits.callback(end, self.mounted.process)
        relays = (self.relay(at) for at in range(len(self.mounted.ports)))
        rig = ADDRESS.sub(lambda _: f"127.0.0.1:{next(relays)}", self.mounted.rig)
        self.url = self.serve(rig, "127.0.0.1:0")

    def serve(self, rig: str | None, address: str) -> str:
        if rig:
            (self.folder / "daemon.toml").write_text(f'{rig}\n[daemon]\ntoken = "{TOKEN}"\n')
        command = [self.binary, "serve", "daemon.toml", "--json", "--listen", address]
        command += ["--state-directory", "state", "--log", "warn"]
        with (self.folder / "daemon.log").open("a") as log:
            self.daemon = subprocess.Popen(
                command, cwd=self.folder, stdout=subprocess.PIPE, stderr=log
            )
        self.exits.callback(end, self.daemon)
        assert self.daemon.stdout
        return json.loads(self.daemon.stdout.readline())["url"]

    def restart(self, rig: str | None = None) -> None:
        end(self.daemon)
        self.serve(rig, self.url.removeprefix("http://"))

    def start_afresh(self, rig: str, path: str = "") -> None:
        """A daemon with no past, in place of any other. The browser opens `path` on it."""
        if hasattr(self, "daemon"):
            end(self.daemon)
        shutil.rmtree(self.folder / "state", ignore_errors=True)
        self.url = self.serve(rig, "127.0.0.1:0")
        self.browser.call("/url", {"url": self.url + path})
        self.browser.type("#token", TOKEN + "\n")
        self.browser.shows("#stop", "Stop")

    def run(self, *words: str) -> None:
        """Runs a command of the daemon's."""
        env = {"QUIETZONE_URL": self.url, "QUIETZONE_TOKEN": TOKEN}
        done = subprocess.run(
            [self.binary, *words], cwd=self.folder, env=env, capture_output=True, check=False
        )
        # From 3 on, the status tells of the result.
        assert done.returncode not in {1, 2}, done.stderr

    def submit(self, name: str, campaign: str, *flags: str) -> None:
        (self.folder / f"{name}.toml").write_text(campaign)
        self.run("submit", f"{name}.toml", *flags)

    def status(self) -> Any:
        return self.get("/api/status")

    def get(self, route: str) -> Any:
        return json.loads(self.get_text(route))

    def get_text(self, route: str) -> str:
        address = self.url.removeprefix("http://")
        with contextlib.closing(http.client.HTTPConnection(address, timeout=PATIENCE_S)) as daemon:
            daemon.request("GET", route, headers={"Authorization": f"Bearer {TOKEN}"})
            return daemon.getresponse().read().decode()

    def mount(self, unit: str, antenna: str) -> None:
        self.mounted = self.units[unit]
        subprocess.run([*self.mounted.swap, antenna], check=True)

    def relay(self, instrument: int) -> int:
        """A port that leads to this instrument of whichever unit's emulator is mounted."""
        server = socket.create_server(("127.0.0.1", 0))

        def attend() -> None:
            while True:
                near = server.accept()[0]
                far = socket.create_connection(("127.0.0.1", self.mounted.ports[instrument]))
                for ends in [(near, far), (far, near)]:
                    threading.Thread(target=pump, args=ends, daemon=True).start()

        threading.Thread(target=attend, daemon=True).start()
        return server.getsockname()[1]

    def look(self, name: str) -> None:
        """Checks that the page fits the screen, and takes its picture. A phone may be narrower."""
        sizes = {self.screen: SCREENS[self.screen]}
        if self.screen == "phone" and self.browser.js("$('#stop') !== null"):
            sizes = {"narrow": NARROWEST, **sizes}
        for screen, size in sizes.items():
            self.browser.resize(*size)
            spill = self.browser.js("document.documentElement.scrollWidth - innerWidth")
            assert spill <= 0, f"{name} is {spill} pixels too wide for a {screen} screen"
            if self.browser.js("$('#stop')?.checkVisibility()"):
                assert self.browser.is_in_sight("#stop"), f"{name}: no Stop on a {screen} screen"
            if self.pictures:
                self.browser.screenshot(self.pictures / f"{name}-{screen}.png")


def play(
    title: str, steps: list[Callable[[Lab, Browser], None]], screen: str, arguments: list[str]
) -> None:
    """Goes through the steps in one lab. `arguments` are the binary and a folder for pictures."""
    binary, *rest = arguments
    pictures = Path(rest[0]) if rest else None
    if pictures:
        pictures.mkdir(parents=True, exist_ok=True)
    began = time.monotonic()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        lab = Lab(binary, Path(folder), screen, pictures)
        with lab.exits:
            lab.browser.start()
            lab.browser.resize(*SCREENS[screen])
            for step in steps:
                try:
                    step(lab, lab.browser)
                except Exception:
                    for log in lab.folder.glob("daemon.log"):
                        print(f"The daemon's log:\n{log.read_text()}", flush=True)
                    raise
                name = step.__name__.replace("_", " ")
                print(f"ok {title} at {time.monotonic() - began:.0f} s: {name}", flush=True)


def end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()


def pump(source: socket.socket, sink: socket.socket) -> None:
    with contextlib.suppress(OSError):
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65536):
            sink.sendall(data)
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)
