"""Units in a row on a phone, while others use the daemon too. Start it with tests/browser/run."""

import socket
import sys

from lab import SCREENS, TOKEN, Lab, play
from webdriver import PATIENCE_S, Browser, until

RIG = """
turntable = { driver = "sim", speed = "300 deg/s", limits = ["-190 deg", "190 deg"] }
analyzer = { driver = "sim", phase = true }
"""
CAMPAIGN = """
frequency = "5.8 GHz"
sweep = { span = "800 MHz", points = 65 }
scan = { angle_step = "5 deg" }
reference = { gain = "15 dBi" }
limits = { gain = { min = "0 dBi" } }
unit = { operator = "night shift" }
"""
LATER = "2999-01-01 22:00"
CHOSEN = "$('#next-like').selectedOptions[0]?.text"
# The daemon carries out the next order, and its answer never arrives.
LOSE_AN_ANSWER = """{
  const real = fetch;
  window.fetch = async (path, options) => {
    const response = await real(path, options);
    if (options.method !== "POST") return response;
    window.fetch = real;
    throw new TypeError("lost");
  };
}"""


def asked(lab: Lab, antenna: str) -> None:
    until(antenna, lambda: (lab.status()["prompt"] or {}).get("antenna") == antenna)


def signs_in(lab: Lab, page: Browser) -> None:
    for name in ["horn", "patch"]:
        (lab.folder / f"{name}.toml").write_text(CAMPAIGN)
    lab.url = lab.serve(RIG, "127.0.0.1:0")
    page.call("/url", {"url": lab.url})
    page.type("#token", TOKEN + "\n")


def keeps_the_choice_through_an_abort_and_another_product(lab: Lab, page: Browser) -> None:
    lab.run("submit", "horn.toml", "--mounted")
    asked(lab, "aut")
    page.shows("#next", "horn (campaign 1)")
    lab.run("submit", "patch.toml", "--start", LATER)
    page.shows("#next", "patch (campaign 2)")
    assert page.js(CHOSEN) == "horn (campaign 1)", page.js(CHOSEN)
    lab.run("abort", "1")
    lab.run("continue")
    page.shows("#headline", "Next: patch")
    page.call("/refresh", {})
    page.shows("#next", "patch (campaign 2)")
    assert page.js(CHOSEN) == "horn (campaign 1)", page.js(CHOSEN)


def offers_the_reference_of_the_aborted_run(_lab: Lab, page: Browser) -> None:
    page.click("#to-measure")
    page.shows("#reference", "Reuse that of horn")
    page.click("#to-now")


def queues_a_unit_once_when_the_answer_is_lost(lab: Lab, page: Browser) -> None:
    page.type("#next-serial", "H-2")
    page.type("#next-operator", "day shift")
    page.click("#next-mounted")
    page.js(f"(() => {LOSE_AN_ANSWER})()")
    page.click("#next-send")
    page.shows("#next-refused", "did not answer")
    page.shows("#last", "H-2")
    lab.look("answer-lost")
    page.click("#next-send")
    until("the answer", lambda: not page.js("$('#next-serial').value"))
    serials = [it.get("unit", {}).get("serial") for it in lab.status()["campaigns"]]
    assert serials.count("H-2") == 1, serials


def follows_a_result_that_is_made_again(lab: Lab, page: Browser) -> None:
    page.shows("#last .answers", "Pass")
    page.click("#to-results")
    page.click("#past input[value='3']")
    page.shows("#single .answers", "Pass")
    lab.run("reconstruct", "state/runs/0003-horn", "--known-uncertainty", "20 dB")
    for place in ["#past", "#single .answers"]:
        page.shows(place, "Too close to call")
    lab.look("made-again")
    page.click("#to-now")
    page.shows("#last .answers", "Too close to call")


def leaves_the_operator_to_a_file_and_asks_what_comes_next(lab: Lab, page: Browser) -> None:
    page.click("#to-measure")
    assert page.js("$('#new-operator').value") == "day shift"
    page.click("#from-file")
    page.type("#campaign-file", lab.folder / "patch.toml")
    lab.look("file")
    page.click("#new-send")
    asked(lab, "reference")
    assert lab.status()["campaigns"][-1]["unit"]["operator"] == "night shift"
    page.shows("#queued", "Queued as campaign")
    assert page.js("$('#next-operator').value") == "day shift"
    assert page.js(CHOSEN) == "Choose…" and not page.js("$('#next-like').checkValidity()")
    lab.look("choose")
    lab.run("abort")
    lab.run("continue")


def does_not_abort_what_started_behind_the_question(lab: Lab, page: Browser) -> None:
    lab.run("pause")
    lab.run("submit", "horn.toml", "--serial", "H-3")
    page.shows("#queue", "H-3")
    page.click("#queue li:last-child button")
    assert "Remove" in page.call("/alert/text")
    lab.run("continue")
    asked(lab, "reference")
    page.call("/alert/accept", {})
    page.shows("#problem", "has started meanwhile")
    assert lab.status()["campaigns"][-1]["state"] == "running"
    lab.look("not-removed")
    page.click("#dismiss")


def stops_when_tabs_hold_all_of_the_browsers_connections(lab: Lab, page: Browser) -> None:
    for _ in range(5):
        page.call("/window", {"handle": page.call("/window/new", {})["handle"]})
        page.call("/url", {"url": lab.url})
        page.shows("#headline", "Waiting for the operator")
    page.resize(*SCREENS[lab.screen])
    page.click("#stop")
    until("the stop", lambda: lab.status()["state"] == "paused")
    page.shows("#headline", "Paused")
    assert page.js("$('#lost').hidden && $('#problem').hidden")
    *others, last = page.call("/window/handles")
    for handle in others:
        page.call("/window", {"handle": handle})
        page.devtools("Page.close")
    page.call("/window", {"handle": last})


def stops_from_a_page_that_is_one_viewer_too_many(lab: Lab, page: Browser) -> None:
    lab.run("continue")
    asked(lab, "reference")
    page.call("/url", {"url": f"{lab.url}/icon.svg"})
    host, port = lab.url.removeprefix("http://").split(":")
    request = f"GET /api/stream HTTP/1.1\r\nHost: {host}\r\nAuthorization: Bearer {TOKEN}\r\n\r\n"

    def is_turned_away() -> bool:
        viewer = lab.exits.enter_context(socket.create_connection((host, int(port)), PATIENCE_S))
        viewer.sendall(request.encode())
        return viewer.recv(12).endswith(b"503")

    def is_shut_out() -> bool:
        while not is_turned_away():
            pass
        page.call("/url", {"url": lab.url})
        until("the page", lambda: page.js("!($('#lost').hidden && $('#main').hidden)"))
        return "viewers" in page.js("$('#lost').innerText")

    # A tab that was just closed may yet give up its place.
    until("a full house", is_shut_out)
    page.resize(*SCREENS[lab.screen])
    lab.look("shut-out")
    page.click("#stop")
    until("the stop", lambda: lab.status()["state"] == "paused")


STEPS = [
    signs_in,
    keeps_the_choice_through_an_abort_and_another_product,
    offers_the_reference_of_the_aborted_run,
    queues_a_unit_once_when_the_answer_is_lost,
    follows_a_result_that_is_made_again,
    leaves_the_operator_to_a_file_and_asks_what_comes_next,
    does_not_abort_what_started_behind_the_question,
    stops_when_tabs_hold_all_of_the_browsers_connections,
    stops_from_a_page_that_is_one_viewer_too_many,
]

if __name__ == "__main__":
    play("for a batch", STEPS, "phone", sys.argv[1:])
