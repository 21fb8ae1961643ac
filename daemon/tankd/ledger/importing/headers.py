"""What a column of a journal of loadings holds, from its heading as offices write it, in Russian or English."""

import re
from functools import lru_cache
from typing import NamedTuple

from tankd.files.unit_words import MULTIPLIER, plain, units_in, without_units, words_in_place_of_a_unit
from tankd.metrology.units import UNITS

COLUMNS = (
    *("date", "port", "cargo", "vessel", "shore_m3", "shore_temperature_c", "shore_pressure_mpa", "ship_m3"),
    *("residue_m3", "ship_temperature_c", "level_mm", "density_kg_m3", "density_at_c", "beta_per_c", "gamma_per_mpa"),
    *("reduced_ship_m3", "form", "operation", "group", "capacity_m3", "shell_per_c", "shell_reference_c"),
    *("ship_standard_m3", "tables", "excluded"),
    *("shore_t", "shore_in_air_t", "shore_standard_m3", "shore_base_c", "shore_bbl", "sediment_pct"),
    *("ship_mass_t", "aboard_m3", "residue_effect_pct"),
)
TEXTS = ("port", "cargo", "vessel", "form", "operation", "group", "tables", "excluded")
SHORE_FIGURES = ("shore_m3", "shore_standard_m3", "shore_bbl", "shore_t", "shore_in_air_t")
SHIP_FIGURES = ("ship_m3", "reduced_ship_m3", "ship_standard_m3", "ship_mass_t")
SIXTY_F_C = 140 / 9

_SHORE = r"берег|shore|сикн|терминал|terminal|коносамент|b/l|\bbol\b|lading|счетчик|\bv ?[бq]\b|\bt ?б\b"
_SHIP = r"суд[ноае]|танк|борт|ship|vessel|\bv ?изм\b|\bt ?[сc]\b"
_TEMPERATURE = r"темп|temp|^t\b|^t[бсc]\b|°"
_DENSITY = r"плотн|densit|ρ"
_BASE = r"(?:(?:при|at|@) ?\+?(15|20|60)\b(?: ?°? ?[cсf]\b)?|\b(15|20|60) ?°? ?[cсf]\b)"
# The first that matches wins. Every part of a rule must be found in the heading.
_RULES: tuple[tuple[str | None, tuple[str, ...]], ...] = (
    (None, (r"поправочн|разниц|расхожд|отклонен|погрешн|factor|differ|примеч|remark|^[kк]i?$|^№|^no?$|^loading$",)),
    (None, (r"\b(vef|ratio|number|no\.|imo|номер)(?!\w)|№|^k standard$",)),
    ("date", (r"^дата|^date|\bdate$",)),
    ("beta_per_c", (r"β|бета|beta|расширен",)),
    ("gamma_per_mpa", (r"γ|гамма|gamma|сжимаем",)),
    ("sediment_pct", (r"s ?& ?w|\bbsw\b|sediment|балласт", "%")),
    ("density_at_c", (rf"^(темп|temp|t\b).*({_DENSITY})|^при темп|^density at( c| °c)?$|^плотность при,? °",)),
    ("density_kg_m3", (_DENSITY,)),
    ("shore_pressure_mpa", (r"давлен|pressure|\bpress\b|^[pр]\b",)),
    ("residue_m3", (r"остат|residue|\b(obq|rob)\b|\bv ?ост\b|до (погрузки|налива)",)),
    ("level_mm", (r"уров|взлив|высота|level|sounding|^[hн]\b",)),
    ("capacity_m3", (r"вместим|capacity",)),
    ("reduced_ship_m3", (r"приведен|reduced|\bv ?[cс]\b|судовых средств",)),
    ("shore_temperature_c", (_TEMPERATURE, _SHORE)),
    ("ship_temperature_c", (_TEMPERATURE, rf"{_SHIP}|\btanks?\b")),
    ("vessel", (r"^((название|наименование|имя) )?(судно|судна|танкера?|vessel|ship|tanker)( name)?$",)),
    ("shore_m3", (_SHORE,)),
    ("ship_m3", (_SHIP,)),
    ("port", (r"^порт|^port|^load(ing)? ?port",)),
    ("cargo", (r"^(наименование )?груз|^cargo|^продукт|^сорт|^grade",)),
    ("operation", (r"^((вид|тип) )?операци|^operation",)),
)
# By the ending of a field's name: the units that its figures may be given in, each with its scale and offset.
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "_kg_m3": {"kg/m3": (1.0, 0.0), "t/m3": (1000.0, 0.0)},
    "_per_c": {"C": (1.0, 0.0), "K": (1.0, 0.0), "deg": (1.0, 0.0), "F": (1.8, 0.0)},
    "_per_mpa": {"MPa": (1.0, 0.0)},
    "_m3": {unit: (by, 0.0) for unit, (kind, by, _) in UNITS.items() if kind == "volume"},
    "_mpa": {unit: (by / 1000, 0.0) for unit, (kind, by, _) in UNITS.items() if kind == "pressure"}
    | {"atm": (0.101325, 0.0)},
    "_mm": {unit: (by, 0.0) for unit, (kind, by, _) in UNITS.items() if kind == "length"},
    "_c": {unit: (by, plus) for unit, (kind, by, plus) in UNITS.items() if kind == "temperature"} | {"deg": (1.0, 0.0)},
    "_t": {"t": (1.0, 0.0), "kg": (0.001, 0.0)},
    "_bbl": {"bbl": (1.0, 0.0)},
    "_pct": {"%": (1.0, 0.0)},
}
# Words that make a figure something else than its field holds.
_FOREIGN = {
    "_kg_m3": r"\b(api|air|воздух\w*)\b",
    "_mm": r"\b(ullage|пустот\w*)\b",
    "_mpa": r"\b(abs\w*|абс\w*|bara|psia|ата)\b",
    "_t": r"\b(long|short)\b",
    "_m3": r"\b(mass|weight|масса|вес)\b",
}
_HARMLESS = re.compile(
    rf"\w*(?:{_SHORE}|{_SHIP}|{_TEMPERATURE}|{_DENSITY}|давлен|pressure|остат|residue|уров|взлив|высот|level|sound"
    r"|вместим|capacit|приведен|reduced|расширен|сжимаем|коэф|coef|объем|volum|колич|quantit|нефт|груз|налив|измер"
    r"|средн|избыточ|примен|определ|средств|наполн|услов|факт|данны|показан|стандарт|standard|масс|вакуум|воздух"
    r"|receiv|load|принят|получен|figure|observ|averag|measur|meter|manifold|трубопровод|линии|expan|compress"
    r"|замер|насос|стендер|причал|pump|jetty|header|discharg)\w*"
    r"|\b(?:[^\W\d]|[vt][^\W\d]|of|in|at|by|on|to|as|по|на|до|из|от|со)\b"
    r"|\b(?:the|per|при|для|без|vol|qty|tov|gov|gsv|tcv|obq|rob|avg|mean|oil|cargo|tanks?|line|gauge|total"
    r"|gross|board|bill|after|before|press|beta|gamma|бета|гамма|изм|ост|после|брутто|mass|weight|вес|vac\w*|air|metric"
    r"|bsw|sediment|балласт\w*|water|and|arm)\b"
)
_STANDARD = rf"\b(gsv|tcv|стандарт\w*|standard|std)\b|{_BASE}"


