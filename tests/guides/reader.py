"""Follows one guide."""

import contextlib
import os
import re
import shlex
import shutil
import socket
import tempfile
import time
import tomllib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import figures
from configs import merged, written
from page import ANYWHERE, Step, Wrong, steps
from pictures import photograph
from stand_ins import StandIn, configs_in, refuse_real
from terminal import Job, Terminal, commands

USUAL_URL = "http://127.0.0.1:7280"
# How long a command that is marked `again` is repeated.
REPEAT_S = 90


@dataclass
class Options:
    binary: Path
    python: Path
    update: bool = False
    pictures: bool = False
    verbose: bool = False


@dataclass
class Outcome:
    page: Path
    done: Counter[str] = field(default_factory=Counter)
    skipped: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    seconds: float = 0

    def __str__(self) -> str:
        done = ", ".join(f"{what} {count}" for what, count in sorted(self.done.items()))
        head = (
            f"{'FAILED' if self.faults else 'ok'} {self.page.name} in {self.seconds:.0f} s: {done}"
        )
        return "\n  ".join([head, *self.skipped, *self.faults])


class Reader:
    def __init__(self, outcome: Outcome, options: Options, exits: contextlib.ExitStack) -> None:
        self.outcome, self.options, self.exits = outcome, options, exits
        self.lines = outcome.page.read_text().split("\n")
        self.scratch = Path(exits.enter_context(tempfile.TemporaryDirectory())).resolve()
        for name in ["bin", "lab"]:
            (self.scratch / name).mkdir()
        (self.scratch / "bin/quietzone").symlink_to(options.binary)
        # Until the guide starts a daemon, clients find a port of ours where nobody listens.
        nobody = exits.enter_context(socket.socket())
        nobody.bind(("127.0.0.1", 0))
        env = {
            "PATH": f"{self.scratch / 'bin'}:{options.python}:{os.environ['PATH']}",
            "HOME": str(self.scratch),
            "TMPDIR": str(self.scratch),
            "TOP": str(Path(__file__).resolve().parents[2]),
            "LANG": "C.UTF-8",
            "QUIETZONE_URL": f"http://127.0.0.1:{nobody.getsockname()[1]}",
        }
        self.terminal = Terminal(self.scratch / "lab", env, self.scratch)
        self.stand_ins: dict[Path, StandIn] = {}
        self.background: list[tuple[Step, Job]] = []
        # The reader's name for each of our ports and addresses.
        self.known_as = {f"{self.scratch / 'lab'}/": ""}
        self.last = Step(0, "", "")
        self.printed = ""

    def take(self, step: Step) -> None:
        folder = self.terminal.folder
        if (reason := step.mark("skip")) is not None:
            if not reason:
                raise Wrong("a skip needs its reason")
            self.outcome.skipped.append(f"not run, line {step.line}: {reason}")
            self.printed = ""
        elif name := step.mark("save"):
            (folder / name).write_text(step.text)
        elif name := step.mark("edit"):
            config = merged(tomllib.loads((folder / name).read_text()), tomllib.loads(step.text))
            (folder / name).write_text(written(config))
        elif step.mark("formula") is not None:
            pass
        elif step.mark("background"):
            self.start(step)
        elif step.kind in {"sh", "python", "prepare"}:
            self.run(step)
        elif step.kind == "text":
            self.see(step)
        elif step.kind in {"emulate", "simulate"}:
            self.stand_in(step)
        elif step.kind == "figure":
            figures.check(step.text, step.before, folder)
            self.outcome.done["figures"] += 1
        elif step.kind == "picture":
            self.picture(step)
        else:
            raise Wrong(f"this `{step.kind}` block needs a mark. See tests/guides/run")

    def stand_in(self, step: Step) -> None:
        name, _, room = step.text.partition("\n")
        path = (self.terminal.folder / name.strip()).resolve()
        if path in self.stand_ins:
            self.stand_ins[path].end()
        self.stand_ins[path] = StandIn(path, step.kind == "emulate", room, self.terminal.env)
        self.exits.callback(self.stand_ins[path].end)
        for started, job in list(self.background):
            if path in configs_in(started.text, self.terminal.folder):
                self.background.remove((started, job))
                job.end()
                self.start(started)

    def rigged(self, command: str, by_hand: bool, stack: contextlib.ExitStack) -> str:
        """Puts the stand-ins in place, and gives the command that reaches them."""
        configs = configs_in(command, self.terminal.folder)
        places = {
            real: (stand_in, keys)
            for stand_in in self.stand_ins.values()
            for real, keys in stand_in.real_places().items()
            if real in command
        }
        rest = ["EMULATED" if word in places else word for word in command.split(" ")]
        refuse_real(" ".join(rest), [it for it in configs if it not in self.stand_ins])
        for real, (stand_in, (table, key)) in places.items():
            ours = stand_in.config()[table][key]
            command, self.known_as[ours] = command.replace(real, ours), real
        for path in self.stand_ins.keys() & configs:
            stack.enter_context(self.stand_ins[path].in_place(by_hand))
        return command

    def run(self, step: Step) -> None:
        asked = [shlex.split(words) for mark, words in step.marks if mark == "asked"]
        by_hand = any("do" in it[1::2] for it in asked)

        def answer(question: str) -> str:
            if not asked or asked[0][0] not in question:
                raise Wrong(f"no mark expects this question now: {question}")
            _, *rest = asked.pop(0)
            acts = dict(zip(rest[::2], rest[1::2], strict=True))
            if "do" in acts:
                for stand_in in self.stand_ins.values():
                    if stand_in.jobs:
                        stand_in.do(acts["do"])
            self.outcome.done["answers"] += 1
            return acts.get("type", "")

        if "quietzone serve" in step.text:
            raise Wrong("a daemon needs the mark `background`")
        if step.kind == "python":
            (self.scratch / "block.py").write_text(step.text)
        python = f"python3 {shlex.quote(str(self.scratch / 'block.py'))}"
        script = [python] if step.kind == "python" else list(commands(step.text))
        self.last, self.printed = step, ""
        for place, command in enumerate(script, 1):
            with contextlib.ExitStack() as stack:
                status, printed = self.terminal.run(self.rigged(command, by_hand, stack), answer)
            self.show(command, printed)
            wanted = int(step.mark("exit") or 0) if place == len(script) else 0
            if status != wanted:
                raise Wrong(f"`{command}` exits with {status}, not {wanted}:\n{self.printed}")
            self.outcome.done["commands"] += step.kind not in ANYWHERE
        if asked:
            raise Wrong(f"nobody was asked `{asked[0][0]}`:\n{self.printed}")

    def start(self, step: Step) -> None:
        (command,) = commands(step.text)
        (words,) = shlex.split(step.mark("background") or "")
        with contextlib.ExitStack() as stack:
            command = self.rigged(command, False, stack)
            command = command.replace("quietzone serve", "quietzone serve --listen 127.0.0.1:0")
            job = Job(["bash", "-c", command], self.terminal.folder, self.terminal.env)
            self.exits.callback(job.end)
            job.until(words)
        self.background.append((step, job))
        if url := re.search(r"http://127\.0\.0\.1:\d+", job.printed):
            self.terminal.env["QUIETZONE_URL"], self.known_as[url[0]] = url[0], USUAL_URL
        self.last, self.printed = step, ""
        self.show(command, job.printed)
        self.outcome.done["commands"] += 1

    def show(self, command: str, printed: str) -> None:
        for ours, theirs in self.known_as.items():
            printed = printed.replace(ours, theirs)
        self.printed += printed
        if self.options.verbose:
            print(f"{self.outcome.page.name}$ {command}\n{printed}", flush=True)

    def see(self, step: Step) -> None:
        within, deadline = float(step.mark("within") or 0), time.monotonic() + REPEAT_S
        while missing := figures.unseen(step.text, self.printed, within):
            if self.last.mark("again") is None or time.monotonic() > deadline:
                break
            time.sleep(0.5)
            self.outcome.done["commands"] -= 1
            self.run(self.last)
        self.outcome.done["outputs"] += 1
        for place, nearest in missing.items():
            at, line = step.line + place, step.text.splitlines()[place]
            if self.options.update and nearest:
                self.lines[at] = self.lines[at].removesuffix(line) + nearest
                self.outcome.page.write_text("\n".join(self.lines))
                self.outcome.done["updated"] += 1
            else:
                fault = f"line {at + 1}: the reader does not see\n    {line}\n  but"
                self.outcome.faults.append(f"{fault}\n    {nearest or self.printed}")

    def picture(self, step: Step) -> None:
        source, _, css = step.text.partition(" ")
        link = re.match(r"\s*!\[[^\]]+\]\(([^)]+)\)", step.after)
        if not link:
            raise Wrong("no image follows this mark")
        image, file = self.outcome.page.parent / link[1], self.terminal.folder / source
        is_dashboard = source.startswith("dashboard")
        if not is_dashboard and not file.is_file():
            raise Wrong(f"the reader has no {source}")
        if self.options.pictures and css:
            daemon = self.terminal.env["QUIETZONE_URL"] + source.removeprefix("dashboard")
            photograph(daemon if is_dashboard else file.as_uri(), css, image)
        elif self.options.pictures:
            shutil.copy(file, image)
        if not image.is_file():
            raise Wrong(f"there is no {link[1]}. Take it with --pictures")
        self.outcome.done["pictures"] += 1


def follow(page: Path, options: Options) -> Outcome:
    outcome, began, where = Outcome(page), time.monotonic(), ""
    with contextlib.ExitStack() as exits:
        reader = Reader(outcome, options, exits)
        try:
            for step in steps(page.read_text()):
                where = f"line {step.line}: "
                try:
                    reader.take(step)
                except Wrong as fault:
                    # The steps after a wrong figure can still be judged.
                    if step.kind not in {"figure", "picture"}:
                        raise
                    outcome.faults.append(f"{where}{fault}")
        except (Wrong, OSError, ValueError) as fault:
            outcome.faults.append(f"{where}{fault}")
    outcome.seconds = time.monotonic() - began
    return outcome
