"""As much of W3C WebDriver as the dashboard's test needs, so that it needs no packages."""

import base64
import contextlib
import http.client
import json
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

PATIENCE_S = int(os.environ.get("PATIENCE_S", "180"))
FLAGS = [
    "--headless=new",
    "--no-sandbox",  # Chromium's sandbox refuses root, and the pages are our own.
    "--disable-dev-shm-usage",
    "--disable-gpu",
    "--hide-scrollbars",
    # It talks to loopback only.
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


def until(what: str, look: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        if time.monotonic() > deadline:
            raise AssertionError(f"timed out waiting for {what}")
        time.sleep(0.1)
    return found


class Browser:
    def __init__(self, scratch: Path) -> None:
        self.log = scratch / "chromedriver.log"
        with self.log.open("w") as log:
            self.driver = subprocess.Popen(
                ["chromedriver", "--port=0"],
                stdout=log,
                stderr=log,
                env={**os.environ, "HOME": str(scratch), "TMPDIR": str(scratch)},
                start_new_session=True,
            )
        self.port = 0
        self.session = "/session"

    def start(self) -> None:
        started = re.compile(r"successfully on port (\d+)")
        self.port = int(until("chromedriver", lambda: started.search(self.log.read_text()))[1])
        wanted = {"goog:chromeOptions": {"args": FLAGS}, "goog:loggingPrefs": {"browser": "ALL"}}
        self.session += "/" + self.call("", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]

    def close(self) -> None:
        os.killpg(self.driver.pid, signal.SIGKILL)
        self.driver.wait()

    def call(self, path: str, body: object = None) -> Any:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        if body is None:
            connection.request("GET", self.session + path)
        else:
            connection.request("POST", self.session + path, json.dumps(body))
        response = connection.getresponse()
        value = json.load(response)["value"]
        connection.close()
        assert response.status == 200, f"{path}: {value['message']}"
        return value

    def js(self, expression: str) -> Any:
        script = f"const $ = (css) => document.querySelector(css); return {expression}"
        return self.call("/execute/sync", {"script": script, "args": []})

    def element(self, css: str) -> str:
        (name,) = self.call("/element", {"using": "css selector", "value": css}).values()
        return f"/element/{name}"

    def click(self, css: str) -> None:
        shown = f"($({css!r})?.closest('select') ?? $({css!r}))?.checkVisibility()"
        usable = f"{shown} && !$({css!r}).matches(':disabled, [aria-disabled]')"
        until(f"{css} to be usable", lambda: self.js(usable))
        self.js(f"$({css!r}).scrollIntoView({{block: 'center'}})")
        self.call(self.element(css) + "/click", {})

    def type(self, css: str, text: object) -> None:
        until(f"{css} to be shown", lambda: self.js(f"$({css!r})?.checkVisibility()"))
        self.js(f"$({css!r}).value = ''")
        self.call(self.element(css) + "/value", {"text": str(text)})

    def shows(self, css: str, words: str) -> None:
        text = f"$({css!r})?.checkVisibility() ? $({css!r}).innerText : ''"
        try:
            until(f"{words!r} in {css}", lambda: words in self.js(text))
        except AssertionError as error:
            page = self.js("document.body.innerText")
            raise AssertionError(f"{error}. The page says:\n{page}") from None

    def text(self, css: str) -> str:
        return str(self.js(f"$({css!r}).innerText"))

    def is_in_sight(self, css: str) -> bool:
        """Whether all of it is on the screen, without scrolling."""
        box, (width, height) = (
            self.js(f"$({css!r}).getBoundingClientRect()"),
            self.js("[innerWidth, innerHeight]"),
        )
        return bool(
            0 <= box["left"] < box["right"] <= width and 0 <= box["top"] < box["bottom"] <= height
        )

    @contextlib.contextmanager
    def new_tab(self, link: str) -> Iterator[None]:
        first = self.call("/window")
        self.click(link)
        others = until("a new tab", lambda: set(self.call("/window/handles")) - {first})
        self.call("/window", {"handle": others.pop()})
        yield
        self.devtools("Page.close")
        self.call("/window", {"handle": first})

    def devtools(self, command: str, **parameters: object) -> Any:
        return self.call("/goog/cdp/execute", {"cmd": command, "params": parameters})

    def resize(self, width: int, height: int) -> None:
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.devtools("Emulation.setDeviceMetricsOverride", **size)

    def screenshot(self, path: Path) -> None:
        self.js("scrollTo(0, 0)")
        width, height = self.js("[innerWidth, document.documentElement.scrollHeight]")
        clip = {"x": 0, "y": 0, "width": width, "height": height, "scale": 1}
        image = self.devtools("Page.captureScreenshot", captureBeyondViewport=True, clip=clip)
        path.write_bytes(base64.b64decode(image["data"]))
