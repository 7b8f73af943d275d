"""A table is turned by hand. Start it with tests/browser/run."""

import re
import sys

from lab import Lab, play
from webdriver import Browser, until

RIG = """
turntable = { driver = "manual" }
analyzer = { driver = "sim", phase = true }
simulation = { aut = { beamwidth = "70 deg" } }
"""
CAMPAIGN = """
frequency = "2.4 GHz"
sweep = { span = "600 MHz", points = 61 }
scan = { angle_step = "15 deg" }
"""
# At each width of the card, how many lines "60 deg" takes in the question and on the button.
LINES = """["#detail", "#answer"].flatMap((css) => {
  const walker = document.createTreeWalker($(css), NodeFilter.SHOW_TEXT);
  while (walker.nextNode() && !walker.currentNode.data.includes("60 deg"));
  const [range, text] = [new Range(), walker.currentNode];
  range.setStart(text, text.data.indexOf("60 deg"));
  range.setEnd(text, range.startOffset + 6);
  return Array.from({ length: 60 }, (_, at) => {
    $("#state").style.width = at < 59 ? `${200 + 5 * at}px` : "";
    return range.getClientRects().length;
  });
})"""
# The button is dead for this long, so no stop takes less.
ARMING_S = 1.2


def starts_it(lab: Lab, _page: Browser) -> None:
    lab.start_afresh(RIG)
    lab.submit("patch", CAMPAIGN, "--mounted")


def taps_once_for_each_angle(lab: Lab, page: Browser) -> None:
    for angle in [0, *range(-180, 180, 15), 0]:
        page.shows("#answer", f"The turntable is at {angle} deg")
        until("the button", lambda: not page.js("$('#answer').matches(':disabled')"))
        if angle == -180:
            assert "left" not in page.text("#progress"), "nothing tells the pace yet"
        if angle == 60:
            assert set(page.js(LINES)) == {1}, "a number is parted from its unit"
            page.shows("#finish", "left at your pace")
            left = re.search(r"(\d+) (s|min)", page.text("#finish"))
            assert left and (left[2] == "min" or int(left[1]) >= 7 * ARMING_S), left
            until("a line", lambda: "L" in page.js("$('.curve .line').getAttribute('d')"))
            lab.look("by-hand")
        page.click("#answer")
    until("the end", lambda: lab.status()["state"] == "idle")
    assert lab.get("/api/campaigns/1")["state"] == "finished"
    page.shows("body", '"patch" finished')


STEPS = [starts_it, taps_once_for_each_angle]

if __name__ == "__main__":
    screen = sys.argv.pop(2)
    play(f"by hand on a {screen}", STEPS, screen, sys.argv[1:])
