"""`tankd tables`"""

from pathlib import Path

import click

from tankd.cli.options import PATH
from tankd.cli.output import json_option, print_json, printable
from tankd.errors import InputError
from tankd.files.writing import write_file
from tankd.tables.book.output import CONFIG, Written, book_files
from tankd.tables.book.split import split_book
from tankd.tables.book.worksheets import with_options


@click.group()
def tables() -> None:
    """Prepare a ship's calibration tables."""


@tables.command()
@click.argument("book", type=PATH)
@click.option("--out", "folder", type=PATH, required=True, help="The folder for the tables and vessel.toml.")
@click.option("--replace", is_flag=True, help="Replace files of the same names in that folder.")
@click.option("--encoding", help="The book's encoding, if not UTF-8, UTF-16 or cp1251.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The book's decimal mark.")
@json_option
def split(book: Path, folder: Path, replace: bool, encoding: str | None, decimal: str | None, as_json: bool) -> None:
    """Write a CSV for each table in a sounding BOOK, and a vessel.toml to review.

    BOOK is a workbook, a text file or a PDF with a text layer. What cannot be read is listed, and the rest is written.
    """
    if not replace:
        _refuse_existing([folder / CONFIG])
    _show_progress(f"Reading {book}")
    try:
        found = split_book(book, encoding, decimal, _show_progress)
    except InputError as error:
        raise InputError(*(printable(with_options(fault)) for fault in error.faults)) from error
    written = book_files(found)
    _write(book, folder, written, replace)
    warnings = list(dict.fromkeys([*found.warnings, *written.warnings]))
    if as_json:
        print_json(
            {
                "config": str(folder / CONFIG),
                "tanks": written.tanks,
                "unread": found.unread,
                "warnings": warnings,
                "to_fill_in": written.to_fill_in,
            }
        )
        return
    lines = [f"warning: {warning}" for warning in warnings] + [f"not read: {line}" for line in found.unread]
    lines.append(f"Wrote {len(written.files) - 1} tables of {len(written.tanks)} tanks, and {folder / CONFIG}.")
    if written.to_fill_in:
        lines.append("The book does not state everything. Fill in these lines, with an editor's Replace All:")
        lines += [f"  {count:>4} × {line}" for line, count in written.to_fill_in.items()]
    click.echo("\n".join(map(printable, [*lines, f"Then run: tankd check {folder / CONFIG}"])))


def _show_progress(line: str) -> None:
    click.echo(printable(line), err=True)


def _refuse_existing(paths: list[Path]) -> None:
    if existing := [path for path in paths if path.exists()]:
        raise InputError(f"{existing[0]}: it exists; choose another folder for --out, or add --replace")


def _write(book: Path, folder: Path, written: Written, replace: bool) -> None:
    paths = [folder / name for name in written.files]
    if any(path.exists() and path.samefile(book) for path in paths):
        raise InputError(f"{book}: a table would get this name; choose another folder for --out")
    if not replace:
        _refuse_existing(paths)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from error
    for name, text in written.files.items():
        write_file(folder / name, text)
