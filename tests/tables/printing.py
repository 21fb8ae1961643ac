"""Lays out a known table in a random one of the ways that yards print them."""

import csv
import io
import math
from dataclasses import dataclass, field

from tests.files.workbooks import save_workbook

M3_IN = {"m3": 1.0, "l": 0.001, "bbl": 42 * 231 * 0.0254**3}
MM_IN = {"mm": 1, "cm": 10, "m": 1000}
WORDS = {
    "en": {
        "sounding": ["Sounding", "Dip", "SOUNDING", "Level", "H"],
        "ullage": ["Ullage", "ULLAGE"],
        "volume": ["Volume", "Capacity", "Net volume", "V"],
        "units": {"m3": ["m3", "m³", "cu.m", "CBM"], "l": ["litres", "ltr", "dm3"], "bbl": ["bbl", "barrels"]},
        "page": "Page {}",
        "notes": ["Checked by the surveyor", "Frames 41 to 58", "Issued 12.03.2019", "C A L I B R A T I O N", "Rev. 2"],
    },
    "ru": {
        "sounding": ["Уровень", "Уровень наполнения", "Взлив"],
        "ullage": ["Пустота"],
        "volume": ["Вместимость", "Объём"],
        "units": {"m3": ["м3", "куб. м"], "l": ["л", "дм3"], "bbl": ["барр."], "mm": ["мм"], "cm": ["см"], "m": ["м"]},
        "page": "Лист {}",
        "notes": ["Поверитель ________", "Шпангоуты 41-58", "Т А Б Л И Ц А"],
    },
    "es": {
        "sounding": ["Sonda", "Nivel"],
        "ullage": ["Ullage"],
        "volume": ["Volumen", "Capacidad"],
        "units": {"m3": ["m3"], "l": ["litros"], "bbl": ["barriles"]},
        "page": "Hoja {}",
        "notes": ["Astillero del Norte"],
    },
    "de": {
        "sounding": ["Peilung", "Peilhöhe"],
        "ullage": ["Ullage"],
        "volume": ["Inhalt", "Volumen"],
        "units": {"m3": ["m3", "cbm"], "l": ["Liter"], "bbl": ["bbl"]},
        "page": "Blatt {}",
        "notes": ["Spant 41 bis 58"],
    },
}


@dataclass
class Known:
    """In the file's own units. A table with no trims has the one column 0."""

    keys: dict
    levels: list
    columns: dict
    merges: list = field(default_factory=list)

    def in_product_units(self):
        sign = -1 if self.keys.get("positive") == "bow" else 1
        scale = M3_IN[self.keys["cell_unit"]]
        columns = {sign * trim + 0.0: [scale * cell for cell in cells] for trim, cells in self.columns.items()}
        return [level * MM_IN[self.keys["index_unit"]] for level in self.levels], columns


def known_table(random, rows=None):
    """A tank with a rounded bilge."""
    index_unit, cell_unit = random.choice(["cm", "cm", "mm", "m"]), random.choice(["m3", "m3", "l", "bbl"])
    keys = {"index": random.choice(["sounding", "ullage"]), "index_unit": index_unit, "cell_unit": cell_unit}
    trims = random.choice([[0], [0], [-1, 0, 1, 2], [-1.5, -1, -0.5, 0, 0.5], [0, -0.5, -1, 0.5], [2, 1, 0, -1]])
    if len(trims) > 1:
        keys |= {"columns": "trim", "positive": random.choice(["stern", "bow"]), "column_unit": "m"}
    step_mm, area_m2 = random.choice([50, 100, 200]), random.uniform(40, 400)
    count = rows or random.randint(14, 36)
    levels_mm = [step_mm * row for row in range(count)]
    decimals = {"m3": random.choice([1, 2, 3]), "l": 0, "bbl": 1}[cell_unit]

    def volume(level_mm, trim):
        depth_m = (level_mm if keys["index"] == "sounding" else levels_mm[-1] - level_mm) / 1000 + 0.3 - 0.06 * trim
        return round(area_m2 * (depth_m - 0.2 * (1 - math.exp(-depth_m))) / M3_IN[cell_unit], decimals)

    columns = {trim: [volume(level, trim) for level in levels_mm] for trim in trims}
    return Known(keys, [level / MM_IN[index_unit] for level in levels_mm], columns)


@dataclass
class Style:
    random: object
    container: str
    language: str
    flaws: set

    @classmethod
    def any(cls, random, containers=("csv",) * 8 + ("aligned", "spaces") * 3 + ("xlsx", "xls", "ods")):
        container = random.choice(containers)
        flaws = {"descending", "pages", "shift", "wrap", "notes", "total", "extras", "cell units", "text", "indent"}
        flaws = {flaw for flaw in sorted(flaws) if random.random() < (0.6 if flaw == "pages" else 0.25)}
        flaws -= {"shift", "indent", "cell units"} if container in ("aligned", "spaces") else set()
        return cls(random, container, random.choice(["en", "en", "en", "ru", "ru", "es", "de"]), flaws)

    def word(self, what):
        return self.random.choice(WORDS[self.language][what])

    def unit(self, unit):
        return self.random.choice(WORDS[self.language]["units"].get(unit, [unit]))


