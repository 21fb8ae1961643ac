"""The journal through its commands, with no daemon running."""

import sqlite3
from contextlib import closing

import pytest
from pytest import approx

from tankd.errors import InputError
from tankd.ledger.actions import dips
from tankd.pipeline.commands import TakeGauging
from tests.support.configs import amend, boxes
from tests.support.processes import refusal, tankd, tankd_json
from tests.support.rig import Rig

METER = ["--shore-temperature-c", "20", "--shore-pressure-mpa", "0"]


def load(rig, level_mm):
    return rig.run(200, 5, a_level=level_mm, b_level=level_mm).run(400, 5)


@pytest.fixture
def rig(tmp_path):
    """One loading of 1800 m³ at 20 °C, which fills the ship to 91 %."""
    return load(Rig(boxes(tmp_path), 100).run(100, 5), 9100)


def test_a_shore_figure_gives_the_factor_and_reaches_the_live_totals(rig):
    assert tankd_json("factor", rig.config)["k"] is None
    entered = tankd_json(
        "loading", "shore", rig.config, 1, "--shore-m3", "1798,2", *METER, "--port", "Самара", "--by", "mate"
    )
    assert (entered["reduced_ship_m3"], entered["k"], entered["port"]) == (approx(1800), 0.999, "Самара")
    assert entered["entries"][-1]["who"] == "mate"
    factor = tankd_json("factor", rig.config)
    assert (factor["k"], factor["n"], factor["provisional"]) == (0.999, 1, True)
    rig.run(1).run(20)
    assert rig.totals["corrected_volume_m3"] == approx(0.999 * 1820)
    assert rig.published("factor")["corrected_volume_m3"] == approx(0.999 * 1820)
    assert "Kᵢ = 0.9990; it counts" in tankd("loading", "show", rig.config).stdout


@pytest.mark.parametrize(
    ("figures", "question"),
    [
        (["--shore-m3", "1879"], "+4.39 % from the ship's"),
        (["--shore-temperature-c", "68"], "far from the ship's 20.0 °C"),
        (["--shore-pressure-mpa", "4"], "is it in bar?"),
        (["--density-kg-m3", "780", "--density-at-c", "15"], "far from the ship's 870.0"),
    ],
)
def test_an_implausible_figure_is_questioned(rig, figures, question):
    assert question in refusal("loading", "shore", rig.config, *figures)
    assert len(rig.loadings[0].entries) == 2
    assert question in tankd_json("loading", "shore", rig.config, *figures, "--confirm")["entries"][-1]["questioned"][0]


@pytest.mark.parametrize("volume", ["-5", "0", "nan", "inf", "1,800", "many"])
def test_an_impossible_figure_is_refused_even_when_confirmed(rig, volume):
    assert "shore" in refusal("loading", "shore", rig.config, "--shore-m3", volume, "--confirm")


def test_an_amendment_needs_a_reason_and_overwrites_nothing(rig):
    tankd("loading", "shore", rig.config, "--shore-m3", 1790, *METER)
    assert "needs a reason" in refusal("loading", "shore", rig.config, "--shore-m3", 1799.1)
    shown = tankd_json("loading", "shore", rig.config, "--shore-m3", 1799.1, "--reason", "the bill was reissued")
    assert [entry["shore"]["shore_m3"] for entry in shown["entries"][2:]] == [1790, 1799.1]
    assert (shown["k"], shown["shore_temperature_c"]) == (0.9995, 20)


def test_what_does_not_count_says_why(rig):
    load(load(rig, 100), 5100)
    for number, volume_m3 in ((1, 1800), (2, 1800), (3, 1000)):
        tankd("loading", "shore", rig.config, number, "--shore-m3", volume_m3, *METER)
    tankd("loading", "void", rig.config, 1, "--reason", "the meter was faulty")
    reasons = [row["excluded"] for row in tankd_json("loading", "list", rig.config)["loadings"]]
    assert reasons == ["void: the meter was faulty", "a discharge", "filled to 51 %, under 85 %"]
    assert tankd_json("loading", "void", rig.config, 1, "--undo", "--reason", "it was not")["counts"]


def test_a_merge_joins_the_first_opening_to_the_last_closing(tmp_path):
    rig = load(load(Rig(boxes(tmp_path), 100).run(100, 5), 4000), 9100)
    tankd("loading", "shore", rig.config, 1, "--shore-m3", 780, *METER)
    merged = tankd_json("loading", "merge", rig.config, 2, 1)
    assert (merged["loading"], merged["reduced_ship_m3"], merged["shore_m3"]) == (1, approx(1800), None)
    assert "merged into 1" in refusal("loading", "shore", rig.config, 2, "--shore-m3", 1020)
    load(rig, 100)
    assert "is a discharge" in refusal("loading", "merge", rig.config, 1, 3)


