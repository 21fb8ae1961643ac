"""The parts of vessel.toml that a survey settles."""

import json
import re

from tankd.calibration.model import Surveyed
from tankd.calibration.result import Calibration
from tankd.calibration.survey.cylinder import CylinderKeys
from tankd.calibration.survey.keys import HeightCheckKeys
from tankd.calibration.tables import DEFAULT_LBP_M, Correction
from tankd.metrology.solid import Cut, Section

MESH_FILE = "shape.stl"


def vessel_toml(calibration: Calibration) -> str:
    tank, keys = calibration.tank, calibration.tank.keys
    name = f"tanks.{_key(keys.tank)}"
    lbp_note = "" if keys.lbp_m else "  # the survey gives none: put in the ship's own"
    lines = [
        "# Written by `tankd calibrate`. `tankd gauge` runs on it as it is; for the daemon, copy the tank",
        "# into the ship's own vessel.toml, and add its cargo and instruments.",
        "",
        "[vessel]",
        'id = "surveyed"',
        *([f"name = {_text(keys.vessel)}"] if keys.vessel else []),
        f"lbp_m = {keys.lbp_m or DEFAULT_LBP_M}{lbp_note}",
        "",
        f"[{name}]",
        f"reference_height_mm = {tank.reference_height_mm:.1f}",
        'capacity = { file = "capacity.csv", index = "sounding", index_unit = "cm", value_columns = "B" }',
        f'shell = {{ kind = "{tank.shell.kind}", expansion_per_c = {tank.shell.expansion_per_c}, '
        f"reference_c = {tank.shell.reference_c} }}",
        f"errors = {{ table_pct = {min(max(tank.error_pct, 0.001), 10):.3f} }}",
    ]
    checked = keys.date if isinstance(keys, CylinderKeys) else None
    dates = {"valid_until": tank.valid_until, "reference_height_checked": checked}
    if given := [f"{key} = {day}" for key, day in dates.items() if day]:
        lines.append(f"verification = {{ {', '.join(given)} }}")
    trim = _correction(name, "trim.csv", calibration.trim)
    if not calibration.uses_trim_table:
        why = "Trim comes from the scanned shape below. To read it from the table instead, take in these lines."
        trim = [f"# {line}" for line in (why, *trim)]
    lines += ["", *trim]
    if calibration.gauge and any(map(any, calibration.gauge.rows)):
        lines += ["", *_correction(name, "gauge-temperature.csv", calibration.gauge)]
    if calibration.heel:
        lines += [
            "",
            "# Heel comes from the shape below, which allows for trim and heel acting together. To add the two",
            "# corrections instead, as is done by hand, take in these lines.",
            *(f"# {line}" for line in _correction(name, "heel.csv", calibration.heel)),
        ]
    return "\n".join([*lines, "", f"[{name}.shape]", *_shape(tank)]) + "\n"


def verification_lines(check: HeightCheckKeys) -> list[str]:
    return [
        f"reference_height_checked = {check.date}",
        f"reference_height_found_mm = {round(check.reference_height_mm, 2)}",
    ]


def _shape(tank: Surveyed) -> list[str]:
    outline = tank.outline
    gauge = [
        f"gauge_from_aft_mm = {tank.gauge_from_aft_mm:.1f}",
        f"gauge_to_starboard_mm = {tank.gauge_to_starboard_mm:z.1f}",
        f"datum_height_mm = {tank.datum_mm:.1f}",
    ]
    if tank.mesh:
        return ['kind = "mesh"', f'file = "{MESH_FILE}"', f"length_mm = {1000 * tank.mesh.length_m:.1f}", *gauge]
    return [
        f'kind = "{"cylinder" if outline.diameter_mm else "prism"}"',
        f"length_mm = {outline.length_mm:.1f}",
        *gauge,
        *(["cuts = [", *map(_cut, outline.cuts), "]"] if outline.cuts else []),
        f"diameter_mm = {outline.diameter_mm:.2f}" if outline.diameter_mm else _section("section_mm", outline.aft),
        *([_section("fore_section_mm", outline.fore)] if outline.fore else []),
    ]


def _correction(name: str, file: str, table: Correction) -> list[str]:
    positive = {"trim": "stern", "heel": "starboard"}.get(table.columns)
    return [
        f"[[{name}.corrections]]",
        f'file = "{file}"',
        'index = "sounding"',
        'index_unit = "cm"',
        f'columns = "{table.columns}"',
        f'column_unit = "{table.column_unit}"',
        *([f'positive = "{positive}"'] if positive else []),
        f'cells = "{table.cells}"',
        *(['cell_unit = "mm"'] if table.cells == "level" else []),
    ]


def _cut(cut: Cut) -> str:
    sizes = f"length_mm = {cut.length_mm:.1f}, depth_mm = {cut.depth_mm:.1f}"
    return f'  {{ end = "{cut.end}", edge = "{cut.edge}", {sizes} }},'


def _section(key: str, corners: Section) -> str:
    pairs = [f"[{y:z.1f}, {z:z.1f}]," for y, z in corners]
    return "\n".join([f"{key} = [", *("  " + " ".join(pairs[at : at + 6]) for at in range(0, len(pairs), 6)), "]"])


def _key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else _text(name)


def _text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
