"""What the columns of a journal of loadings hold, from headers as offices write them, in Russian or English."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from tankd.ledger.figures import Figures

_SHORE = r"берег|shore|сикн|терминал|terminal|коносамент|b/l|счетчик|\bv ?[бq]\b|\bt ?б\b"
_SHIP = r"суд[ноае]|танк|борт|ship|vessel|\bv ?изм\b|\bt ?[сc]\b"
_TEMPERATURE = r"темп|temp|^t\b|^t[бсc]\b|°"
_DENSITY = r"плотн|densit|ρ"
# The first that matches wins. Every part of a rule must be found in the header.
_RULES: tuple[tuple[str | None, tuple[str, ...]], ...] = (
    (None, (r"поправочн|разниц|расхожд|отклонен|погрешн|factor|differ|примеч|remark|^[kк]i?$|^№|^no?$|^loading$",)),
    ("date", (r"^дата|^date",)),
    ("beta_per_c", (r"β|бета|beta|расширен",)),
    ("gamma_per_mpa", (r"γ|гамма|gamma|сжимаем",)),
    ("density_at_c", (rf"^(темп|temp|t\b).*({_DENSITY})|^при темп|^density at( c| °c)?$|^плотность при,? °",)),
    ("density_kg_m3", (_DENSITY,)),
    ("shore_pressure_mpa", (r"давлен|pressure|^[pр]\b",)),
    ("residue_m3", (r"остат|residue|\b(obq|rob)\b|\bv ?ост\b|до (погрузки|налива)",)),
    ("level_mm", (r"уров|взлив|высота|level|sounding|^[hн]\b",)),
    ("capacity_m3", (r"вместим|capacity",)),
    ("reduced_ship_m3", (r"приведен|reduced|\bv ?[cс]\b|судовых средств",)),
    ("shore_temperature_c", (_TEMPERATURE, _SHORE)),
    ("ship_temperature_c", (_TEMPERATURE, _SHIP)),
    ("vessel", (r"^((название|наименование|имя) )?(судно|судна|танкера?|vessel|ship|tanker)( name)?$",)),
    ("shore_m3", (_SHORE,)),
    ("ship_m3", (_SHIP,)),
    ("port", (r"^порт|^port",)),
    ("cargo", (r"^(наименование )?груз|^cargo|^продукт|^сорт|^grade",)),
    ("operation", (r"^((вид|тип) )?операци|^operation",)),
)
_ATMOSPHERE_MPA = 0.0980665  # the technical one, as Russian gauges have it
# By the ending of a field's name: the units that a header may state, each with its scale.
_UNITS = {
    "_kg_m3": {"кг/м3|kg/m3": 1.0, "г/см3|т/м3|кг/л|g/cm3|t/m3|kg/l": 1000.0},
    "_per_c": {"1/°? ?[cсk]|/°? ?[cс]|°[cс] ?-1|per °? ?c": 1.0},
    "_per_mpa": {"1?/(мпа|mpa)|(мпа|mpa) ?-1|per mpa": 1.0},
    "_m3": {r"[мm]3|куб\.? ?м\.?|м\.? ?куб\.?|cbm|cu\.? ?m": 1.0},
    "_mpa": {"мпа|mpa": 1.0, "кпа|kpa": 0.001, "бар|barg?": 0.1, "psig?": 0.006894757}
    | {"кгс?/см2|kgf?/cm2|кгс|атм?|ати": _ATMOSPHERE_MPA},
    "_mm": {"мм|mm": 1.0, "см|cm": 10.0, "м|m": 1000.0},
    "_c": {r"°? ?[cс]|[oо0][cс]|deg\.? ?c|град\.?( ?[cс])?|celsius|°": 1.0},
}
_FOREIGN = {
    "_m3": r"\b(т|тн|тонн\w*|кг|л|литр\w*|барр\w*|масса|t|mt|tonnes?|tons?|kg|lit\w+|bbls?|barrels|gal\w*|mass|тыс)\b",
    "_c": r"\b(f|degf|fahrenheit|kelvin)\b",
    "_kg_m3": r"\b(api|f)\b",
    "_mm": r"\b(ft|feet|inch\w*|ullage|пустот\w*)\b",
    "_mpa": r"\b(abs\w*|абс\w*|bara|psia)\b",
}
_STANDARD = r"\b(gsv|nsv|tcv|стандарт\w*|standard|(15|20) ?°? ?[cс]|60 ?°? ?f|(при|at) (15|20))\b"
_NET = r"принят|получен|погружен|received|loaded|\bnet\b"
_FIXED_TEMPERATURE = r"(?:при|at|ρ|плотность|density) ?\+?(\d\d)\b"


class Heading(NamedTuple):
    field: str
    scale: float = 1.0
    density_at_c: float | None = None
    fault: str | None = None


def read_heading(text: str) -> Heading | None:
    if (name := text.strip().lower()) in Figures.model_fields:
        return Heading(name)
    words = " ".join(
        name.replace("ё", "е").replace("³", "3").replace("²", "2").replace("⁻¹", "-1").replace("_", " ").split()
    )
    field = next((field for field, parts in _RULES if all(re.search(part, words) for part in parts)), None)
    if field is None:
        return None
    kind = next((ending for ending in _UNITS if field.endswith(ending)), None)
    if kind is None:
        return Heading(field)
    scale = next((by for units, by in _UNITS[kind].items() if re.search(rf"(?<![\w/])({units})(?![\w/])", words)), None)
    stated = re.search(r"[,(\[] *([^,()\[\]]{1,10})[)\]]?$", words)
    is_strange = (
        scale is None
        and stated
        and not re.search(rf"{_SHORE}|{_SHIP}|при|at |^v|^[tβγρ]$|tov|gov|{_STANDARD}", stated[1])
    )
    if is_strange or re.search(_FOREIGN.get(kind, "^$"), words):
        wanted = "the factor compares volumes, in m³" if kind == "_m3" else f"convert it, and head it {field}"
        return Heading(field, fault=f"this unit is not read; {wanted}")
    fixed = re.search(_FIXED_TEMPERATURE, words) if field == "density_kg_m3" else None
    return Heading(field, scale or 1.0, float(fixed[1]) if fixed else None)


def contradictions(titles: Mapping[str, tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """`titles` has each field's column and header. Gives the columns that cannot mean what the rest need."""
    volumes = [titles[field] for field in ("shore_m3", "ship_m3") if field in titles]
    standard = [column for column, title in volumes if re.search(_STANDARD, title.lower())]
    if standard and (len(standard) < len(volumes) or "shore_temperature_c" in titles):
        yield standard[0], "a standard volume, where the factor needs both volumes as they were observed"
    if {"ship_m3", "residue_m3"} <= titles.keys() and re.search(_NET, titles["ship_m3"][1].lower()):
        yield titles["ship_m3"][0], "the residue may be out of it already; head the whole volume aboard ship_m3"