def test_a_whole_loading_by_tape_with_no_daemon(tmp_path):
    config = boxes(tmp_path)

    def dip(at, tank, *readings_mm, run=tankd):
        levels = [part for reading in readings_mm for part in ("--level-mm", reading)]
        return run("loading", "dip", config, "--at", at, "--tank", tank, "--temperature-c", 30, *levels)

    assert "no level" in tankd("loading", "start", config).stdout
    assert "still under way" in refusal("loading", "start", config)
    dip("opening", "A", 99, 101), dip("opening", "B", 100, 100)
    assert "no closing level" in tankd("loading", "finish", config).stdout
    assert "dip twice more" in dip("closing", "A", 9100, 9105, run=refusal)
    assert "outside" in dip("closing", "A", 19100, 19100, run=refusal)
    dip("closing", "A", 9099, 9110, 9100, 9101), dip("closing", "B", 9100, 9100)
    assert "needs a reason" in dip("closing", "B", 9000, 9000, run=refusal)
    row = tankd_json("loading", "shore", config, "--shore-m3", 1800, "--shore-temperature-c", 30, "--pressure-mpa", 0)
    assert row["reduced_ship_m3"] == approx(1800 * (1 + 3 * 12.5e-6 * 10))  # the tape grows too


def test_new_tables_begin_a_fresh_series_unless_declared_the_same(rig):
    tankd("loading", "shore", rig.config, "--shore-m3", 1800, *METER)
    old_tables = tankd_json("check", rig.config)["tables_hash"]
    (rig.config.parent / "box.csv").write_text(
        "sounding;volume\n" + "".join(f"{cm};{cm},0\n" for cm in range(0, 1001, 50))
    )
    assert tankd_json("factor", rig.config)["n"] == 1
    (rig.config.parent / "box.csv").write_text("sounding,volume\n0,0\n500,501\n1000,1002\n")
    assert "other tables" in tankd_json("factor", rig.config)["loadings"][0]["excluded"]
    assert tankd_json("factor", amend(rig.config, {"factor": {"same_tables": [old_tables]}}))["n"] == 1


def test_the_cargo_changes_with_no_restart_and_is_logged(rig):
    diesel = ["diesel", "--group", "products", "--density", 835, "--density-at", 20, "--tank", "B"]
    tankd("cargo", "set", rig.config, *diesel)
    rig.run(1).run(1)
    assert (rig.tank("A")["cargo"], rig.tank("B")["cargo"]) == ("crude", "diesel")
    assert rig.tank("B")["mass_t"] == approx(910 * 0.835, rel=1e-5)
    assert rig.logged("loading")[-1]["cargo"]["density_kg_m3"] == 835
    assert tankd_json("gauge", rig.config, "B", "--level-mm", 1000, "--temperature-c", 20)["mass_t"] == approx(
        83.5, rel=1e-5
    )
    assert "did you mean crude?" in refusal("cargo", "set", rig.config, "crud")
    assert "kg/m³" in refusal("cargo", "set", rig.config, "crude", "--density", "0.87", "--density-at", 15)


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE journal SET body = replace(body, '1798.2', '1800.2')",
        "UPDATE journal SET who = 'another' WHERE id = 3",
        "DELETE FROM journal WHERE id = 2",
        "DELETE FROM journal WHERE id = 3",
        "DELETE FROM journal WHERE id = 3; DELETE FROM log WHERE kind = 'loading' AND body LIKE '%1798.2%'",
        "UPDATE log SET body = replace(body, '1798.2', '1800.2')",
        "UPDATE files SET content = replace(content, '950,950', '950,951')",
        "DELETE FROM log WHERE seq = 5",
        "DELETE FROM tank_records WHERE seq = 5 AND tank = 1",
    ],
)
def test_verify_finds_an_edit(rig, edit):
    tankd("loading", "shore", rig.config, "--shore-m3", 1798.2, *METER)
    assert tankd_json("verify", rig.config)["ok"]
    with closing(sqlite3.connect(rig.vessel.database)) as connection:
        connection.executescript(edit)
    assert "tankd.db: " in refusal("verify", rig.config)


def test_an_altered_journal_gives_no_factor(rig):
    tankd("loading", "shore", rig.config, "--shore-m3", 1798.2, *METER)
    with closing(sqlite3.connect(rig.vessel.database)) as connection, connection:
        connection.execute("UPDATE journal SET body = replace(body, '1798.2', '1800.2')")
    assert "entry 3 (shore of loading 1) has been altered" in refusal("factor", rig.config)


def test_sister_ships_pool_their_loadings_and_nothing_goes_in_twice(rig, tmp_path):
    tankd("loading", "shore", rig.config, "--shore-m3", 1798.2, *METER, "--port", "=cmd|'/c calc'!A1")
    load(rig, 100)
    file, sister = tmp_path / "out.csv", boxes(tmp_path / "sister", {"vessel": {"id": "sister"}})
    tankd("loading", "export", rig.config, file)
    assert ",'=cmd" in file.read_text()
    assert tankd_json("factor", "--loadings", file)["k"] == 0.999
    assert [tankd_json("loading", "import", it, file)["imported"] for it in (rig.config, sister, sister)] == [0, 2, 0]
    pooled = tankd_json("factor", sister)
    assert (pooled["k"], pooled["loadings"][0]["port"], pooled["vef"]["loading"]["voyages"]) == (
        0.999,
        "=cmd|'/c calc'!A1",
        [],
    )

    tankd("loading", "shore", rig.config, 1, "--shore-m3", 1799.1, "--reason", "reissued")
    tankd("loading", "export", rig.config, file)
    assert "give a reason" in refusal("loading", "import", sister, file)
    assert tankd_json("loading", "import", sister, file, "--reason", "reissued")["imported"] == 1
    assert [tankd_json("factor", sister)[key] for key in ("k", "n")] == [0.9995, 1]
    tankd("loading", "export", sister, file)
    assert [tankd_json("loading", "import", it, file)["imported"] for it in (rig.config, sister)] == [0, 0]


