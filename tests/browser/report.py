"""Reports of a failed unit, a wide band and a raised beam. Start it with tests/browser/run."""

import base64
import csv
import json
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

from lab import SCREENS, Lab, play
from webdriver import Browser, until

AXIS = '{ driver = "sim", speed = "720 deg/s", limits = ["-190 deg", "190 deg"] }'
RIG = f"""
turntable = {AXIS}
analyzer = {{ driver = "sim", phase = true, sweep_time = "1 ms" }}
simulation.ramp = "2 ms"
simulation.room = {{ distance = "2.5 m", enclosure.absorber = "20 dB" }}
simulation.reference = {{ beamwidth = "60 deg", gain = "9 dBi" }}
"""
SWAP = 'swap = { command = ["true"] }\n'
SWEEP = """
sweep = { span = "600 MHz", points = 31 }
range.distance = "2.5 m"
scan.settle = "0 ms"
scan.angle_step = "10 deg"
reference.gain = "9 dBi"
"""
# Its gain falls away above 5.3 GHz, through the limit.
RESONANT = 'simulation.aut = { beamwidth = "45 deg", gain = "10 dBi", q = 5 }\n'
BAND = f"""
frequency = {{ start = "5.3 GHz", stop = "6.3 GHz", step = "50 MHz" }}
{SWEEP}
limits.gain.min = "5.7 dBi"
limits.beamwidth.max = "90 deg"
limits.mask = [{{ from = "120 deg", to = "-120 deg", max = "-10 dB", relative = true }}]
"""
RAISED = f"""
roll = {AXIS}
polariser = {AXIS}
simulation.aut = {{ beamwidth = "50 deg", gain = "10 dBi", elevation = "30 deg" }}
"""
SPHERE = f"""
{SWEEP}
scan.roll_step = "45 deg"
scan.polarisations = ["0 deg", "90 deg"]
"""
GREEN = "rgb(23, 105, 58)"


def on_each_screen(lab: Lab, page: Browser) -> Iterator[str]:
    for lab.screen, size in SCREENS.items():
        page.resize(*size)
        yield lab.screen


def texts(page: Browser, css: str) -> list[str]:
    """Of the elements that are shown."""
    shown = f"[...document.querySelectorAll({css!r})].filter((it) => it.checkVisibility())"
    return list(page.js(f"{shown}.map((it) => it.innerText ?? it.textContent)"))


def summary_of(lab: Lab, campaign: int) -> Any:
    return lab.get(f"/api/campaigns/{campaign}")["summary"]


def pages(page: Browser) -> int:
    pdf = base64.b64decode(page.devtools("Page.printToPDF", preferCSSPageSize=True)["data"])
    return len(re.findall(rb"/Type\s*/Page\b", pdf))


def data_sheet_pages(page: Browser) -> int:
    page.js("$('#short input').checked = true")
    count = pages(page)
    page.js("$('#short input').checked = false")
    return count


def has_whole_labels_and_no_errors(page: Browser) -> None:
    clipped = page.js(
        """[...document.querySelectorAll('svg text')].filter((text) => {
            const [own, all] = [text, text.closest('svg')].map((it) => it.getBoundingClientRect());
            return text.checkVisibility() && (own.left < all.left || own.right > all.right);
        }).map((it) => it.textContent)"""
    )
    assert not clipped, clipped
    log = page.call("/se/log", {"type": "browser"})
    errors = [it for it in log if it["level"] == "SEVERE" and it["source"] != "network"]
    assert not errors, errors


def fails_a_unit_at_some_frequencies(lab: Lab, page: Browser) -> None:
    lab.start_afresh(RIG + SWAP + RESONANT)
    lab.submit("patch", BAND, "--serial", "SN-7", "--wait")
    summary = summary_of(lab, 1)
    gains = [it["result"] for it in summary["limits"]["checks"] if it["name"] == "gain"]
    assert summary["verdict"] == "good" and len(gains) == 21, summary["reasons"]
    assert gains[0] == "pass" and gains[-4:] == ["fail"] * 4, gains


