"""What the office makes of entries that come twice, late, never, changed or malformed."""

import json
import random
import zlib

import pytest

from tankd.office.logs import receipt
from tankd.publish.mqtt import topics
from tests.office.fed import Fed, chained, events
from tests.support.ashore import aboard
from tests.support.configs import boxes
from tests.support.processes import refusal, tankd
from tests.support.rig import Rig


@pytest.fixture
def office(tmp_path, database):
    return Fed(tmp_path / "office", database)


@pytest.fixture(scope="module")
def entries(tmp_path_factory):
    """Of a ship with 970 m³ in each of two tanks, at 20 °C, and two high-level alarms."""
    return aboard(Rig(boxes(tmp_path_factory.mktemp("ship")), 9700).run(200, 5).vessel.database)


def holes(office, log="a-1"):
    with office.sql.transaction():
        return receipt(office.sql, "boxes").logs[log].missing


def test_entries_in_any_order_and_any_number_of_times_are_held_once(office, entries):
    office.feed(*random.Random(1).sample(2 * entries, 2 * len(entries)))
    ship = office.ship()
    assert office.entries() == entries
    assert (ship["seq"], ship["missing"], ship["faults"]) == (len(entries), 0, [])
    assert (ship["cargo"]["observed_volume_m3"], {it["id"] for it in ship["alarms"]}) == (1940, {"high:A", "high:B"})
    select = "SELECT vessel, time, observed_volume_m3, cargo FROM results WHERE tank = 'B' ORDER BY seq DESC LIMIT 1"
    assert office.rows(select) == [("boxes", entries[-1]["time"], 970, "crude")]
    for view in ("ships", "totals", "events", "alarms"):
        assert office.rows(f"SELECT * FROM {view}")


def test_a_gap_is_reported_until_it_is_filled_or_the_ship_says_that_it_is_gone(office):
    whole = chained(events(range(1, 21)))
    office.feed(*whole[2:5], *whole[15:])
    assert (holes(office), office.ship()["missing"]) == (((1, 2), (6, 15)), 12)
    assert "entries 1 to 2 are missing" in tankd("office", "status", office.config).stdout
    office.feed(*whole[:2], whole[9]).feed({"log": "a-1", "ranges": [[6, 9], [11, 14]]}, leaf="gone")
    assert holes(office) == ((15, 15),)
    ship = office.feed(whole[14], whole[6]).ship()
    assert (ship["missing"], ship["gone"], ship["entries"], ship["faults"]) == (0, 7, 13, [])


def test_two_copies_under_one_identity_are_a_fork_and_both_are_kept(office):
    first = chained(events(range(1, 6)))
    office.feed(*first, *chained(events(range(4, 8), second=30), first[2]["chain"]))
    assert (office.ship()["fault_codes"], len(office.entries())) == (["log-fork"], 9)


@pytest.mark.parametrize("resent", [slice(5, 6), slice(2, 3)], ids=["only what follows", "the entry itself"])
def test_a_history_that_was_edited_and_chained_afresh_is_reported(office, resent):
    honest = events(range(1, 7))
    office.feed(*chained(honest)[:5])
    honest[2]["event"] = "improved"
    assert office.feed(*chained(honest)[resent]).ship()["fault_codes"] == ["log-rewritten"]
    assert chained(events(range(1, 7)))[2] in office.entries()


def test_an_entry_changed_on_the_way_is_set_aside_and_asked_for_again(office, entries):
    forged = json.loads(json.dumps(entries[-2]))
    forged["totals"]["mass_t"] += 1
    ship = office.feed(*entries[:-2], forged, entries[-1]).ship()
    assert (ship["fault_codes"], ship["missing"], ship["set_aside"]) == (["log-gap", "log-altered"], 1, 1)
    assert office.feed(entries[-2]).entries() == entries


