"""The quantity report, read back from each of its forms."""

import csv
import io
from decimal import Decimal

import pytest
from pytest import approx
from python_calamine import CalamineWorkbook

from tankd.reports.quantity import AMOUNTS
from tests.support.cargoes import graded, pump, rest, swell
from tests.support.mate import enter
from tests.support.processes import refusal, tankd, tankd_json

PORT = '=HYPERLINK("x")<b>'


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """1734.5678 m³ of fuel oil at 15 °C, loaded at 43 °C on 20 m³ of diesel."""
    rig = graded(
        tmp_path_factory.mktemp("ship"), {"A": "diesel", "B": "diesel", "C": "petrol"}, {"vessel": {"utc_offset_h": 4}}
    )
    enter(rig, "SetPlan", name="fuel", tanks=["A", "B"])
    oil_mm = {"a": 8765.432, "b": 8580.246}
    rest(pump(rig, celsius=43, **{name: it * swell(950, 43) + 100 * swell(850, 43) for name, it in oil_mm.items()}))
    enter(rig, "ShoreFigures", shore_t=1655, sediment_pct=0.5, port=PORT)
    return rig.config


def test_the_columns_add_up_and_agree_with_the_journal(config):
    lines = list(csv.DictReader(io.StringIO(tankd("report", "quantity", config, "--format", "csv").stdout)))
    cells = {(it["part"], it["tank"]): it for it in lines if it["tank"]}
    for name in AMOUNTS:
        column = {key: Decimal(line[name]) for key, line in cells.items()}
        for part in ("before", "after", "moved"):
            assert column[part, "A"] + column[part, "B"] == column[part, "total"]
        assert column["after", "total"] - column["before", "total"] == column["moved", "total"]
    moved = {name: float(cells["moved", "total"][name]) for name in AMOUNTS}
    assert (moved["gross_standard_m3"], moved["mass_t"]) == approx((1734.5678, 1734.5678 * 0.95), abs=0.01)
    assert moved["mass_in_air_t"] == approx(1734.5678 * 0.9489, abs=0.01)
    assert moved["net_standard_m3"] == approx(0.995 * 1734.5678, abs=0.01)
    assert moved["mass_t"] == approx(tankd_json("loading", "show", config)["ship_mass_t"], abs=0.002)
    facts = {it["name"]: it["value"] for it in lines}
    assert float(facts["difference_pct"]) == approx(100 * (1734.5678 * 0.95 / 1655 - 1), abs=0.001)
    assert facts["port"] == f"'{PORT}" and "protest" in facts["note"]


def test_the_workbook_has_numbers_and_keeps_text_as_text(config, tmp_path):
    tankd("report", "quantity", config, "--out", tmp_path / "q.xlsx")
    header, *rows = CalamineWorkbook.from_path(tmp_path / "q.xlsx").get_sheet_by_index(0).to_python()
    lines = [dict(zip(header, row, strict=True)) for row in rows]
    [total] = [it for it in lines if (it["part"], it["tank"]) == ("moved", "total")]
    assert total["mass_t"] == approx(1734.5678 * 0.95, abs=0.01)
    assert [it["value"] for it in lines if it["name"] == "port"] == [PORT]


def test_the_paper_is_in_either_language_and_a_wrong_name_is_refused(config, tmp_path):
    paper = tankd("report", "quantity", config, "--language", "ru").stdout
    assert "Погружено" in paper and "1647,8" in paper and PORT not in paper
    assert ".html or .csv or .xlsx" in refusal("report", "quantity", config, "--out", tmp_path / "q.pdf")


def table(config, *arguments):
    return list(
        csv.DictReader(io.StringIO(tankd("report", arguments[0], config, *arguments[1:], "--format", "csv").stdout))
    )


def test_the_other_papers_agree_with_it(config):
    [before] = [it for it in table(config, "residue") if it["tank"] == "total"]
    assert (before["part"], before["gross_standard_m3"], before["mass_t"]) == ("before", "20.000", "17.000")
    note = {it["name"]: it["value"] for it in table(config, "discrepancy")}
    assert float(note["difference_t"]) == approx(1734.5678 * 0.95 - 1655, abs=0.01)
    [after] = [it for it in table(config, "quantity") if (it["part"], it["tank"]) == ("after", "total")]
    assert after["mass_t"] in tankd("report", "ullage", config, 1).stdout


def test_the_log_of_rates_runs_from_gauge_to_gauge(config):
    lines = table(config, "hourly", "--every-min", 1)
    assert (lines[0]["moved_t"], float(lines[-1]["moved_t"])) == ("0.000", approx(1734.5678 * 0.95, abs=0.01))
    assert max(float(it["rate_t_h"]) for it in lines[1:]) == approx(1734.5678 * 0.95 * 12, rel=0.02)


@pytest.mark.parametrize("name", ["quantity", "residue", "discrepancy", "hourly", "sheet", "ullage"])
def test_each_paper_prints_in_the_ships_time_and_opens_as_a_workbook(config, tmp_path, name):
    paper = tankd("report", name, config, 1, "--language", "ru").stdout
    assert PORT not in paper and (name == "discrepancy" or (" 12:0" in paper and "UTC+04:00" in paper))
    tankd("report", name, config, 1, "--out", tmp_path / "paper.xlsx")
    rows = CalamineWorkbook.from_path(tmp_path / "paper.xlsx").get_sheet_by_index(0).to_python()
    assert any(isinstance(cell, float) and cell > 10 for row in rows for cell in row)


def test_a_dipped_tank_is_marked(tmp_path):
    config = rest(pump(graded(tmp_path, {"A": "diesel"}), a=9000)).config
    tankd("loading", "dip", config, "--at", "closing", "--tank", "A", *("--level-mm", 9002) * 2, "--reason", "checked")
    paper = tankd("report", "quantity", config).stdout
    assert "A *" in paper and "tape" in paper and "890.200" in paper
