"""`tankd factor`"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click

from tankd.cli.cargo.loading_text import factor_lines, journal_lines
from tankd.cli.options import NUMBER, PATH, F, desk_of, file_options
from tankd.cli.output import json_option, print_json, printable
from tankd.errors import InputError
from tankd.ledger.factor.assessment import Assessment, assess, assess_journal, rules_of
from tankd.ledger.factor.rows import FORMS, Rules
from tankd.ledger.importing.loadings_file import read_loadings
from tankd.metrology.factor import Form
from tankd.metrology.tank import STEEL_PER_C
from tankd.reports.documents import factor_document
from tankd.settings.vessel import Vessel
from tankd.words.encoding import shown

_OPTIONS = (
    click.argument("config", type=PATH, required=False),
    click.option("--loadings", "file", type=PATH, help="A loadings file, in place of CONFIG's journal."),
    click.option("--form", type=click.Choice(FORMS), help="Of formula 4. The default is the config's, or printed."),
    click.option("--capacity-m3", type=NUMBER, help="With --loadings: the ship's capacity, for the 85 % rule."),
    click.option("--gauge-expansion-per-c", type=NUMBER, help="With --loadings: 0 for radar. The default is a tape."),
    click.option("--confirm", is_flag=True, help="With --loadings: count the rows that were questioned."),
    click.option("--shore-volume-error-pct", "shore_volume_pct", type=NUMBER, help="The standard's limit is 0.15."),
    click.option("--shore-temperature-error-c", "shore_temperature_c", type=NUMBER, help="The standard's limit is 3."),
    click.option("--shore-pressure-error-pct", "shore_pressure_pct", type=NUMBER, help="The standard's limit is 0.6."),
    click.option("--table-error-pct", "table_pct", type=NUMBER, help="The standard's limit is 0.3."),
    click.option("--level-error-mm", "level_mm", type=NUMBER, help="The standard's limit is 3."),
    click.option("--ship-temperature-error-c", "ship_temperature_c", type=NUMBER, help="The standard's limit is 0.2."),
)


class Assessed(NamedTuple):
    assessment: Assessment
    notes: list[str]
    """Remarks from reading the loadings file."""
    vessel: Vessel | None


def factor_options(command: F) -> F:
    """Add the options that `assessed` takes."""
    command = file_options(command)
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@click.command()
@factor_options
@json_option
def factor(as_json: bool, **options: Any) -> None:
    """The ship's correction factors, K (GOST R 8.822) and k_standard, and the Vessel Experience Factor."""
    assessment, notes, _ = assessed(**options)
    _print(assessment, notes, as_json)


def assessed(
    config: Path | None, file: Path | None, form: Form | None, capacity_m3: float | None,
    gauge_expansion_per_c: float | None, confirm: bool, sheet: str | None, encoding: str | None, decimal: str | None,
    **errors: float | None,
) -> Assessed:  # fmt: skip
    limits = {name: value for name, value in errors.items() if value is not None}
    if not all(0 < value <= 100 for value in limits.values()):
        raise InputError("a limit of error is above 0 and at most 100")
    if file and not config:
        rows, notes = read_loadings(file, sheet, encoding, decimal)
        stated = _stated(capacity_m3, gauge_expansion_per_c) | {"confirmed": confirm}
        figures = {number: row.model_copy(update=stated) for number, row in enumerate(rows.values(), 1)}
        return Assessed(assess(figures, _amended(Rules(), form, limits)), notes, None)
    if config and not file and capacity_m3 is None and gauge_expansion_per_c is None and not confirm:
        desk = desk_of(config)
        rules = _amended(rules_of(desk.vessel), form, limits)
        return Assessed(assess_journal(desk.history(), desk.vessel, rules), [], desk.vessel)
    raise click.UsageError("give either CONFIG, or --loadings FILE with its options")


def _stated(capacity_m3: float | None, gauge_per_c: float | None) -> dict[str, Any]:
    if (capacity_m3 is not None and capacity_m3 <= 0) or not 0 <= (gauge_per_c or 0) <= 1e-4:
        raise InputError("--capacity-m3 is above 0, and --gauge-expansion-per-c from 0 to 0.0001")
    stated = {"capacity_m3": capacity_m3} if capacity_m3 else {}
    return stated if gauge_per_c is None else stated | {"shell_per_c": 2 * STEEL_PER_C + gauge_per_c}


def _amended(rules: Rules, form: Form | None, limits: Mapping[str, float]) -> Rules:
    return replace(rules, form=form or rules.form, limits=replace(rules.limits, **limits))


def _print(assessment: Assessment, notes: list[str], as_json: bool) -> None:
    document = shown(factor_document(assessment))
    if as_json:
        print_json(document | {"notes": [*notes, *document["notes"]]})
        return
    for note in notes:
        click.echo(printable(f"note: {note}"), err=True)
    table = [*journal_lines(document["loadings"]), ""] if document["loadings"] else []
    click.echo("\n".join([*table, *factor_lines(document)]))
