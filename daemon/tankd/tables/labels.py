"""What the words in a table's header mean, in English and Russian."""

import re
from dataclasses import dataclass
from typing import Literal

from tankd.files.numbers import MINUS_SIGNS

Role = Literal["sounding", "ullage", "level", "value", "coefficient", "extra"]

_PLAIN = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-") | {"³": "3", "º": "°", "˚": "°", "_": " ", "ё": "е"})
_ROLES: dict[Role, str] = {
    "coefficient": r"coef|коэф|(?:3|\bl|\bл|bbls?|gals?) ?(?:/|per) ?(?:mm|cm|in|мм|см)",
    "extra": r"%|\b(?:[ltv]\.?c\.?g|cg[xyz]|[xyz]g|kg|fs[mc]|i[xytl]|pct|t|mt|т)\b|percent|inertia|moment|weight|mass"
    r"|tonn|diff|error|uncert|area|\bm4|^(?:no|n|#|№|row|line|id)\b\.?$|^№|^#$|погрешн|масса|момент|разност|площад",
    "value": r"vol|capacit|content|corr(?!ected)|factor|вместимость|объем|поправк",
    "ullage": r"\bull|outage|пустот|недолив",
    "sounding": r"sound|\bsndg|innage|\bdip\b|взлив",
    "level": r"level|depth|height|gauge|уров|высот",
}
_FILL = re.compile(r"\bfill")
_VOLUME_UNITS = {
    "l": r"dm3|дм3|lit(?:re|er)s?|ltrs?|l|л|литр\w*",
    "m3": r"m\^?3|м\^?3|cbm|cub?\.? ?m|куб\.? ?м",
    "bbl": r"bbls?|barrels?",
    "ft3": r"ft3|cu\.? ?ft",
    "gal": r"gal(?:lon)?s?",
}
_OTHER_UNITS = {
    "mm": r"mm|мм",
    "cm": r"cm|см",
    "m": r"m|м|met(?:re|er)s?|mtrs?",
    "ft": r"ft|feet|foot",
    "in": r"in(?=\W*$)|inch(?:es)?",
    "deg": r"deg(?:ree)?s?|град\w*",
}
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
_AXIS = r"trim|tr|heel(?:ing)?|list|дифферент\w*|диф|крен\w*|temp(?:erature)?|t|температур\w+"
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


def role_of(text: str) -> Role | None:
    text = _plain(text)
    found = [role for role, pattern in _ROLES.items() if re.search(pattern, text)]
    if "ullage" in found and "sounding" in found:
        return "level"
    return found[0] if found else "extra" if _FILL.search(text) else None


def unit_of(text: str) -> str | None:
    """The one unit that a heading names. Either gallon is "gal"."""
    text, found = _plain(text), []
    for unit, pattern in (_VOLUME_UNITS | _OTHER_UNITS).items():
        text, is_there = _take(pattern, text)
        found += [unit] * is_there
    return found[0] if len(found) == 1 else None


def is_volume_unit(unit: str | None) -> bool:
    return unit in _VOLUME_UNITS


def has_digits(text: str) -> bool:
    """Other than in a unit, such as m3."""
    return bool(re.search("[0-9]", re.sub(r"(?<=[mмt])\^?[234]\b", "", _plain(text))))


def label_of(text: str, axis: str) -> Label | None:
    """None if any part is not understood: `?0.9` may have been -0.9, and `(0.9)` or `Trim - 0.9` may mean it."""
    text = _plain(text)
    if not text or re.search(r"^\([0-9., ]+\)$|[^\W\d] - [0-9]", text):
        return None
    for pattern in _VOLUME_UNITS.values():
        text, _ = _take(rf"(?<![0-9])(?:{pattern})", text)
    text, is_upright = _take(_UPRIGHT, text)
    text, names_axis = _take(_AXIS, text)
    numbers = _NUMBER.findall(text)
    text = _NUMBER.sub(" ", text)
    sides, units = [], []
    for side, pattern in _SIDES.get(axis, {}).items():
        text, is_there = _take(pattern, text)
        sides += [side] * is_there
    for unit, pattern in (_OTHER_UNITS if axis in _SIDES else {"C": "c|с", "F": "f", "K": "k"}).items():
        text, is_there = _take(pattern, text)
        units += [unit] * is_there
    if axis in _SIDES:
        units += [unit for unit, sign in (("deg", "°"), ("ft", "'")) if sign in text]
    text, _ = _take(f"{_FILLER}|deg", text)
    if text.strip(" =:()[]/°'.,") or len(numbers) > 1 or len(sides) > 1:
        return None
    value = float((numbers[0][0].strip() + numbers[0][1]).replace(",", ".")) if numbers else None
    if is_upright and value:
        return None
    return Label(0.0 if is_upright else value, sides[0] if sides else None, units[0] if units else None, names_axis)


def inches_in(text: str) -> tuple[float, bool] | None:
    """`12' 3 1/2"`, `12-03` or `3½` in inches, and whether the cell itself says which part is feet."""
    found = _LENGTH.fullmatch(" ".join(text[:_LONGEST].translate(_FRACTIONS).lower().split()))
    if not found or not (found["feet"] or found["inches"] or found["over"]):
        return None
    inches = float((found["inches"] or "0").replace(",", ".")) + int(found["over"] or 0) / int(found["under"] or 1)
    if found["feet"] and inches >= 12:
        return None
    return 12 * int(found["feet"] or 0) + inches, bool(found["feet"] or found["mark"])


def _plain(text: str) -> str:
    return " ".join(text[:_LONGEST].casefold().translate(_PLAIN).split())


def _take(pattern: str, text: str) -> tuple[str, bool]:
    """The text without these whole words, and whether it had any. A digit may touch a word."""
    rest, count = re.subn(rf"(?<![^\W\d])(?:{pattern})(?![^\W\d])", " ", text)
    return rest, count > 0
