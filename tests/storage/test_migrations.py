import csv
import io
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from sqlite_utils import Database

from tankd.errors import InputError
from tankd.storage import schema
from tankd.storage.database import connect, scalar
from tests.released.surface import unpacked
from tests.support.configs import boxes
from tests.support.processes import tankd
from tests.support.rig import Rig

FIRST_RELEASE = Path(__file__).parents[1] / "released" / "b45eeef"

KILLED_BEFORE_THE_COMMIT = """
import os, pathlib, signal, sys
from tankd.storage import database, schema

def last(db):
    db.execute("PRAGMA cache_size = 1")  # so that the changes reach the disk
    db.table("extra").insert_all({"text": "x" * 1000} for _ in range(500))
    os.kill(os.getpid(), signal.SIGKILL)

schema.MIGRATIONS += (last,)
database.connect(pathlib.Path(sys.argv[1]))
"""


def dump(path):
    with closing(sqlite3.connect(path)) as db:
        return scalar(db, "PRAGMA user_version"), list(db.iterdump())


def structure(connection):
    db = Database(connection)
    tables = {it.name: (it.columns, sorted(index[1:] for index in it.indexes), it.triggers) for it in db.tables}
    return tables, {it.name: list(it.columns_dict) for it in db.views}


def test_a_new_database_has_the_tables_of_an_upgraded_one(tmp_path):
    old = unpacked(FIRST_RELEASE, tmp_path / "ship").with_name("log.sqlite")
    with closing(connect(old)) as upgraded, closing(connect(tmp_path / "new.db")) as new:
        assert structure(new) == structure(upgraded)


def test_a_kill_in_the_middle_of_an_upgrade_changes_nothing(tmp_path):
    config = unpacked(FIRST_RELEASE, tmp_path / "ship")
    path = config.with_name("log.sqlite")
    before = dump(path)
    assert subprocess.run([sys.executable, "-c", KILLED_BEFORE_THE_COMMIT, path]).returncode == -signal.SIGKILL
    assert path.with_name("log.sqlite-wal").stat().st_size > 100_000
    assert dump(path) == before and before[0] == 1
    connect(path).close()
    assert dump(path)[0] == len(schema.MIGRATIONS)
    assert "sound" in tankd("verify", config).stdout


def test_a_later_migration_is_applied_whole_or_not_at_all(tmp_path, monkeypatch):
    def add_column(db):
        db.table("tank_records").add_column("extra", int)

    path = unpacked(FIRST_RELEASE, tmp_path / "ship").with_name("log.sqlite")
    released, before = schema.MIGRATIONS, dump(path)
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, add_column, lambda db: db.execute("not SQL")))
    with pytest.raises(sqlite3.OperationalError):
        connect(path)
    assert dump(path) == before
    monkeypatch.setattr(schema, "MIGRATIONS", (*released, add_column))
    with closing(connect(path)) as db:
        assert scalar(db, "SELECT count(*) FROM tank_records WHERE extra IS NULL") > 50
    monkeypatch.setattr(schema, "MIGRATIONS", released)
    with pytest.raises(InputError, match="written by a later tankd"):
        connect(path)


def test_a_new_column_leaves_the_hashes_of_older_records_sound(tmp_path, monkeypatch):
    config = boxes(tmp_path)
    rig = Rig(config, 100).run(100, 5)
    before = rig.logged("record")
    step = (lambda db: db.table("tank_records").add_column("extra", int),)
    monkeypatch.setattr(schema, "MIGRATIONS", schema.MIGRATIONS + step)
    connect(rig.vessel.database).close()
    after = rig.run(100, 5).logged("record")
    assert after[: len(before)] == before and len(after) > len(before) > 0
    assert "sound" in tankd("verify", config).stdout


def test_a_record_keeps_the_uncertainties_of_its_standard_volume_and_mass(tmp_path):
    rig = Rig(boxes(tmp_path), 5000).run(100, 5)
    names, live = ("standard_uncertainty_m3", "mass_uncertainty_t"), rig.tank("A")
    logged = rig.logged("record")[-1]["tanks"]["A"]
    viewed = list(Database(rig.vessel.database)["results"].rows_where("tank = 'A'", order_by="seq"))[-1]
    exported = list(csv.DictReader(io.StringIO(tankd("export", rig.config).stdout)))[-2]
    for row in (logged, viewed, exported):
        assert [float(row[name]) for name in names] == pytest.approx([live[name] for name in names], abs=0.005)
    assert tuple(viewed)[-2:] == tuple(exported)[-2:] == names
