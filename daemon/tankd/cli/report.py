"""`tankd report`"""

import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from tankd.cli.factor import assessed, factor_options
from tankd.cli.options import LOADING, PATH, F, config_argument, desk_of, refuse_own_file
from tankd.cli.output import printable
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.files.writing import write_file
from tankd.ledger.entries import At
from tankd.reports import loadings as documents
from tankd.reports.loadings import Format
from tankd.reports.quantity import QuantityFormat
from tankd.reports.quantity import quantity as quantity_report
from tankd.words import LANGUAGES

Kind = TypeVar("Kind", bound=str)


def _output_options(formats: Sequence[str] = get_args(Format)) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        command = click.option("--out", type=PATH, help="A file. The default is standard output.")(command)
        kinds, languages = click.Choice(formats), click.Choice(LANGUAGES)
        command = click.option("--format", type=kinds, help="The default follows --out, or is html.")(command)
        return click.option("--language", type=languages, default="en", show_default=True, help="Of the HTML.")(command)

    return decorate


@click.group()
def report() -> None:
    """Documents, as HTML to print from a browser, or as CSV."""


@report.command()
@factor_options
@_output_options()
def journal(language: str, format: Format | None, out: Path | None, **options: Any) -> None:
    """The journal of the correction factor (GOST R 8.822, annex Б). It takes every option of `tankd factor`."""
    assessment, notes, vessel = assessed(**options)
    if vessel:
        refuse_own_file(vessel, out)
    elif out and out.exists() and out.samefile(options["file"]):
        raise InputError(f"{out}: this is the loadings file itself; give --out another name")
    for note in notes:
        click.echo(printable(f"note: {note}"), err=True)
    _put(lambda chosen: documents.journal(assessment, vessel.name if vessel else None, language, chosen), format, out)


@report.command()
@config_argument
@click.argument("number", type=LOADING, default="last")
@_output_options()
def sheet(config: Path, number: int | None, language: str, format: Format | None, out: Path | None) -> None:
    """The calculation sheet of loading NUMBER, or of the last."""
    desk = _desk(config, out)
    _put(lambda chosen: documents.sheet(desk.vessel, desk.history(), number, language, chosen), format, out)


@report.command()
@config_argument
@click.argument("number", required=False)
@click.option("--at", type=click.Choice(get_args(At)), help="Which gauge of the loading. The default is its latest.")
@_output_options()
def ullage(
    config: Path, number: str | None, at: At | None, language: str, format: Format | None, out: Path | None
) -> None:
    """The ullage report of loading NUMBER (or `last`). With neither NUMBER nor --at, of the ship as she now stands."""
    desk, loading = _desk(config, out), LOADING.convert(number or "last", None, None)
    if number or at:
        history = desk.history()
        _put(lambda chosen: documents.loading_ullage(desk.vessel, history, loading, at, language, chosen), format, out)
    else:
        _put(lambda chosen: documents.ullage(desk.vessel, desk.present_gauge(), language, chosen), format, out)


@report.command()
@config_argument
@click.argument("number", type=LOADING, default="last")
@_output_options(get_args(QuantityFormat))
def quantity(config: Path, number: int | None, language: str, format: QuantityFormat | None, out: Path | None) -> None:
    """The quantity loaded or discharged in NUMBER, or in the last: by tank, and against the bill of lading."""
    desk = _desk(config, out)
    make = partial(quantity_report, desk.vessel, desk.history(), number, language)
    _put(make, format, out, get_args(QuantityFormat))


def _desk(config: Path, out: Path | None) -> Desk:
    desk = desk_of(config)
    refuse_own_file(desk.vessel, out)
    return desk


def _put(
    make: Callable[[Kind], str | bytes],
    format: Kind | None,
    out: Path | None,
    formats: Sequence[Kind] = get_args(Format),
) -> None:
    if out is None:
        if format == "xlsx" and sys.stdout.isatty():
            raise InputError("a workbook cannot be shown on a terminal; give --out FILE.xlsx")
        paper = make(format or formats[0])
        click.echo(paper.encode(errors="replace") if isinstance(paper, str) else paper, nl=False)
        return
    # This also keeps a slip from writing over the config or the database.
    suffix = ".html" if out.suffix.lower() == ".htm" else out.suffix.lower()
    allowed = [format] if format else formats
    if not (named := next((it for it in allowed if suffix == f".{it}"), None)):
        raise InputError(f"{out}: the name should end in {' or '.join(f'.{it}' for it in allowed)}")
    paper = make(named)
    is_csv = named == "csv" and isinstance(paper, str)
    write_file(out, f"\ufeff{paper!s}" if is_csv else paper)  # the mark tells Excel that it is UTF-8
    click.echo(f"Wrote {out}.")