def test_a_new_log_of_the_same_ship_is_no_fault_and_becomes_her_present_one(office):
    alarm = {"event": "alarm-raised", "alarm": {"id": "heel", "message": "she heels", "active": True}}
    old = chained(events(range(1, 9), **alarm))
    office.feed(*old[:7], *chained(events([1_000_009, 1_000_010], "b-1000009"), old[-1]["chain"]), old[7])
    ship = office.ship()
    assert (ship["log"], ship["seq"], ship["missing"], ship["alarms"]) == ("b-1000009", 1_000_010, 0, [])
    ship = office.feed(*chained(events([1, 2], "c-1", time="2027-02-01T00:00:00Z"))).ship()
    assert (ship["log"], ship["seq"], ship["entries"], ship["faults"]) == ("c-1", 2, 12, [])


def test_a_ship_of_the_first_release_is_collected_through_a_leap_an_upgrade_and_a_new_disk(office):
    def bare(seqs, **fields):
        return [{name: it for name, it in entry.items() if name != "log"} for entry in events(seqs, **fields)]

    ship = office.feed(*bare([1, 2, 3, 1_000_004]), *bare([2], added_later=1)).ship()
    assert (ship["seq"], ship["entries"], ship["missing"], ship["faults"]) == (1_000_004, 4, 0, [])
    ship = office.feed(*bare([1], second=9)).ship()
    assert (ship["entries"], ship["fault_codes"]) == (5, ["log-fork"])


MALFORMED = (
    *(b"", b"\xff\xfe", b"[1]", b"{", b"[" * 100_000, b'{"seq": NaN}', b'"' + b"x" * 2_000_000 + b'"'),
    *(
        events([1], log="")[0] | change
        for change in (
            *({"seq": it} for it in (0, "1", True, 1.5, 2**70)),
            *({"time": it} for it in (None, "soon", "0001-01-01T00:00:00+12:00")),
            *({"kind": 3}, {"kind": "record"}, {"log": "a\0"}, {"log": "a-1"}, {"log": "a-1", "chain": "zz"}),
        )
    ),
)


def test_what_is_malformed_or_oversized_is_set_aside_and_stops_nothing(office):
    first, second = chained(events([1, 2]))
    office.feed(first, *MALFORMED, second)
    office.feed(b"junk", zlib.compress(bytes(50_000_000)), topics.batch(["{}"])[:-6], leaf="batch")
    office.feed(b"{}", b'{"log": "a-1", "ranges": [[1, 1e30]]}', leaf="gone").feed(b"adrift", leaf="status")
    status = office.feed(first, vessel="").status()
    assert (office.entries(), status["vessels"].keys()) == ([first, second], {"boxes"})
    assert status["set_aside"] == len(MALFORMED) + 7


def test_unknown_kinds_and_fields_are_kept_and_any_text_stays_text(office):
    text = "x'); DROP TABLE logs; -- %s ? \0 \ud800"
    tanks = {text: {"mass_t": "heavy", "level_mm": 10**400, "cargo": text, "new_m3": 1, "quality": []}, "B": 7}
    sent = chained([*events([1], kind="forecast"), *events([2], kind="record", tanks=tanks), *events([3], alarm=5)])
    office.feed(topics.batch(map(json.dumps, sent)), vessel="o'%s", leaf="batch")
    assert office.entries("o'%s") == sent
    assert office.rows("SELECT cargo, mass_t FROM results WHERE tank != 'B'") == [(text[:-3] + "\ufffd \ufffd", None)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('databse = "x"', "databse"),
        ('database = "mysql://host/x"', "postgresql://"),
        ('[web]\nlisten = "0.0.0.0:8081"', "password_file is required"),
        ('database = "ship/tankd.db"', "not an office's database"),
        ('database = "ship/box.csv"', "not a database"),
        ('database = "postgresql://me:secret@127.0.0.1:1/x"', "postgresql://127.0.0.1:1/x: connection failed"),
    ],
)
def test_a_wrong_config_is_refused_with_its_cause_and_no_password(tmp_path, text, cause):
    Rig(boxes(tmp_path / "ship")).store.close()
    (tmp_path / "office.toml").write_text(text)
    said = refusal("office", "status", tmp_path / "office.toml")
    assert cause in said and "secret" not in said


def test_a_status_before_the_first_run_is_empty_and_creates_nothing(tmp_path):
    (tmp_path / "office.toml").write_text("")
    assert "No ship has been heard" in tankd("office", "status", tmp_path).stdout
    assert not (tmp_path / "fleet.db").exists()
