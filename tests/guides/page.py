"""A guide as a list of steps. The marks are explained in `run`."""

import re
import textwrap
from dataclasses import dataclass, field

BEFORE_A_BLOCK = {
    "save",
    "edit",
    "formula",
    "skip",
    "exit",
    "within",
    "asked",
    "background",
    "again",
}
ANYWHERE = {"emulate", "simulate", "prepare", "figure", "picture"}
PIECE = re.compile(
    r"^ *(?P<fence>```+|~~~+)(?P<language>[^\n]*)\n(?P<body>.*?)^ *(?P=fence) *$"
    r"|<!--\s*(?P<mark>\S+)(?P<words>.*?)-->",
    re.MULTILINE | re.DOTALL,
)


class Wrong(Exception):
    """The guide does not hold."""


@dataclass
class Step:
    line: int
    # A block's language, or the name of a mark that stands anywhere.
    kind: str
    text: str
    marks: list[tuple[str, str]] = field(default_factory=list)
    # What the reader sees last before it, and all that follows it.
    before: str = ""
    after: str = ""

    def mark(self, name: str) -> str | None:
        return next((words for mark, words in self.marks if mark == name), None)


def steps(page: str) -> list[Step]:
    found: list[Step] = []
    marks: list[tuple[str, str]] = []
    end, seen = 0, ""
    for piece in PIECE.finditer(page):
        line = page.count("\n", 0, piece.start()) + 1
        prose, end = page[end : piece.start()].strip(), piece.end()
        if prose and marks:
            raise Wrong(f"before line {line}, the mark `{marks[0][0]}` has no block")
        seen = prose.split("\n\n")[-1] or seen
        if piece["fence"]:
            seen = textwrap.dedent(piece["body"])
            found.append(Step(line, piece["language"].strip(), seen, marks))
            marks = []
        elif piece["mark"] in BEFORE_A_BLOCK:
            marks.append((piece["mark"], piece["words"].strip()))
        elif piece["mark"] in ANYWHERE:
            found.append(Step(line, piece["mark"], piece["words"].strip(), [], seen, page[end:]))
        else:
            raise Wrong(f"line {line} has the unknown mark `{piece['mark']}`")
    if marks:
        raise Wrong(f"at the end, the mark `{marks[0][0]}` has no block")
    if re.search(r"(?m)^ *(```|~~~)", PIECE.sub("", page)):
        raise Wrong("a block is not closed")
    return found
