"""Mistakes in the forms, and campaigns that wait or fail. Start it with tests/browser/run."""

import re
import sys

from lab import Lab, play
from webdriver import Browser, until

RIG = """
turntable = { driver = "sim", speed = "300 deg/s", limits = ["-190 deg", "190 deg"] }
analyzer = { driver = "sim", phase = true }
"""
SOUND = {"name": "Horn", "frequency": "5.8 GHz", "span": "800", "angle-step": "5"}
# A field, what is typed into it, and words of the reason.
MISTAKES = [
    ("frequency", "5.8", "GHz"),
    ("frequency", "5.8 GHz; 5800 MHz", "twice"),
    ("angle-step", "7", "360"),
    ("span", "20 GHz", "sweep"),
    ("known-gain", "150", "80 dBi"),
    ("aut-height", "tall", "mm"),
    ("least-gain", "30", "The least must be below the most"),
    ("new-serial", "9" * 101, "100 characters"),
]


def has_marked(page: Browser, field: str, words: str) -> None:
    page.shows(".mistake", words)
    marked = page.js("[...document.querySelectorAll('[aria-invalid]')].map((it) => it.id)")
    assert marked == [field] == [page.js("document.activeElement.id")], marked
    assert page.is_in_sight(f"#{field}") and page.is_in_sight(".mistake")
    reason = page.text(".mistake")
    assert not re.search(r"line \d| \| | = |`|JSON", reason), reason


def marks_the_field_that_is_wrong(lab: Lab, page: Browser) -> None:
    lab.start_afresh(RIG, "/#measure")
    page.click("#reference [value=gain]")
    sound = SOUND | {"known-gain": "15", "most-gain": "20", "least-gain": "10"}
    sound |= {"aut-height": "100", "new-serial": "H-1"}
    for field, text in sound.items():
        page.type(f"#{field}", text)
    for field, text, words in MISTAKES:
        page.type(f"#{field}", text)
        page.click("#new-send")
        has_marked(page, field, words)
        if field == "angle-step":
            lab.look("mistake")
        page.type(f"#{field}", sound[field])
        assert page.js("$('.mistake, [aria-invalid]')") is None


def shows_one_start_time_in_another_time_zone(lab: Lab, page: Browser) -> None:
    page.devtools("Emulation.setTimezoneOverride", timezoneId="Asia/Kathmandu")
    page.js("$('#start').value = '2001-05-17T22:00'")
    page.click("#new-send")
    has_marked(page, "start", "has passed")
    page.js("$('#start').value = '2999-05-17T22:00'")
    page.click("#new-send")
    page.shows("#queue", "not before 2999-05-17 22:00")
    page.shows("#detail", "It starts at 2999-05-17 22:00.")
    assert lab.status()["start"] == "2999-05-17T16:15:00Z"
    lab.look("scheduled")


def marks_the_frequency_to_aim_or_commission_at(_lab: Lab, page: Browser) -> None:
    for view, prefix in [("aim", "aim"), ("rig", "commission")]:
        page.click(f"#to-{view}")
        for text in ["5.8", "5.8 Hz"]:
            page.type(f"#{prefix}-frequency", text + "\n")
            has_marked(page, f"{prefix}-frequency", "Hz")
        page.type(f"#{prefix}-frequency", "5.8 GHz")


def says_why_a_campaign_could_not_start(lab: Lab, page: Browser) -> None:
    page.click("#to-now")
    lab.run("pause")
    page.click("#next-like :last-child")
    page.type("#next-serial", "H-2")
    page.click("#next-reference")
    page.click("#next-send")
    page.shows("#queue", "H-2")
    lab.restart(RIG.replace("190", "90"))
    lab.run("continue")
    page.shows("#failed-card", "Horn · H-2 (campaign 2)")
    page.shows("#failed-card", "limits")
    assert page.is_in_sight("#failed .why") and " | " not in page.text("#failed")
    lab.look("could-not-start")
    page.click("#failed-dismiss")
    page.call("/refresh", {})
    page.shows("#queue", "H-1")
    assert page.js("$('#failed-card').hidden")
    page.click("#to-results")
    page.shows("#past", "Could not start")
    until("the reason", lambda: "limits" in page.text("#past"))
    lab.look("could-not-start-listed")


STEPS = [
    marks_the_field_that_is_wrong,
    shows_one_start_time_in_another_time_zone,
    marks_the_frequency_to_aim_or_commission_at,
    says_why_a_campaign_could_not_start,
]

if __name__ == "__main__":
    screen = sys.argv.pop(2)
    play(f"with mistakes on a {screen}", STEPS, screen, sys.argv[1:])
