"""The guides' pictures, taken from what following them leaves."""

import base64
import contextlib
import sys
import tempfile
import time
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "browser"))

from webdriver import Browser, until

WIDTH = 900
MARGIN = 8


def photograph(url: str, css: str, image: Path) -> None:
    """Saves the part of the page that holds the elements which `css` selects."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        contextlib.closing(Browser(Path(scratch))) as browser,
    ):
        browser.start()
        browser.resize(WIDTH, 700)
        browser.call("/url", {"url": url})
        shown = f"[...document.querySelectorAll({css!r})].filter((it) => it.checkVisibility())"
        until(css, lambda: browser.js(f"{shown}.length"))
        # The dashboard fills itself from its stream.
        time.sleep(2)
        boxes = browser.js(f"{shown}.map((it) => it.getBoundingClientRect())")
        x, y = (max(0, min(box[side] for box in boxes) - MARGIN) for side in ["left", "top"])
        right, bottom = (max(box[side] for box in boxes) + MARGIN for side in ["right", "bottom"])
        clip = {"x": x, "y": y, "width": min(right, WIDTH) - x, "height": bottom - y, "scale": 1}
        taken = browser.devtools("Page.captureScreenshot", captureBeyondViewport=True, clip=clip)
        image.write_bytes(base64.b64decode(taken["data"]))