def header_rows(known, style):
    random, keys, trims = style.random, known.keys, list(known.columns)
    level, volume = style.word(keys["index"]), style.word("volume")
    level_unit, unit = style.unit(keys["index_unit"]), style.unit(keys["cell_unit"])
    extras = [["LCG", "m"], ["VCG", "m"]] if "extras" in style.flaws else []
    if style.container == "spaces":
        heads = [f"Tr={trim}" for trim in trims] if len(trims) > 1 else [volume.split()[-1]]
        corner = [level.split()[0]] if len(trims) == 1 or random.random() < 0.6 else []
        units = [level_unit, *[unit.replace(" ", "")] * len(trims), *(it for _, it in extras)]
        return [[*corner, *heads, *(name for name, _ in extras)], units]
    form = random.choice(["{}, {}", "{} ({})", "{} [{}]", "{} {}", None, None])
    if len(trims) == 1:
        pairs = [[level, level_unit], [volume, unit], *extras]
        return [[form.format(*pair) for pair in pairs]] if form else [list(row) for row in zip(*pairs, strict=True)]
    label = random.choice([None, None, "Tr={}", "{} m", "Trim {} m", "trim_{}"])
    heads = [label.format(trim) if label else trim for trim in trims]
    heads = ["EVEN" if trim == 0 and random.random() < 0.3 else it for trim, it in zip(trims, heads, strict=True)]
    blanks, names = [""] * (len(trims) - 1), [name for name, _ in extras]
    if not form:
        return [[level, *heads, *names], [level_unit, *[unit] * len(trims), *(it for _, it in extras)]]
    upper = [form.format(level, level_unit), form.format(volume if volume != "V" else "Volume", unit), *blanks]
    return [[*upper, *names], ["", *heads]]


def table_rows(known, style, title="Tank 3P", header=None):
    random, flaws = style.random, style.flaws
    header = header or header_rows(known, style)
    body = [list(row) for row in zip(known.levels, *known.columns.values(), strict=True)]
    if "cell units" in flaws:
        units = [known.keys["index_unit"], *[known.keys["cell_unit"]] * len(known.columns)]
        body = [[(cell, unit) for cell, unit in zip(row, units, strict=True)] for row in body]
    if "extras" in flaws:
        body = [[*row, 61.25, round(0.1 + 0.03 * at, 2)] for at, row in enumerate(body)]
    body = body[::-1] if "descending" in flaws else body
    size = random.randint(5, 12) * (1 + len(body) // 60) if "pages" in flaws else len(body)
    pages = [body[at : at + size] for at in range(0, len(body), size)]
    shifted = random.randrange(len(pages)) if "shift" in flaws else None
    wrapped = random.randrange(2, len(body) - 2) if "wrap" in flaws else None
    repeats_header, rows = random.random() < 0.8, []
    for number, page in enumerate(pages):
        head = header if repeats_header or not number else []
        rows += [[title if not number else WORDS[style.language]["page"].format(number + 1)]]
        rows += [[style.word("notes")]] if "notes" in flaws and random.random() < 0.7 else []
        lines = [list(row) for row in head]
        for at, row in enumerate(page, number * size):
            cut = random.randint(1, len(row) - 1) if at == wrapped else len(row)
            lines += filter(None, [row[:cut], row[cut:]])
        if number == shifted and len(pages) > 1:
            gap = random.choice([0, 0, 1])
            lines = [[*line[:gap], "", *line[gap:]] for line in lines]
        rows += [*lines, []]
    if "total" in flaws:
        rows.append(["Total" if style.language != "ru" else "Итого", *(max(it) for it in known.columns.values())])
    return [["", *row] for row in rows] if "indent" in flaws else rows


def save(folder, sheets, style, stem="table"):
    """Text holds the sheets one after another."""
    random = style.random
    mark = random.choice(".,") if style.language != "en" else "."

    def text(cell):
        if isinstance(cell, tuple):
            return f"{text(cell[0])} {cell[1]}"
        return cell if isinstance(cell, str) else f"{cell:.10g}".replace(".", mark)

    def stored(cell):
        is_text = isinstance(cell, tuple) or ("text" in style.flaws and random.random() < 0.1)
        return None if cell == "" else text(cell) if is_text else cell

    if style.container in ("xlsx", "xls", "ods"):
        sheets = {title: [[stored(cell) for cell in row] for row in rows] for title, rows in sheets.items()}
        return save_workbook(folder / f"{stem}.{style.container}", sheets)
    rows = [[text(cell) for cell in row] for rows in sheets.values() for row in rows]
    if style.container == "csv":
        file = io.StringIO()
        csv.writer(file, delimiter=random.choice(";\t" if mark == "," else ",;\t")).writerows(rows)
        content = file.getvalue()
    elif style.container == "aligned":
        width = 3 + max(len(cell) for row in rows if len(row) > 1 for cell in row)
        content = "\n".join("".join(cell.rjust(width) for cell in row) for row in rows)
    else:
        content = "\n".join(" ".join(row) for row in rows)
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1251" if style.language == "ru" else "utf-8"])
    encoding = "utf-8" if content.encode(encoding, "replace").decode(encoding) != content else encoding
    (path := folder / f"{stem}.txt").write_bytes(content.encode(encoding))
    return path
