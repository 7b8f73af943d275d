"""Guides with one mistake each, which the runner must notice for the right reason."""

import tempfile
from pathlib import Path

from reader import Options, follow


def block(language: str, text: str) -> str:
    return f"```{language}\n{text}\n```\n"


GAIN = block("sh", "echo 'gain 9.84 dBi at 15 deg'; echo 'Verdict: good'")
QUESTION = block("sh", "echo 'Mount it, and press Enter'; read -r")
# Its port does not exist, so it reaches nothing even if the runner lets it through.
REAL = "<!-- save rig.toml -->\n" + block(
    "toml", 'analyzer = { driver = "nanovna", port = "none" }'
)
PAGES = [
    (block("sh", "quietzone no-such-command\ntrue"), "exits with 2, not 0"),
    (block("sh", "false | cat"), "exits with 1, not 0"),
    (block("sh", "for unit in 1 2; do\n  test $unit = 2\ndone"), "exits with 1, not 0"),
    ("<!-- exit 3 -->\n" + GAIN, "exits with 0, not 3"),
    (block("python", "print(gain)"), "NameError"),
    (GAIN + block("text", "gain 9.87 dBi at 15 deg"), "does not see"),
    (GAIN + block("text", "gain -9.84 dBi ..."), "does not see"),
    (GAIN + block("text", "gain ... at 16 deg"), "does not see"),
    (GAIN + block("text", "Verdict: doubtful"), "does not see"),
    (GAIN + block("text", "Verdict: good\ngain ..."), "does not see"),
    (GAIN + "<!-- within 0.3 -->\n" + block("text", "gain 9.50 ..."), "does not see"),
    (GAIN + block("sh", "true") + block("text", "Verdict: good"), "does not see"),
    ("It is 0.76 m.\n<!-- figure 0.76 = c / 400e6 -->", "but it is 0.749"),
    ("It is 0.76 m.\n<!-- figure 0.75 = c / 400e6 -->", "does not state"),
    ("It is 0.76 m.\n<!-- figure 0.76 = nan -->", "but it is nan"),
    (QUESTION, "no mark expects"),
    ('<!-- asked "Turn it" -->\n' + QUESTION, "no mark expects"),
    ('<!-- asked "Mount it" -->\n' + GAIN, "nobody was asked"),
    (block("bash", "true"), "needs a mark"),
    (block("toml", "frequency = 1"), "needs a mark"),
    ("```sh\nfalse\n", "not closed"),
    ("<!-- skip -->\n" + GAIN, "needs its reason"),
    ("<!-- exits 3 -->\n" + GAIN, "unknown mark"),
    ("<!-- skip sudo -->\nSome words.\n" + GAIN, "has no block"),
    (REAL + block("sh", "quietzone check rig.toml"), "is real"),
    (block("sh", "echo /dev/ttyUSB0"), "has no stand-in"),
    ("<!-- picture plot.svg -->\n![A plot](plot.svg)", "has no plot.svg"),
]


def missed(options: Options) -> list[str]:
    found = []
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "wrong.md"
        for text, reason in PAGES:
            page.write_text(text)
            outcome = follow(page, options)
            if not any(reason in fault for fault in outcome.faults):
                found.append(f"The runner should say `{reason}` of:\n{text}\nIt says: {outcome}")
    return found
