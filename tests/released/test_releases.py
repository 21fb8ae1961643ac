"""What a release stored opens whole, and what it offered is still offered."""

import csv
import gzip
import io
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from statistics import median
from typing import NamedTuple

import pytest

from tests.released.pin import read_back, read_back_ashore
from tests.released.surface import load, offered, unpacked
from tests.support.ashore import Office
from tests.support.processes import Mosquitto, tankd, tankd_json

RELEASES = [path.parent for path in sorted(Path(__file__).parent.glob("*/surface.jsonl"))]
NOISE_M3 = 0.05
"""Of one reading: 0.5 mm over 100 m²."""
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


class Voyage(NamedTuple):
    """What happened aboard, by the release's `voyage.toml`."""

    loadings: int
    first_m3: float
    gauged: list[str]
    alarms: set[str]
    since_added: frozenset[str] = frozenset()
    """Alarms that the release should have raised, and did not."""


VOYAGES = {
    # The tanks take 87 % and 83 % of 1000 m³.
    "b45eeef": Voyage(
        5, 1700, ["finished", "finished", "open"], {"high:1P", "device:starboard"}, frozenset({"thermometer:1P"})
    ),
    "653722f": Voyage(2, 300, ["finished", "open"], {"step:2P", "device:d2s"}),
}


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


def pinned(path):
    return json.loads(gzip.decompress(path.read_bytes()))


@each_release
def test_its_database_reads_as_it_did(release, tmp_path):
    then = as_tables(pinned(release / "read-back.json.gz"))
    assert len(then["loadings"]) == VOYAGES[release.name].loadings and len(then["tanks"]) > 50 and then["verify"]["ok"]
    assert cut_to(then, as_tables(read_back(unpacked(release, tmp_path / "ship")))) == then


@each_release
def test_its_capture_replays_to_the_same_volumes_alarms_and_loadings(release, tmp_path):
    config, voyage = unpacked(release, tmp_path / "ship"), VOYAGES[release.name]
    found = tankd_json("replay", config, config.parent / "capture")
    assert found["records"] == found["records_compared"] > 30
    with closing(sqlite3.connect(found["database"])) as db:
        db.execute("ATTACH ? AS logged", [str(config.parent / "log.sqlite")])
        pairs = db.execute(
            "SELECT abs(new.observed_volume_m3 - old.observed_volume_m3), new.uncertainty_m3"
            " FROM results AS new JOIN logged.results AS old USING (time, tank)"
            " WHERE old.observed_volume_m3 AND new.observed_volume_m3"
        ).fetchall()
        (logged,) = db.execute("SELECT count(observed_volume_m3) FROM logged.results").fetchone()
        events = db.execute("SELECT body FROM events WHERE event = 'alarm-raised'").fetchall()
    assert len(pairs) > 0.85 * logged > 50
    assert all(change_m3 <= uncertainty_m3 for change_m3, uncertainty_m3 in pairs)
    assert median(change_m3 for change_m3, _ in pairs) <= NOISE_M3
    assert {json.loads(body)["alarm"]["id"] for (body,) in events} - voyage.since_added == voyage.alarms
    first, *_ = found["loadings"]
    assert [first["moved_m3"], first["logged_moved_m3"]] == pytest.approx([voyage.first_m3] * 2, abs=4 * NOISE_M3)
    assert [it["state"] for it in found["loadings"]] == voyage.gauged
    assert "sound" in tankd("verify", config, "--database", found["database"]).stdout


@pytest.mark.parametrize("release", [it for it in RELEASES if (it / "fleet.db.gz").exists()], ids=lambda it: it.name)
def test_its_office_reads_as_it_did_before_and_after_a_run(release, tmp_path):
    then, folder = pinned(release / "read-back-ashore.json.gz"), unpacked(release, tmp_path / "office").parent
    assert then["vessels"]["pinned"]["entries"] > 50 and then["loadings"]["loadings"]
    with Mosquitto(tmp_path) as broker:
        office = Office(folder, broker.url)
        assert cut_to(then, read_back_ashore(office.config)) == then
        with office:
            assert office.terminate() == 0
    assert cut_to(then, read_back_ashore(office.config)) == then


def test_all_that_each_offered_is_still_offered(tmp_path):
    now = offered(tmp_path / "ship")
    gone = {
        (release.name, place): lost
        for release in RELEASES
        for place, names in load(release / "surface.jsonl").items()
        if (lost := names - now.get(place, set()))
    }
    assert gone == {}
