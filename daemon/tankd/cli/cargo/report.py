"""`tankd report`"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, get_args

import click

from tankd.cli.cargo.factor import assessed, factor_options
from tankd.cli.options import LOADING, PATH, F, config_argument, desk_of, number_argument, refuse_own_file
from tankd.cli.output import printable
from tankd.desk import papers
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.files.writing import write_file
from tankd.ledger.journal.entries import At
from tankd.reports import loadings as documents
from tankd.reports.forms import Format, Paper
from tankd.words import LANGUAGES

_FORMAT_OF: dict[str, Format] = {".html": "html", ".htm": "html", ".csv": "csv", ".xlsx": "xlsx"}
_OF_A_LOADING = {
    "quantity": "The quantity loaded or discharged in NUMBER, or in the last: by tank, and against the bill of lading.",
    "residue": "What was on board before loading NUMBER (OBQ), or remained after that discharge (ROB).",
    "discrepancy": "A note of the difference between ship and shore in NUMBER, or in the last.",
    "sheet": "The calculation sheet of loading NUMBER, or of the last.",
}


def _output_options(command: F) -> F:
    formats, languages = click.Choice(get_args(Format)), click.Choice(LANGUAGES)
    command = click.option("--out", type=PATH, help="A .html, .csv or .xlsx file, or else standard output.")(command)
    command = click.option("--format", type=formats, help="The default follows --out, or is html.")(command)
    return click.option("--language", type=languages, default="en", show_default=True, help="Of the HTML.")(command)


@click.group()
def report() -> None:
    """Documents, as HTML to print from a browser, as CSV, or as a workbook."""


def _add_command(name: str, help: str) -> None:
    @report.command(name, help=help)
    @config_argument
    @number_argument
    @_output_options
    def command(config: Path, number: int | None, language: str, format: Format | None, out: Path | None) -> None:
        _write_paper(partial(papers.of_a_loading, _desk(config, out), name, number, language), format, out)


for _name, _help in _OF_A_LOADING.items():
    _add_command(_name, _help)


@report.command()
@config_argument
@number_argument
@click.option("--every-min", type=click.IntRange(1, 1440), default=60, show_default=True, help="Between its lines.")
@_output_options
def hourly(
    config: Path, number: int | None, every_min: int, language: str, format: Format | None, out: Path | None
) -> None:
    """The hourly log of rates and quantities in NUMBER, or in the last. It may still be under way."""
    _write_paper(partial(papers.hourly_log, _desk(config, out), number, language, every_s=60 * every_min), format, out)


@report.command()
@factor_options
@_output_options
def journal(language: str, format: Format | None, out: Path | None, **options: Any) -> None:
    """The journal of the correction factor (GOST R 8.822, annex Б). It takes every option of `tankd factor`."""
    assessment, notes, vessel = assessed(**options)
    if vessel:
        refuse_own_file(vessel, out)
    elif out and out.exists() and out.samefile(options["file"]):
        raise InputError(f"{out}: this is the loadings file itself; give --out another name")
    for note in notes:
        click.echo(printable(f"note: {note}"), err=True)
    _write_paper(partial(documents.journal, assessment, vessel.name if vessel else None, language), format, out)


@report.command()
@config_argument
@click.argument("number", required=False)
@click.option("--at", type=click.Choice(get_args(At)), help="Which gauge of the loading. The default is its latest.")
@_output_options
def ullage(
    config: Path, number: str | None, at: At | None, language: str, format: Format | None, out: Path | None
) -> None:
    """The ullage report of loading NUMBER (or `last`). With neither NUMBER nor --at, of the ship as she now stands."""
    desk, loading = _desk(config, out), LOADING.convert(number or "last", None, None)
    if number or at:
        _write_paper(partial(papers.of_a_loading, desk, "ullage", loading, language, at=at), format, out)
    else:
        _write_paper(partial(papers.of_the_ship, desk, "ullage", language), format, out)


def _desk(config: Path, out: Path | None) -> Desk:
    desk = desk_of(config)
    refuse_own_file(desk.vessel, out)
    return desk


def _write_paper(make: Callable[[Format], Paper], format: Format | None, out: Path | None) -> None:
    if out is None:
        if format == "xlsx" and sys.stdout.isatty():
            raise InputError("a workbook cannot be shown on a terminal; give --out FILE.xlsx")
        paper = make(format or "html")
        click.echo(paper.encode(errors="replace") if isinstance(paper, str) else paper, nl=False)
        return
    # This also keeps a mistyped name from writing over the config or the database.
    if not (named := _FORMAT_OF.get(out.suffix.lower())) or format not in (None, named):
        raise InputError(f"{out}: the name should end in {f'.{format}' if format else '.html or .csv or .xlsx'}")
    paper = make(named)
    is_csv = named == "csv" and isinstance(paper, str)
    write_file(out, f"\ufeff{paper!s}" if is_csv else paper)  # the mark tells Excel that it is UTF-8
    click.echo(f"Wrote {out}.")
