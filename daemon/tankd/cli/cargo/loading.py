"""`tankd loading`"""

from datetime import datetime
from pathlib import Path
from typing import get_args

import click

from tankd.cli.cargo.loading_text import (
    headline_factors,
    journal_lines,
    loading_lines,
    outcome_lines,
    transfer_lines,
    withdrawn_lines,
)
from tankd.cli.options import (
    LOADING,
    NUMBER,
    PATH,
    by_option,
    config_argument,
    confirm_option,
    desk_of,
    file_options,
    number_argument,
    reason_option,
    refuse_own_file,
    suggesting_confirm,
    time_ms_option,
)
from tankd.cli.output import json_option, print_json, printable
from tankd.desk import changes
from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.files.writing import write_file
from tankd.ledger.actions import loadings as actions
from tankd.ledger.cargo.figures import OilGroup, Shore
from tankd.ledger.factor.assessment import assess_journal
from tankd.ledger.importing.loadings_file import loadings_csv, read_loadings
from tankd.ledger.journal.entries import At, Entry, Split, Undo
from tankd.ledger.summary import factor_summary
from tankd.metrology.oil import BASES_C
from tankd.reports.documents import Page, journal_document, loading_document
from tankd.times import iso_time
from tankd.words.encoding import shown


@click.group()
def loading() -> None:
    """The journal of loadings and discharges. Where NUMBER is left out, it is the last."""


@loading.command("list")
@config_argument
@click.option("--limit", type=click.IntRange(1, 10**9), help="Show only so many, the latest.")
@click.option("--before", type=click.IntRange(1, 10**9), help="Show only those before this number.")
@json_option
def list_loadings(config: Path, limit: int | None, before: int | None, as_json: bool) -> None:
    """Show every loading and whether it counts towards K, and every transfer and unexplained difference."""
    desk = desk_of(config)
    history = desk.history()
    document = shown(journal_document(history, assess_journal(history, desk.vessel), Page(limit=limit, before=before)))
    if as_json:
        print_json(document)
        return
    lines = (
        journal_lines(document["loadings"])
        if document["loadings"]
        else ["The journal has no loading." if history.transfer_rows else "The journal is empty."]
    )
    click.echo("\n".join([*lines, *transfer_lines(document.get("transfers", []))]))


@loading.command()
@config_argument
@number_argument
@json_option
def show(config: Path, number: int | None, as_json: bool) -> None:
    """Show one loading: its gauges, its figures and its entries."""
    desk = desk_of(config)
    history = desk.history()
    found = actions.find(history, number)
    document = shown(loading_document(history, found, assess_journal(history, desk.vessel)))
    if as_json:
        print_json(document)
    else:
        click.echo("\n".join(loading_lines(found, document)))


@loading.command()
@config_argument
@click.option("--discharge", is_flag=True, help="Cargo is to leave the ship.")
@by_option
@reason_option
@json_option
def start(config: Path, discharge: bool, who: str, reason: str | None, as_json: bool) -> None:
    """Take the opening gauge now. The loading stays open through any pause, until you finish it."""
    change = changes.Start.of(who=who, reason=reason, operation="discharge" if discharge else "loading")
    _print_result(desk := desk_of(config), change.make(desk), "Started", as_json)


@loading.command()
@config_argument
@number_argument
@by_option
@reason_option
@json_option
def finish(config: Path, number: int | None, who: str, reason: str | None, as_json: bool) -> None:
    """Take the closing gauge now. NUMBER is needed only while several operations are under way."""
    entries = changes.Finish.of(who=who, reason=reason).make(desk := desk_of(config), number)
    _print_result(desk, entries, "Finished", as_json)
    if not as_json and (others := sorted({it.loading or 0 for it in entries} - {entries[0].loading})):
        click.echo(f"Other grades moved too. They are booked apart, as no. {', '.join(map(str, others))}.")


