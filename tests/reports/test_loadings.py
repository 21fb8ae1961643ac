"""The documents, through `tankd report`."""

import csv
import io
import re

import pytest

from tankd.settings.vessel import load_vessel
from tests.support.configs import amend, boxes, example
from tests.support.mate import finish_by_hand, start_by_hand
from tests.support.papers import annex_of, text_of
from tests.support.processes import refusal, tankd, tankd_json
from tests.support.rig import EPOCH_S, Rig
from tests.web.pasts import add_loadings

MARKUP = "=1+1<script>"
ANNEX = """date,port,cargo,shore_m3,shore_temperature_c,shore_pressure_mpa,ship_m3,residue_m3,ship_temperature_c,\
beta_per_c,gamma_per_mpa
2024-03-01,Приморск,нефть,63727,5,0.1,64014,310,7,0.000795,0.000644
"""
# With one gross error, the seventh. The other eleven have a mean of 0.999482.
FACTORS = (0.9992, 1.0004, 0.9987, 0.9995, 1.0001, 0.9990, 1.0062, 0.9998, 0.9993, 0.9985, 1.0002, 0.9996)


def rows_of(page, table):
    body = re.search(rf'id="{table}".*?</table>', page, re.DOTALL)[0]
    rows = re.findall(r"<tr.*?</tr>", body, re.DOTALL)
    return [[text_of(cell) for cell in re.findall(r"<t[dh]\b.*?</t[dh]>", row, re.DOTALL)] for row in rows]


def records(*arguments):
    return list(csv.DictReader(io.StringIO(tankd("report", *arguments, "--format", "csv").stdout)))


@pytest.fixture
def loaded(tmp_path):
    """Two boxes go from 100 m³ each to 900 and 880 m³, at 30 °C."""
    rig = Rig(boxes(tmp_path)).set(a_low=30, a_high=30, b_low=30, b_high=30).run(20)
    start_by_hand(rig)
    rig.run(100, a_level=9000, b_level=8800).run(100)
    finish_by_hand(rig)
    return rig.config


@pytest.fixture
def paper(tmp_path):
    lines = [f"{day:02}.02.2024;Тамань;нефть;10000;{10000 * k:.0f}" for day, k in enumerate(FACTORS, 1)]
    (tmp_path / "paper.csv").write_text("\n".join(["date;port;cargo;reduced_ship_m3;shore_m3", *lines]), "cp1251")
    return tmp_path / "paper.csv"


def test_the_journal_has_the_annexs_form(paper):
    page = tankd("report", "journal", "--loadings", paper, "--language", "ru").stdout
    rows = rows_of(page, "loadings")
    assert rows[0][1:4] == ["Груз", "Порт", "Дата"]
    assert rows[2] == ["1", "нефть", "Тамань", "01.02.2024", "10000,000", "9992,000", "0,9992"]
    assert rows[8][-1] == "1,0062 *"
    for words in ("Порт: Тамань", "№ 7 не учтена: промах: y = 3,040 больше 2,285", "K = 0,9995, n = 11", "провёл"):
        assert words in text_of(page)


def test_the_journals_csv_gives_the_same_factor_again(paper, tmp_path):
    tankd("report", "journal", "--loadings", paper, "--out", tmp_path / "journal.csv")
    again = tankd_json("factor", "--loadings", tmp_path / "journal.csv")
    assert (again["k"], again["n"]) == (pytest.approx(0.999482, abs=1e-6), 11)
    assert [row["loading"] for row in records("journal", "--loadings", paper) if row["outlier"] == "1"] == ["7"]


def test_the_sheet_of_the_standards_example(tmp_path):
    config = boxes(tmp_path)
    (tmp_path / "annex.csv").write_text(ANNEX)
    tankd("loading", "import", config, tmp_path / "annex.csv")
    sums = [row[-1] for row in rows_of(tankd("report", "sheet", config, 1).stdout, "calculation")]
    assert "63727.000 / 63778.285 = 0.9992" in sums and "63727.000 / 63567.604 = 1.0025" in sums
    results = {(it["subject"], it["quantity"]): it["value"] for it in records("sheet", config, 1)}
    assert (results["printed", "reduced_ship_m3"], results["physical", "k"]) == ("63778.285", "1.0025")
    assert "was imported, so it has no gauges" in refusal("report", "ullage", config, 1)


