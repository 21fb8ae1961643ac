"""Damage to single rows, and to the file around entries that are still unsent."""

import json
import shutil
import zlib

import pytest

from tankd.storage.store import Store
from tests.support.ashore import aboard, edit
from tests.support.configs import boxes
from tests.support.processes import tankd, tankd_json
from tests.support.rig import Rig

METER = ("--temperature-c", 20, "--pressure-mpa", 0)


def garbled(column):
    return (
        f"{column} = CAST(substr(CAST({column} AS BLOB), 1, 5) || x'ff' || substr(CAST({column} AS BLOB), 7) AS TEXT)"
    )


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    config = boxes(tmp_path_factory.mktemp("loaded"), {"brokers": {"shore": {"url": "mqtt://127.0.0.1:1"}}})
    rig = Rig(config, 100).run(100, 5).run(200, 5, a_level=9000, b_level=9000).run(400, 5)
    tankd("loading", "shore", config, "--shore-m3", 1778.22, *METER)
    rig.store.close()
    return config.parent


@pytest.fixture
def ship(loaded, tmp_path):
    return shutil.copytree(loaded, tmp_path / "ship")


def sendable(store):
    return [json.loads(it.payload) for it in store.outgoing(0.0, "1", count=1000)]


def notices(rig):
    return "; ".join(map(str, rig.store.notices))


@pytest.mark.parametrize(
    "script",
    [
        f"UPDATE log SET {garbled('body')} WHERE seq = 5",
        "UPDATE log SET body = replace(body, '100', '108') WHERE seq = 5",
        "UPDATE log SET body = '[]' WHERE seq = 5",
        "UPDATE log SET config = 77 WHERE seq = 5",
        "UPDATE log SET kind = 'recorx' WHERE seq = 5",
        "UPDATE log SET time_ms = 9e18 WHERE seq = 5",
        "UPDATE tank_records SET quality = 9 WHERE seq = 5",
        "UPDATE tank_records SET level = 'x' WHERE seq = 5",
        "DELETE FROM tank_records WHERE seq = 5 AND tank = 0",
    ],
)
def test_a_damaged_entry_is_set_aside_and_announced_and_the_rest_flow(ship, script):
    whole = aboard(ship / "tankd.db")
    edit(ship / "tankd.db", script)
    exported = [tankd("export", ship, "--what", what) for what in ("tanks", "events")]
    assert "\n6," in exported[0].stdout and "entry 5 is damaged" in exported[0].stderr + exported[1].stderr
    *rest, announcement = sendable((rig := Rig(ship / "vessel.toml")).store)
    assert rest == [entry for entry in whole if entry["seq"] != 5]
    assert (announcement["event"], announcement["seqs"], "seq 5" in notices(rig)) == ("entries-damaged", [5], True)
    assert tankd_json("verify", ship)["set_aside"] == [5]


def test_a_damaged_copy_of_a_journal_entry_is_sent_afresh(ship):
    edit(ship / "tankd.db", f"UPDATE log SET {garbled('body')} WHERE body LIKE '%1778.22%'")
    assert sendable(Rig(ship / "vessel.toml").store)[-1]["shore"]["shore_m3"] == 1778.22
    assert tankd_json("verify", ship)["ok"]


@pytest.mark.parametrize("has_spare", [True, False])
@pytest.mark.parametrize("change", [garbled("body"), "who = 'another'", "action = x'ff'", garbled("hash")])
def test_a_damaged_journal_entry_is_put_right_from_either_copy(ship, change, has_spare):
    edit(ship / "tankd.db", f"UPDATE journal SET {change} WHERE id = 2")
    if not has_spare:
        (ship / "tankd.db.spare").unlink()
    assert "journal entry 2 was damaged" in notices(Rig(ship / "vessel.toml"))
    assert (tankd_json("factor", ship)["k"], tankd_json("verify", ship)["ok"]) == (0.999, True)


def test_with_no_sound_copy_the_tanks_are_still_gauged_but_no_factor_is_given(ship):
    (ship / "tankd.db.spare").unlink()
    edit(
        ship / "tankd.db", f"UPDATE journal SET {garbled('body')} WHERE id = 1; DELETE FROM log WHERE kind = 'loading'"
    )
    rig = Rig(ship / "vessel.toml", 9700).run(30, 5)
    assert ("high:A" in rig.alarms, "entry 1" in str(rig.store.journal_fault)) == (True, True)
    assert rig.logged("record")[-1]["totals"]["k"] is None


