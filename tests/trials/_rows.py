"""A trial's result is a table. Each row sets one measure against its limit."""

from typing import NamedTuple


class Row(NamedTuple):
    text: str
    found: float
    most: float
    cases: int
    unit: str = ""

    @property
    def is_missed(self):
        return not self.found <= self.most

    def __str__(self):
        if not self.cases:
            return f"{self.text}: NOT TRIED"
        found = f"{self.found:.4g}{self.unit} of {self.cases} (at most {self.most:g}{self.unit})"
        return f"{self.text}: {found}{'  MISSED' if self.is_missed else ''}"


def missed(rows):
    return {name: str(row) for name, row in rows.items() if row.is_missed}


def seeds_of(arguments, first, count):
    """With no argument, the whole trial. With a seed alone, that one."""
    if arguments:
        first, count = int(arguments[0]), int(arguments[1]) if arguments[1:] else 1
    return range(first, first + count)


def report(rows, is_whole):
    """Prints the table. A row that met no case has proved nothing, so it fails a whole trial."""
    print(*rows.values(), sep="\n", flush=True)
    return not missed(rows) and (not is_whole or all(row.cases for row in rows.values()))
