"""Aiming, also a radio while its campaign waits. Start it with tests/browser/run."""

import sys

from lab import Lab, play
from webdriver import Browser, until

# Nothing in it says that the unit is a radio, which is started by hand and sits 8 degrees crooked.
RIG = """
turntable = { driver = "sim", speed = "300 deg/s", limits = ["-200 deg", "200 deg"] }
slider = { driver = "sim", speed = "900 mm/s", limits = ["0 mm", "600 mm"] }
analyzer = { driver = "sim" }
generator = { driver = "sim", level = "0 dBm" }
[simulation]
ramp = "2 ms"
room.clutter = { count = 1, level = "-50 dB" }
device = { level = "-12 dBm", burst = "376 us", period = "625 us", bandwidth = "1 MHz" }
reference = { beamwidth = "40 deg", gain = "13 dBi" }
aut = { beamwidth = "40 deg", gain = "13 dBi", direction = "8 deg" }
"""
PLUS_ONE = "#axis-turntable .jogs :nth-child(5)"
ENTER = "\ue007"


def number(page: Browser, css: str) -> float:
    return float(page.text(css).replace("\u2212", "-").rstrip("°dBm\xa0"))


def counts_every_tap_and_keeps_the_focus(lab: Lab, page: Browser) -> None:
    lab.start_afresh(RIG.replace("300 deg/s", "5 deg/s"), "/#aim")
    page.type("#aim-frequency", "2440 MHz\n")
    page.click("#axis-turntable .place")
    page.shows("#aim-news", "The turntable is at 0")
    page.click(PLUS_ONE)
    page.call(page.element(PLUS_ONE) + "/value", {"text": 4 * ENTER})
    page.shows("#aim-news", "The turntable is at 5")
    assert page.js(f"document.activeElement === $({PLUS_ONE!r})")
    assert not page.text("#aim-refused")


def tells_one_state_of_rf_after_a_break(lab: Lab, page: Browser) -> None:
    page.click("#to-results")
    until("RF to go off", lambda: lab.status()["aim"]["rf"] == "off")
    page.click("#to-aim")
    page.shows("#aim-news", "RF went off")
    page.click("#rf-switch")
    page.shows("#rf", "RF is on")
    assert "off" not in page.text("#level-card"), page.text("#level-card")


def describes_a_radio_in_the_form(lab: Lab, page: Browser) -> None:
    lab.start_afresh(RIG, "/#measure")
    page.click("#radio")
    page.click("#reference [value=gain]")
    fields = {"name": "Board", "frequency": "2440 MHz", "angle-step": 10, "settle": 0}
    fields |= {"positions": 4, "position-step": 37, "known-gain": 13, "input-power": 0}
    for field, text in {**fields, "least-eirp": -5}.items():
        page.type(f"#{field}", text)
    assert not page.js("$('#span').checkVisibility() || $('#least-gain').checkVisibility()")
    page.click("#new-mounted")
    lab.look("radio-form")
    page.click("#new-send")


def aims_it_while_the_campaign_waits(lab: Lab, page: Browser) -> None:
    page.shows("#answer", "The antenna under test is mounted")
    lab.look("mount")
    page.click("#aim-first")
    page.shows("#level-note", "The unit's own signal at 2.44 GHz")
    page.click("#axis-turntable .place")
    page.shows("#aim-news", "The turntable is at 0")
    page.click("#axis-turntable .peak")
    page.shows("#aim-news", "The peak is at")
    assert abs(number(page, "#axis-turntable output") - 8) < 1
    page.click("#axis-turntable .zero")
    page.shows("#axis-turntable output", "0.00°")
    lab.look("aiming-a-radio")
    page.click("#aim-end")


def is_asked_again_and_gets_the_result(lab: Lab, page: Browser) -> None:
    page.shows("#answer", "The antenna under test is mounted")
    page.click("#answer")
    page.shows("#last .answers", "Pass")
    (figures,) = lab.get("/runs/1/summary.json")["frequencies"]
    # -12 dBm into 13 dBi.
    assert abs(figures["peak_eirp_dbm"] - 1) < 1 and abs(figures["peak_angle_deg"]) < 2, figures


STEPS = [
    counts_every_tap_and_keeps_the_focus,
    tells_one_state_of_rf_after_a_break,
    describes_a_radio_in_the_form,
    aims_it_while_the_campaign_waits,
    is_asked_again_and_gets_the_result,
]

if __name__ == "__main__":
    screen = sys.argv.pop(2)
    play(f"aiming on a {screen}", STEPS, screen, sys.argv[1:])
