"""Each record that a release stored is read with nothing left out. A field that is renamed or dropped fails here."""

import gzip
import json
import sqlite3
import zlib
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from tankd.ledger.journal.entries import packed
from tankd.service.notes import command_note, noted_beginning, noted_command
from tankd.settings.vessel import load_vessel
from tankd.storage.journal import journal
from tankd.storage.store import Store
from tankd.words.encoding import stored
from tankd_drivers import capture
from tests.released.surface import unpacked
from tests.released.test_releases import cut_to, each_release
from tests.support.rig import EPOCH_S

SECOND = Path(__file__).with_name("653722f")


def database(release, folder):
    (folder / "log.sqlite").write_bytes(gzip.decompress((release / "log.sqlite.gz").read_bytes()))
    return closing(sqlite3.connect(folder / "log.sqlite"))


def opened_store(config):
    vessel = load_vessel(config)
    return closing(Store(vessel, vessel.database, EPOCH_S))


@each_release
def test_each_act_of_the_journal(release, tmp_path):
    with database(release, tmp_path) as db:
        entries = list(journal.entries(db))
    then = [json.loads(entry.body) for entry in entries]
    assert len(then) > 5 and cut_to(then, [stored(entry.act) for entry in entries]) == then


def test_an_act_of_a_later_version_is_refused(tmp_path):
    with database(SECOND, tmp_path) as db:
        entry = next(journal.entries(db))
    later = replace(entry, packed_body=packed(json.dumps(json.loads(entry.body) | {"version": 2})))
    with pytest.raises(ValueError, match="needs a later tankd"):
        _ = later.act


@each_release
def test_no_state_is_set_aside(release, tmp_path):
    with opened_store(unpacked(release, tmp_path / "ship")) as store:
        assert [it.code for it in store.notices if it.code.endswith("unreadable")] == []
        assert store.saved().alarms and store.saved().cargo


def test_the_checkpoints_of_alarms_and_cargo(tmp_path):
    with opened_store(unpacked(SECOND, tmp_path / "ship")) as store:
        select = "SELECT name, value FROM state WHERE name IN ('alarms', 'cargo')"
        then = {name: json.loads(value) for name, value in store.db.execute(select)}
        now = stored(store.saved())
    for alarm in then["alarms"]:
        del alarm["priority"]
    assert then["cargo"]["movements"] and cut_to(then, now) == then


def test_the_notes_of_the_capture():
    buses = load_vessel(SECOND / "vessel.toml").buses
    notes = [it.body for it in capture.replay([SECOND / "capture"], buses) if isinstance(it, capture.Note)]
    commands = [note["command"] for note in notes if "command" in note]
    assert {next(iter(it)) for it in commands} == {"journal", "shelve", "trouble", "gauge", "stop"}
    assert cut_to(commands, [command_note(noted_command(it))["command"] for it in commands]) == commands
    [began] = [note["start"]["journal"] for note in notes if "start" in note]
    assert cut_to(began, stored(noted_beginning({"saved": {}, "journal": began}).journal)) == began


@pytest.mark.parametrize("more", [[], ["its parcel", ["2P", "2S"], None, None]], ids=["b45eeef", "653722f"])
def test_a_pending_file(tmp_path, more):
    with database(SECOND, tmp_path) as db:
        gauge = json.loads(next(journal.entries(db)).body)["gauge"]
    config = unpacked(SECOND, tmp_path / "ship")
    for path in config.parent.glob("log.sqlite*"):
        path.unlink()
    document = ["a token", EPOCH_S, 3, [[EPOCH_S, "start", "discharge", gauge, *more]], [["alarms", []]]]
    config.with_name("log.sqlite.unwritten").write_bytes(zlib.compress(json.dumps(document).encode()) + bytes(99))
    with opened_store(config) as store:
        [entry] = journal.entries(store.db)
        assert (store.notices, entry.act.operation, cut_to(gauge, stored(entry.act.gauge))) == ([], "discharge", gauge)
