"""A TOML file whose faults are gathered, each with its line and key, so that all are reported at once."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from tankd.errors import InputError
from tankd.files.decoding import is_damaged_utf8
from tankd.files.nesting import DEEPEST, check_toml
from tankd.files.toml_typos import FILL_IN, syntax_cause, thousands_points
from tankd.words import Message

LARGEST_BYTES = 2_000_000
MOST_FAULTS = 200

Place = tuple[str | int, ...]
K = TypeVar("K", bound="Keys")

_KEY = r"""(?:"[^"]*"|'[^']*'|[\w-]+)"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_HEADER = re.compile(rf"\s*\[(\[)?\s*({_DOTTED})\s*\]\]?\s*(#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")


class Keys(BaseModel):
    """The keys of one TOML table. An unknown key is a fault."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.parent
        self.text = _read_text(path)
        check_toml(str(path), self.text)
        self.faults: list[str] = []
        self.warnings = [f"{path}, line {line}: {doubt}" for line, doubt in thousands_points(self.text)]
        try:
            self.data = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(self._syntax_fault(error)) from error

    def parse(self, model: type[K], place: Place = ()) -> K | None:
        """The table at `place`, or None with its faults noted. An absent table is an empty one."""
        try:
            return model.model_validate(self.at(place, {}))
        except ValidationError as error:
            for detail in error.errors():
                self._note(model, place, detail)
            return None

    def at(self, place: Place, default: Any = None) -> Any:
        value: Any = self.data
        for step in place:
            try:
                value = value[step]
            except (KeyError, IndexError, TypeError):
                return default
        return value

    def names(self, *place: str) -> list[str]:
        """The names of the tables under `place`, as the tanks are under `tanks`."""
        found = self.at(place, {})
        if isinstance(found, dict):
            return list(found)
        self.fault(place, f"expected named tables, such as [{'.'.join(place)}.NAME]")
        return []

    def allow_only(self, known: Iterable[str]) -> None:
        for key in self.data:
            if key not in known:
                self.fault((key,), f"unknown section{suggestion(key, known)}")

    def fault(self, place: Place, cause: str) -> None:
        if (message := f"{self.describe(place)}: {cause}") not in self.faults:
            if len(self.faults) == MOST_FAULTS:
                raise InputError(*self.faults, Message("too-many-faults", path=str(self.path), limit=MOST_FAULTS))
            self.faults.append(message)

    def warn(self, place: Place, cause: str) -> None:
        self.warnings.append(f"{self.describe(place)}: {cause}")

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*self.faults)

    def describe(self, place: Place) -> str:
        key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place).lstrip(".")
        line = next((self._lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in self._lines), None)
        return ", ".join(filter(None, [str(self.path), f"line {line}" if line else "", key]))

    @cached_property
    def _lines(self) -> dict[Place, int]:
        lines: dict[Place, int] = {}
        counts: dict[Place, int] = {}
        table: Place = ()
        key: Place = ()
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := _HEADER.match(line):
                table = place = _split(header[2])
                if header[1]:
                    counts[table] = counts.get(table, -1) + 1
                    table = place = (*table, counts[table])
            elif assignment := _ASSIGNMENT.match(line):
                key = place = (*table, *_split(assignment[1]))
                counts[key] = line.count("{") - 1
            elif line.lstrip().startswith("{") and key:
                counts[key] += 1
                place = (*key, counts[key])
            else:
                continue
            for depth in range(1, min(len(place), DEEPEST) + 1):
                lines.setdefault(place[:depth], number)
        return lines

    def _note(self, model: type[Keys], place: Place, detail: ErrorDetails) -> None:
        where, given = (*place, *detail["loc"]), detail["input"]
        if detail["type"] == "extra_forbidden":
            known = _keys_at(model, detail["loc"][:-1])
            self.fault(where, f"unknown key{suggestion(str(where[-1]), known)}")
        elif isinstance(given, str) and given.startswith(FILL_IN):
            self.fault(where, f"this line is still to be filled in{given.removeprefix(FILL_IN)}")
        elif detail["type"] == "missing":
            self.fault(where, "this key is required")
        elif detail["type"] == "value_error":
            self.fault(where, detail["msg"].removeprefix("Value error, "))
        elif detail["type"] in ("model_type", "dict_type"):
            self.fault(where, f"expected a table of keys, not {given!r:.60}")
        else:
            wanted = re.sub(r"^\w+ should", "should", detail["msg"]).replace("valid tuple", "list")
            self.fault(where, f"{wanted.split(', unable to')[0]}, not {given!r:.60}")

    def _syntax_fault(self, error: Exception) -> str:
        found = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
        if not found:
            last = self.text.rstrip().split("\n")
            cause = syntax_cause(last[-1], len(last[-1]))
            return f"{self.path}, line {len(last)}: {cause}" if cause else f"{self.path}: not valid TOML: {error}"
        line = self.text.split("\n")[int(found[1]) - 1]
        cause = syntax_cause(line, int(found[2])) or str(error)[: found.start()]
        return f"{self.path}, line {found[1]}, column {found[2]}: {cause}"


def suggestion(given: str, known: Iterable[str]) -> Message | str:
    known = list(known)
    near = get_close_matches(given, known, n=1) or [key for key in known if key.lower().startswith(given.lower())]
    if near:
        return Message("hint-near", name=near[0])
    return Message("hint-known", names=tuple(known)) if known else ""


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from error
    if len(data) > LARGEST_BYTES:
        raise InputError(f"{path}: larger than the limit of {LARGEST_BYTES // 10**6} MB")
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        encodings = ["utf-16"]
    elif 0 in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1251"]
    for encoding in encodings:
        try:
            return re.sub("\r\n?", "\n", data.decode(encoding))
        except UnicodeDecodeError as error:
            if encoding == "utf-8-sig" and is_damaged_utf8(data):
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(f"{path}, line {line}: a byte here is not UTF-8, as the rest of the file is") from None
    raise InputError(f"{path}: not text in UTF-8, UTF-16 or cp1251")


def _split(dotted: str) -> Place:
    return tuple(key.strip("\"'") for key in re.findall(_KEY, dotted))


def _keys_at(model: type[BaseModel], place: Place) -> Mapping[str, object]:
    for step in place:
        if field := model.model_fields.get(str(step)):
            model = next(_models_in(field.annotation), model)
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _models_in(part)
