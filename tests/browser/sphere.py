"""A sphere under the daemon, killed halfway, then turned. Start it with tests/browser/run."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

from lab import SCREENS, TOKEN, Lab, end, play
from webdriver import Browser, until

CONFIG = Path(__file__).resolve().parents[2] / "config"
# The shipped sphere, on a faster rig, through the real drivers.
CHANGES = {
    "[scan]": '[scan]\nsettle = "0 ms"',
    '"5.8 GHz"': '"5 GHz"',
    '"10 deg/s"': '"720 deg/s"',
    'driver = "sim"\nphase = true': 'driver = "librevna"\naddress = "127.0.0.1:1"',
    "[simulation.room]": '[simulation]\nramp = "2 ms"\n[simulation.room]',
}
MEASUREMENT = ("[scan]", "[reference]", "[sweep]")
CUTS, ANGLES = 12, 72


def starts_a_sphere(lab: Lab, page: Browser) -> None:
    text = (CONFIG / "sphere.toml").read_text()
    for old, new in CHANGES.items():
        assert old in text, old
        text = text.replace(old, new)
    (lab.folder / "sphere.toml").write_text(text)
    shutil.copy(CONFIG / "horn.csv", lab.folder)
    command = [lab.binary, "emulate", "sphere.toml", "--json"]
    emulator = subprocess.Popen(command, cwd=lab.folder, stdout=subprocess.PIPE)
    lab.exits.callback(end, emulator)
    assert emulator.stdout
    _, *tables = re.split(r"(?m)^(?=\[)", json.loads(emulator.stdout.readline())["config"])
    rig = "".join(table for table in tables if not table.startswith(MEASUREMENT))
    assert 'driver = "sim"' not in rig, rig
    campaign = lab.folder / "campaign.toml"
    campaign.write_text(text[: text.index("[turntable]")])
    lab.url = lab.serve(rig, "127.0.0.1:0")

    page.call("/url", {"url": lab.url})
    page.type("#token", TOKEN + "\n")
    page.click("#to-measure")
    page.click("#from-file")
    page.type("#campaign-file", campaign)
    page.type("#pattern-files", lab.folder / "horn.csv")
    page.click("#new-send")


def is_killed_halfway_and_resumes(lab: Lab, page: Browser) -> None:
    def is_halfway() -> bool:
        progress = lab.status().get("progress")
        return bool(progress) and 2 * progress["done"] > progress["total"]

    until("half of the sphere", is_halfway)
    lab.restart()
    (run,) = (lab.folder / "state" / "runs").iterdir()
    assert not (run / "summary.json").exists()
    page.shows("#last .tiles", "Efficiency")
    summary = json.loads((run / "summary.json").read_text())
    assert summary["verdict"] == "good", summary["reasons"]
    assert abs(summary["efficiency_db"] + 1.2) < 0.2 and summary["sphere"]["sense"] == "right"
    assert len((run / "sphere.csv").read_text().splitlines()) == 1 + CUTS * ANGLES


def turns_the_view(page: Browser, canvas: str) -> None:
    def picture() -> str:
        return page.js(f"$({canvas!r}).toDataURL()")

    until("the view", lambda: page.js(f"$({canvas!r})?.checkVisibility()"))
    pixels = f"$({canvas!r}).getContext('2d').getImageData(0, 0, 1120, 1000).data"
    is_green = "(it, at, all) => at % 4 === 1 && it - all[at - 1] > 40"
    coloured = page.js(f"{pixels}.filter({is_green}).length")
    assert coloured > 20_000, f"only {coloured} pixels show a pattern"
    home = picture()
    page.js(f"$({canvas!r}).scrollIntoView({{block: 'center'}})")
    origin = page.call("/element", {"using": "css selector", "value": canvas})
    drag = [
        {"type": "pointerMove", "origin": origin, "x": 0, "y": 0},
        {"type": "pointerDown", "button": 0},
        {"type": "pointerMove", "origin": "pointer", "x": 80, "y": 30},
        {"type": "pointerUp", "button": 0},
    ]
    page.call("/actions", {"actions": [{"type": "pointer", "id": "mouse", "actions": drag}]})
    dragged = until("the drag to turn it", lambda: picture() != home and picture())
    left, home_key = "\ue012", "\ue011"
    page.call(page.element(canvas) + "/value", {"text": left})
    until("the key to turn it", lambda: picture() not in (home, dragged))
    page.call(page.element(canvas) + "/value", {"text": home_key})
    until("it to turn back", lambda: picture() == home)


def turns_it_in_the_dashboard(lab: Lab, page: Browser) -> None:
    turns_the_view(page, "#last canvas")
    lab.look("sphere-dashboard")


def turns_it_in_the_report(lab: Lab, page: Browser) -> None:
    (run,) = (lab.folder / "state" / "runs").iterdir()
    for address in [f"{lab.url}/runs/1/report.html", (run / "report.html").as_uri()]:
        page.call("/url", {"url": address})
        page.shows("#figures", "right-handed")
        turns_the_view(page, ".sphere canvas")
    for lab.screen, size in SCREENS.items():
        page.resize(*size)
        lab.look("sphere-report")
    # The time without a daemon is logged as network errors.
    log = page.call("/se/log", {"type": "browser"})
    errors = [it for it in log if it["level"] == "SEVERE" and it["source"] != "network"]
    assert not errors, errors


STEPS = [
    starts_a_sphere,
    is_killed_halfway_and_resumes,
    turns_it_in_the_dashboard,
    turns_it_in_the_report,
]


if __name__ == "__main__":
    play("for a sphere", STEPS, "desktop", sys.argv[1:])
