"""A technician's day in the dashboard, on emulated instruments. Start it with tests/browser/run."""

import json
import signal
import sys
import zipfile
from pathlib import Path

from lab import SCREENS, TOKEN, Lab, end, play
from webdriver import Browser, until

CONFIG = Path(__file__).resolve().parents[2] / "config"
MARKUP = "<script>alert(1)</script><img src=x>"
UNITS = {"dud": 'gain = "-5 dBi"', "good": 'gain = "20 dBi"'}
RANGE = {"distance": "2.5 m", "aut_height": "220 mm"}
PLOTTED = "[...document.querySelectorAll('#plot path')].map((it) => it.getAttribute('d')).join('')"


def number(page: Browser, css: str) -> float:
    return page.js(f"parseFloat($({css!r}).textContent.replace('\\u2212', '-'))")


def send_file(lab: Lab, name: str, *, with_pattern: bool = True) -> None:
    text = f'name = "{name}"\nfrequency = "5.8 GHz"\nreference.pattern = "horn.csv"\n'
    (lab.folder / "campaign.toml").write_text(text)
    lab.browser.click("#to-measure")
    lab.browser.click("#from-file")
    lab.browser.type("#campaign-file", lab.folder / "campaign.toml")
    if with_pattern:
        lab.browser.type("#pattern-files", CONFIG / "horn.csv")
    lab.browser.click("#new-send")


def signs_in(lab: Lab, page: Browser) -> None:
    lab.open(UNITS)
    page.call("/url", {"url": lab.url})
    page.shows("#sign-in", "Sign in")
    page.type("#token", "not-the-token\n")
    page.shows("#wrong-token", "not this daemon's token")
    lab.look("sign-in")
    page.type("#token", TOKEN + "\n")
    page.shows("#first-steps", "Nothing has been measured yet")
    lab.look("idle")


def aims_the_reference(lab: Lab, page: Browser) -> None:
    lab.mount("good", "reference")
    page.click("#to-aim")
    page.type("#aim-frequency", "5.8 GHz\n")
    page.shows("#rf", "RF is on")
    page.click("#axis-turntable .place")
    page.shows("#aim-news", "The turntable is at")
    before = number(page, "#level")
    page.click("#axis-turntable .jogs :first-child")
    page.shows("#aim-news", "at -10")
    assert number(page, "#level") != before
    page.click("#axis-turntable .peak")
    page.shows("#aim-news", "The peak is at")
    found = number(page, "#axis-turntable output")
    assert abs(found - 4) < 1.5, f"the fixture is 4 degrees crooked, not {found}"
    page.click("#axis-turntable .zero")
    page.shows("#axis-turntable output", "0.00°")
    lab.look("aiming")
    page.click("#aim-end")
    page.shows("#aim-zero", "Campaigns use a zero")


def starts_a_campaign_from_the_form(lab: Lab, page: Browser) -> None:
    page.click("#to-measure")
    fields = {"name": "Horn", "frequency": "5.8", "span": 800, "angle-step": 5, "settle": 0}
    fields |= {"least-gain": 15, "new-serial": "H-001", "new-operator": "day shift"}
    fields |= {"distance": 2.5, "aut-height": 220}
    for name, text in {**fields, "new-notes": MARKUP, "known-files": CONFIG / "horn.csv"}.items():
        page.type(f"#{name}", text)
    page.click("#new-mounted")
    page.click("#new-send")
    page.shows(".mistake", "GHz")
    page.type("#frequency", "5.8 GHz")
    lab.look("form")
    page.click("#new-send")
    page.shows("#queue", "Horn · H-001")
    first = until("the first points", lambda: page.js(PLOTTED).count("L"))
    until("more points", lambda: page.js(PLOTTED).count("L") > first)
    page.shows("#sweep-note", "The sweep at")
    assert "probe" not in page.js("$('#plot-note').innerText"), "this rig has no slider"
    page.shows("#instruments", "OK")
    lab.look("measuring")


def swaps_the_antennas(lab: Lab, page: Browser) -> None:
    page.shows("#answer", "The antenna under test is mounted")
    lab.look("swap")
    for button in ["#answer", "#stop"]:
        page.js("scrollTo(0, 0)")
        box = page.js(f"$('{button}').getBoundingClientRect()")
        assert box["height"] >= 48 and box["bottom"] <= SCREENS[lab.screen][1], f"{button}: {box}"
    lab.mount("good", "aut")
    page.click("#answer")


