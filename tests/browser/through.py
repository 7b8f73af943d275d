"""Three unknown antennas, and then a unit by a through. Start it with tests/browser/run."""

import sys
from pathlib import Path

from lab import Lab, play
from mistakes import has_marked
from webdriver import Browser, until

EXAMPLE = (Path(__file__).resolve().parents[2] / "config" / "calibration.toml").read_text()
RIG = EXAMPLE[EXAMPLE.index("[turntable]") :]


def confirm(lab: Lab, page: Browser, *questions: str) -> None:
    for words in questions:
        page.shows("#detail", words)
        asked = lab.status()["prompt"]["id"]
        page.click("#answer")
        until("the answer", lambda it=asked: (lab.status()["prompt"] or {}).get("id") != it)


def calibrates_three_antennas(lab: Lab, page: Browser) -> None:
    lab.start_afresh(RIG, "/#measure")
    page.click("#reference [value=calibrate]")
    fields = {"name": "Three", "frequency": "2.4 GHz; 2.5 GHz", "angle-step": 10}
    for field, text in {**fields, "unknown": "patch; small-horn; horn"}.items():
        page.type(f"#{field}", text)
    for field, words, text in [("distance", "distance", 2.5), ("span", "sweep", 600)]:
        page.click("#new-send")
        has_marked(page, field, words)
        page.type(f"#{field}", text)
    lab.look("calibration-form")
    page.click("#new-send")
    confirm(lab, page, "join", "mount patch", "mount small-horn", "mount horn")
    page.shows("#last", "gain-small-horn.csv")
    gains = page.js(
        "[...document.querySelectorAll('.calibrated')].map((it) => it.querySelector('dd').innerText)"
    )
    for shown, truth in zip(gains, [7, 10.5, 14], strict=True):
        assert abs(float(shown.split()[0]) - truth) < 0.5, gains
    lab.look("calibration")


def measures_a_unit_with_the_probes_file(lab: Lab, page: Browser) -> None:
    (lab.folder / "probe.csv").write_text(lab.get_text("/runs/1/gain-small-horn.csv"))
    page.click("#to-measure")
    page.click("#reference [value=through]")
    page.click("#new-send")
    has_marked(page, "probe-gain", "or a file")
    page.type("#probe-file", lab.folder / "probe.csv")
    page.type("#name", "Patch")
    lab.look("through-form")
    page.click("#new-send")
    confirm(lab, page, "join", "mount the antenna under test")
    page.shows("#last h3", "Patch")
    gain = lab.get("/runs/2/summary.json")["frequencies"][0]["peak_gain_db"]
    assert abs(gain - 7) < 0.5, gain


def reads_the_match_too(lab: Lab, page: Browser) -> None:
    page.click("#to-measure")
    page.type("#name", "Matched")
    page.click("#match")
    page.type("#least-return-loss", -10)
    page.click("#new-send")
    has_marked(page, "least-return-loss", "positive")
    page.type("#least-return-loss", 10)
    page.type("#most-vswr", 1.1)
    lab.look("match-form")
    page.click("#new-send")
    confirm(lab, page, "Screw the open", "the short on", "load on", "join", "mount the antenna")
    page.shows("#last h3", "Matched")
    # The simulated patch is tuned to 2.4 GHz.
    page.shows("#last .findings", "VSWR at 2.5 GHz")
    page.shows("#last .tiles", "Return loss")
    until("the plot", lambda: page.js("$('#last img[src$=\"match.svg\"]')?.naturalWidth > 0"))
    lab.look("match")


STEPS = [calibrates_three_antennas, measures_a_unit_with_the_probes_file, reads_the_match_too]

if __name__ == "__main__":
    screen = sys.argv.pop(2)
    play(f"with a through on a {screen}", STEPS, screen, sys.argv[1:])
