"""Lays out known loadings in a random one of the ways that offices keep them."""

from datetime import date, timedelta

from tests.files.workbooks import save_workbook
from tests.tables import printing

# For each field: its English and Russian names, and units, each with what one of the field's own comes to in it.
CELSIUS = [("°C", "°C", lambda c: c), ("deg C", "град. С", lambda c: c)]
FAHRENHEIT = [(sign, sign, lambda c: 1.8 * c + 32) for sign in ("°F", "ºF", "℉")]
VOLUME = [("m3", "м3", lambda v: v), ("cu.m", "куб. м", lambda v: v), ("litres", "л", lambda v: 1000 * v)]
PRESSURE = [
    ("MPa", "МПа", lambda p: p),
    ("kPa", "кПа", lambda p: 1000 * p),
    ("in bars", "в барах", lambda p: 10 * p),
    ("kg/sq.cm", "кг/кв.см", lambda p: p / 0.0980665),
]
FIELDS = {
    "shore_m3": (("Shore", "volume"), ("Берег", "объём"), VOLUME),
    "shore_temperature_c": (("Shore", "temp"), ("Берег", "температура"), CELSIUS + FAHRENHEIT),
    "shore_pressure_mpa": (("Shore", "pressure"), ("Берег", "давление"), PRESSURE),
    "ship_m3": (("Ship", "volume"), ("Судно", "объём"), VOLUME),
    "ship_temperature_c": (("Ship", "temperature"), ("Судно", "температура"), CELSIUS + FAHRENHEIT),
    "residue_m3": (("Ship", "OBQ"), ("Судно", "остаток"), VOLUME),
    "level_mm": (
        ("Ship", "level"),
        ("Судно", "уровень"),
        [("mm", "мм", lambda h: h), ("in metres", "м", lambda h: h / 1000)],
    ),
    "density_kg_m3": (
        ("", "Density at 15 °C"),
        ("", "Плотность при 15 °C"),
        [("kg/m3", "кг/м3", lambda d: d), ("t/m3", "г/см3", lambda d: d / 1000)],
    ),
}
TEXTS = {"date": ("Date", "Дата"), "port": ("Port", "Порт"), "operation": ("Operation", "Операция")}
OPERATIONS = {"loading": ("loading", "погрузка"), "discharge": ("discharge", "выгрузка")}
TOTALS = [("Total", "Итого"), ("Grand Total", "Общий итог"), ("Σ", "Сумма"), ("For the year", "За год"), ("", "")]
DATES = ["%d.%m.%Y", "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%m-%d-%Y", "%d-%b-%y", "%d.%m.%y", "%y-%m-%d"]


def known_loadings(random):
    day, count, size_m3 = date(2024, 1, 1), random.randint(4, 14), random.uniform(900, 60_000)
    loadings = []
    for number in range(count):
        day += timedelta(days=random.randint(5, 40))
        ship_m3 = round(size_m3 * random.uniform(0.9, 1), 1)
        loadings.append(
            {
                "date": day,
                "port": random.choice(["Samara", "Total terminal", "Средний", "Port 2"]),
                "operation": "loading" if number < count - 2 else "discharge",
                "shore_m3": round(ship_m3 * random.uniform(0.985, 0.995), 1),
                "shore_temperature_c": round(random.uniform(5, 30), 1),
                "shore_pressure_mpa": round(random.uniform(0.1, 0.6), 2),
                "ship_m3": ship_m3,
                "ship_temperature_c": round(random.uniform(5, 30), 1),
                "residue_m3": round(0.01 * ship_m3, 1),
                "level_mm": random.randint(4000, 9000),
                "density_kg_m3": round(random.uniform(840, 880), 1),
            }
        )
    return loadings


def save_journal(random, folder, loadings):
    """Gives the file, and whether a person would have to ask how to read its dates."""
    style = printing.Style.any(random, ("csv", "csv", "csv", "xlsx", "xls", "ods"))
    is_russian = style.language == "ru"
    fields = random.sample(list(TEXTS), 3) + list(FIELDS)
    is_grouped = random.random() < 0.3
    fields = fields if is_grouped else random.sample(fields, len(fields))
    units = {field: random.choice(FIELDS[field][2]) for field in FIELDS}
    header = _header(random, fields, units, is_russian, is_grouped)
    pattern = random.choice(DATES)

    def cell(field, value):
        if field in units:
            return round(units[field][2](value), 6)
        return value.strftime(pattern) if field == "date" else OPERATIONS.get(value, (value, value))[is_russian]

    def total(part):
        label = random.choice(TOTALS)[is_russian]
        sums = {field: cell(field, sum(it[field] for it in part)) for field in ("shore_m3", "ship_m3")}
        return [sums.get(field, label if field == "port" else "") for field in fields]

    body = [[cell(field, loading[field]) for field in fields] for loading in loadings]
    rows = [["Журнал погрузок" if is_russian else "Loadings in 2024"], []] if "notes" in style.flaws else []
    rows += header
    merges, half = [], len(body) // 2
    if "pages" in style.flaws:
        shifted = [["", *row] if "shift" in style.flaws else row for row in (*header, *body[half:])]
        rows += [*body[:half], *([total(loadings[:half])] if "total" in style.flaws else []), ["Page 2"], *shifted]
    else:
        if style.container != "csv" and random.random() < 0.5:
            column, top = fields.index("operation"), len(rows)
            merges = [
                (top, top + len(body) - 3, column, column),
                (top + len(body) - 2, top + len(body) - 1, column, column),
            ]
            for at in (*range(1, len(body) - 2), len(body) - 1):
                body[at][column] = None
        rows += body
    if "total" in style.flaws or "wrap" in style.flaws:
        rows.append([""] * ({"pages", "shift"} <= style.flaws) + total(loadings))
    rows += [["Подпись ______" if is_russian else "Chief officer ______"]] if "extras" in style.flaws else []
    if merges:
        path = save_workbook(
            folder / f"loadings.{style.container}",
            {"Log": [[it if it != "" else None for it in row] for row in rows]},
            merges,
        )
    else:
        path = printing.save(folder, {"Log": rows}, style, "loadings")
    is_day_unclear = (
        pattern[2] != "." and pattern[1] in "dm" and "%b" not in pattern and all(it["date"].day < 13 for it in loadings)
    )
    return path, is_day_unclear or pattern == "%y-%m-%d"


def _header(random, fields, units, is_russian, is_grouped):
    form = random.choice(["{}, {}", "{} ({})", "{} {}", None])
    groups, names, unit_row = [], [], []
    for field in fields:
        group, name = FIELDS[field][is_russian] if field in FIELDS else ("", TEXTS[field][is_russian])
        unit = units[field][is_russian] if field in FIELDS else ""
        name = name if is_grouped else f"{group} {name}".strip()
        names.append(form.format(name, unit) if form and unit else name)
        groups.append(group if group not in groups else "")
        unit_row.append(unit)
    return [*([groups] if is_grouped else []), names, *([] if form else [unit_row])]
