"""The words by which files state their units, in the languages of shipyards and terminals."""

import re
from functools import lru_cache

from tankd.files.numbers import MINUS_SIGNS, is_number

_LONGEST = 300
_LOOK_ALIKES = str.maketrans(
    dict.fromkeys(MINUS_SIGNS, "-")
    | dict.fromkeys("º˚⁰", "°")
    | {"³": "3", "²": "2", "⁴": "4", "⁻": "-", "¹": "1", "_": " ", "ё": "е", "℃": "°c", "℉": "°f", "ℓ": "l"}
    | {"㎥": "m3", "㎝": "cm", "㎜": "mm", "（": "(", "）": ")", "，": ",", "：": ":"}
)
_SPACED_OUT = re.compile(r"(?<!\S)[^\W\d](?: [^\W\d](?!\S)){2,}")
_CUBIC = r"(?:cub?(?:ic)?|куб(?:ическ\w+)?)\.? ?"
_METRE = r"met(?:re|er|ro|ri)[sn]?|mètres?|mtrs?|метр(?:ы|ах|ов|а)?"
_GALLON = r"gal(?:l?on\w{0,2}|s|loni|[õo]es)?|галл?(?:он\w*)?"
# A letter by itself, and not one of B/L, M/V or L.C.G.
_ALONE = r"(?<!\bb/)(?<!\b[^\W\d]\.)[{}](?![/.][^\W\d]\b)"
_SQUARE_CM = r"(?:sq\.? ?cm|cm\^?2|кв\.? ?см|см\^?2|см\.? ?кв)"

# The first that matches wins, so a compound stands before its parts. Names that `metrology.units` lacks are units
# that a file may state and tankd does not convert.
_SPELLINGS = {
    "kg/m3": r"(?:kgs?|кг) ?/ ?(?:[mм]\^?3|cbm|cu\.? ?m|куб\.? ?м)",
    "t/m3": r"(?:g|gr|г) ?/ ?(?:cm3|см3|cc|ml|мл)|(?:t|mt|т) ?/ ?[mм]3|(?:kg|кг) ?/ ?(?:l|ltr|л|dm3|дм3)",
    "kgf/cm2": rf"(?:kgf?|kp|кгс?) ?(?:/|per) ?{_SQUARE_CM}|кгс|ksc|атм?|ати|атмосфер(?:ы|ах)?",
    "atm": r"atm|atmospheres?",
    "mmHg": r"mm ?hg|мм\.? ?рт\.? ?ст|torr",
    "mmH2O": r"mm ?(?:h2o|w\.?[cg])|мм\.? ?вод\.? ?ст",
    "MPa": r"mpag?|мпа|megapascals?|мегапаскал\w+",
    "kPa": r"kpag?|кпа|kilopascals?|килопаскал\w+",
    "mbar": r"mbarg?|мбар|millibars?|hpa|гпа",
    "Pa": r"pa|па|pascals?|паскал\w+",
    "bar": r"bar[gs]?|бар(?:ы|ах|ов)?",
    "psi": r"psig?|lbf?s? ?/ ?(?:sq\.? ?in|in2)",
    "F": r"(?:°|deg(?:rees?)?\.?|град\w*\.?) ?[fф]|of(?=\W*$)|fahrenheit|фаренгейт\w*",
    "C": r"(?:°|deg(?:rees?)?\.?|град\w*\.?) ?(?:celsius|цельси\w|[cс])|[oо][cс]"
    r"|(?<![0-9])0[cс]|celsius|centigrade|цельси\w",
    "K": r"kelvins?|кельвин\w*",
    "l": rf"dm\^?3|дм\^?3|{_CUBIC}(?:dm|дм)|lit(?:re|er|ro|ri|ra|ru|r)\w{{0,2}}|ltrs?|lts"
    rf"|{_ALONE.format('lл')}|л[иі]т[ръ]\w*"
    r"|λ[ίι]τρ\w+|l[ií]t|公?升|リットル|리터",
    "m3": rf"[mм]\^?3|mtr?3|m\*\*3|cbm|kl|kilolit\w+|{_CUBIC}(?:{_METRE}|[mм])"
    rf"|(?:{_METRE}|[mм])\.? ?(?:c[uú]b\w*|куб\w*)"
    r"|кубометр\w*|кубов|kubi\w+|立方米?|立方メートル|입방미터",
    "bbl": r"(?:us ?)?(?:bbls?|bls|barrels?)|barril\w*|barils?|барр(?:ел\w+)?",
    "ft3": rf"ft\^?3|{_CUBIC}(?:ft|feet|foot|фут\w*)|cb?ft",
    "us-gal": rf"u\.?s\.?[ -]?(?:{_GALLON}|g)|(?:{_GALLON}) ?\(?(?:us|сша)\)?",
    "imp-gal": rf"(?:imp(?:erial)?|uk)\.?[ -]?(?:{_GALLON})|(?:{_GALLON}) ?\(?(?:imp|uk)\)?",
    "gal": _GALLON,
    "hl": r"hl|h[eé][ck]tolit\w+|гл|гектолитр\w*",
    "dal": r"dal|дал|декалитр\w*",
    "dl": r"dl|decilit\w+",
    "lt": r"lt",  # litres to some, and long tons to others
    "ml": r"ml|cm\^?3|см\^?3|мл",
    "t": rf"m\.?/?t|tonnes?|tons?|tonel\w+|tonnen|тн|{_ALONE.format('tт')}|тонн\w*|吨",
    "kg": r"kgs?|кг|kilograms?",
    "lb": r"lbs?|pounds?",
    "m2": r"[mм]\^?2",
    "m4": r"[mм]\^?4",
    "mm": r"mm|мм|mill?[ií]m[eè]t\w+|миллиметр\w*|毫米",
    "cm": r"cms?|см|[cz]ent[ií]m[eè]t\w+|сантиметр\w*|厘米",
    "dm": r"dm|дм|decimet\w+|дециметр\w*",
    "m": rf"{_ALONE.format('mм')}|{_METRE}|米",
    "ft": r"ft|feet|foot|фут\w*|pies|pieds|fuss",
    "in": r"in(?=\W*$)|ins|inch(?:es)?|дюйм\w*|pulgadas|pouces|zoll",
    "deg": r"deg(?:ree)?s?|град(?:ус\w*)?",
    "%": r"%|per ?cent|pct",
}
# Chinese and Japanese put no spaces between words.
_LETTER = r"[^\W\d\u3040-\u9fff]"
_ANY = re.compile(
    rf"(?:(?<!{_LETTER})|(?=[°%\u3040-\u9fff]))(?:{'|'.join(f'({it})' for it in _SPELLINGS.values())})(?!{_LETTER})"
)
_NAMES = list(_SPELLINGS)
_WITH_UNIT = re.compile(r"(.*?[0-9]) ?([^\d\s.,].{0,15})")

