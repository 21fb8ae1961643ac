"""The books are what the journal adds up to, however they got there, and a question reads only its own part."""

import random
import sqlite3
from contextlib import closing, suppress

import pytest
from pytest import approx

from tankd.errors import InputError
from tankd.storage.database import opened
from tankd.storage.journal import journal, keeping
from tankd.web import queries
from tests.support.cargoes import graded, parcels, pump, rest
from tests.support.mate import enter
from tests.support.processes import refusal, tankd, tankd_json

DIESEL = {"A": "diesel", "B": "diesel"}
YEAR_S = 365 * 86400


def voyages(rig, count):
    for _ in range(count):
        rest(pump(rest(pump(rig, 100, a=9100, b=9100)), 100, a=1100, b=1100))
    return rig


def edit(rig, script):
    with closing(sqlite3.connect(rig.vessel.database)) as db:
        db.executescript(script)


def differences(rig):
    with opened(rig.vessel.database) as db:
        return list(keeping.differences(db))


@pytest.mark.parametrize("seed", range(3))
def test_entry_by_entry_gives_what_the_whole_journal_gives(tmp_path, seed):
    chance, rig = random.Random(seed), graded(tmp_path, DIESEL)
    for _ in range(8):
        if chance.random() < 0.5:
            kind, name = chance.choice(["SetPlan", "SetCargo"]), chance.choice(["fuel", "petrol"])
            with suppress(InputError):
                enter(rig, kind, name=name, tanks=chance.sample("AB", chance.randint(1, 2)))
        rig.wall_offset_s += chance.choice([0, 0, 0, -YEAR_S, YEAR_S])
        rest(pump(rig, 100, **{it: chance.choice([100, 4000, 9000]) for it in chance.sample("ab", 2)}))
        sure = {"reason": "a slip", "confirm": True}
        kind, fields = chance.choice(
            [
                ("ShoreFigures", {"density_kg_m3": chance.uniform(800, 900), "density_at_c": 15, **sure}),
                ("ShoreFigures", {"shore_t": chance.uniform(300, 1500), **sure}),
                ("Void", {"reason": "a slip"}),
            ]
        )
        with suppress(InputError):
            enter(rig, kind, chance.randint(1, len(rig.loadings) + 1), **fields)
        assert differences(rig) == []
    assert len(rig.loadings) > 3


def test_a_late_density_follows_the_residue_into_later_voyages(tmp_path):
    rig = graded(tmp_path, DIESEL, a=1100, b=1100)
    for _ in range(3):
        voyages(enter(rig, "SetPlan", name="diesel", tanks=["A", "B"]), 1)
    enter(rig, "ShoreFigures", 1, density_kg_m3=860, density_at_c=15)
    first = 850 + 10 * 80 / 91
    densities = [first, 850 + (first - 850) * 11 / 91, 850 + (first - 850) * (11 / 91) ** 2]
    assert [it.figures("").ship_mass_t for it in rig.loadings[1::2]] == approx([1.6 * it for it in densities])


def test_the_entries_that_are_read_do_not_grow_with_the_journal(tmp_path, monkeypatch):
    rig, read, entry_from = graded(tmp_path, DIESEL), [], journal.entry_from
    monkeypatch.setattr(journal, "entry_from", lambda row: read.append(row[0]) or entry_from(row))

    def count_read(number):
        read.clear()
        enter(rig, "ShoreFigures", number, port="Samara").restart()
        queries.loading(rig.desk, number), queries.journal(rig.desk, {"limit": "2"})
        return len(read)

    voyages(rig, 3)
    young = count_read(3), count_read(6)
    voyages(rig, 4)
    assert (count_read(5), count_read(14)) <= (young[0] + 3, young[1] + 3) and min(read) > 20


def test_a_list_comes_whole_or_in_pages(tmp_path):
    rig = voyages(graded(tmp_path, DIESEL), 2)

    def numbers(*options):
        listed = tankd_json("loading", "list", rig.config, *options)
        return [it["loading"] for it in listed["loadings"]], listed.get("has_earlier")

    assert numbers() == ([1, 2, 3, 4], None)
    assert (numbers("--limit", 3), numbers("--limit", 3, "--before", 2)) == (([2, 3, 4], True), ([1], False))
    assert [it["loading"] for it in queries.journal(rig.desk, {"limit": "1", "before": "4"})["loadings"]] == [3]
    with pytest.raises(InputError, match="limit"):
        queries.journal(rig.desk, {"limit": "many"})


@pytest.mark.parametrize(
    "script",
    [
        "UPDATE books SET value = (SELECT value FROM books WHERE kind = 'figures' AND key = 2) WHERE kind = 'figures'",
        "UPDATE books SET value = x'00' WHERE kind = 'loading'",
        "UPDATE books SET value = x'00' WHERE kind = 'head'",
        "DELETE FROM books WHERE kind = 'accounts'",
    ],
)
def test_verify_finds_wrong_books_and_rebuild_mends_them(tmp_path, script):
    rig = voyages(graded(tmp_path, DIESEL), 1)
    before = tankd_json("loading", "show", rig.config, 1)
    edit(rig, script)
    assert "tankd rebuild" in refusal("verify", rig.config)
    assert "2 loadings" in tankd("rebuild", rig.config).stdout
    assert tankd_json("verify", rig.config)["ok"] and tankd_json("loading", "show", rig.config, 1) == before


def test_the_daemon_mends_books_that_it_cannot_read(tmp_path):
    rig = voyages(graded(tmp_path, DIESEL), 1)
    edit(rig, "UPDATE books SET value = x'00' WHERE kind = 'accounts'")
    assert [it[3] for it in parcels(voyages(rig, 1))] == [1800, 1600, 1600, 1600]
    assert (differences(rig), rig.store.journal_fault, list(rig.store.failures)) == ([], None, [])


@pytest.mark.parametrize("wrong_s", [YEAR_S, -26 * YEAR_S])
def test_a_clock_that_is_put_right_in_mid_loading_changes_no_grade(tmp_path, wrong_s):
    rig = rest(pump(graded(tmp_path, DIESEL, a=9000), a=100))
    rig.wall_offset_s += wrong_s
    pump(rest(enter(rig, "SetPlan", name="petrol", tanks=["A"])), a=5000)
    rig.wall_offset_s -= wrong_s
    rest(pump(rest(pump(rig, a=9100)), a=100))
    rest(pump(enter(rig, "SetPlan", name="fuel", tanks=["A"]), a=7100))
    assert [it[1] for it in parcels(rig)] == ["diesel", "petrol", "petrol", "fuel"]
    assert (rig.tank()["cargo"], rig.tank()["mass_t"]) == ("fuel", approx(700 * 0.95 + 7.4, abs=0.1))
    assert rest(enter(rig, "SetCargo", name="diesel", tanks=["A"]), 20).tank()["mass_t"] == approx(710 * 0.85)
