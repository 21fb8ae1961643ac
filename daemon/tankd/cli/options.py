"""Arguments and options that several commands share."""

import getpass
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import click

from tankd.desk.desk import Desk
from tankd.errors import InputError
from tankd.files.numbers import Notation, reads_either_way
from tankd.ledger.actions.questioning import QuestionedError
from tankd.settings.vessel import Vessel, load_vessel
from tankd_drivers.clock import SystemClock

F = TypeVar("F", bound=Callable[..., Any])

MOST_DIGITS = 18
"""What SQLite holds as an integer."""

PATH = click.Path(path_type=Path)


class _Number(click.ParamType[float]):
    """Finite, with either decimal mark."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if not isinstance(value, str):
            return float(value)
        if "," in value and reads_either_way(value):
            self.fail(f"the comma in {value} may be a decimal mark or part thousands; use a point, or neither", param)
        if (number := Notation("," if "," in value and "." not in value else ".").read(value.strip())) is None:
            self.fail(f"{value!r:.40} is not a number", param, ctx)
        return number


class _LoadingNumber(click.ParamType[int | None]):
    name = "loading"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int | None:
        if value != "last" and not (str(value).isdecimal() and len(str(value)) <= MOST_DIGITS):
            self.fail(f"{value!r:.40} is neither a loading's number nor `last`", param, ctx)
        return None if value == "last" else int(value)


NUMBER = _Number()
LOADING = _LoadingNumber()


def _user() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return f"user {os.getuid()}"


config_argument = click.argument("config", type=PATH)
by_option = click.option("--by", "who", default=_user, help="Who makes the entry. The default is your login name.")
number_argument = click.argument("number", type=LOADING, default="last")
confirm_option = click.option("--confirm", is_flag=True, help="Make an entry that was questioned.")
reason_option = click.option("--reason", help="Why; it is kept with the entry.")


def time_ms_option(ctx: click.Context, param: click.Parameter, text: str | None) -> int | None:
    try:
        moment = datetime.fromisoformat(text) if text else None
    except ValueError:
        raise click.BadParameter("expected a time such as 2026-03-14 or 2026-03-14T09:30") from None
    return round(1000 * moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()) if moment else None


@contextmanager
def suggesting_confirm() -> Iterator[None]:
    try:
        yield
    except QuestionedError as error:
        raise InputError(*error.faults, "Nothing was entered. If the figures are right, add --confirm.") from error


def file_options(command: F) -> F:
    command = click.option("--decimal", type=click.Choice([".", ","]), help="The file's decimal mark.")(command)
    command = click.option("--encoding", help="The file's encoding, if not UTF-8, UTF-16 or cp1251.")(command)
    return click.option("--sheet", help="The workbook's sheet.")(command)


def desk_of(config: Path) -> Desk:
    return Desk(load_vessel(config), SystemClock())


def status_of(config: Path) -> Any:
    """The running daemon's state, as JSON."""
    return desk_of(config).status()


def refuse_own_file(vessel: Vessel, output: Path | None) -> None:
    """Nothing is written over the config, a table, the database or the files beside it."""
    if output and output.exists():
        is_stored = str(output.resolve()).startswith(str(vessel.database.resolve()))
        if is_stored or any(output.samefile(vessel.locate(name)) for name in vessel.files):
            raise InputError(f"{output}: this is one of the ship's own files; choose another name")
