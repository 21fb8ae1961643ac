"""Reads the office's config."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field, field_validator

from tankd.errors import InputError
from tankd.files.toml_file import Keys, TomlFile
from tankd.settings.vessel_keys import BrokerKeys, WebKeys, topic_level

POSTGRESQL = ("postgresql://", "postgres://")


class OfficeKeys(Keys):
    database: str = Field("fleet.db", min_length=1)
    vessels: tuple[Annotated[str, AfterValidator(topic_level)], ...] | None = Field(None, min_length=1)
    brokers: Any = None
    web: Any = None

    @field_validator("database")
    @classmethod
    def _is_known(cls, database: str) -> str:
        if "://" in database and not database.startswith(POSTGRESQL):
            raise ValueError("expected a file's name, or postgresql://user@host/name")
        return database


@dataclass(frozen=True)
class Office:
    path: Path
    database: Path | str
    """A SQLite file, or PostgreSQL's URL."""
    vessels: tuple[str, ...] | None
    """The ships that this process collects. None is all of them."""
    brokers: Mapping[str, BrokerKeys]
    web: WebKeys | None

    def locate(self, name: str) -> Path:
        return self.path.parent / name


def load_office(path: Path) -> Office:
    """Raises InputError with every fault found."""
    toml = TomlFile(path / "office.toml" if path.is_dir() else path)
    if "vessel" in toml.data and "tanks" in toml.data:
        raise InputError(f"{toml.path}: this is a ship's config; the office has its own, with `database` and [brokers]")
    keys = toml.parse(OfficeKeys)
    brokers = {name: toml.parse(BrokerKeys, ("brokers", name)) for name in toml.names("brokers")}
    web = toml.parse(WebKeys, ("web",)) if "web" in toml.data else None
    toml.raise_faults()
    assert keys
    database = keys.database if keys.database.startswith(POSTGRESQL) else toml.folder / keys.database
    return Office(toml.path, database, keys.vessels, {name: it for name, it in brokers.items() if it}, web)