class Heading(NamedTuple):
    field: str
    unit: str | None = None
    """As the heading states it."""
    at_c: float | None = None
    """The temperature at which a density or a standard volume is given."""
    fault: str | None = None
    doubt: str | None = None


def conversion(field: str, unit: str | None) -> tuple[float, float] | None:
    """The scale and offset from the unit to the field's own, if it is a unit of that field."""
    return _CONVERSIONS.get(_ending(field), {}).get(unit) if unit else (1.0, 0.0)


@lru_cache(maxsize=1024)
def read_heading(text: str) -> Heading | None:
    if (name := text.strip().lower()) in COLUMNS:
        return Heading(name)
    # A column's own name may have lost its underscores. "Shore t" is left to the rules, as it may be tonnes in air.
    if (name := re.sub(r"[\s-]+", "_", name)) in COLUMNS and name != "shore_t":
        return Heading(name)
    words = re.sub(r"(?<=\S) (?:at|при) t\b", "", plain(text))
    # "Shore volume at 15 °C" is no temperature.
    rest = re.sub(_BASE, " ", words)
    field = next((field for field, parts in _RULES if all(re.search(part, rest) for part in parts)), None)
    if field is None or not _ending(field):
        return Heading(field) if field else None
    if field == "density_kg_m3":
        return _density(words)
    if field in ("shore_m3", "ship_m3"):
        return _quantity(field.removesuffix("_m3"), words, rest)
    return _with_unit(field, rest if field == "reduced_ship_m3" else words)


def _ending(field: str) -> str:
    return next((ending for ending in _CONVERSIONS if field.endswith(ending)), "")


