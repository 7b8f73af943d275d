"""A rig with flaws is commissioned on a phone. Start it with tests/browser/run."""

import sys

from lab import SCREENS, TOKEN, Lab, play
from webdriver import Browser, until

RIG = """
turntable = { driver = "sim", speed = "300 deg/s", limits = ["-190 deg", "190 deg"] }
analyzer = { driver = "sim", phase = true }
[simulation]
asks_operator = true
flaws = { table_scale = -1, backlash = "1.2 deg", leakage = "-55 dB" }
"""


def starts_it(lab: Lab, page: Browser) -> None:
    lab.url = lab.serve(RIG, "127.0.0.1:0")
    page.call("/url", {"url": lab.url})
    page.type("#token", TOKEN + "\n")
    page.click("#to-rig")
    page.click("#commission-begin")
    page.shows("#commission-start .mistake", "frequency")
    page.type("#commission-frequency", "2.4 GHz")
    page.click("#commission-begin")


def does_what_it_asks(lab: Lab, page: Browser) -> None:
    steps = [
        ("Mark the table", "", "#answer"),
        ("how far the table has turned", "20", "#replies button:last-child"),
        ("how far the table has turned", "90", "#replies button:last-child"),
        ("Take the cable off", "", "#answer"),
        ("Connect the cable", "", "#answer"),
        ("Undo that connector", "", "#answer"),
        ("Undo that connector", "", "#answer"),
        ("attenuator", "", "#replies button:last-child"),
    ]
    for words, degrees, button in steps:
        page.shows("#state", words)
        asked = lab.status()["prompt"]["id"]
        until("the button", lambda it=button: not page.js(f"$({it!r}).matches(':disabled')"))
        if degrees:
            page.type("#reply-angle", degrees)
            lab.look("commission-question")
        page.click(button)
        until("the answer", lambda it=asked: (lab.status()["prompt"] or {}).get("id") != it)
        until("the page to follow", lambda: not page.js("$('#reply-angle').value"))


def reads_the_sheet(lab: Lab, page: Browser) -> None:
    page.shows("#sheet-headline", "Set `reversed = true`")
    page.shows("#sheet-items", "1.2")
    page.shows("#sheet-items", "Not measured")
    for lab.screen, size in SCREENS.items():
        page.resize(*size)
        lab.look("commission-sheet")


STEPS = [starts_it, does_what_it_asks, reads_the_sheet]

if __name__ == "__main__":
    play("for commissioning", STEPS, "phone", sys.argv[1:])
