"""The keys that say what a table file holds."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from tankd.files.cells import column_number
from tankd.files.toml_file import Keys
from tankd.files.toml_typos import FILL_IN, control_cause
from tankd.metrology.tables import Cells, Columns, Index
from tankd.metrology.units import units_of

SIDES = {"trim": ("stern", "bow"), "heel": ("starboard", "port")}
TOWARDS = {"stern": "by the stern", "bow": "by the bow", "starboard": "to starboard", "port": "to port"}


def _column(given: object) -> int:
    if isinstance(given, str) and (number := column_number(given)):
        return number
    if type(given) is int and given >= 1:
        return given
    raise ValueError(f'a column is a letter such as "B", or a number from 1, not {given!r:.40}')


def _columns(given: object) -> tuple[int, ...]:
    """One column, a range such as "C:H", or a list of either."""
    found: list[int] = []
    for part in given if isinstance(given, list | tuple) else [given]:
        first, last = part.split(":", 1) if isinstance(part, str) and ":" in part else (part, part)
        found += range(_column(first), _column(last) + 1) or [0]
    if not found or 0 in found or len(set(found)) < len(found):
        raise ValueError('name each column once, as in "C:H" or ["C", "E"]')
    return tuple(found)


def _encoding(name: str) -> str:
    try:
        b"0000".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(f'unknown encoding {name!r:.40}; try "utf-8", "cp1251" or "cp1252"') from None
    return codecs.lookup(name).name


ColumnNumbers = Annotated[tuple[int, ...], BeforeValidator(_columns)]


class FileKeys(Keys):
    """Where the numbers are. Rows and columns count from 1, as a spreadsheet shows them."""

    file: str = Field(min_length=1)
    index_unit: Literal["mm", "cm", "m", "in", "ft", "ft-in"]
    cell_unit: str | None = None
    sheet: str | None = Field(None, coerce_numbers_to_str=True)
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    decimal: Literal[".", ","] | None = None
    index_column: ColumnNumbers | None = None
    value_columns: ColumnNumbers | None = None
    rows: tuple[int, int] | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _is_filled_in(cls, given: object) -> object:
        if isinstance(given, str) and (cause := FILL_IN if given.startswith(FILL_IN) else control_cause(given)):
            raise ValueError(cause)
        return given

    @model_validator(mode="after")
    def _is_valid_range(self) -> Self:
        if self.rows and not 1 <= self.rows[0] < self.rows[1]:
            raise ValueError("rows is [first, last], counted from 1")
        if set(self.index_column or ()) & set(self.value_columns or ()):
            raise ValueError("index_column is among value_columns")
        return self


class TableKeys(FileKeys):
    index: Index
    columns: Columns | None = None
    positive: Literal["stern", "bow", "starboard", "port"] | None = None
    cells: Cells | None = None
    column_values: tuple[float, ...] | None = Field(None, min_length=1)
    column_unit: str | None = None
    limit_deg: float = Field(5.0, gt=0, le=30)
    last_digit: FileKeys | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if causes := [cause for cause in (self._sign_fault(), self._kind_fault(), self._unit_fault()) if cause]:
            raise ValueError("; ".join(causes))
        return self

    def _sign_fault(self) -> str | None:
        sides = SIDES.get(self.columns or "")
        if sides and self.positive not in sides:
            return f'{self.columns} columns need positive = "{sides[0]}" or "{sides[1]}"'
        if self.positive and not sides:
            return 'positive belongs with columns = "trim" or "heel"'
        return None

    def _kind_fault(self) -> str | None:
        if self.columns and self.columns not in SIDES and self.cells != "level":
            return f'{self.columns} columns correct the gauge, so they need cells = "level"'
        if self.cells == "volume-per-degree" and not self.columns:
            return 'cells = "volume-per-degree" needs columns = "heel" or "trim"'
        if "limit_deg" in self.model_fields_set and self.cells != "volume-per-degree":
            return 'limit_deg belongs with cells = "volume-per-degree"'
        if not self.columns and (self.column_values or self.column_unit):
            return "column_values and column_unit need columns, to say what they measure"
        if self.column_values and len(set(self.column_values)) < len(self.column_values):
            return "column_values holds the same value twice"
        return None

    def _unit_fault(self) -> str | None:
        if self.cells == "factor" and self.cell_unit:
            return "a factor has no cell_unit"
        cell_units = units_of("length" if self.cells == "level" else "volume")
        if (self.cell_unit or "m3") not in cell_units:
            return f"cell_unit must be one of {', '.join(cell_units)} for {self.cells or 'volume'} cells"
        if self.last_digit and (self.last_digit.cell_unit or "m3") not in units_of("volume"):
            return f"the cell_unit of last_digit must be one of {', '.join(units_of('volume'))}"
        column_units = {"trim": [*units_of("length"), "deg"], "heel": ["deg"]}.get(self.columns or "", ["C", "F", "K"])
        if self.column_unit and self.column_unit not in column_units:
            return f"column_unit must be one of {', '.join(column_units)} for {self.columns} columns"
        return None
