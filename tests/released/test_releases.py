"""What a release stored opens whole, and what it offered is still offered."""

import csv
import gzip
import io
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from statistics import median

import pytest

from tests.released.pin import read_back
from tests.released.surface import load, offered, unpacked
from tests.support.processes import tankd, tankd_json

RELEASES = [path.parent for path in sorted(Path(__file__).parent.glob("*/surface.jsonl"))]
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def cut_to(old, new):
    """`new`, less the fields and columns that were added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: cut_to(old[name], value) for name, value in new.items() if name in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(cut_to, old, new))
    return new


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def as_tables(document):
    return document | {what: rows(document[what]) for what in ("tanks", "readings", "events")}


def test_its_database_reads_as_it_did(release, tmp_path):
    then = as_tables(json.loads(gzip.decompress((release / "read-back.json.gz").read_bytes())))
    assert len(then["loadings"]) == 5 and len(then["tanks"]) > 50
    assert cut_to(then, as_tables(read_back(unpacked(release, tmp_path / "ship")))) == then


def test_its_capture_replays_to_the_same_volumes_alarms_and_loadings(release, tmp_path):
    config = unpacked(release, tmp_path / "ship")
    found = tankd_json("replay", config, config.parent / "capture")
    assert found["records"] == found["records_compared"] > 30 and found["alarms"] >= 2
    with closing(sqlite3.connect(found["database"])) as db:
        db.execute("ATTACH ? AS logged", [str(config.parent / "log.sqlite")])
        pairs = db.execute(
            "SELECT abs(new.observed_volume_m3 - old.observed_volume_m3), new.uncertainty_m3"
            " FROM results AS new JOIN logged.results AS old USING (time, tank)"
            " WHERE old.observed_volume_m3 AND new.observed_volume_m3"
        ).fetchall()
        (logged,) = db.execute("SELECT count(observed_volume_m3) FROM logged.results").fetchone()
        events = db.execute("SELECT body FROM events WHERE event = 'alarm-raised'").fetchall()
    assert all(change_m3 <= uncertainty_m3 for change_m3, uncertainty_m3 in pairs)
    assert len(pairs) > 0.85 * logged > 50 and median(change_m3 for change_m3, _ in pairs) <= 0.05
    raised = {json.loads(body)["alarm"]["id"] for (body,) in events}
    assert raised - {"thermometer:1P"} == {"high:1P", "device:starboard"}
    first, *_ = found["loadings"]
    assert [first["moved_m3"], first["logged_moved_m3"]] == pytest.approx([1700, 1700], abs=0.2)
    assert [it["state"] for it in found["loadings"]] == ["finished", "finished", "open"]
    assert "sound" in tankd("verify", config, "--database", found["database"]).stdout


def test_all_that_it_offered_is_still_offered(release, tmp_path):
    now = offered(release, tmp_path / "ship")
    gone = {
        place: lost
        for place, names in load(release / "surface.jsonl").items()
        if (lost := names - now.get(place, set()))
    }
    assert gone == {}
