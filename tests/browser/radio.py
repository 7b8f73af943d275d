"""A radio with two beams, over the sphere, under the daemon. Start it with tests/browser/run."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from lab import SCREENS, TOKEN, Lab, play
from webdriver import Browser

CONFIG = Path(__file__).resolve().parents[2] / "config"
# The daemon works in real time, so the rig is faster and the plan is shorter.
CHANGES = {
    r"positions = \[[^]]*\]": 'positions = ["0 mm", "97 mm"]\nsettle = "0 ms"',
    '"10 deg/s"': '"720 deg/s"',
    '"20 mm/s"': '"1000 mm/s"',
    r"\[analyzer\]": '[analyzer]\nsweep_time = "5 ms"',
    r"\[simulation.room\]": '[simulation]\nramp = "2 ms"\n[simulation.room]',
}


def measures_it(lab: Lab, page: Browser) -> None:
    text = (CONFIG / "radio.toml").read_text()
    for old, new in CHANGES.items():
        text, count = re.subn(old, new, text)
        assert count, old
    campaign, rig = text.split("[turntable]")
    lab.url = lab.serve(
        f'device = {{ driver = "sim", settle = "0 ms" }}\n[turntable]{rig}', "127.0.0.1:0"
    )
    beams = campaign.replace('driver = "sim"', 'states = ["left", "right"]')
    (lab.folder / "radio.toml").write_text(beams)
    shutil.copy(CONFIG / "small-horn.csv", lab.folder)
    submit = [lab.binary, "submit", "radio.toml", "--mounted", "--url", lab.url]
    subprocess.run(submit, cwd=lab.folder, env={"QUIETZONE_TOKEN": TOKEN}, check=True)
    page.call("/url", {"url": lab.url})
    page.type("#token", TOKEN + "\n")
    page.shows("#answer", "mounted")
    page.click("#answer")


def sees_its_power(lab: Lab, page: Browser) -> None:
    for words in ["Peak EIRP", "Total radiated power", "Strongest state", "60.2"]:
        page.shows("#last .tiles", words)
    assert "dBi" not in page.js("$('#last .tiles div').textContent")
    lab.look("radio-dashboard")


def reads_the_report(lab: Lab, page: Browser) -> None:
    page.call("/url", {"url": f"{lab.url}/runs/1/report.html"})
    for words in ["in bursts of 376 µs", "The best state gives at least", "Strongest state"]:
        page.shows("body", words)
    for lab.screen, size in SCREENS.items():
        page.resize(*size)
        lab.look("radio-report")


STEPS = [measures_it, sees_its_power, reads_the_report]

if __name__ == "__main__":
    play("for a radio", STEPS, "desktop", sys.argv[1:])
