"""Whether the reader sees what the page says."""

import csv
import difflib
import json
import math
import re
from pathlib import Path

from page import Wrong

NUMBER = re.compile(r"((?<![\w.])[-+]?\d+(?:\.\d+)?(?!\.?\d))")


def last_digit(number: str) -> float:
    return float(10 ** -len(number.partition(".")[2]))


def fits(shown: str, printed: str, within: float) -> bool:
    parts = NUMBER.split(" ".join(shown.split()))
    words = (".*?".join(map(re.escape, it.split("..."))) for it in parts[::2])
    found = re.fullmatch(NUMBER.pattern.join(words), " ".join(printed.split()))
    return found is not None and all(
        abs(float(ours) - float(theirs)) <= max(within, 2 * last_digit(ours) * ("." in ours)) + 1e-9
        for ours, theirs in zip(parts[1::2], found.groups(), strict=True)
    )


def unseen(shown: str, printed: str, within: float) -> dict[int, str]:
    """Each line that was not printed in its turn, by its place, with the nearest that was."""
    lines, missing = printed.splitlines(), {}
    for place, line in enumerate(shown.splitlines()):
        if line.strip() in {"", "..."}:
            continue
        at = next((at for at, it in enumerate(lines) if fits(line, it, within)), None)
        if at is None:
            missing[place] = "".join(difflib.get_close_matches(line, lines, 1, 0.4))
        else:
            lines = lines[at + 1 :]
    return missing


def check(claim: str, text: str, folder: Path) -> None:
    """Checks a `figure` mark against the text before it."""
    stated, _, expression = claim.partition("=")
    number, _, margin = (it.strip() for it in stated.partition("±"))
    if number not in NUMBER.findall(text.replace("−", "-")):
        raise Wrong(f"the text before this mark does not state {number}")
    names = {
        **vars(math),
        "c": 299_792_458,
        "summary": lambda run: json.loads((folder / run / "summary.json").read_text()),
        "rows": lambda file: list(csv.DictReader((folder / file).read_text().splitlines())),
    }
    try:
        value = float(eval(f"({expression})", names))
    except Exception as error:
        raise Wrong(f"the figure {number} cannot be worked out: {error!r}") from error
    if not abs(value - float(number)) <= float(margin or last_digit(number) / 2) + 1e-9:
        raise Wrong(f"the page states {number}, but it is {value:.6g}")
