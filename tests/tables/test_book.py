"""`tankd tables split`, on invented books."""

import json
import re
import sys
import tomllib

import fpdf
import pytest

from tankd.errors import InputError
from tankd.metrology.tables import Trace
from tankd.settings.vessel import load_vessel
from tankd.tables.book.output import book_files
from tankd.tables.book.split import split_book
from tests.files.workbooks import save_workbook
from tests.support.processes import refusal, tankd, tankd_json
from tests.tables.table_files import TRIM, look_up, read

TRIMS = (-1, 0, 1, 2)


def volume(area_m2, level_cm, trim=0):
    return round(area_m2 * (level_cm + 20 - 4 * trim) / 100, 2)


def by_trim(area_m2, levels=range(0, 300, 25)):
    return [[level, *(volume(area_m2, level, trim) for trim in TRIMS)] for level in levels]


def plain(area_m2, levels=range(0, 300, 25)):
    return [[level, volume(area_m2, level)] for level in levels]


def split(folder, content, name="book.txt"):
    """What was found, and each tank's keys."""
    if isinstance(content, dict):
        save_workbook(folder / (name := "book.xlsx"), content)
    elif content:
        (folder / name).write_text("\n".join(";".join(map(str, row)) for row in content))
    book = split_book(folder / name, None, None, lambda _: None)
    written = book_files(book)
    for file, text in written.files.items():
        (folder / file).write_text(text)
    return book, tomllib.loads(written.files["vessel.toml"])["tanks"]


def volumes(folder, trim_m=0):
    """Of each tank at 1 m, once the sign and the unit of trim are filled in."""
    text = (folder / "vessel.toml").read_text().replace("FILL IN: stern or bow", "stern")
    (folder / "vessel.toml").write_text(re.sub('FILL IN: the unit of trim[^"]*', "m", text))
    tanks = load_vessel(folder).tanks
    return {name: setup.tank.capacity.look_up(1000, trim_m, Trace()) for name, setup in tanks.items()}


def text_book():
    lines = ["CONTENTS", "No.1 D.B. TK (P) ........ 2", "No.1 D.B. TK (S) ........ 4"]
    for code, name, area_m2 in (("T1P", "No.1 D.B. TK (P)", 100), ("T1S", "No.1 D.B. TK (S)", 110)):
        lines += ["\f", f"Compartment ident: {code}", f"Compartment name: {name}", "Pipe: x = 41.2 m (at frame 55)"]
        lines += ["Tr=-1 Tr=0 Tr=1 Tr=2 FILL", "CM m3 m3 m3 m3"]
        rows = [" ".join(map(str, [*row, 50.5])) for row in by_trim(area_m2)]
        lines += [*rows[:4], "\f", *rows[4].split(" ", 1), *rows[5:]]
    return lines


def test_a_text_book_from_the_command_to_a_volume(tmp_path):
    (book := tmp_path / "book.txt").write_text("\n".join(text_book()))
    done = tankd("tables", "split", book, "--out", out := tmp_path / "out")
    assert "2/2" in done.stderr
    assert '2 × positive = "FILL IN: stern or bow"' in done.stdout
    assert "from book.txt, rows 10–23" in (out / "No.1-D.B.-TK-P.csv").read_text().splitlines()[0]
    assert "positive: this line is still to be filled in: stern or bow" in refusal("check", out)
    assert volumes(out, 2) == {"No.1 D.B. TK (P)": 112, "No.1 D.B. TK (S)": 123.2}
    assert tankd_json("check", out)["warnings"] == []
    assert "--replace" in refusal("tables", "split", book, "--out", out)
    assert len(tankd_json("tables", "split", book, "--out", out, "--replace")["tanks"]) == 2