def sees_the_worst_first_on_the_dashboard(lab: Lab, page: Browser) -> None:
    peak = summary_of(lab, 1)["frequencies"][-1]["data_sheet"][0]
    for _ in on_each_screen(lab, page):
        page.shows("#last .tiles", peak["text"])
        (finding,) = texts(page, "#last .findings li")
        assert finding.startswith(f"Fail: Peak gain at 6.3 GHz is {peak['text']};"), finding
        assert page.js("$('#last select').selectedOptions[0].text") == "6.3 GHz · Fail"
        lab.look("failed-dashboard")


def cannot_take_its_report_for_a_pass(lab: Lab, page: Browser) -> None:
    checks = summary_of(lab, 1)["limits"]["checks"]
    results = [it["result"] for it in checks if it["name"] == "gain"]
    page.call("/url", {"url": f"{lab.url}/runs/1/report.html"})
    assert page.js("document.title") == "patch, serial SN-7 · Unit: FAIL"
    for _ in on_each_screen(lab, page):
        page.js("scrollTo(0, 0)")
        assert page.is_in_sight("#unit")
        assert f"FAIL It is outside its limits at {results.count('fail')} of 21" in " ".join(
            page.text("#unit").split()
        )
        assert page.text("#measurement").startswith("Measurement: good. This rates the readings")
        green = page.js(
            f"""[...document.querySelectorAll('body *')].filter((it) => it.checkVisibility()
                && ['color', 'backgroundColor'].some((key) => getComputedStyle(it)[key] === {GREEN!r})
            ).map((it) => it.innerText)"""
        )
        assert set(green) == {"pass"}, green
        worst = texts(page, "#limits tbody tr")
        assert len(worst) == 3 and re.match(r"(?s)fail\s+Peak gain.*at 6\.3 GHz", worst[0]), worst
        each = texts(page, "#frequencies .long .result")
        assert each == [it.replace("too-close", "too close to call") for it in results]
        assert texts(page, "#trends svg text").count("Limit") == 3
        has_whole_labels_and_no_errors(page)
        lab.look("failed-report")


def finds_the_limit_drawn_at_its_level(lab: Lab, page: Browser) -> None:
    for _ in on_each_screen(lab, page):
        line, ticks = page.js(
            """(() => {
                const plot = [...document.querySelectorAll('#trends svg')].find((it) => it.checkVisibility());
                const ticks = [...plot.querySelectorAll('text[text-anchor=end]')];
                return [plot.querySelector('[data-frame] [stroke-dasharray]').getBBox().y,
                    ticks.map((it) => [it.textContent.replace('−', '-'), it.getAttribute('y') - 4.5])];
            })()"""
        )
        (low, bottom), (high, top) = ((float(text), y) for text, y in [ticks[0], ticks[-1]])
        level = low + (high - low) * (line - bottom) / (top - bottom)
        assert abs(level - 5.7) < 0.05, level


def prints_a_short_data_sheet(lab: Lab, page: Browser) -> None:
    assert data_sheet_pages(page) <= 2 and 3 <= pages(page) <= 7
    page.devtools("Emulation.setEmulatedMedia", media="print")
    page.resize(680, 1000)
    assert page.js("document.documentElement.scrollWidth <= innerWidth")
    titles = texts(page, "svg text")
    assert sum(it.startswith("Echoes by delay") for it in titles) == 1
    assert "Pattern at 6.3 GHz" in titles and not texts(page, "#picker")
    assert not re.search("--[a-z]|`", page.text("body"))
    page.devtools("Emulation.setEmulatedMedia", media="")


