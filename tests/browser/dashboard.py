"""Uses the dashboard as a technician would. Start it with tests/browser/run."""

import json
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from webdriver import Browser, until

CONFIG = Path(__file__).resolve().parents[2] / "config"
TOKEN = "a-token-for-this-test"
MARKUP = "<script>alert(1)</script><img src=x>"
DESKTOP, PHONE = (1200, 800), (360, 740)
PLOTTED = "[...document.querySelectorAll('#plot path')].map((it) => it.getAttribute('d')).join('')"
IN_HAND = "$('#trace path').getAttribute('d')"


class Lab:
    def __init__(self, binary: str, folder: Path, pictures: Path | None) -> None:
        self.binary, self.folder, self.pictures = binary, folder, pictures
        rig = (CONFIG / "daemon-sim.toml").read_text()
        (folder / "daemon.toml").write_text(f'{rig}\n[daemon]\ntoken = "{TOKEN}"\n')
        shutil.copy(CONFIG / "horn.csv", folder)
        self.daemon, self.url = self.serve("127.0.0.1:0")
        self.browser = Browser(folder)

    def serve(self, address: str) -> tuple[subprocess.Popen[bytes], str]:
        command = [self.binary, "serve", "daemon.toml", "--json", "--listen", address]
        command += ["--state-directory", "state"]
        daemon = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE)
        assert daemon.stdout
        return daemon, json.loads(daemon.stdout.readline())["url"]

    def close(self) -> None:
        self.browser.close()
        self.daemon.kill()
        self.daemon.wait()

    def submit(self, name: str, *, with_pattern: bool = True) -> None:
        text = (CONFIG / "campaign.toml").read_text().replace("Horn at 28 GHz", name)
        if not self.pictures:
            text = text.replace('"2 deg"', '"5 deg"').replace("count = 6", "count = 4")
        (self.folder / "campaign.toml").write_text(text)
        self.browser.type("#campaign-file", self.folder / "campaign.toml")
        if with_pattern:
            self.browser.type("#pattern-files", self.folder / "horn.csv")
        self.browser.click("#send")

    def look(self, name: str) -> None:
        """Checks that the page fits each screen, and takes its picture."""
        for screen, size in [("phone", PHONE), ("desktop", DESKTOP)]:
            self.browser.resize(*size)
            spill = self.browser.js("document.documentElement.scrollWidth - innerWidth")
            assert spill <= 0, f"{name} is {spill} pixels too wide for a {screen}"
            if self.pictures:
                self.browser.screenshot(self.pictures / f"{name}-{screen}.png")


def signs_in(lab: Lab, page: Browser) -> None:
    page.call("/url", {"url": lab.url})
    page.shows("#sign-in", "Sign in")
    page.type("#token", "not-the-token\n")
    page.shows("#wrong-token", "not this daemon's token")
    lab.look("sign-in")
    page.type("#token", TOKEN + "\n")
    page.shows("#headline", "Idle")
    lab.look("idle")


def submits_a_campaign(lab: Lab, page: Browser) -> None:
    lab.submit("Horn at 28 GHz", with_pattern=False)
    page.shows("#submitted", '"horn.csv" did not come with the campaign')
    lab.submit("Horn at 28 GHz")
    page.shows("#submitted", "Queued as campaign 1")
    page.shows("#detail", "Mount the reference antenna")


def sees_the_plot_grow(_lab: Lab, page: Browser) -> None:
    assert page.js(PLOTTED) == ""
    page.click("#answer")
    first = until("the first points", lambda: page.js(PLOTTED).count("L"))
    until("more points", lambda: page.js(PLOTTED).count("L") > first)
    page.shows("#instruments", "OK")


def stops_and_continues(lab: Lab, page: Browser) -> None:
    page.click("#stop")
    page.shows("#headline", "Paused")
    lab.look("paused")
    page.click("#answer")


def confirms_the_swap_on_a_phone(lab: Lab, page: Browser) -> None:
    page.shows("#answer", "The antenna under test is mounted")
    lab.submit("Patch array, second sample")
    page.shows("#queue", "Patch array")
    lab.look("swap")
    page.resize(*PHONE)
    for button in ["#answer", "#stop"]:
        page.js("scrollTo(0, 0)")
        box = page.js(f"$('{button}').getBoundingClientRect()")
        assert box["height"] >= 48 and box["bottom"] <= PHONE[1], f"{button}: {box}"
    page.click("#answer")
    until("two cuts", lambda: page.js("document.querySelectorAll('#earlier .aut').length > 1"))
    if lab.pictures:
        until("most of a cut", lambda: page.js(IN_HAND).count("L") > 105)
    lab.look("measuring")


def opens_the_report(lab: Lab, page: Browser) -> None:
    page.click("#past a[href$='report.html']")
    dashboard = page.call("/window")
    others = until("a new tab", lambda: set(page.call("/window/handles")) - {dashboard})
    page.call("/window", {"handle": others.pop()})
    page.shows("h1", "Horn at 28 GHz")
    assert page.js("document.querySelectorAll('svg').length") > 0
    page.call("/window", {"handle": dashboard})
    page.click("#past summary")
    page.shows("#past", "pattern.csv")
    lab.look("finished")


def keeps_a_name_as_text(lab: Lab, page: Browser) -> None:
    lab.submit(MARKUP)
    page.shows("#queue", MARKUP)
    page.click("#queue li:last-child button")
    assert MARKUP in page.call("/alert/text")
    page.call("/alert/accept", {})
    page.shows("#past", MARKUP)
    page.shows("#events", MARKUP)
    assert page.js("$('main script, main img')") is None


def breaks_no_rule_of_the_browser(_lab: Lab, page: Browser) -> None:
    # The refusals that this test asked for are logged as network errors.
    log = page.call("/se/log", {"type": "browser"})
    errors = [it for it in log if it["level"] == "SEVERE" and it["source"] != "network"]
    assert not errors, errors


def says_when_the_daemon_is_lost(lab: Lab, page: Browser) -> None:
    # A frozen daemon closes no connection, like a network that has gone.
    lab.daemon.send_signal(signal.SIGSTOP)
    page.shows("#lost", "No contact with the daemon")
    assert page.js("$('#answer').hidden")
    lab.daemon.kill()
    lab.daemon.wait()
    page.click("#stop")
    page.shows("#problem", "may still be moving")
    lab.look("lost")
    lab.daemon, _ = lab.serve(lab.url.removeprefix("http://"))
    until("contact", lambda: page.js("$('#lost').hidden"))
    page.shows("#answer", "The reference antenna is mounted")


STEPS = [
    signs_in,
    submits_a_campaign,
    sees_the_plot_grow,
    stops_and_continues,
    confirms_the_swap_on_a_phone,
    opens_the_report,
    keeps_a_name_as_text,
    breaks_no_rule_of_the_browser,
    says_when_the_daemon_is_lost,
]


def main() -> None:
    pictures = Path(sys.argv[2]) if len(sys.argv) > 2 else None
    if pictures:
        pictures.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        lab = Lab(sys.argv[1], Path(folder), pictures)
        try:
            lab.browser.start()
            for step in STEPS:
                step(lab, lab.browser)
                print("ok:", step.__name__.replace("_", " "), flush=True)
        finally:
            lab.close()


if __name__ == "__main__":
    main()
