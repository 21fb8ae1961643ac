"""What the words in a table's header mean, in English and Russian, and the commonest of them in other languages."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from tankd.files.unit_words import LENGTHS, VOLUMES, figure_and_unit, plain, units_in, without_units

Role = Literal["sounding", "ullage", "level", "value", "coefficient", "extra"]

ROLES: dict[Role, str] = {
    "coefficient": r"coef|коэф|(?:3|\bl|\bл|bbls?|gals?) ?(?:/|per) ?(?:mm|cm|in|мм|см)",
    "extra": r"%|\b(?:[ltv]\.?c\.?g|cg[xyz]|[xyz]g|kg|fs[mc]|i[xytl]|pct|t|mt|т)\b|percent"
    r"|inertia|imom|moment|weight|mass"
    r"|tonn|diff|error|uncert|area|\bm4|^(?:no|n|#|№|row|line|id)\b\.?$|^№|^#$|погрешн|масса|момент|разност"
    r"|площад",
    "value": r"vol|\bvnet\b|capacit|capacid|content|corr(?!ected)|factor|inhalt|inhoud"
    r"|вместимость|объем|емкость|поправк|容积|容量",
    "ullage": r"\bull|outage|пустот|недолив|空高|空距",
    "sounding": r"sound|\bsndg|innage|\bdips?\b|взлив|\bsond[ae]|\bpeil|测深",
    "level": r"level|depth|height|gaug|уров|высот|nive[al]|höhe|hauteur|altura|液位",
}
# A heading that is one letter, with or without its unit.
_SYMBOLS: dict[str, Role] = {"h": "level", "н": "level", "u": "ullage", "v": "value"}
_FILL = re.compile(r"\bfill")
_AXIS_UNITS = {"mm", "cm", "m", "ft", "in", "deg"}
_SIDES = {
    "trim": {
        "stern": r"stern|aft|a|s|b/s|корм\w+",
        "bow": r"bow|head|stem|fwd|fore|forward|f|h|b/h|нос",
    },
    "heel": {
        "starboard": r"starboard|stbd|stb|sb|s|пр?б|прав\w+",
        "port": r"port|ps|p|лб|лев\w+",
    },
}
_AXES = {
    "trim": r"trim|trimm|tr|дифферент\w*|диф",
    "heel": r"heel(?:ing)?|list|крен\w*|hc|h(?= ?=? ?[0-9.]+ ?[ps]\b)",
    "": r"temp(?:erature)?|t|температур\w+",
}
_UPRIGHT = r"even ?keel|even|e[./]?k|upright|no (?:trim|heel|list)|ровн\w+(?: кил\w+)?|без (?:крена|дифферента)"
_FILLER = r"by|the|to|at|of|in|per|side|keel|angle|vol(?:ume)?|capacity|corr(?:ection)?|vapou?r|на|при|борт|угол|киль"
_NUMBER = re.compile(r"([+-]? ?)([0-9]+(?:[.,][0-9]+)?|(?<![^\W\d])[.,][0-9]+)")
_LENGTH = re.compile(
    r"(?:(?P<feet>[0-9]{1,3}) ?(?:(?:['′’]|ft\.?) ?-?|-(?= ?[0-9])) ?)?"
    r"(?P<inches>[0-9]{1,4}(?:[.,][0-9]{1,6})?(?![0-9/]))?[ -]?(?:(?P<over>[0-9]{1,2})/(?P<under>[1-9][0-9]?))?"
    r" ?(?P<mark>[\"″”]|''|in\.?)?"
)
_FRACTIONS = str.maketrans({"½": " 1/2", "¼": " 1/4", "¾": " 3/4", "⅛": " 1/8", "⅜": " 3/8", "⅝": " 5/8", "⅞": " 7/8"})
_LONGEST = 200


@dataclass(frozen=True)
class Label:
    """A heading over a column of trim, heel or temperature, of which every word was understood."""

    value: float | None = None
    side: str | None = None
    unit: str | None = None
    names_axis: bool = False
    axis: str | None = None
    """Trim or heel, if it says which."""


@lru_cache(maxsize=4096)
def role_of(text: str) -> Role | None:
    text = plain(text)
    found = [role for role, pattern in ROLES.items() if re.search(pattern, text)]
    if "ullage" in found and "sounding" in found:
        return "level"
    if found or _FILL.search(text):
        return found[0] if found else "extra"
    return _SYMBOLS.get(without_units(text).strip(" ,()[]/"))


def is_total(text: str) -> bool:
    return bool(re.match(r"(?:grand |sub-?)?total|sum\b|итог|всего", plain(text)))


def axes_in(text: str) -> set[str]:
    """Which of trim and heel the text speaks of. "No heel" and "zero trim" speak of neither."""
    text = re.sub(
        r"(?:no|zero|without|без) \w+|(?:heel|list|trim) ?[=:] ?0(?![.,]?0*[1-9])(?=.*[a-z])", " ", plain(text)
    )
    return {axis for axis in ("trim", "heel") if _remove_words(_AXES[axis], text)[1]}


def unit_of(text: str) -> str | None:
    """The one length, volume or angle that a heading names."""
    found = [unit for unit in units_in(text) if unit in VOLUMES or unit in LENGTHS or unit == "deg"]
    return found[0] if len(found) == 1 else None


def has_digits(text: str) -> bool:
    """Other than in a unit, such as m3."""
    return bool(re.search("[0-9]", re.sub(r"(?<=[mмt])\^?[234]\b", "", plain(text))))


@lru_cache(maxsize=4096)
def label_of(text: str, axis: str) -> Label | None:
    """None if any part is not understood: `?0.9` may have been -0.9, and `(0.9)` or `Trim - 0.9` may mean it."""
    text = plain(text)
    if not text or re.search(r"^\([0-9., ]+\)$|[^\W\d] - [0-9]", text):
        return None
    text, is_upright = _remove_words(_UPRIGHT, text)
    named = []
    for name, pattern in _AXES.items():
        text, is_there = _remove_words(pattern, text)
        named += [name] * is_there
    sides, units = [], []
    if axis in _SIDES:
        units = [unit for unit in units_in(text) if unit not in VOLUMES]
        if not _AXIS_UNITS.issuperset(units) or (figure_and_unit(text.strip()) and not units and not named):
            return None
        text = without_units(text)
    elif set(units_in(text)) <= VOLUMES:
        text = without_units(text)
    numbers = _NUMBER.findall(text)
    text = _NUMBER.sub(" ", text)
    for side, pattern in _SIDES.get(axis, {}).items():
        text, is_there = _remove_words(pattern, text)
        sides += [side] * is_there
    if axis in _SIDES:
        units += [unit for unit, sign in (("deg", "°"), ("ft", "'")) if sign in text]
    else:
        for unit, pattern in {"C": "c|с", "F": "f", "K": "k"}.items():
            text, is_there = _remove_words(pattern, text)
            units += [unit] * is_there
    text, _ = _remove_words(f"{_FILLER}|deg", text)
    if text.strip(" =:()[]/°'.,") or len(numbers) > 1 or len(sides) > 1:
        return None
    value = float((numbers[0][0].strip() + numbers[0][1]).replace(",", ".")) if numbers else None
    if is_upright and value:
        return None
    found_side, found_unit, found_axis = (next(filter(None, found), None) for found in (sides, units, named))
    return Label(0.0 if is_upright else value, found_side, found_unit, bool(named), found_axis)


def gives_tilt(text: str) -> bool:
    """Whether a heading gives a trim or a heel, as `-1.5`, `2° P` and `EVEN` do."""
    return any((label := label_of(text, axis)) and label.value is not None for axis in ("trim", "heel"))


def inches_in(text: str) -> tuple[float, bool] | None:
    """`12' 3 1/2"`, `12-03` or `3½` in inches, and whether the cell itself says which part is feet."""
    found = _LENGTH.fullmatch(" ".join(text[:_LONGEST].translate(_FRACTIONS).lower().split()))
    if not found or not (found["feet"] or found["inches"] or found["over"]):
        return None
    inches = float((found["inches"] or "0").replace(",", ".")) + int(found["over"] or 0) / int(found["under"] or 1)
    if found["feet"] and inches >= 12:
        return None
    return 12 * int(found["feet"] or 0) + inches, bool(found["feet"] or found["mark"])


def _remove_words(pattern: str, text: str) -> tuple[str, bool]:
    """The text without these whole words, and whether it had any. A digit may touch a word."""
    rest, count = re.subn(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])", " ", text)
    return rest, count > 0
