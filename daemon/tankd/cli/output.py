"""How commands print."""

import json
from collections.abc import Iterable, Sequence

import click
from tabulate import tabulate

from tankd.words.encoding import shown

UNKNOWN = "–"

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")


def print_json(document: object) -> None:
    click.echo(json.dumps(shown(document), ensure_ascii=False, indent=2))


def figure(value: float | None, decimals: int) -> str:
    return UNKNOWN if value is None else f"{value:z.{decimals}f}"


def table_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Columns of numbers align right, and text left. Control characters in users' text never reach the terminal."""
    body = [[UNKNOWN if cell is None else printable(str(cell)) for cell in row] for row in rows]
    aligns = ["right" if all(map(_is_figure, column)) else "left" for column in zip(*body, strict=True)]
    table = tabulate(body, header, tablefmt="plain", colalign=aligns or None, disable_numparse=True)
    return [line.rstrip() for line in table.splitlines()]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    click.echo("\n".join(table_lines(header, rows)))


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _is_figure(cell: str) -> bool:
    return cell in ("", UNKNOWN) or cell.lstrip("+-±").replace(".", "", 1).isdigit()