@pytest.mark.parametrize("language", ["en", "ru"])
def test_a_calculator_gets_each_result_from_the_figures_printed(tmp_path, language):
    config = example("tanker", tmp_path)
    add_loadings(load_vessel(config), [1.001], EPOCH_S)
    tankd("loading", "shore", config, "--temperature-c", "-3.5", "--reason", "frost", "--confirm")
    page = tankd("report", "sheet", config, "--language", language).stdout

    def worked(text):
        return eval(text.translate(str.maketrans("−×,", "-*.")), {"__builtins__": {}})

    lines = [row[-1] for row in rows_of(page, "calculation") if len(row) == 2]
    lines.append(rows_of(page, "inputs")[2][1].partition(" = ")[2])
    assert len(lines) == 9
    for line in lines:
        keyed, result = line.split(" = ")
        result = result.split()[0]
        last_digit = 10 ** -len(re.split("[.,]", result)[1])
        assert worked(keyed) == pytest.approx(worked(result), abs=5 * last_digit), line
    for gauge, used in (("closing", 0), ("opening", 1)):
        _, *tanks, total = rows_of(page, gauge)
        assert len(tanks) == 16 and total[-1] in rows_of(page, "inputs")[used][1]
        assert sum(worked(tank[-1]) for tank in tanks) == pytest.approx(worked(total[-1]), abs=0.008)


def test_the_sheet_shows_amendments_and_keeps_text_as_text(loaded):
    shore = ("loading", "shore", loaded, "--temperature-c", 30, "--pressure-mpa", 0, "--by", "mate")
    tankd(*shore, "--shore-m3", 1508, "--port", MARKUP, "--confirm")
    tankd(*shore, "--shore-m3", 1580, "--reason", "digits swapped")
    tankd("loading", "dip", loaded, "--at", "closing", "--tank", "B", *["--level-mm", 8800] * 2, "--reason", "check")
    page = tankd("report", "sheet", loaded).stdout
    for words in ("volume, m³: 1508 → 1580 digits swapped", "confirmed when questioned", "by tape, mm: 8800, 8800"):
        assert words in text_of(page)
    for document in (("sheet", loaded), ("journal", loaded), ("ullage", loaded, 1)):
        page = tankd("report", *document).stdout
        assert "<script>" not in page and MARKUP in text_of(page)
    assert records("journal", loaded)[0]["port"] == f"'{MARKUP}"


def test_steps_are_left_out_once_the_tables_no_longer_give_the_figures(loaded):
    assert "Capacity table at sounding 9000.00 mm: 900.000 m³" in tankd("report", "sheet", loaded).stdout
    (loaded.parent / "box.csv").write_text("sounding,volume\n0,0\n1000,1010\n")
    page = tankd("report", "sheet", loaded).stdout
    assert "Capacity table at" not in page and rows_of(page, "closing")[-1] == ["Total", "1780.000"]
    assert "Table volume, as recorded: 900.000 m³" in annex_of(page)[1]["A"]


def test_the_ullage_report_adds_up(loaded):
    *_, total = records("ullage", loaded, "last")
    assert float(total["observed_volume_m3"]) == pytest.approx(1780 * (1 + 2 * 12.5e-6 * 10))
    assert float(total["mass_t"]) == pytest.approx(0.870 * float(total["standard_volume_m3"]))
    opening = rows_of(tankd("report", "ullage", loaded, "--at", "opening").stdout, "tanks")
    assert opening[-1][:3] == ["Total", "200.000", "200.050"]


def test_an_incomplete_gauge_has_no_total(tmp_path):
    config = amend(boxes(tmp_path), {"vessel": {"base_temperature": 20}})
    tankd("loading", "start", config)
    tankd("loading", "dip", config, "--at", "opening", "--tank", "A", *["--level-mm", 500] * 2)
    page = tankd("report", "ullage", config, 1, "--language", "ru").stdout
    assert set(rows_of(page, "tanks")[-1]) == {"Итого", "—", ""}
    assert "Нет объёма в танках: B" in text_of(page) and "При 20 °C" in text_of(page)
    assert "cannot be worked" in tankd("report", "sheet", config).stdout
    assert "has no closing gauge" in refusal("report", "ullage", config, "--at", "closing")


def test_refusals(tmp_path, paper):
    config, before = boxes(tmp_path), paper.read_bytes()
    assert "The journal is empty" in tankd("report", "journal", config).stdout
    for arguments, cause in (
        (("sheet", config), "no loading"),
        (("ullage", config), "the daemon is not running"),
        (("ullage", config, "first"), "neither a loading's number nor"),
        (("journal",), "either CONFIG, or --loadings"),
        (("journal", config, "--out", tmp_path / "a.txt"), "should end in .html or .csv"),
        (("journal", config, "--out", tmp_path / "a.html", "--format", "csv"), "should end in .csv"),
        (("journal", config, "--out", tmp_path / "absent/a.html"), "cannot write"),
        (("journal", "--loadings", paper, "--out", paper), "the loadings file itself"),
    ):
        assert cause in refusal("report", *arguments)
    assert paper.read_bytes() == before
