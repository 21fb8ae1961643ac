"""Follows a guide in docs/guides as a reader would: saves its files, types its commands, and compares the output."""

import re
import shlex
import time
from contextlib import ExitStack
from pathlib import Path

from click.testing import CliRunner

from tankd.cli import main
from tests.support.processes import TANKD, Process, free_port, program, wait_for

GUIDES = Path(__file__).parents[2] / "docs" / "guides"
BLOCK = re.compile(r"^(<!-- figures vary -->\n)?```(console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FILE = re.compile(r"# (Save as|Add to) (\S+)")
PORTS = re.compile(r"\b(1883|8080|8081)\b")
# These change nothing, so a reader types them again until the ship has got so far.
READ_ONLY = re.compile(r"tankd (status|alarm list|loading list|plan show|office status|office loadings|replay) ")
DEADLINE_S = 100
# What differs from run to run: days, times, hashes, delays and counts of records.
VARIES = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:[\d:.]+Z?)?|\b[0-9a-f]{12,}\b|\d+ m?s\b|\d+ (?:records|log entries)|(?:Of the|seq) \d+"
)


def blocks(page):
    return BLOCK.findall((GUIDES / page).read_text())


def matches(shown, printed, figures_vary):
    """A line of `...` stands for any lines, and `...` within a line for any text. Spacing is not compared."""

    def lines(text):
        text = VARIES.sub("#", text)
        text = re.sub(r"\d[\d.:]*", "#", text) if figures_vary else text
        return [" ".join(line.split()) for line in text.splitlines() if line.strip()]

    def pattern(line):
        return r"(?:.*\n)*?" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"

    return re.fullmatch("".join(map(pattern, lines(shown))), "".join(f"{line}\n" for line in lines(printed)))


class Reader(ExitStack):
    """Works in the current folder, with free ports in place of those that the guides name."""

    def __init__(self):
        super().__init__()
        self._ports, self._jobs = {port: str(free_port()) for port in ("1883", "8080", "8081")}, {}
        for file in (GUIDES / "practice").iterdir():
            Path(file.name).write_text(self._with_free_ports(file.read_text()))

    def follow(self, page):
        for figures_vary, language, text in blocks(page):
            text = self._with_free_ports(text)
            if language == "toml":
                verb, path = FILE.match(text).groups()
                with Path(path).open("w" if verb == "Save as" else "a") as file:
                    file.write(text)
                continue
            for step in re.split(r"^\$ ", text.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                command, _, shown = step.partition("\n")
                self._type(command, shown, bool(figures_vary))

    def _type(self, command, shown, figures_vary):
        match shlex.split(command):
            case ["kill", *jobs]:
                assert [self._jobs.pop(int(job[1:])).terminate() for job in jobs] == [0] * len(jobs)
            case [name, *arguments, "&"]:
                self._start(name, arguments)
            case ["tankd", *arguments]:
                deadline = time.monotonic() + (DEADLINE_S if READ_ONLY.match(command) else 0)
                while True:
                    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
                    if result.exit_code == 0 and matches(shown, result.output, figures_vary):
                        return
                    assert time.monotonic() < deadline, f"$ {command}\n{result.output}"
                    time.sleep(1)
            case _:
                raise AssertionError(f"cannot type: {command}")

    def _start(self, name, arguments):
        number = max(self._jobs, default=0) + 1
        (output := Path(f"job-{number}.log")).write_text("")
        job = Process([*(TANKD if name == "tankd" else [program(name)]), *arguments], output)
        self._jobs[number] = self.enter_context(job)
        wait_for(lambda: job.said, f"{name} to say that it has started")

    def _with_free_ports(self, text):
        return PORTS.sub(lambda port: self._ports[port[0]], text)