@pytest.mark.parametrize("angle", [0, 90, 270])
def test_a_pdf_whose_cells_are_drawn_a_column_at_a_time(tmp_path, angle):
    pdf = fpdf.FPDF(format=(250, 250))
    pdf.set_font("helvetica", size=9)
    for name, area_m2 in (("Cargo tank 4 port", 100), ("Cargo tank 4 starboard", 110)):
        rows = by_trim(area_m2)
        for page in (rows[:7], rows[7:]):
            pdf.add_page()
            page = [["Sounding", *(f"Trim {trim} m" for trim in TRIMS)], ["cm", *["m3"] * 4], *page]
            with pdf.rotation(angle, 125, 125):
                pdf.text(20, 20, name)
                for column, cells in enumerate(zip(*page, strict=True)):
                    for row, cell in enumerate(map(str, cells)):
                        pdf.text(45 + 24 * column - pdf.get_string_width(cell), 30 + 5 * row, cell)
    pdf.add_page()
    pdf.output(tmp_path / "book.pdf")
    book, _ = split(tmp_path, None, "book.pdf")
    assert volumes(tmp_path, 1) == {"Cargo tank 4 port": 116, "Cargo tank 4 starboard": 127.6}
    assert book.tanks[1].tables[0].origins == ["book.pdf, pages 3–4"]
    assert book.unread == ["book.pdf, page 5: no text; a table there is a picture, and must be typed in"]


def test_a_pdf_that_cannot_be_read(tmp_path, monkeypatch):
    pdf = fpdf.FPDF()
    pdf.add_page()
    pdf.output(tmp_path / "scan.pdf")
    (tmp_path / "cut.pdf").write_bytes(b"%PDF-1.4 cut short")
    for name, cause in (("scan.pdf", "no text layer"), ("cut.pdf", "damaged")):
        with pytest.raises(InputError, match=cause):
            split(tmp_path, None, name)
    monkeypatch.setitem(sys.modules, "pypdfium2", None)
    with pytest.raises(InputError, match=r"tankd\[pdf\]"):
        split(tmp_path, None, "scan.pdf")


def test_sheets_for_each_tank_and_a_cover_that_states_the_sign(tmp_path):
    heel = [["Heel correction, mm"], ["Sounding cm", "2° P", "2° S"], *([level, -30, 30] for level in (0, 150, 275))]
    trim = [["Trim correction in cm"], ["cm", *TRIMS], *([level, 4, 0, -4, -8] for level in (0, 150, 275))]
    sheets = {
        "Notes": [["Trim in metres, positive by the head."], ["Volumes in litres"]],
        "2P": [["Sounding, cm", "Volume"], *plain(100_000), [], *trim],
        "2S": [["Sounding, cm", "Volume, m3"], *plain(110)],
        "2P heel": heel,
    }
    _, tanks = split(tmp_path, sheets)
    assert volumes(tmp_path) == {"2P": 120, "2S": 132}
    found = [(it["columns"], it["positive"], it["cells"], it["cell_unit"]) for it in tanks["2P"]["corrections"]]
    assert found == [("trim", "bow", "level", "cm"), ("heel", "starboard", "level", "mm")]
    heel_table = load_vessel(tmp_path).tanks["2P"].tank.corrections[1]
    assert heel_table.look_up(1000, -2, Trace()) == -30


def test_tanks_down_one_sheet_with_heel_beside_the_trims(tmp_path):
    header = [
        ["", "N E T", "C O N T E N T", "", "in m3"],
        ["Dip", *["Trim"] * 4, "", "Corr per degree heel, m3"],
        ["cm", *TRIMS, "", "port", "stbd"],
        ["", *["m"] * 4],
    ]
    rows = []
    for name, area_m2 in (("Tank A", 100), ("Tank B", 110)):
        body = [[*row, "*", -0.4, 0.5] for row in by_trim(area_m2)]
        rows += [[name], ["Diesel oil"], ["Frames 12 to 20"], *header, *([row[0], "", *row[1:]] for row in body[:5])]
        rows += [[f"{name}, sheet 2"], *header, *body[5:]]
    book, tanks = split(tmp_path, {"Sheet1": rows})
    assert (volumes(tmp_path, -1), book.unread) == ({"A": 124, "B": 136.4}, [])
    assert tanks["B"]["corrections"][0]["cells"] == "volume-per-degree"
    assert load_vessel(tmp_path).tanks["B"].tank.corrections[0].look_up(500, -1, Trace()) == -0.4


