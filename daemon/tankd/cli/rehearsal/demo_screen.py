"""The demos' table: redrawn in place on a terminal, and printed every ten seconds into a pipe or a file."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import click
from rich.live import Live
from rich.text import Text

PLAIN_OUTPUT_EVERY = 10
FIRST_PLAIN_OUTPUT = 4  # once the filters have filled


class Screen:
    def __init__(self, terminal: Live | None) -> None:
        self._terminal, self._tables = terminal, 0

    def say(self, news: str) -> None:
        if self._terminal:
            self._terminal.console.print(Text(news))
        else:
            click.echo(f"\n{news}")

    def show(self, lines: list[str], is_last: bool) -> None:
        """Call it each second."""
        table = "\n".join(["", *lines])
        if self._terminal:
            self._terminal.update(Text(table, no_wrap=True, overflow="crop"), refresh=True)
        elif self._tables % PLAIN_OUTPUT_EVERY == FIRST_PLAIN_OUTPUT or is_last:
            click.echo(table)
        self._tables += 1


@contextmanager
def open_screen() -> Iterator[Screen]:
    with Live(auto_refresh=False) if sys.stdout.isatty() else nullcontext() as terminal:
        yield Screen(terminal)
