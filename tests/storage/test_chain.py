"""The log's chain and identity: edits are found, and no copy of a database reuses a key."""

import hashlib
import json
import shutil

import pytest

from tankd.storage import chain
from tankd.storage.database import opened, transaction
from tankd.storage.log import log
from tests.released.surface import unpacked
from tests.released.test_releases import RELEASES
from tests.support.ashore import aboard, edit
from tests.support.configs import amend, boxes
from tests.support.processes import refusal, tankd, tankd_json
from tests.support.rig import Rig


@pytest.fixture(scope="module")
def thinned(tmp_path_factory):
    """Two hours of log with an alarm in it, the first of them thinned."""
    rig = Rig(boxes(tmp_path_factory.mktemp("thinned"), {"storage": {"thin_after_days": 1 / 24}}), 9700).run(7200, 10)
    for _ in range(3):
        rig.store.upkeep(rig.now().unix_s, None)
    rig.store.close()
    return rig.config.parent


@pytest.fixture
def ship(thinned, tmp_path):
    return shutil.copytree(thinned, tmp_path / "ship")


def test_anyone_can_work_the_chain_out_by_the_manuals_recipe(tmp_path):
    previous = None
    for entry in aboard(Rig(boxes(tmp_path), 9700).run(60, 5).vessel.database):
        content = {name: value for name, value in entry.items() if name not in ("log", "previous", "chain")}
        digest = hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).digest()[:16]
        assert entry["previous"] == previous
        previous = hashlib.sha256(bytes.fromhex(previous or "") + digest).hexdigest()[:32]
        assert entry["chain"] == previous
    assert tankd_json("verify", tmp_path)["last_entry"]["chain"] == previous is not None


KEPT = "(SELECT min(seq) FROM log WHERE kind = 'record' AND seq > 100)"


@pytest.mark.parametrize(
    ("script", "fault"),
    [
        (f"UPDATE tank_records SET mass = mass + 1 WHERE seq = {KEPT}", "has been altered"),
        ("UPDATE tank_records SET cargo = 'water' WHERE seq = 700", "entry 700 has been altered"),
        ("UPDATE log SET time_ms = time_ms + 1 WHERE seq = 700", "entry 700 has been altered"),
        ("UPDATE log SET chain = NULL, previous = NULL WHERE seq = 700", "entry 700 has been altered"),
        ("UPDATE log SET body = replace(body, '97', '79') WHERE kind = 'event'", "has been altered"),
        ("DELETE FROM log WHERE kind = 'event'", "are missing"),
        (f"DELETE FROM log WHERE seq = {KEPT}", "are missing"),
        ("DELETE FROM log WHERE seq > 700", "entries 701 to"),
        ("UPDATE digests SET digest = zeroblob(16) WHERE seq = 30", "the chain breaks"),
        ("UPDATE configs SET base_temperature_c = 20", "stored settings"),
        ("UPDATE configs SET tables_hash = 'other'", "stored settings"),
        ("""UPDATE configs SET tanks = '["B","A"]'""", "stored settings"),
    ],
)
def test_verify_finds_an_edit_after_thinning_too(ship, script, fault):
    assert tankd_json("verify", ship)["entries"]["log"] < 500
    edit(ship / "tankd.db", script)
    assert fault in refusal("verify", ship)


def test_an_edit_that_mends_its_own_hash_breaks_the_chain_across_thinned_records(ship):
    edit(ship / "tankd.db", f"UPDATE tank_records SET mass = 1 WHERE seq = {KEPT}")
    with opened(ship / "tankd.db", write=True) as db, transaction(db):
        [entry], [stored] = log.entries(db, f"seq = {KEPT}"), log.checked(db, f"seq = {KEPT}")
        db.execute(
            f"UPDATE log SET chain = ? WHERE seq = {KEPT}", [chain.link(stored.previous, chain.entry_digest(entry))]
        )
    assert "the chain breaks" in refusal("verify", ship)


def logs(rig):
    return list(dict.fromkeys(entry["log"] for entry in aboard(rig.vessel.database)))


def test_a_restart_or_a_new_config_keeps_the_identity(tmp_path):
    rig = Rig(boxes(tmp_path)).run(20, 5)
    rig.restart()
    tankd("loading", "start", amend(rig.run(20, 5).config, {"vessel": {"name": "Renamed"}}))
    rig.restart()
    assert len(logs(rig.run(20, 5))) == 1


@pytest.mark.parametrize("way", ["backup", "database", "database and spare", "folder", "new disk"])
def test_a_copy_restored_twice_never_puts_two_entries_under_one_key(tmp_path, way):
    folder, copy = tmp_path / "ship", tmp_path / "copy"
    rig, sent = Rig(boxes(folder)).run(50, 5), {}
    rig.store.close()
    shutil.copytree(folder, copy)
    if way == "backup":
        (copy / "tankd.db").unlink()
        tankd("backup", folder, copy / "tankd.db")
    for level_mm in (2000, 3000, 4000):
        rig.restart()
        rig.set(a_level=level_mm).run(50, 5).store.close()
        entries = aboard(folder / "tankd.db")
        assert all(sent.setdefault((it["log"], it["seq"]), it) == it for it in entries)
        assert tankd_json("verify", folder)["ok"]
        for path in folder.glob("tankd.db*"):
            if way == "new disk" or (way == "backup" and path.name != "tankd.db"):
                path.unlink()
            elif way == "folder" or path.name == "tankd.db" or (path.suffix == ".spare" and "spare" in way):
                shutil.copy2(copy / path.name, path)
    assert len({name for name, _ in sent}) >= 3


def test_an_entry_by_hand_on_a_copy_is_already_in_a_log_of_its_own(tmp_path):
    rig = Rig(boxes(tmp_path / "ship")).run(20, 5)
    rig.store.close()
    tankd("loading", "start", shutil.copytree(tmp_path / "ship", tmp_path / "standby"))
    *_, before, own = aboard(tmp_path / "standby" / "tankd.db")
    assert (own["log"] != before["log"], own["previous"]) == (True, before["chain"])


def test_entries_from_before_the_chain_go_out_as_they_did_and_are_guarded_once_upgraded(tmp_path):
    rig = Rig(unpacked(RELEASES[0].with_name("b45eeef"), tmp_path / "ship")).run(20, 5)
    rig.store.upkeep(rig.now().unix_s, 0)
    first, *_, last = aboard(rig.vessel.database)
    assert ("log" in first, "chain" in last, tankd_json("verify", rig.config)["ok"]) == (False, True, True)
    edit(rig.vessel.database, "UPDATE tank_records SET level = 7 WHERE seq = (SELECT min(seq) FROM tank_records)")
    assert "has been altered" in refusal("verify", rig.config)
