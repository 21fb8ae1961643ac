import os
import sqlite3
from contextlib import closing

import pytest

from tankd.storage.database import opened, scalar
from tankd.storage.log import log
from tankd.storage.log.retention import used_bytes
from tests.support.configs import boxes
from tests.support.processes import refusal, tankd, tankd_json
from tests.support.rig import Rig


def loaded(folder, *changes):
    return Rig(boxes(folder, *changes), 100).run(100, 5).run(200, 5, a_level=9000).run(400, 5)


def seqs(rig, kind="record"):
    return [row[0] for row in rig.store.db.execute("SELECT seq FROM log WHERE kind = ?", [kind])]


def keep_up(rig, sent_seq=None, rounds=30):
    for _ in range(rounds):
        rig.store.upkeep(rig.now().unix_s, sent_seq)


def test_plain_sql_reads_what_is_published(tmp_path):
    rig = loaded(tmp_path)
    record = rig.logged("record")[-1]
    with closing(sqlite3.connect(rig.vessel.database)) as connection:
        connection.row_factory = sqlite3.Row
        result = dict(
            connection.execute("SELECT * FROM results WHERE seq = ? AND tank = 'A'", [record["seq"]]).fetchone()
        )
        reading = connection.execute(
            "SELECT value, unit FROM readings WHERE device = 'a' AND channel = 'level'"
        ).fetchone()
        assert connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
    only_in_the_view = {"seq": record["seq"], "tank": "A", "config": record["config"]}
    assert record["tanks"]["A"] | only_in_the_view | {"reasons": None, "reason_codes": None} == result
    assert (result["table_volume_m3"], tuple(reading)) == (900, (100, "mm"))


def test_another_programs_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "tankd.db")) as connection, connection:
        connection.execute("CREATE TABLE crew (name)")
    before = (tmp_path / "tankd.db").read_bytes()
    assert "not a tankd database" in refusal("loading", "start", boxes(tmp_path))
    assert (tmp_path / "tankd.db").read_bytes() == before


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: b"garbage" * 5000,
        lambda data: data[:8192] + b"\xff" * (len(data) - 8192),
    ],
    ids=["truncated", "emptied", "overwritten", "garbled"],
)
def test_a_damaged_database_is_set_aside_and_its_journal_recovered(tmp_path, spoil):
    rig = loaded(tmp_path)
    tankd("loading", "shore", rig.config, "--shore-m3", 890)
    last_seq, path = log.last_seq(rig.store.db), rig.vessel.database
    rig.run(100).store.close()
    path.write_bytes(spoilt := spoil(path.read_bytes()))
    assert "`tankd run` will" in refusal("loading", "list", rig.config)
    rig.restart()
    assert "3 journal entries were recovered" in str(rig.store.notices[-1])
    assert [aside.read_bytes() for aside in tmp_path.glob("tankd.db.damaged-*[0-9]")] == [spoilt]
    assert [it.shore.shore_m3 for it in rig.run(500, 5).loadings] == [890]
    assert min(seqs(rig) + seqs(rig, "loading")) > last_seq + 10
    assert tankd_json("verify", rig.config)["ok"]


def test_a_restored_backup_regains_the_later_journal_and_reuses_no_seq(tmp_path):
    rig, copy = loaded(tmp_path), tmp_path / "copy.db"
    tankd("backup", rig.config, copy)
    assert tankd_json("verify", rig.config, "--database", copy)["entries"]["journal"] == 2
    assert "already there" in refusal("backup", rig.config, copy)
    tankd("loading", "shore", rig.run(100).config, "--shore-m3", 890)
    last_seq = seqs(rig.run(100))[-1]
    rig.store.close()
    copy.replace(rig.vessel.database)
    tankd("loading", "shore", rig.config, "--port", "entered before the daemon was started")
    rig.restart()
    assert "1 journal entries were recovered" in str(rig.store.notices[-1])
    assert seqs(rig, "loading")[-1] > last_seq
    assert rig.run(20).loadings[0].shore.shore_m3 == 890
    assert seqs(rig)[-2] > last_seq


def test_old_records_are_thinned_to_one_in_ten_minutes_once_sent(tmp_path):
    rig = loaded(tmp_path, {"storage": {"thin_after_days": 1 / 24}}).run(3 * 3600 - 700, 10)
    everything = seqs(rig)
    keep_up(rig, sent_seq=0)
    assert seqs(rig) == everything
    keep_up(rig)
    assert seqs(rig)[-360:] == everything[-360:]
    assert len([seq for seq in seqs(rig) if seq < everything[530]]) == 9
    assert len(seqs(rig, "loading")) == 2
    assert tankd_json("verify", rig.config)["ok"]


@pytest.mark.parametrize("step_s", [10 * 365 * 86400, -1_800_000_000])
def test_a_jump_of_the_clock_purges_nothing(tmp_path, step_s):
    rig = loaded(tmp_path).run(3000, 10)
    everything = seqs(rig)
    rig.wall_offset_s += step_s
    keep_up(rig)
    assert seqs(rig) == everything


def test_at_the_size_limit_unsent_entries_go_last_and_are_counted(tmp_path):
    rig = loaded(tmp_path, {"storage": {"max_mb": 1}}).run(35_000, 10)
    sent_seq = seqs(rig)[2000]
    unsent = [seq for seq in seqs(rig) if seq > sent_seq]
    keep_up(rig, sent_seq)
    assert set(unsent) <= set(seqs(rig))
    assert len([seq for seq in seqs(rig) if seq <= sent_seq]) < 2000
    assert rig.store.figures().unsent_removed == 0

    keep_up(rig.run(20_000, 10), sent_seq)
    losses = [event for event in rig.logged("event") if event["event"] == "unsent-removed"]
    assert sum(event["count"] for event in losses) == len(set(unsent) - set(seqs(rig))) > 0
    assert used_bytes(rig.store.db) < 1e6
    assert len(rig.loadings) == 1
    assert tankd_json("verify", rig.config)["ok"]


@pytest.mark.parametrize("level_mm", [5000, None], ids=["healthy", "dead"])
def test_commits_and_bytes_written_stay_within_a_days_budget(tmp_path, level_mm):
    rig, hours = Rig(boxes(tmp_path, tanks="ABCDEF")), 2
    rig.values = {name: level_mm and (level_mm if "level" in name else 20) for name in rig.values}
    rig.run(120, 2).store.db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    rig.store.db.execute("PRAGMA wal_autocheckpoint = 0")
    for _ in range(720 * hours):
        rig.run(5, 5)
    wal = (tmp_path / "tankd.db-wal").read_bytes()
    # A frame has 24 bytes before its page, and a size there only if it ends a commit (SQLite's file format, 4.1).
    commits = sum(any(wal[at + 4 : at + 8]) for at in range(32, len(wal), 24 + 4096))
    assert 8640 <= commits * 24 / hours < 9000
    assert len(wal) * 24 / hours < 250e6


def test_a_database_in_a_folder_that_cannot_be_written_is_still_read(tmp_path, monkeypatch):
    rig = loaded(tmp_path)
    rig.store.close()
    monkeypatch.setattr("os.access", lambda path, mode: mode != os.W_OK)  # root may write anywhere
    with opened(rig.vessel.database) as db:
        assert scalar(db, "SELECT count(*) FROM journal") == 2
        assert not (tmp_path / "tankd.db-shm").exists()
