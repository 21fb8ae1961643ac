"""Ships, Mosquitto and the office as processes. Whatever the broker loses, the office ends up with."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tankd.storage.database import opened, transaction
from tankd.storage.log import identity
from tests.office.fed import chained, events
from tests.support.ashore import Office, Ship, aboard, blind_ship
from tests.support.configs import EXAMPLES, amend
from tests.support.processes import Mosquitto, Subscriber, program, tankd_json, wait_for
from tests.support.rig import Rig
from tests.system.test_mqtt import validate
from tests.trials import kills

SELDOM = {"storage": {"record_s": 600}}


def holds_all(office, ship, seq):
    status = office.catch_up(seq)
    assert status["faults"] == []
    assert [it for it in office.entries() if it["seq"] <= seq] == [
        it for it in aboard(ship.database) if it["seq"] <= seq
    ]
    return status


@pytest.mark.parametrize("keys", [{}, {"batch_s": 3600}], ids=["plain", "compact"])
def test_what_a_ship_sent_before_the_office_first_listened_is_sent_again_with_no_new_record(tmp_path, keys):
    with Mosquitto(tmp_path) as broker, Ship(config := blind_ship(tmp_path, broker.url, **keys)) as ship:
        ship.advance(30)
        ship.kill()
        amend(config, SELDOM)
        ship.start().advance(1)
        seq = wait_for(lambda: (keys or not ship.link["backlog"]) and ship.seq - ship.link["backlog"] > 30 and ship.seq)
        assert ship.link["unreceipted"] is None
        with Office(tmp_path, broker.url) as office:
            assert holds_all(office, ship, seq - bool(keys))["online"]
            wait_for(lambda: ship.link["unreceipted"] == ship.link["backlog"])


def test_what_overflows_the_brokers_queue_and_what_a_new_office_database_lacks_come_again(tmp_path):
    with (
        Mosquitto(tmp_path, "allow_anonymous true\nmax_queued_messages 5") as broker,
        Office(tmp_path / "office", broker.url) as office,
        Ship(blind_ship(tmp_path, broker.url)) as ship,
        Subscriber(broker.port, "tankd-office/+/receipt", keep_all=True) as heard,
    ):
        office.catch_up(ship.advance(3))
        office.kill()
        seq = ship.advance(30)
        holds_all(office.start(), ship, seq)
        office.kill()
        for path in office.config.parent.glob("fleet.db*"):
            path.unlink()
        holds_all(office.start(), ship, seq)
    assert any(held["missing"] for _, receipt in heard.all for held in receipt["logs"].values())
    for topic, receipt in heard.all:
        validate(topic, receipt)


def test_thinned_records_are_declared_gone_and_the_rest_come(tmp_path):
    with Mosquitto(tmp_path) as broker:
        config = blind_ship(tmp_path, broker.url, {"storage": {"record_s": 10, "thin_after_days": 1 / 24}})
        rig = Rig(config).run(7200, 10)
        rig.store.upkeep(rig.now().unix_s, None)
        rig.store.close()
        kept = len(aboard(rig.vessel.database))
        with Office(tmp_path, broker.url) as office, Ship(amend(config, {"storage": {"thin_after_days": 90}})) as ship:
            assert holds_all(office, ship, 721)["gone"] == 720 - kept > 200


def test_entries_without_a_receipt_are_not_thinned_though_the_broker_has_them(tmp_path):
    brief = {"storage": {"thin_after_days": 0.1 / 86400}}
    with Mosquitto(tmp_path) as broker, Ship(blind_ship(tmp_path, broker.url, brief)) as ship:
        with Office(tmp_path, broker.url):
            wait_for(lambda: ship.link["unreceipted"] is not None)
        seq = ship.advance(130)
        assert len(aboard(ship.database)) >= seq and ship.link["backlog"] < 100
        with Office(tmp_path, broker.url) as office:
            assert office.catch_up(seq)["gone"] == 0
            wait_for(lambda: len(aboard(ship.database)) < seq, "thinning")


def test_a_clone_that_cannot_tell_by_itself_learns_from_a_receipt_and_takes_a_new_identity(tmp_path):
    with Mosquitto(tmp_path) as broker, Office(tmp_path, broker.url) as office:
        with Ship(blind_ship(tmp_path / "ship", broker.url)) as ship:
            ship.advance(5)
            ship.terminate()
            clone = Ship(shutil.copytree(tmp_path / "ship", tmp_path / "clone") / "vessel.toml")
            with opened(clone.database, write=True) as db, transaction(db):
                identity.mark(db, clone.database)  # as after a snapshot of the whole computer
            office.catch_up(ship.start().advance(20))
        with clone:
            assert "new identity" in clone.alarm("recovery")
            seq, log = clone.advance(5), clone.status()["health"]["log"]
            wait_for(lambda: (office.ship()["log"], office.ship()["seq"] >= seq) == (log, True))
    ashore = office.entries()
    assert all(entry in ashore for entry in aboard(clone.database) if entry["seq"] <= seq)
    assert tankd_json("verify", clone.config)["ok"]


def test_nothing_is_acknowledged_while_the_database_is_down(tmp_path, postgres):
    """The sender here knows nothing of receipts, like a ship on the first release."""
    with Mosquitto(tmp_path) as broker, Office(tmp_path, broker.url, postgres()) as office:
        postgres.control("stop")
        try:
            with Subscriber(broker.port, "none/none/none") as sender:
                for seq in range(1, 6):
                    entry = {"seq": seq, "time": "2027-01-15T08:00:00.000Z", "kind": "event", "event": "start"}
                    sender.client.publish("tankd/boxes/log", json.dumps(entry), qos=1).wait_for_publish()
            wait_for(lambda: "the database cannot be written" in office.said)
            office.kill()
        finally:
            postgres.control("start")
        assert office.start().catch_up(5)["entries"] == 5


def test_ships_are_divided_among_processes_on_one_database(tmp_path, database):
    with Mosquitto(tmp_path) as broker:
        offices = [Office(tmp_path, broker.url, database, name, vessels=[name]) for name in ("anna", "berta")]
        ships = [
            Ship(blind_ship(tmp_path / it, broker.url, {"vessel": {"id": it}})) for it in ("anna", "berta", "cara")
        ]
        with offices[0], offices[1], ships[0], ships[1], ships[2]:
            for vessel in ("anna", "berta"):
                offices[0].catch_up(10, vessel)
            status = offices[0].status()
    assert (list(status["vessels"]), [it["connected"] for it in status["links"]]) == (["anna", "berta"], [True, True])


def test_a_backlog_larger_than_the_office_will_hold_in_memory_drains_at_its_start(tmp_path):
    sent = chained(events(range(1, 301), text="x" * 20_000))
    with Mosquitto(tmp_path) as broker, Office(tmp_path, broker.url) as office:
        office.kill()
        with Subscriber(broker.port, "none/none/none") as sender:
            for entry in sent:
                sender.client.publish("tankd/boxes/log", json.dumps(entry), qos=1).wait_for_publish()
        office.start().catch_up(300)
    assert office.entries() == sent


def test_a_few_random_kills_lose_nothing(tmp_path, database):
    assert kills.campaign(tmp_path, database, kills=12, seed=1) == []


def test_under_the_first_releases_access_list_the_office_collects_and_names_what_it_lacks(tmp_path):
    (tmp_path / "acl").write_text("pattern write tankd/%u/#\nuser office\ntopic read tankd/#\n")
    # With no limit on its queue, Mosquitto 2.0.11 also hangs up on the client that it refuses.
    with (
        Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl\nmax_queued_messages 0") as broker,
        Office(tmp_path, broker.url, broker={"username": "office"}) as office,
        Ship(blind_ship(tmp_path, broker.url, username="boxes")) as ship,
    ):
        holds_all(office, ship, ship.advance(40))
        wait_for(lambda: "may write under tankd-office/" in (office.status()["links"][0]["error"] or ""))
        assert (ship.link["unreceipted"], ship.link["error"]) == (None, None)


def test_the_unit_is_valid_and_hardened(tmp_path):
    unit, analyze = tmp_path / "tankd-office.service", program("systemd-analyze")
    text = (EXAMPLES.parent / "systemd" / unit.name).read_text()
    unit.write_text(text.replace("/opt/tankd/bin", str(Path(sys.executable).parent)))
    subprocess.run([analyze, "verify", "--recursive-errors=no", unit], check=True)
    subprocess.run([analyze, "security", "--offline=true", "--threshold=20", unit], check=True, capture_output=True)
