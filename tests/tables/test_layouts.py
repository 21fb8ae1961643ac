"""Layouts seen on ships, with invented figures."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tankd.errors import InputError
from tests.files.workbooks import save_workbook
from tests.tables.table_files import HEEL, LEVEL, TRIM, contents, look_up, read

PLAIN = [0, 100, 200, 300], {0: [0.5, 10.5, 21.5, 33.5]}
BY_TRIM = [0, 100, 200], {-1: [1.5, 11.5, 21.5], 0: [1, 11, 21], 1: [0.5, 10.5, 20.5]}
TRIM_ROWS = "0,1.5,1,0.5\n10,11.5,11,10.5\n20,21.5,21,20.5\n"

ONE_VOLUME = {
    "no header": "0,0.5\n10,10.5\n20,21.5\n30,33.5",
    "a number for a heading": "Trim,0\n0,0.5\n10,10.5\n20,21.5\n30,33.5",
    "a corrected level": "Corrected level,Volume at 20 °C\n0,0.5\n10,10.5\n20,21.5\n30,33.5",
    "descending": "level,volume\n30,33.5\n20,21.5\n10,10.5\n0,0.5",
    "titles": "Sounding tables\nTank,3\nYear,2019,Sheet,1\n\ncm,m3\n0,0.5\n10,10.5\n20,21.5\n30,33.5\nSigned,____",
    "volume first": "Volume,Sounding\n0.5,0\n10.5,10\n21.5,20\n33.5,30",
    "counted rows": ",level,volume\n0,0,0.5\n1,10,10.5\n2,20,21.5\n3,30,33.5",
    "both scales": "No.,Ullage,Sounding,Volume\n1,40,0,0.5\n2,30,10,10.5\n3,20,20,21.5\n4,10,30,33.5",
    "extra columns": "Sounding,Fill %,Volume,Weight,LCG,TCG,VCG,Inertia\ncm,,m3,t,m,m,m,m4\n"
    "0,1,0.5,0.4,51,-3,0.1,90\n10,31,10.5,9,51,-3,0.2,95\n20,64,21.5,18,51,-3,0.3,99\n30,100,33.5,29,51,-3,0.4,0",
    "two units": "Level m,Level cm,bbl,m3\n0,0,3.1,0.5\n0.1,10,66,10.5\n0.2,20,135,21.5\n0.3,30,211,33.5",
    "a numbered tank": "Tank,cm,m3\n3,0,0.5\n3,10,10.5\n3,20,21.5\n3,30,33.5",
    "blocks": "Level,Volume,,Level,Volume\n0,0.5,,20,21.5\n10,10.5,,30,33.5",
    "a short block": "Level,Volume,Level,Volume\n0,0.5,30,33.5\n10,10.5\n20,21.5",
    "blocks with no header": "0,0.5,20,21.5\n10,10.5,30,33.5",
    "pages that overlap": "Trim,0\n0,0.5\n10,10.5\nPage 1\n\fTrim,0\n10,10.5\n20,21.5\n30,33.5\nTrim,0",
    "numbered columns": "Уровень;Объём;Коэффициент\n1;2;3\n0;0,5;0,1\n10;10,5;0,11\n20;21,5;0,12\n30;33,5;",
    "ruled text": "+-----+------+\n| cm | m3 |\n|---|---|\n| 0 | 0.5 |\n| 10 | 10.5 |\n| 20 | 21.5 |\n| 30 | 33.5 |",
    "spaces": "Tank 3 port side\nSounding cm Volume m3\n0 0.5\n10 10.5\n20 21.5\n30 33.5",
}
TRIM_TABLES = {
    "numbers": "Sounding,-1,0,1\n" + TRIM_ROWS,
    "an empty corner": ",\u22121.0,0.0,+1.0\n" + TRIM_ROWS,
    "prefixes": "level,trim_-1.0,trim_0.0,trim_1.0\n" + TRIM_ROWS,
    "units": "Sounding (cm),Trim -1.0 m,Even keel,Trim 1.0 m\n,m3,m3,m3\n" + TRIM_ROWS,
    "sides": "Sounding,1.0 m by head,E/K,1.0 m by stern\n" + TRIM_ROWS,
    "sides above": ",By head,Even,By stern\nSounding,1.0,keel,1.0\n" + TRIM_ROWS,
    "Russian": "Уровень,1 м на нос,Ровный киль,1 м на корму\n" + TRIM_ROWS,
    "a header at the foot too": "cm,-1,0,1\n" + TRIM_ROWS + "cm,-1,0,1",
    "T for trim": "Sounding,T=-1,T=0,T=1\n" + TRIM_ROWS,
    "columns turned on the next page": "cm,Tr -1,Tr 0,Tr 1\n0,1.5,1,0.5\nLevel,Tr 1,Tr 0,Tr -1\n10,10.5,11,11.5\n"
    "20,20.5,21,21.5",
    "even keel first": "cm,EVEN,-1,1\n0,1,1.5,0.5\n10,11,11.5,10.5\n20,21,21.5,20.5",
    "a text column": "Sounding  (cm.),Tank,-1,0,1\n0,3P,1.5,1,0.5\n10,3P,11.5,11,10.5\n20,3P,21.5,21,20.5",
    "extra columns": "Sounding,Ullage,-1,0,1,LCG\n0,30,1.5,1,0.5,7\n10,20,11.5,11,10.5,7\n20,10,21.5,21,20.5,7",
    "blocks": "Level,-1,0,1,Level,-1,0,1\n0,1.5,1,0.5,20,21.5,21,20.5\n10,11.5,11,10.5",
    "other trims on the next page": "cm,-1,0\n0,1.5,1\n10,11.5,11\n20,21.5,21\ncm,1\n0,0.5\n10,10.5\n20,20.5",
    "single spaces": "Sounding cm Tr=-1.0 Tr=0 Tr=1.0\n" + TRIM_ROWS.replace(",", " "),
    "aligned": "TANK 3, PORT\n\n Sounding   Tr=-1.0 Tr=0.0 Tr=1.0\n     (cm)      (m3)   (m3)   (m3)\n"
    + "-" * 33
    + "\n"
    "        0       1.5    1.0    0.5\n       10      11.5   11.0   10.5\n       20      21.5   21.0   20.5\n",
}


@pytest.mark.parametrize("layout", ONE_VOLUME)
def test_one_volume_column(tmp_path, layout):
    file = read(tmp_path, ONE_VOLUME[layout])
    assert (contents(file), file.faults, file.warnings) == (PLAIN, (), ())


@pytest.mark.parametrize("layout", TRIM_TABLES)
def test_volumes_by_trim(tmp_path, layout):
    file = read(tmp_path, TRIM_TABLES[layout], **TRIM)
    assert (contents(file), file.faults, file.warnings) == (BY_TRIM, (), ())


def test_the_russian_form(tmp_path):
    def line(level):
        return f"{level};{level**2 / 1000:.3f};{(2 * level + 1) / 10:.3f}".replace(".", ",") if level < 16 else ";;"

    text = ";ГРАДУИРОВОЧНАЯ ТАБЛИЦА\n"
    for page, first in enumerate((1, 11)):
        text += "Организация;;____\nРезервуар №;;7\n\n;Уровень ;Вместимость, м3;Коэффициент ;;Уровень ;Вместимость, ;"
        text += "Коэффициент\n;наполнения,;м3;вместимости, ;;наполнения,;м3;вместимости,\n;см;;дм3/мм;;см;;дм3/мм\n"
        text += "".join(f";{line(level)};;{line(level + 5)}\n" for level in range(first, first + 5))
        text += f";;;; -  {page + 2}  -\n"
    file = read(tmp_path, text + ";Поверитель;;;;;____\n", "cp1251")
    assert contents(file) == ([10 * n for n in range(1, 16)], {0: [n**2 / 1000 for n in range(1, 16)]})
    assert (file.faults, file.warnings) == ((), ())
    assert file.summary == (
        "table.csv: 15 rows, sounding 1 to 15 cm, capacity 0.225 m³; text in rows 1–3, 5–7, 13–15, 17–19, 25–26"
    )


@pytest.mark.parametrize(
    "header",
    [
        "cm,-2,-1,1,2",
        "cm,list_-2.0,list_-1.0,list_1.0,list_2.0",
        "cm,2° P,1° P,1° S,2° S",
        "cm,Port 2 deg,Port 1 deg,Stbd 1 deg,Stbd 2 deg",
        ",Heel to port,,Heel to starboard,\ncm,2°,1°,1°,2°",
        "см,2° ЛБ,1° ЛБ,1° ПрБ,2° ПрБ",
    ],
)
def test_heel_headers_and_the_zero_column_that_they_lack(tmp_path, header):
    file = read(tmp_path, f"{header}\n0,-8,-4,3,6\n10,-8,-4,3,6", **HEEL, **LEVEL)
    assert contents(file)[1] == {-2: [-8, -8], -1: [-4, -4], 0: [0, 0], 1: [3, 3], 2: [6, 6]}


@pytest.mark.parametrize(
    "text",
    [
        ",PORT,,STBD,\ncm,1,2,1,2\n0,-4,-8,3,6\n10,-4,-8,3,6",
        "cm,1°,,2°,\n,P,S,P,S\n0,-4,3,-8,6\n10,-4,3,-8,6",
        "Heel to port\ncm,1,2\n0,-4,-8\n10,-4,-8\nHeel to starboard\ncm,1,2\n0,3,6\n10,3,6",
    ],
)
@pytest.mark.parametrize("positive", ["port", "starboard"])
def test_words_give_the_side_of_unsigned_columns(tmp_path, text, positive):
    file = read(tmp_path, text, columns="heel", positive=positive, cells="volume")
    assert [look_up(file, 50, heel) for heel in (-2, -1, 0, 1, 2)] == [-8, -4, 0, 3, 6]


@pytest.mark.parametrize(
    ("text", "port"), [("cm,Stbd m3/deg,Port m3/deg\n0,3,-4\n10,3,-4", -4), ("cm,m3 per degree\n0,3\n10,3", -3)]
)
def test_cells_per_degree(tmp_path, text, port):
    file = read(tmp_path, text, **HEEL, cells="volume-per-degree", limit_deg=3)
    assert (contents(file)[1], file.table.limit_deg) == ({-1: [port, port], 1: [3, 3]}, 3)


@pytest.mark.parametrize(
    "text",
    [
        "Ullage,bbl\n0' 11 1/2\",30\n1'-0\",20\n1' 1½\",10",
        "Ullage,bbl\n0-11.5,30\n1-00,20\n1-01.5,10",
        "Ullage,,Barrels\nft,in,\n0,11.5,30\n1,0,20\n1,1 1/2,10",
        "ft,in,bbl\n0,11.5,30\n1,0,20\n,1.5,10",
    ],
)
def test_feet_and_inches(tmp_path, text):
    levels, columns = contents(read(tmp_path, text, index="ullage", index_unit="ft-in", cell_unit="bbl"))
    assert levels == [292.1, 304.8, 342.9]
    assert columns[0] == pytest.approx([n * 42 * 231 * 0.0254**3 for n in (30, 20, 10)])


def test_columns_for_the_last_digit(tmp_path):
    rows = [["cm", *range(10)], [0, *range(0, 20, 2)], [10, *range(20, 40, 2)], [20, 40, 42]]
    file = read(tmp_path, "\n".join(",".join(map(str, row)) for row in rows))
    assert contents(file) == (list(range(0, 220, 10)), {0: list(range(0, 44, 2))})


@pytest.mark.parametrize(
    ("index", "rows"), [("sounding", "0,0.4\n1,7.5\n2,FULL\n3,Full"), ("ullage", "0,FULL\n2,7.5\n3,0")]
)
def test_full_is_the_last_volume(tmp_path, index, rows):
    assert look_up(read(tmp_path, f"Trim,0\n{rows}", index=index), 30 if index == "sounding" else 0) == 7.5


def test_tanks_side_by_side_must_be_chosen(tmp_path):
    text = "1P,,,1S,\nLevel,Volume,,Level,Volume\n0,0.7,,0,0.5\n10,9,,10,10.5\n20,19,,20,21.5\n,,,30,33.5"
    with pytest.raises(InputError, match=r"sounding 0 gives both 0.7 in row 3, column B and 0.5 .*`index_column`"):
        read(tmp_path, text)
    for keys in ({"index_column": "D"}, {"value_columns": ["E"]}, {"index_column": 4, "value_columns": "E"}):
        assert contents(read(tmp_path, text, **keys)) == PLAIN
    assert contents(read(tmp_path, text, index_column="A"))[1] == {0: [0.7, 9, 19]}


def test_tanks_one_under_another_must_be_chosen(tmp_path):
    text = "1P\ncm,-1,0,1\n0,2,3,4\n10,12,13,14\n1S\ncm,-1,0,1\n" + TRIM_ROWS
    with pytest.raises(InputError, match="`rows`"):
        read(tmp_path, text, **TRIM)
    for first in (5, 7):
        assert contents(read(tmp_path, text, **TRIM, rows=[first, 9])) == BY_TRIM


@pytest.mark.parametrize("suffix", ["xls", "xlsx"])
def test_a_sheet_for_each_tank(tmp_path, suffix):
    rows = [["Tank 1S"], [], ["cm", -1, "EVEN", 1], [0, 1.5, 1, 0.5], [10, "11,5", 11, 10.5], [20, 21.5, 21, 20.5]]
    save_workbook(tmp_path / f"ship.{suffix}", {"1P": [[0, 1], [1, 2]], "1S": rows})
    assert contents(read(tmp_path, None, file=f"ship.{suffix}", sheet="1S", **TRIM)) == BY_TRIM


@given(
    separator=st.sampled_from([",", ";", "\t", "|", " ", "aligned"]),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1251"]),
    is_grouped=st.booleans(),
    is_descending=st.booleans(),
    page_rows=st.integers(3, 30),
)
def test_a_table_saved_again_is_the_same_table(
    tmp_path_factory, separator, mark, encoding, is_grouped, is_descending, page_rows
):
    def written(value):
        text = f"{value:,.2f}" if is_grouped else f"{value:.2f}"
        text = text.translate(str.maketrans(".,", ",.")) if mark == "," else text
        return f'"{text}"' if separator in text else text

    def line(cells):
        return "".join(f"{cell:>12}" for cell in cells) if separator == "aligned" else separator.join(cells)

    levels, trims = range(0, 100, 5), (-0.5, 0, 1.5)
    lines = []
    for count, level in enumerate(levels[:: -1 if is_descending else 1]):
        if count % page_rows == 0:
            lines += [f"Танк 3, лист {count // page_rows + 1}", "", line(["Уровень", *map(written, trims)])]
        lines.append(line([str(level), *(written(30 * level + 2 - trim) for trim in trims)]))
    file = read(tmp_path_factory.getbasetemp(), "\r\n".join(lines), encoding, **TRIM)
    assert contents(file) == ([10 * n for n in levels], {trim: [30 * n + 2 - trim for n in levels] for trim in trims})
    assert (file.faults, file.warnings) == ((), ())
