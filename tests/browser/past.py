"""Searching and overlaying many runs, and links to them. Start it with tests/browser/run."""

import datetime
import re
import sys

from lab import TOKEN, Lab, play
from webdriver import Browser, until

RIG = """
turntable = { driver = "sim", speed = "300 deg/s", limits = ["-270 deg", "270 deg"] }
analyzer = { driver = "sim", phase = true }
swap = { command = ["true"] }
simulation = { aut = { beamwidth = "70 deg" } }
"""
SWEEP = 'sweep = { span = "600 MHz", points = 31 }\nscan.angle_step = "10 deg"\n'
UNSURE = """
reference = { gain = "15 dBi", uncertainty = "20 dB" }
limits.gain.min = "10 dBi"
"""
# Campaigns 1 to 4.
RUNS = {
    "low": f'frequency = "2.4 GHz"\n{SWEEP}',
    "both": f'frequency = ["2.4 GHz", "5.8 GHz"]\n{SWEEP}',
    "back": f'frequency = "5.8 GHz"\n{SWEEP}scan.from = "100 deg"\nscan.to = "260 deg"',
    "unsure": f'frequency = "5.8 GHz"\n{SWEEP}{UNSURE}',
}
SERIALS = [1, *range(10, 20), *range(100, 132)]
ROWS = "[...document.querySelectorAll('#past input')].map((it) => Number(it.value))"


def search(page: Browser, words: str, expected: list[int]) -> None:
    page.js("$('#past').replaceChildren()")
    page.type("#search", words)
    until(f"{expected} for {words}", lambda: page.js(ROWS)[: len(expected) + 1] == expected)


def tick(page: Browser, *campaigns: int) -> None:
    for campaign in campaigns:
        page.click(f"#past input[value='{campaign}']")


def measures_four_and_withdraws_many(lab: Lab, page: Browser) -> None:
    lab.start_afresh(RIG, "/#results")
    for name, campaign in RUNS.items():
        lab.submit(name, campaign, "--wait")
    for campaign, serial in enumerate(SERIALS, start=5):
        lab.submit("batch", RUNS["low"], "--serial", f"SN-{serial}", "--start", "2999-01-01 22:00")
        lab.run("abort", str(campaign))
    page.shows("#count", "20 of 47")


def finds_what_the_page_shows(lab: Lab, page: Browser) -> None:
    search(page, "too close to call", [4])
    search(page, "Campaign 2 · 2 frequencies", [2])
    search(page, "measurement 5.8 GHz", [4, 3, 2])
    peak = re.search(r"Peak gain .*?dBi", page.text("#past"))
    assert peak
    search(page, peak[0], [4])
    page.type("#search", "SN-1")
    page.shows("#count", "20 of 43")
    assert page.js(ROWS)[0] == 5, "the exact serial comes first"
    lab.look("search")


def finds_the_viewers_own_date(lab: Lab, page: Browser) -> None:
    ended = datetime.datetime.fromisoformat(lab.get("/api/campaigns/1")["ended"])
    # In one of these, the date is not UTC's.
    for zone, hours in [("Etc/GMT-14", 14), ("Etc/GMT+12", -12)]:
        page.devtools("Emulation.setTimezoneOverride", timezoneId=zone)
        local = ended + datetime.timedelta(hours=hours)
        search(page, f"low {local:%Y-%m-%d %H:%M}", [1])
        page.shows("#past", f"{local:%H:%M}")
        assert lab.get_text(page.js("$('#table').href").removeprefix(lab.url)).count("\n") == 2


def overlays_at_the_frequency_that_they_share(_lab: Lab, page: Browser) -> None:
    search(page, "measurement", [4, 3, 2, 1])
    tick(page, 1, 2)
    page.shows("#overlaid", "Campaign 2 · Peak")
    page.click("#untick")
    until("no ticks", lambda: page.js("$('#past :checked') === null"))
    tick(page, 2, 3)
    page.shows("#overlaid", "Campaign 3")
    assert page.text("#overlaid").count("Peak") == 2, page.text("#overlaid")
    tick(page, 1)
    page.shows("#overlaid", "Measured only at 5.8 GHz")
    tick(page, 1)
    page.shows("#overlaid", "Campaign 3 · Peak")


def draws_a_sector_only_where_it_was_measured(lab: Lab, page: Browser) -> None:
    page.click("#untick")
    until("no ticks", lambda: page.js("$('#past :checked') === null"))
    tick(page, 4, 3)
    page.shows("#overlaid", "Campaign 3 · Peak")
    page.click("#overlay-shape [value=flat]")
    for part in [".line", ".interval"]:
        path = page.js(f"$('#overlay-plot .colour-1 {part}').getAttribute('d')")
        stretches = [[float(x) for x in re.findall(r"([\d.]+),", it)] for it in path.split("M")[1:]]
        # The middle of the plot is the front, where the sector never was.
        assert stretches and all(max(it) < 200 or min(it) > 300 for it in stretches), path
    lab.look("sector-flat")
    page.click("#overlay-shape [value=polar]")
    lab.look("sector-polar")
    page.click("#untick")


def shows_the_result_of_the_last_row(lab: Lab, page: Browser) -> None:
    page.type("#search", " ")
    for shown in [20, 40]:
        page.shows("#count", f"{shown} of 47")
        page.click("#more")
    tick(page, 2)
    page.shows("#single", "Beamwidth")
    if lab.screen == "phone":
        assert page.is_in_sight("#to-ticked")
        page.click("#to-ticked")
    assert page.js("scrollY") > 1500 and page.is_in_sight("#single .answers")


def signs_out(lab: Lab, page: Browser) -> None:
    page.click("#sign-out")
    page.shows("#sign-in", "Sign in")
    assert "SN-1" not in page.js("document.body.textContent")
    assert page.js("$('#wrong-token').hidden") and page.call("/cookie") == []
    lab.look("signed-out")


def signs_in_on_the_way_to_a_report(lab: Lab, page: Browser) -> None:
    report = f"{lab.url}/runs/1/report.html"
    page.call("/url", {"url": report})
    page.shows("#sign-in", "opens afterwards")
    page.type("#token", TOKEN + "\n")
    until("the report", lambda: page.call("/url") == report)
    page.shows("body", "2.4 GHz")
    page.call("/url", {"url": f"{lab.url}/runs/99/report.html"})
    page.shows("main", "There is no campaign 99")
    lab.look("no-such-run")
    page.click("main a")
    page.shows("#headline", "Idle")


STEPS = [
    measures_four_and_withdraws_many,
    finds_what_the_page_shows,
    finds_the_viewers_own_date,
    overlays_at_the_frequency_that_they_share,
    draws_a_sector_only_where_it_was_measured,
    shows_the_result_of_the_last_row,
    signs_out,
    signs_in_on_the_way_to_a_report,
]

if __name__ == "__main__":
    screen = sys.argv.pop(2)
    play(f"with past runs on a {screen}", STEPS, screen, sys.argv[1:])