@loading.command()
@config_argument
@number_argument
@click.option("--shore-m3", "--volume-m3", type=NUMBER, help="The meter's volume, at its own temperature and pressure.")
@click.option("--shore-temperature-c", "--temperature-c", type=NUMBER, help="At the meter.")
@click.option("--shore-pressure-mpa", "--pressure-mpa", type=NUMBER, help="The gauge pressure at the meter.")
@click.option("--shore-t", type=NUMBER, help="The bill of lading's tonnes, in vacuum.")
@click.option("--in-air", is_flag=True, help="The tonnes are weight in air.")
@click.option("--shore-standard-m3", type=NUMBER, help="The bill of lading's standard volume.")
@click.option("--base", type=click.Choice(list(BASES_C)), help="Of that volume. The default is the ship's own.")
@click.option("--shore-bbl", type=NUMBER, help="The bill of lading's barrels, at 60 °F.")
@click.option("--sediment-pct", type=NUMBER, help="Suspended sediment and water, for the net volume.")
@click.option("--density-kg-m3", "--density", type=NUMBER, help="The laboratory's. It amends the parcel and its tanks.")
@click.option("--density-at-c", "--density-at", type=NUMBER, help="The density's temperature.")
@click.option("--group", type=click.Choice(get_args(OilGroup)), help="The kind of oil.")
@click.option("--port", help="Where it took place.")
@click.option("--cargo", help="Its name in the shore's papers.")
@click.option("--confirm", is_flag=True, help="Take a figure that was questioned.")
@by_option
@reason_option
@json_option
def shore(config: Path, number: int | None, in_air: bool, base: str | None, as_json: bool, **given: object) -> None:
    """Enter the shore's figures, or amend them with a reason. Any one quantity is enough."""
    if in_air:
        if given["shore_t"] is None:
            raise click.UsageError("--in-air goes with --shore-t")
        given |= {"shore_t": None, "shore_in_air_t": given["shore_t"]}
    desk = desk_of(config)
    with suggesting_confirm():
        entries = changes.ShoreFigures.of(**given, shore_base_c=base and BASES_C[base]).make(desk, number)
    _print_result(desk, entries, "Entered the shore's figures for", as_json, number)


@loading.command()
@config_argument
@number_argument
@click.option("--at", type=click.Choice(get_args(At)), required=True, help="Which gauge to mend.")
@click.option("--tank", help="The tank that was dipped.")
@click.option("--ullage-mm", type=NUMBER, multiple=True, help="Each reading: give it twice, or four times.")
@click.option("--level-mm", type=NUMBER, multiple=True, help="The same, for soundings.")
@click.option("--temperature-c", type=NUMBER, help="Of the tank's cargo.")
@click.option("--water-mm", type=NUMBER, help="The sounding of free water.")
@click.option("--trim-m", type=NUMBER, help="With no --tank, it is set for every tank.")
@click.option("--heel-deg", type=NUMBER, help="With no --tank, it is set for every tank.")
@click.option("--dry", is_flag=True, help="The tank was seen to be empty.")
@click.option("--retake", is_flag=True, help="Take the whole gauge again from the instruments, as the ship now stands.")
@confirm_option
@by_option
@reason_option
@json_option
def dip(
    config: Path, number: int | None, at: At, ullage_mm: tuple[float, ...], level_mm: tuple[float, ...],
    retake: bool, confirm: bool, who: str, reason: str | None, as_json: bool, **read: object,
) -> None:  # fmt: skip
    """Enter tape readings in place of a failed gauge, by the rule of MI 3020, 15.1."""
    if (ullage_mm and level_mm) or (
        retake and (ullage_mm or level_mm or any(it is not None and it is not False for it in read.values()))
    ):
        raise click.UsageError("give one of --ullage-mm, --level-mm and --retake")
    desk, both = desk_of(config), {"who": who, "reason": reason, "at": at}
    if retake:
        entries = changes.Retake.of(**both).make(desk, number)
    else:
        readings = {"readings_mm": ullage_mm or level_mm, "measures": "sounding" if level_mm else "ullage"}
        with suggesting_confirm():
            entries = changes.Dip.of(**both, **readings, **read, confirm=confirm).make(desk, number)
    _print_result(desk, entries, f"Mended the {at} gauge of", as_json)


@loading.command()
@config_argument
@click.argument("number", type=LOADING)
@click.option("--reason", help="Why; it is kept with the entry.")
@click.option("--undo", is_flag=True, help="Let a void loading stand again.")
@by_option
@json_option
def void(config: Path, number: int | None, reason: str, undo: bool, who: str, as_json: bool) -> None:
    """Leave a loading out of the factors. It stays in the journal."""
    change = (changes.Restore if undo else changes.Void).of(who=who, reason=reason)
    _print_result(desk := desk_of(config), change.make(desk, number), "Restored" if undo else "Voided", as_json)


@loading.command()
@config_argument
@click.argument("first", type=int)
@click.argument("second", type=int)
@confirm_option
@by_option
@reason_option
@json_option
def merge(config: Path, first: int, second: int, as_json: bool, **given: object) -> None:
    """Join two loadings that a long pause split. The shore's volume is then entered for the whole."""
    with suggesting_confirm():
        entries = changes.Merge.of(**given, other=second).make(desk := desk_of(config), first)
    _print_result(desk, entries, "Merged into", as_json)