def drawn_peak(page: Browser) -> float:
    """The top of the picker's curve, read off its scale."""
    top, ticks = page.js(
        """(() => {
            const plot = [...document.querySelectorAll('#picker svg')].find((it) => it.checkVisibility());
            const frame = plot.querySelector('[data-frame^=flat]');
            const ticks = [...frame.parentNode.querySelectorAll('text[text-anchor=end]')];
            return [frame.lastChild.getBBox().y,
                ticks.map((it) => [it.textContent.replace('−', '-'), it.getAttribute('y') - 4.5])];
        })()"""
    )
    (low, bottom), (high, end) = ((float(text), y) for text, y in [ticks[0], ticks[-1]])
    return float(low + (high - low) * (top - bottom) / (end - bottom))


def picks(page: Browser, found: Any, frequency: str) -> None:
    page.shows("#picker .answers", frequency)
    page.shows("#picker .picked", found["data_sheet"][0]["text"])
    assert abs(drawn_peak(page) - found["peak_gain_db"]) < 0.3, drawn_peak(page)


def picks_a_frequency(lab: Lab, page: Browser) -> None:
    each = summary_of(lab, 1)["frequencies"]
    for _ in on_each_screen(lab, page):
        page.call("/refresh", {})
        picks(page, each[20], "6.3 GHz")
        page.click("#picker [data-step='-1']")
        picks(page, each[19], "6.25 GHz")
        page.click("#picker option")
        picks(page, each[0], "5.3 GHz")
        assert "At this frequency: pass" in page.text("#picker .answers")
        page.click("#frequencies .long tbody tr:nth-child(11) th")
        picks(page, each[10], "5.8 GHz")
        has_whole_labels_and_no_errors(page)
    # The files of each frequency are served from their zip.
    assert lab.get_text("/runs/1/plots/pattern-5.8GHz.svg").startswith("<svg")


def reads_a_doubt_in_plain_words(lab: Lab, page: Browser) -> None:
    tall = SWEEP.replace('range.distance = "2.5 m"', 'range.aut_height = "600 mm"')
    lab.submit("tall", f'frequency = ["5.3 GHz", "5.35 GHz", "5.4 GHz"]{tall}', "--wait")
    page.call("/url", {"url": lab.url})
    for _ in on_each_screen(lab, page):
        page.shows("#last .findings code", "[range]")
        assert page.text("#last .findings").count("The range was not measured") == 1
        assert not re.search("--[a-z]|`", page.text("#last"))


def opens_a_wide_band_offline(lab: Lab, page: Browser) -> None:
    wide = BAND.replace(
        '"5.3 GHz", stop = "6.3 GHz", step = "50', '"1 GHz", stop = "6 GHz", step = "10'
    )
    config = (wide + RIG + RESONANT).replace('"10 deg"', '"15 deg"').replace(", q = 5", "")
    (lab.folder / "wide.toml").write_text(config)
    command = [lab.binary, "run", "wide.toml", "--out", "wide"]
    done = subprocess.run(command, cwd=lab.folder, capture_output=True, text=True, check=False)
    assert len((done.stdout + done.stderr).splitlines()) < 32, done
    run = lab.folder / "wide"
    assert len([*run.iterdir(), *run.glob("plots/*")]) < 25
    assert (run / "report.html").stat().st_size < 1_000_000
    each = json.loads((run / "summary.json").read_text())["frequencies"]
    page.call("/url", {"url": (run / "report.html").as_uri()})
    for _ in on_each_screen(lab, page):
        assert page.js("$('#picker select').length") == len(each) == 501
        home, end, left = "\ue011", "\ue010", "\ue012"
        for keys, index, name in [(home, 0, "1 GHz"), (end + left, 499, "5.99 GHz")]:
            page.call(page.element("#picker input") + "/value", {"text": keys})
            picks(page, each[index], name)
        has_whole_labels_and_no_errors(page)
        lab.look("wide-report")
    assert data_sheet_pages(page) <= 2 and pages(page) <= 8


def tiles(page: Browser) -> dict[str, str]:
    return dict(it.split("\n", 1) for it in texts(page, "#last .tiles div"))