def _density(words: str) -> Heading:
    words = re.sub(r"(?<=[^\W\d])(?=(?:15|20)\b)", " ", words)
    stated = re.search(r"(?<![\w/.])\+?(\d\d)(?!\d) ?(?:°? ?([cсf])\b|°)?", words)
    if not stated:
        return _with_unit("density_kg_m3", words)
    is_fahrenheit = stated[2] == "f" or (stated[1] == "60" and not stated[2])
    at_c = (float(stated[1]) - 32) / 1.8 if is_fahrenheit else float(stated[1])
    return _with_unit("density_kg_m3", words.replace(stated[0], " "))._replace(at_c=at_c)


def _quantity(side: str, words: str, rest: str) -> Heading:
    """The cargo by the shore or by the ship: an observed volume, a standard one, or a mass."""
    units = set(units_in(rest))
    if re.search(r"\b(nsv|нетто)\b", words):
        return Heading(f"{side}_standard_m3", fault="it is net of water and sediment; give the gross figure")
    if units & {"t", "kg", "lb"} or re.search(r"\b(mass|weight|масса|вес)\b", words):
        return _mass(side, rest)
    if not re.search(_STANDARD, words):
        is_billed = side == "shore" and units == {"bbl"} and not re.search(r"\b(tov|gov|observed)\b", words)
        return _with_unit("shore_bbl" if is_billed else f"{side}_m3", rest)
    base = re.search(_BASE, words)
    at_c = {"15": 15.0, "20": 20.0, "60": SIXTY_F_C}[base[1] or base[2]] if base else None
    if units == {"bbl"} and at_c in (None, SIXTY_F_C):
        return _with_unit("shore_bbl" if side == "shore" else "ship_standard_m3", rest)._replace(at_c=SIXTY_F_C)
    return _with_unit(f"{side}_standard_m3", rest)._replace(at_c=at_c)


def _mass(side: str, words: str) -> Heading:
    """A weight in air is about 0.1 % less than the mass, which is as large as what the factor corrects."""
    is_in_air = bool(re.search(r"\bair\b|воздух", words))
    field = "ship_mass_t" if side == "ship" else "shore_in_air_t" if is_in_air else "shore_t"
    if not is_in_air and not re.search(r"\bvac|вакуум|\bmass\b|масса", words):
        names = "shore_t or shore_in_air_t" if side == "shore" else "ship_mass_t, if they are in vacuum"
        cause = "the factor compares volumes, or tonnes that are said to be in vacuum or in air"
        return Heading(field, fault=f"{cause}; head it {names}")
    if is_in_air and side == "ship":
        return Heading(
            field, fault="the ship's tonnes are read only in vacuum; convert them, and head them ship_mass_t"
        )
    return _with_unit(field, words)


def _with_unit(field: str, words: str) -> Heading:
    """A word that is not understood may be a unit, so it is refused in a unit's place and noted elsewhere."""
    ending = _ending(field)
    if ending != "_mm":  # neither a flow meter nor "98 %" is a unit
        words = re.sub(r"(?<!cubic )(?<!cu )(?<!cu\. )\bmeter\b|[0-9]+ ?%", " ", words)
    units = list(units_in(words))
    if ending in ("_c", "_per_c"):
        words = re.sub(r"\b[tт](?: ?[бсc])?\b", " ", words)
        letters = re.findall(r"(?<![\w/])([fфk])\b|\b([cс])\W*$", without_units(words))
        units = [it for it in units_in(words) if it != "deg"]
        units += [{"f": "F", "ф": "F", "k": "K"}.get(letter, "C") for letter, _ in letters]
    refusal = Heading(field, fault=f"this unit is not read; convert the figures, and head them {field}")
    if len(set(units)) > 1 or (units and not conversion(field, units[0])):
        return refusal
    if re.search(_FOREIGN.get(ending, "^$"), words) or MULTIPLIER.search(words) or re.search(r"10 ?-\d", words):
        return refusal
    if units:
        return Heading(field, units[0])
    strange = re.findall(r"[^\W\d]+", _HARMLESS.sub(" ", without_units(words)))
    if set(strange) & set(words_in_place_of_a_unit(words)) or re.search(
        r"[^\W\d]/[^\W\d]", re.sub(r"b/l|п/п", "", words)
    ):
        return refusal
    if strange:
        if ending == "_mpa":  # no one unit is usual
            return refusal
        return Heading(field, doubt=f'"{strange[0]}" is not understood; if it is a unit, convert the figures')
    return Heading(field)