@loading.command()
@config_argument
@number_argument
@click.option("--at", metavar="TIME", required=True, callback=time_ms_option, help="In UTC, unless it has an offset.")
@confirm_option
@by_option
@reason_option
@json_option
def split(config: Path, number: int | None, at: int | None, as_json: bool, **given: object) -> None:
    """Make two loadings of one. What moved after TIME gets a new number."""
    with suggesting_confirm():
        entries = changes.Split.of(**given, at=iso_time((at or 0) / 1000)).make(desk := desk_of(config), number)
    _print_result(desk, entries, "Split", as_json)
    if not as_json and isinstance(act := entries[0].act, Split):
        click.echo(f"What moved later is now no. {act.later}.")


@loading.command()
@config_argument
@number_argument
@click.option("--entry", type=int, help="The dip, merge, split or other mend to take back. The default is the latest.")
@click.option("--tank", help="Take this tank out of the loading.")
@click.option("--figure", type=click.Choice(list(Shore.model_fields)), help="Take back one of the shore's figures.")
@by_option
@reason_option
@json_option
def withdraw(config: Path, number: int | None, as_json: bool, **given: object) -> None:
    """Take back a mend, a tank or a shore figure. It needs a reason, and stays in the loading's history."""
    entries = changes.Withdraw.of(**given).make(desk := desk_of(config), number)
    act = entries[0].act
    done = f"Withdrew entry {act.undone} of" if isinstance(act, Undo) else "Amended"
    _print_result(desk, entries, done, as_json, is_withdrawal=True)


@loading.command("date")
@config_argument
@click.argument("number", type=LOADING)
@click.argument("day", type=click.DateTime(["%Y-%m-%d"]), metavar="DAY")
@confirm_option
@by_option
@reason_option
@json_option
def redate(config: Path, number: int | None, day: datetime, as_json: bool, **given: object) -> None:
    """Amend the date of a loading that was made while the clock was wrong. It needs a reason."""
    with suggesting_confirm():
        entries = changes.Redate.of(**given, date=day.date()).make(desk := desk_of(config), number)
    _print_result(desk, entries, "Amended the date of", as_json, number)


@loading.command("import")
@config_argument
@click.argument("file", type=PATH)
@click.option("--confirm", is_flag=True, help="Take the rows that were questioned.")
@file_options
@by_option
@reason_option
@json_option
def import_file(
    config: Path, file: Path, confirm: bool, who: str, reason: str | None, as_json: bool, **how: str | None
) -> None:
    """Add a paper journal, or a sister ship's loadings. All rows go in or none, and none goes in twice."""
    desk, (rows, notes) = desk_of(config), read_loadings(file, **how)
    with suggesting_confirm():
        entries = changes.ImportLoadings.of(who=who, reason=reason, rows=rows, confirm=confirm).make(desk)
    if as_json:
        print_json({"imported": len(entries), "known": len(rows) - len(entries), "notes": notes})
        return
    for note in notes:
        click.echo(printable(f"note: {note}"), err=True)
    click.echo(f"Imported {len(entries)} loadings; {len(rows) - len(entries)} were in the journal already.")


@loading.command()
@config_argument
@click.argument("file", type=PATH, required=False)
def export(config: Path, file: Path | None) -> None:
    """Write the journal as a loadings file in CSV, to FILE or standard output."""
    if file and file.suffix.lower() in (".xls", ".xlsx", ".db", ".toml"):
        raise InputError(f"{file}: the export is CSV; give it a name that ends in .csv")
    desk = desk_of(config)
    refuse_own_file(desk.vessel, file)
    history = desk.history()
    numbers = sorted(number for number, state in history.states().items() if state != "open")
    text = loadings_csv(assess_journal(history, desk.vessel), numbers, desk.vessel.id)
    if file:
        write_file(file, "\ufeff" + text)  # the mark tells Excel that it is UTF-8
        click.echo(f"Wrote {len(numbers)} loadings to {file}.")
    else:
        click.echo(text.encode(), nl=False)


def _print_result(
    desk: Desk, entries: list[Entry], done: str, as_json: bool, number: int | None = None, is_withdrawal: bool = False
) -> None:
    history = desk.history()
    found, assessment = (
        actions.find(history, entries[0].loading if entries else number),
        assess_journal(history, desk.vessel),
    )
    document = shown(loading_document(history, found, assessment))
    if as_json:
        print_json(document)
        return
    lines = [f"{done} {found.operation} {found.number}." if entries else "The journal has these figures already."]
    if is_withdrawal:
        lines += withdrawn_lines(found, entries)
    if found.state != "open":
        lines += [*outcome_lines(document), *headline_factors(shown(factor_summary(assessment)))]
    elif found.opening:
        flawed = {name: it.doubt for name, it in found.opening.tanks.items() if it.doubt or it.volume_m3 is None}
        lines += [f"tank {name}: {doubt or 'no level'}; see `tankd loading dip`" for name, doubt in flawed.items()]
    click.echo("\n".join(map(printable, lines)))
