"""What the columns of a journal of loadings hold, from headers as offices write them, in Russian or English."""

import re
from typing import NamedTuple

from tankd.loadings.figures import Figures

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
    ("residue_m3", (r"остат|residue|\bobq\b|\bv ?ост\b|до (погрузки|налива)",)),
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
    ("operation", (r"^операция",)),
)
_SCALES = {
    "shore_pressure_mpa": {"кпа|kpa": 0.001, "бар|bar": 0.1, "кгс|kgf": 0.0980665, "psi": 0.006894757},
    "level_mm": {"см|cm": 10.0, "м|m": 1000.0},
    "density_kg_m3": {"г/см3|т/м3|g/cm3|t/m3": 1000.0},
}
_NOT_M3 = r"\b(т|тн|тонн\w*|кг|л|барр\w*|масса|t|mt|tonnes?|tons?|kg|bbls?|barrels|mass|тыс)\b"
_FIXED_TEMPERATURE = r"(?:при|at|ρ|плотность|density) ?\+?(\d\d)\b"


class Heading(NamedTuple):
    field: str
    scale: float = 1.0
    density_at_c: float | None = None
    fault: str | None = None


def read_heading(text: str) -> Heading | None:
    if (name := text.strip().lower()) in Figures.model_fields:
        return Heading(name)
    words = " ".join(name.replace("ё", "е").replace("³", "3").replace("_", " ").split())
    field = next((field for field, parts in _RULES if all(re.search(part, words) for part in parts)), None)
    if field is None:
        return None
    if field.endswith("_m3") and field != "density_kg_m3" and re.search(_NOT_M3, words):
        return Heading(field, fault="the factor compares volumes, in m³")
    if re.search(r"° ?f\b|\bapi\b", words):
        return Heading(field, fault="temperatures are read in °C, and density in kg/m³")
    scale = next((by for units, by in _SCALES.get(field, {}).items() if re.search(rf"\b({units})\b", words)), 1.0)
    fixed = re.search(_FIXED_TEMPERATURE, words) if field == "density_kg_m3" else None
    return Heading(field, scale, float(fixed[1]) if fixed else None)