@pytest.mark.parametrize(
    "rows",
    [
        [["1P", "", "", "1S"], ["Level cm", "m3", "", "Level cm", "m3"]]
        + [[*one, "", *other] for one, other in zip(plain(100), plain(110), strict=True)],
        [
            ["Level, cm", "1P, m3", "1S, m3"],
            *([*one, other[1]] for one, other in zip(plain(100), plain(110), strict=True)),
        ],
        [
            ["Tank", "Level cm", "Volume m3"],
            *(["1P", *row] for row in plain(100)),
            *(["1S", *row] for row in plain(110)),
        ],
        [["Volumes in m3"], ["Soundings in cm"], ["1P"], *plain(100), ["1S"], *plain(110)],
    ],
    ids=["side by side", "a column each", "a column of names", "no headers"],
)
def test_other_ways_to_put_tanks_on_one_sheet(tmp_path, rows):
    split(tmp_path, rows)
    assert volumes(tmp_path) == {"1P": 120, "1S": 132}


def test_json_with_both_scales_and_heels_named_by_letters(tmp_path):
    def entry(level, *cells):
        trims = {f"tr={trim}": str(cell) for trim, cell in zip(TRIMS, cells, strict=True)}
        heels = {"HC2P": "-0.2", "HC1P": "-0.1", "HC2S": "0.4", "HC1S": "0.2", "L.C.G": "31.5"}
        return {"GAUG": str(level), "ULL": str(400 - level), "data": trims | heels}

    (tmp_path / "book.json").write_text(json.dumps({"SLOP TK.": {row[0]: entry(*row) for row in by_trim(100)}}))
    book, tanks = split(tmp_path, None, "book.json")
    capacity, heel = book.tanks[0].tables
    assert (list(tanks), book.unread) == (["SLOP TK"], [])
    assert (capacity.cells[100][2], heel.cells[100]) == (112, {-2: -0.2, -1: -0.1, 1: 0.2, 2: 0.4})
    file = read(tmp_path, None, file="book.json", index="ullage", **TRIM)
    assert look_up(file, 3000, 2) == 112


def test_nothing_is_guessed(tmp_path):
    _, tanks = split(tmp_path, [["Tank 1"], ["Level", *TRIMS], *by_trim(100)])
    marked = {key for key, value in tanks["1"]["capacity"].items() if value.startswith("FILL IN")}
    assert marked == {"index_unit", "columns", "positive", "column_unit", "cell_unit"}


def test_what_cannot_be_read_is_listed_and_the_rest_is_written(tmp_path):
    mistyped = plain(100)
    mistyped[2][1] = "7O.0"
    rows = [["Tank 1P"], ["cm", "m3"], *mistyped, ["Tank 1S"], ["cm", "?1", 0, 1, 2], *by_trim(110)]
    book, _ = split(tmp_path, [*rows, ["Tank 2P"], ["cm", "m3"], *plain(120)])
    assert volumes(tmp_path) == {"1P": 120, "2P": 144}
    assert 'row 5, column B: "7O.0" is not a number' in book.unread[0]
    assert 'rows 17–28: cannot tell the trim from "?1"' in book.unread[1]


def test_two_tanks_are_never_mixed_under_one_name_or_none(tmp_path):
    header = ["cm", "m3"]
    split(tmp_path, [["Tank 1/2"], header, *plain(100), ["Tank 1/2"], header, *plain(110), header, *plain(120)])
    assert volumes(tmp_path) == {"1-2": 120, "1-2 (2)": 132, "tank 3": 144}


def test_a_name_cannot_leave_the_folder_or_break_the_config(tmp_path):
    _, tanks = split(tmp_path, {"Sheet1": [['Tank: ../../x"]\n[web'], ["cm", "m3"], *plain(100)]})
    [keys] = tanks.values()
    assert (tmp_path / keys["capacity"]["file"]).resolve().parent == tmp_path
    assert list(volumes(tmp_path).values()) == [120]


def test_a_file_with_no_table(tmp_path):
    with pytest.raises(InputError, match="no table of levels and volumes"):
        split(tmp_path, [["Dear captain"], ["the tables follow by post"]])