VOLUMES = frozenset({"m3", "l", "bbl", "ft3", "us-gal", "imp-gal", "gal", "hl", "dal", "dl", "lt", "ml"})
LENGTHS = frozenset({"mm", "cm", "dm", "m", "ft", "in"})
MASSES = frozenset({"t", "kg", "lb"})
MULTIPLIER = re.compile(r"[x×*·] ?10|\b10 ?\^|['’]000|(?<![\w.,])10+[236]? ?(?=[^\W\d])|\bтыс|\bthousand|/ ?10+\b")


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """In lower case, with look-alike signs made one, and `S P A C E D` words closed up."""
    text = _SPACED_OUT.sub(_closed_up, text[:_LONGEST].casefold())
    return " ".join(text.translate(_LOOK_ALIKES).split())


def _closed_up(found: re.Match[str]) -> str:
    """`v o l u m e` becomes one word. `m m m` and `p s p s` are rows of headings, and stay apart."""
    return found[0].replace(" ", "") if len(set(found[0].split())) > 2 else found[0]


@lru_cache(maxsize=4096)
def units_in(text: str) -> tuple[str, ...]:
    """Each unit that the text names, once, in order."""
    return tuple(dict.fromkeys(_NAMES[(found.lastindex or 1) - 1] for found in _ANY.finditer(plain(text))))


def without_units(text: str, put: str = " ") -> str:
    return _ANY.sub(put, plain(text))


def bare_unit(text: str) -> str | None:
    """The unit, if the text is one and nothing else, as in `(cm)`."""
    units = units_in(text)
    return units[0] if len(units) == 1 and not without_units(text).strip(" ()[].,") else None


def figure_and_unit(text: str) -> tuple[str, str] | None:
    """`700 m³` as `700` and `m3`."""
    found = _WITH_UNIT.fullmatch(text) if len(text) < 40 else None
    if found and (unit := bare_unit(found[2])) and is_number(found[1]):
        return found[1], unit
    return None


def words_in_place_of_a_unit(text: str) -> list[str]:
    """Those in brackets, after a comma or after "in", that are no known unit."""
    places = re.findall(r"(?:[(\[,]|\b(?:in|en|в)\b)([^()\[\],]*)", without_units(text))
    return [word for place in places for word in re.findall(r"[^\W\d]+", place)]