@pytest.mark.parametrize(
    "script",
    [
        f"UPDATE configs SET {garbled('channels')}",
        "UPDATE configs SET base_temperature_c = 20",
        "UPDATE files SET content = x'00'",
    ],
)
def test_damaged_settings_are_put_right_and_cost_no_entry(ship, script):
    whole = aboard(ship / "tankd.db")
    edit(ship / "tankd.db", script)
    rig = Rig(ship / "vessel.toml")
    assert (sendable(rig.store), "settings were damaged" in notices(rig)) == (whole, True)
    assert tankd_json("verify", ship)["ok"]


@pytest.mark.parametrize("value", ["x'ff'", "'{\"shore\": 9999999}'", "'[1]'"])
def test_garbled_state_stops_nothing_and_skips_no_entry(ship, value):
    names = ", ".join(f"('{name}', {value})" for name in ("cursors", "alarms", "cargo", "notice", "lost", "thinned"))
    edit(ship / "tankd.db", f"INSERT OR REPLACE INTO state VALUES {names}")
    rig = Rig(ship / "vessel.toml", 9700).run(30, 5)
    rig.store.upkeep(rig.now().unix_s, None)
    assert ("high:A" in rig.alarms, rig.store.marks("cursors"), rig.store.figures().unsent_removed) == (True, {}, 0)


UNWORDABLE = {"id": "lost:A", "kind": "lost", "subject": "A", "since": "", "message": ""} | {
    "message_code": "tank-lost",
    "message_arguments": {},
}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("cargo", '{"unix_s": 1', "Expecting"),
        ("cargo", '{"unix_s": 1}', "clock_s: Field required"),
        ("cargo", '{"version": 2}', "unix_s: Field required"),
        ("trust", '{"version": 2}', "version: Input should be 1"),
        ("alarms", json.dumps([UNWORDABLE]), "KeyError"),
        ("trust", "[]", "Input should be"),
        ("cursors", '{"shore": NaN}', "shore: Input should be"),
        ("home", "[" * 100_000, "recursion"),
    ],
    ids=lambda it: it[:20],
)
def test_a_state_that_cannot_be_read_is_reported_once_and_kept(ship, name, text, cause):
    edit(ship / "tankd.db", f"INSERT OR REPLACE INTO state VALUES ('{name}', '{text}')")
    rig = Rig(ship / "vessel.toml")
    assert f"the saved state “{name}” cannot be read" in notices(rig) and cause in notices(rig)
    [(content,)] = rig.store.db.execute("SELECT content FROM damaged WHERE source = 'state'")
    assert json.loads(content) == [[name, text]]
    rig.restart()
    assert "saved state" not in notices(rig)


@pytest.mark.parametrize("data", [b"not zlib", zlib.compress(b'["cut')[:-6], zlib.compress(b'{"version": 2}')])
def test_a_pending_file_that_cannot_be_read_is_reported_once_and_kept(ship, data):
    (ship / "tankd.db.unwritten").write_bytes(data)
    rig = Rig(ship / "vessel.toml")
    [aside] = ship.glob("tankd.db.unwritten.damaged-*")
    assert (aside.read_bytes(), aside.name in notices(rig)) == (data, True)
    rig.restart()
    assert notices(rig) == ""


def test_settings_that_are_garbled_under_the_running_daemon_stop_nothing(ship):
    rig = Rig(ship / "vessel.toml")
    edit(ship / "tankd.db", "UPDATE configs SET channels = '['")
    assert sendable(rig.run(20, 5).store)[-1]["kind"] == "record" and "settings" in notices(rig)


@pytest.mark.parametrize("at", [60, 68], ids=["its version", "its application id"])
def test_a_spare_whose_header_is_garbled_is_set_aside(ship, at):
    with (ship / "tankd.db.spare").open("r+b") as file:
        file.seek(at)
        file.write(b"\x07")
    assert "the automatic backup was damaged" in notices(Rig(ship / "vessel.toml"))


def test_unsent_entries_are_saved_from_a_file_that_is_set_aside(ship):
    whole = aboard(ship / "tankd.db")
    rig = Rig(ship / "vessel.toml")
    [(page,)] = rig.store.db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'log_by_time'")
    rig.store.close()
    with (ship / "tankd.db").open("r+b") as file:
        file.seek(4096 * (page - 1))
        file.write(b"\xff")
    rig.restart()
    assert f"{len(whole)} unsent entries were saved" in notices(rig)
    assert sendable(rig.run(20, 5).store)[: len(whole)] == whole
    assert tankd_json("verify", ship)["ok"]


def test_a_store_that_cannot_be_opened_still_knows_the_journal_from_the_spare(ship):
    vessel = (rig := Rig(ship / "vessel.toml")).vessel
    rig.store.close()
    (ship / "tankd.db").unlink()
    (ship / "tankd.db").mkdir()
    store = Store(vessel, vessel.database, 0.0, may_fail=True)
    assert (store.is_open, store.summary().factor.k) == (False, 0.999)