def sees_a_spheres_own_figures(lab: Lab, page: Browser) -> None:
    lab.start_afresh(RIG + SWAP + RAISED)
    # With nine frequencies, the sphere's view comes out of their zip.
    nine = 'frequency = { start = "5.6 GHz", stop = "6 GHz", step = "50 MHz" }'
    lab.submit("raised", nine + SPHERE, "--wait")
    found = summary_of(lab, 1)["frequencies"][4]
    whole, cut = found["sphere"]["peak_gain_db"], found["peak_gain_db"]
    assert abs(whole - 10) < 0.5 and cut < 7, (whole, cut)
    page.click("#last select option:nth-child(5)")
    for _ in on_each_screen(lab, page):
        page.shows("#last .tiles", found["data_sheet"][0]["text"])
        shown = tiles(page)
        assert list(shown) == [it["name"] for it in found["data_sheet"]]
        assert abs(float(shown["Peak gain over the sphere"].split()[0]) - whole) < 0.06
        assert re.match(r"(29|30)\.\d° at roll (89|90)\.\d°", shown["Direction over the sphere"])
        assert "that plane misses the main beam" in shown["Beamwidth at roll 0°"]
        until("the view", lambda: page.js("$('#last canvas')?.checkVisibility()"))
        lab.look("raised-dashboard")
    rows = list(csv.DictReader(lab.get_text("/runs/results.csv").splitlines()))
    assert abs(float(rows[4]["peak_gain_db"]) - whole) < 0.002 and rows[4]["hpbw_deg"] == ""
    assert rows[4]["peak_name"] == "Peak gain over the sphere"
    page.call("/url", {"url": f"{lab.url}/runs/1/report.html"})
    for _ in on_each_screen(lab, page):
        assert texts(page, "#figures tbody th")[-len(shown) :] == list(shown)
        page.shows("#data-sheet", "not known, since that plane misses the main beam")
        has_whole_labels_and_no_errors(page)
        lab.look("raised-report")
    assert data_sheet_pages(page) <= 2


def is_told_why_there_is_no_efficiency(lab: Lab, page: Browser) -> None:
    page.call("/url", {"url": lab.url})
    bare = SPHERE.replace('reference.gain = "9 dBi"', "").replace('range.distance = "2.5 m"', "")
    lab.submit("shape", f'frequency = "5.8 GHz"{bare}', "--wait")
    for _ in on_each_screen(lab, page):
        page.shows("#last .tiles", "Peak relative gain over the sphere")
        assert "it needs a reference antenna" in tiles(page)["Efficiency"]


def finds_the_spheres_peak_in_the_list(lab: Lab, page: Browser) -> None:
    sphere = f'{SPHERE}reference.input_power = "10 dBm"'
    lab.submit("fed", f'frequency = "5.8 GHz"{sphere}', "--wait")
    found = summary_of(lab, 3)
    peak = found["data_sheet"][0]
    assert abs(peak["value"] - 20) < 0.6 and peak["name"] == "Peak EIRP over the sphere"
    row = next(csv.DictReader(lab.get_text("/runs/results.csv").splitlines()))
    assert float(row["peak_eirp_dbm"]) == peak["value"]
    page.click("#to-results")
    for _ in on_each_screen(lab, page):
        page.shows("#past li", f"{peak['name']} {peak['text']}")


STEPS: list[Callable[[Lab, Browser], None]] = [
    fails_a_unit_at_some_frequencies,
    sees_the_worst_first_on_the_dashboard,
    cannot_take_its_report_for_a_pass,
    finds_the_limit_drawn_at_its_level,
    prints_a_short_data_sheet,
    picks_a_frequency,
    reads_a_doubt_in_plain_words,
    opens_a_wide_band_offline,
    sees_a_spheres_own_figures,
    is_told_why_there_is_no_efficiency,
    finds_the_spheres_peak_in_the_list,
]

if __name__ == "__main__":
    play("for reports", STEPS, "desktop", sys.argv[1:])
