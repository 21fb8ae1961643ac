"""The files that a survey gives, by name."""

from tankd.calibration import height
from tankd.calibration.deadwood import sump_area_mm2
from tankd.calibration.result import Calibration
from tankd.calibration.survey.keys import HeightCheckKeys
from tankd.calibration.survey.prism import PrismKeys
from tankd.calibration.tables import Correction
from tankd.files.writing import csv_text
from tankd.reports import calibration_drawings as drawings
from tankd.reports.calibration_config import MESH_FILE, vessel_toml
from tankd.reports.calibration_maps import BANDS, face_map
from tankd.reports.pages import render
from tankd.settings.mesh import stl_text
from tankd.words import LANGUAGES

_VERDICTS = ("certificate", "unfitness")
NAMES = (
    *("capacity.csv", "trim.csv", "heel.csv", "gauge-temperature.csv", "shell-temperature.csv", "vessel.toml"),
    MESH_FILE,
    *(f"{document}-{language}.html" for document in ("table", "protocol", *_VERDICTS) for language in LANGUAGES),
)


def calibration_files(calibration: Calibration) -> dict[str, str]:
    """A tank that fails its verification gets a protocol, a notice and no tables (MP 1726, 12.1)."""
    tank, capacity = calibration.tank, calibration.capacity
    values = {
        "calibration": calibration,
        "tank": tank,
        "keys": tank.keys,
        "figures": tank.figures,
        "size": tank.figures["size"],
        "views": drawings.views(calibration),
        "curve": drawings.curve(capacity.volumes_m3),
        "slope_curve": drawings.curve([value or 0.0 for value in capacity.coefficients_m3_mm[:-1]]),
        "face_map": face_map,
        "map_bands": BANDS,
        "sump_area_mm2": sump_area_mm2,
    }
    templates = {"protocol": f"calibration/{tank.keys.method}.html"}
    files = {}
    if tank.is_fit:
        templates["table"] = "calibration/table.html"
        files["capacity.csv"] = _capacity_csv(calibration)
        for name, table in (
            ("trim", calibration.trim),
            ("heel", calibration.heel),
            ("gauge-temperature", calibration.gauge),
        ):
            if table:
                files[f"{name}.csv"] = _correction_csv(table)
        if calibration.shell:
            rows = [(at_c, f"{factor:.6f}") for at_c, factor in calibration.shell.items()]
            files["shell-temperature.csv"] = csv_text(("temperature_c", "factor"), rows)
        files["vessel.toml"] = vessel_toml(calibration)
        if tank.mesh:
            files[MESH_FILE] = stl_text(1000 * tank.mesh.triangles)
    if not isinstance(tank.keys, PrismKeys):  # MI 3020, 14.1; MP 1726, 12.1
        templates["certificate" if tank.is_fit else "unfitness"] = "calibration/verdict.html"
    for document, template in templates.items():
        files |= {f"{document}-{language}.html": render(template, language, **values) for language in LANGUAGES}
    return files


def act_files(check: HeightCheckKeys) -> dict[str, str]:
    values = {"keys": check, "change_pct": height.change_pct(check), "has_moved": height.needs_new_survey(check)}
    return {
        f"height-act-{check.date}-{language}.html": render("calibration/height-act.html", language, **values)
        for language in LANGUAGES
    }


def _capacity_csv(calibration: Calibration) -> str:
    columns = {
        "volume_m3": [f"{volume_m3:.3f}" for volume_m3 in calibration.capacity.volumes_m3],
        "coefficient_m3_mm": [
            "" if value is None else f"{value:z.4f}" for value in calibration.capacity.coefficients_m3_mm
        ],
    }
    if calibration.errors_pct:
        columns["error_pct"] = ["" if value is None else f"{value:.2f}" for value in calibration.errors_pct]
    return csv_text(["level_cm", *columns], zip(range(calibration.capacity.top_cm + 1), *columns.values(), strict=True))


def _correction_csv(table: Correction) -> str:
    rows = zip(table.levels_cm, table.rows, strict=True)
    return csv_text(
        ["level_cm", *(f"{value:g}" for value in table.column_values)],
        ([level_cm, *(f"{cell:.{table.decimals}f}" for cell in cells)] for level_cm, cells in rows),
    )