def sees_the_good_unit_pass(lab: Lab, page: Browser) -> None:
    page.shows("#last .pass", "Pass")
    page.shows("#last .good", "Measurement good")
    page.shows("#last .tiles", "dBi")
    assert abs(number(page, "#last dd") - 20) < 1.5
    assert page.js("$('#plot-card').hidden && $('#last .interval') !== null")
    page.shows("#last", MARKUP)
    assert lab.get("/runs/1/summary.json")["settings"]["range"] == RANGE
    lab.look("pass")


def sees_the_next_unit_fail(lab: Lab, page: Browser) -> None:
    lab.mount("dud", "aut")
    page.type("#next-serial", "H-002")
    page.click("#next-mounted")
    page.click("#next-send")
    page.shows("#queue", "reference from campaign 1")
    page.shows("#last .fail", "Fail")
    page.shows("#last .good", "Measurement good")
    page.shows("#last .findings", "dBi")
    page.shows("#last", "day shift")
    assert MARKUP not in page.js("$('#last').innerText"), "the notes were of the unit before"
    lab.look("fail")


def searches_and_overlays(lab: Lab, page: Browser) -> None:
    page.click("#to-results")
    for words, campaign in [("horn fail", 2), ("h-001", 1)]:
        page.type("#search", words)
        only = "[...document.querySelectorAll('#past input')].map((it) => it.value).join()"
        until(words, lambda: page.js(only) == str(campaign))  # noqa: B023
        page.click("#past input")
    page.type("#search", "horn")
    page.shows("#overlaid", "H-002")
    assert page.js("document.querySelectorAll('#overlay-plot .line').length") == 2
    page.shows("#past", "H-002")
    lab.look("overlay")


def downloads_a_run(lab: Lab, page: Browser) -> None:
    page.devtools("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(lab.folder))
    page.click("#overlaid .zip")
    until("the download", (lab.folder / "0002-horn.zip").exists)
    with zipfile.ZipFile(lab.folder / "0002-horn.zip") as archive:
        assert archive.testzip() is None and "0002-horn/run.sqlite" in archive.namelist()
        summary = json.loads(archive.read("0002-horn/summary.json"))
    assert (summary["unit"]["serial"], summary["limits"]["result"]) == ("H-002", "fail")


def opens_the_report(_lab: Lab, page: Browser) -> None:
    page.click("#to-now")
    with page.new_tab("#last .buttons a[target]"):
        page.shows("body", "H-002")
        assert page.js("document.querySelectorAll('svg').length") > 0
        assert 'zero = "' in page.js("document.body.textContent")


def sends_a_file_and_keeps_its_name_as_text(lab: Lab, page: Browser) -> None:
    send_file(lab, MARKUP, with_pattern=False)
    page.shows(".mistake", '"horn.csv" did not come with the campaign')
    send_file(lab, MARKUP)
    page.shows("#detail", "Mount the reference antenna")
    page.click("#stop")
    page.shows("#headline", "Paused")
    lab.look("paused")
    page.click("#queue button")
    assert MARKUP in page.call("/alert/text")
    page.call("/alert/accept", {})
    page.shows("#headline", "Idle")
    page.shows("#events", MARKUP)
    assert page.js("$('main script, main img')") is None


def breaks_no_rule_of_the_browser(_lab: Lab, page: Browser) -> None:
    # The refusals that this test asked for are logged as network errors.
    log = page.call("/se/log", {"type": "browser"})
    errors = [it for it in log if it["level"] == "SEVERE" and it["source"] != "network"]
    assert not errors, errors


def says_when_the_daemon_is_lost(lab: Lab, page: Browser) -> None:
    # A frozen daemon closes no connection, like a network that has gone. Noticing that takes
    # 10 s, so one screen does it for both.
    lab.daemon.send_signal(signal.SIGSTOP if lab.screen == "phone" else signal.SIGKILL)
    page.shows("#lost", "No contact with the daemon")
    end(lab.daemon)
    page.click("#stop")
    page.shows("#problem", "may still be moving")
    lab.look("lost")
    lab.restart()
    until("contact", lambda: page.js("$('#lost').hidden"))
    page.shows("#last", "H-002")


STEPS = [
    signs_in,
    aims_the_reference,
    starts_a_campaign_from_the_form,
    swaps_the_antennas,
    sees_the_good_unit_pass,
    sees_the_next_unit_fail,
    searches_and_overlays,
    downloads_a_run,
    opens_the_report,
    sends_a_file_and_keeps_its_name_as_text,
    breaks_no_rule_of_the_browser,
    says_when_the_daemon_is_lost,
]


if __name__ == "__main__":
    screen = sys.argv.pop(2)
    play(f"on a {screen}", STEPS, screen, sys.argv[1:])