def test_an_import_is_all_or_nothing(tmp_path):
    config, file = boxes(tmp_path), tmp_path / "paper.csv"
    file.write_text("date,reduced_ship_m3,shore_m3\n2020-01-05,1800,1799\n2020-02-31,1800,1801\n2020-03-05,1800,l802\n")
    faults = refusal("loading", "import", config, file).splitlines()
    assert ["row 3, column A" in faults[0], "row 4, column C" in faults[1]] == [True, True]
    assert tankd_json("loading", "list", config) == {"loadings": []}


def test_the_hash_of_a_ships_tables_never_changes(tmp_path):
    """It names the series of every stored loading, so a release that changed it would empty each ship's factor."""
    shape = {"kind": "box", "length_mm": 10000, "width_mm": 10000, "height_mm": 10000, "gauge_from_aft_mm": 1000}
    (tmp_path / "heel.csv").write_text("sounding,-2,2\n0,5,-5\n500,5,-5\n1000,5,-5\n")
    heel = {"file": "heel.csv", "index": "sounding", "index_unit": "cm", "columns": "heel", "positive": "port"}
    tanks = {"A": {"shape": shape}, "B": {"corrections": [heel | {"cells": "level", "cell_unit": "mm"}]}}
    assert tankd_json("check", boxes(tmp_path, {"tanks": tanks}))["tables_hash"] == "8d7d379498d1d4b2"


def test_a_volume_that_cannot_be_checked_yet_is_questioned_and_a_wild_factor_is_not_applied(tmp_path):
    rig = Rig(boxes(tmp_path), 100).run(100, 5).run(200, 5, a_level=9100, b_level=9100)
    assert "still under way" in refusal("loading", "shore", rig.config, "--shore-m3", 180, *METER)
    tankd("loading", "shore", rig.config, "--shore-m3", 180, *METER, "--confirm")
    totals = rig.run(400, 5).totals
    assert (totals["k"], totals["corrected_volume_m3"], "not applied" in totals["reasons"][0]) == (0.1, None, True)


def test_a_sound_gauge_is_replaced_only_with_a_reason_and_only_while_the_tanks_show_it(rig):
    present = rig.command(TakeGauging())
    with pytest.raises(InputError, match="needs a reason"):
        dips.retake(rig.desk.history(), 1, "closing", present, None)
    assert dips.retake(rig.desk.history(), 1, "closing", present, "the foam has fallen")
    tankd("loading", "void", load(rig, 100).config, 2, "--reason", "a slip")
    with pytest.raises(InputError, match="cargo has moved since"):
        dips.retake(rig.desk.history(), 1, "closing", present, "the foam has fallen")


def test_a_loading_that_a_merge_has_spanned_is_not_restored(tmp_path):
    rig = load(load(load(Rig(boxes(tmp_path), 100).run(100, 5), 3000), 6000), 9100)
    tankd("loading", "void", rig.config, 2, "--reason", "a slip")
    tankd("loading", "merge", rig.config, 1, 3)
    assert "part of loading 1" in refusal("loading", "void", rig.config, 2, "--undo", "--reason", "no slip")


def test_an_amending_import_keeps_what_was_entered_and_can_be_undone(tmp_path):
    config, file = boxes(tmp_path), tmp_path / "paper.csv"

    def take(row, *options, run=tankd):
        file.write_text(f"date,reduced_ship_m3,shore_m3\n{row}\n")
        return run("loading", "import", config, file, *options)

    take("2020-01-05,1800,1799")
    tankd("loading", "shore", config, 1, "--port", "Самара")
    take("2020-01-05,1800,1801", "--reason", "reissued")
    take("2020-01-05,1800,1799", "--reason", "withdrawn")
    assert "give a reason" in take("2020-05-01,1800,1799", run=refusal)
    take("2020-05-01,1800,1799", "--reason", "the day and month were swapped")
    [row] = tankd_json("loading", "list", config)["loadings"]
    assert (row["date"], row["shore_m3"], row["port"]) == ("2020-05-01", 1799, "Самара")


def test_no_export_overwrites_the_ships_own_files(rig):
    rig.store.update_spare()
    for command, name in ((["export"], "box.csv"), (["loading", "export"], "tankd.db.spare")):
        assert "own files" in refusal(*command, rig.config, rig.config.parent / name)
    assert "own files" in refusal("report", "journal", rig.config, "--out", rig.config.parent / "box.csv")
