"""`tankd calibrate`"""

from collections.abc import Iterable
from pathlib import Path

import click

from tankd.calibration import height
from tankd.calibration.model import SurveyError
from tankd.calibration.result import calibrate_tank
from tankd.calibration.survey.file import Survey, read_survey
from tankd.calibration.survey.keys import HeightCheckKeys, SurveyKeys
from tankd.cli.options import PATH
from tankd.cli.output import json_option, print_json, printable
from tankd.errors import InputError
from tankd.files.writing import write_file
from tankd.reports.calibration import NAMES, act_files, calibration_files
from tankd.reports.calibration_config import verification_lines

UNFIT = 1
MANY_POINTS = 100_000


@click.command()
@click.argument("survey", type=PATH)
@click.option("--out", "folder", type=PATH, required=True, help="The folder for the results.")
@click.option("--replace", is_flag=True, help="Replace earlier results in that folder.")
@json_option
def calibrate(survey: Path, folder: Path, replace: bool, as_json: bool) -> None:
    """Build a tank's tables, documents and vessel.toml from the measurements in SURVEY.

    The exit status is 1 if the measurements are sound but the tank fails its verification.
    """
    read = read_survey(survey, _show_progress)
    if isinstance(read.keys, HeightCheckKeys):
        is_fit = _check_height(read.keys, folder, replace, as_json)
    else:
        is_fit = _build_tables(read, folder, replace, as_json)
    if not is_fit:
        raise SystemExit(UNFIT)


def _show_progress(path: Path, done: int, total: int) -> None:
    click.echo(f"{printable(str(path))}: read {done:,} of {total:,} points", err=True)


def _build_tables(survey: Survey, folder: Path, replace: bool, as_json: bool) -> bool:
    keys, toml = survey.keys, survey.toml
    assert isinstance(keys, SurveyKeys)
    if (count := sum(map(len, survey.clouds))) >= MANY_POINTS:
        click.echo(f"Fitting the tank's surface to {count:,} points", err=True)
    try:
        made = calibrate_tank(keys, survey.clouds)
    except SurveyError as error:
        raise InputError(*(f"{toml.describe(place)}: {cause}" for place, cause in error.findings)) from error
    files, tank = calibration_files(made), made.tank
    if toml.path.resolve() in [(folder / name).resolve() for name in NAMES]:
        raise InputError(f"{toml.path}: a result has this name; choose another folder for --out")
    _write(folder, files, [name for name in NAMES if name not in files], replace)
    warnings = [f"{toml.describe(place)}: {cause}" for place, cause in made.warnings]
    if as_json:
        print_json(
            {
                "tank": keys.tank,
                "method": keys.method,
                "fit": tank.is_fit,
                "capacity_m3": made.capacity_m3,
                "top_level_cm": made.capacity.top_cm,
                "error_pct": tank.error_pct,
                "valid_until": tank.valid_until and tank.valid_until.isoformat(),
                "files": list(files),
                "warnings": warnings,
            }
        )
        return tank.is_fit
    for warning in warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    click.echo(f"Tank {keys.tank}: {made.capacity_m3:.3f} m³ at {made.capacity.top_cm} cm, ±{tank.error_pct:.3f} %")
    if planes_m3 := tank.figures.get("planes_m3"):
        assert isinstance(planes_m3, float)
        whole_m3 = tank.solid.capacity_m3
        gap = f"{planes_m3:.3f} m³ ({100 * (planes_m3 / whole_m3 - 1):+z.3f} %)"
        click.echo(f"The scanned surface encloses {whole_m3:.3f} m³, and the mean planes of GOST R 59144 {gap}")
    if limit_pct := tank.figures.get("limit_pct"):
        verdict = "Fit: within" if tank.is_fit else "Unfit, so no tables are issued: the error is over"
        click.echo(f"{verdict} the ±{limit_pct} % allowed. The protocol shows the error by source.")
    click.echo(f"In {printable(str(folder))}: {', '.join(files)}")
    return tank.is_fit


def _check_height(check: HeightCheckKeys, folder: Path, replace: bool, as_json: bool) -> bool:
    files, change_pct, is_fit = act_files(check), height.change_pct(check), not height.needs_new_survey(check)
    _write(folder, files, [], replace)
    if as_json:
        print_json(
            {
                "tank": check.tank,
                "method": check.method,
                "fit": is_fit,
                "reference_height_found_mm": check.reference_height_mm,
                "change_pct": change_pct,
                "files": list(files),
            }
        )
        return is_fit
    verdict = "The tables stand." if is_fit else f"That is over {height.LIMIT_PCT} %: the tank needs a new survey."
    click.echo(f"Tank {check.tank}: the reference height has changed by {change_pct:+z.3f} %. {verdict}")
    click.echo(f"In {printable(str(folder))}: {', '.join(files)}")
    click.echo("Set these in the tank's `verification` in vessel.toml, so that `tankd check` and the daemon know:")
    click.echo("\n".join(f"  {line}" for line in verification_lines(check)))
    return is_fit


def _write(folder: Path, files: dict[str, str], obsolete: Iterable[str], replace: bool) -> None:
    """A folder never mixes two surveys, and tables that may be in force are not replaced unasked."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stale = [name for name in obsolete if (folder / name).exists()]
        changed = [name for name, text in files.items() if _differs(folder / name, text.encode())]
        if (stale or changed) and not replace:
            names = ", ".join(changed + stale)
            raise InputError(f"{folder}: holds other results ({names}); choose another folder, or add --replace")
        for name, text in files.items():
            write_file(folder / name, text)
        for name in stale:
            (folder / name).unlink()
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot write: {error.strerror}") from error


def _differs(path: Path, data: bytes) -> bool:
    return path.exists() and (path.stat().st_size != len(data) or path.read_bytes() != data)
