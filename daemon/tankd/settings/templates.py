"""`[templates.NAME]`: keys that are said once, and taken by each table that is `like` the template."""

import re
from pathlib import Path
from typing import Any

from tankd.errors import InputError
from tankd.files.toml_file import Place, TomlFile, suggestion

SECTIONS_WITH_TEMPLATES = ("buses", "devices", "cargoes", "tanks")
DEEPEST = 20
MOST_VALUES = 200_000
_BLANK = re.compile(r"\{(\w+)(:lower)?\}")

Table = dict[str, Any]


class ConfigFile(TomlFile):
    """A vessel.toml whose `data` has its templates written out. Raises InputError if that cannot be done."""

    def __init__(self, path: Path) -> None:
        self._origins: dict[Place, Place] = {}
        """For each value that is a template's word for word, where the template has it."""
        super().__init__(path / "vessel.toml" if path.is_dir() else path)
        self._templates = {name: self.at(("templates", name)) for name in self.names("templates")}
        self._used: set[str] = set()
        self._values = 0
        self.data.pop("templates", None)
        for section in SECTIONS_WITH_TEMPLATES:
            if isinstance(tables := self.data.get(section), dict):
                self.data[section] = {name: self._expand(table, (section, name)) for name, table in tables.items()}
        self.raise_faults()  # a table without its template's keys would only draw a list of false faults
        for name in [name for name in self._templates if name not in self._used]:
            self.warn(("templates", name), "nothing is like this template")

    def describe(self, place: Place) -> str:
        own = super().describe(place)
        if origin := self._origins.get(place):
            return f"{own} (from {super().describe(origin).removeprefix(f'{self.path}, ')})"
        return own

    def _expand(self, table: Any, place: Place) -> Any:
        if not isinstance(table, dict):
            return table
        if isinstance(table.get("like"), str | list):
            table = self._with_templates(table, place)
        if len(place) == 2 and isinstance(channels := table.get("channels"), dict):
            expanded = {name: self._expand(keys, (*place, "channels", name)) for name, keys in channels.items()}
            return table | {"channels": expanded}
        return table

    def _with_templates(self, table: Table, place: Place) -> Table:
        """Each template is laid over the one before it, and the table's own keys over them all."""
        layers = self._chain(table, place, ())
        blanks: Table = {"name": place[-1]}
        for where, keys in (*layers, (place, table)):
            if isinstance(given := keys.get("with", {}), dict):
                blanks |= given
            else:
                self.fault((*where, "with"), 'expected a table, such as with = { side = "port" }')
        merged: Table = {}
        filled: set[str] = set()
        for where, keys in layers:
            merged = _laid_over(merged, self._fill(_content(keys), blanks, filled, place, where))
        if isinstance(own := table.get("with"), dict) and layers:
            for name in [name for name in own if name not in filled]:
                self.fault((*place, "with", name), f"no template here has {{{name}}}{suggestion(name, sorted(filled))}")
        self._forget_origins(_content(table), place)
        return _laid_over(merged, _content(table))

    def _chain(self, table: Table, place: Place, within: tuple[str, ...]) -> list[tuple[Place, Table]]:
        like = table.get("like", [])
        layers: list[tuple[Place, Table]] = []
        for name in map(str, like if isinstance(like, list) else [like]):
            self._count()
            if not isinstance(template := self._templates.get(name), dict):
                self.fault((*place, "like"), f"no template is named {name!r}{suggestion(name, self._templates)}")
            elif name in within or len(within) >= DEEPEST:
                self.fault((*place, "like"), f"templates go round in a circle, or over {DEEPEST} deep, at {name}")
            else:
                self._used.add(name)
                where = ("templates", name)
                layers += [*self._chain(template, where, (*within, name)), (where, template)]
        return layers

    def _fill(self, value: Any, blanks: Table, filled: set[str], place: Place, origin: Place) -> Any:
        self._count()
        if isinstance(value, dict):
            return {key: self._fill(it, blanks, filled, (*place, key), (*origin, key)) for key, it in value.items()}
        self._origins[place] = origin
        if isinstance(value, list):
            return [self._fill(it, blanks, filled, (*place, at), (*origin, at)) for at, it in enumerate(value)]
        if not isinstance(value, str):
            return value
        names = [found[1] for found in _BLANK.finditer(value)]
        filled.update(names)
        if missing := [name for name in names if name not in blanks]:
            self.fault(place, f"nothing fills {{{missing[0]}}}; add with = {{ {missing[0]} = ... }}")
            return value
        if len(names) == 1 and value == f"{{{names[0]}}}":
            return blanks[names[0]]  # so that a number stays a number
        self._count(sum(len(str(blanks[name])) for name in names) // 100)
        return _BLANK.sub(lambda found: str(blanks[found[1]]).lower() if found[2] else str(blanks[found[1]]), value)

    def _forget_origins(self, value: Any, place: Place) -> None:
        self._origins.pop(place, None)
        for step, part in (
            value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
        ):
            self._forget_origins(part, (*place, step))

    def _count(self, values: int = 1) -> None:
        self._values += values
        if self._values > MOST_VALUES:
            raise InputError(f"{self.path}: written out, its templates pass the limit of {MOST_VALUES:,} values")


def _content(table: Table) -> Table:
    return {key: value for key, value in table.items() if key not in ("like", "with")}


def _laid_over(under: Table, over: Table) -> Table:
    """Tables merge key by key. Anything else, a list too, is replaced whole."""
    return under | {
        key: _laid_over(under[key], value) if isinstance(value, dict) and isinstance(under.get(key), dict) else value
        for key, value in over.items()
    }
