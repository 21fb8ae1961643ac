"""Brokers with limits and quirks, slow links, and two computers that claim one ship."""

import json
import shutil
import socket
import ssl
import subprocess
import time
import zlib

import pytest
import trustme

from tankd.publish.mqtt.credentials import tls_context
from tankd.settings.vessel import load_vessel
from tests.support.ashore import Ship, aboard, blind_ship
from tests.support.configs import amend, boxes
from tests.support.processes import Mosquitto, Subscriber, free_port, program, refusal, tankd, wait_for
from tests.support.servers import Relay
from tests.support.stepped import SteppedTimeouts
from tests.system.test_troubles import PAGE, healthz

OPEN = "allow_anonymous true\n"


@pytest.mark.parametrize(
    ("setting", "remedy", "keys"),
    [
        ("retain_available false", "set retain = false", {"retain": False}),
        ("clientid_prefixes ship-", "client_id", {"client_id": "ship-7"}),
        ("max_qos 0", "raise its max_qos", None),
    ],
)
def test_a_refused_connection_is_an_alarm_that_names_the_remedy(tmp_path, setting, remedy, keys):
    with Mosquitto(tmp_path, OPEN + setting) as broker, Ship(blind_ship(tmp_path, broker.url, PAGE)) as ship:
        assert remedy in ship.alarm("broker") and healthz(ship) == (503, ship.alarm("broker"))
        if keys:
            ship.kill()
            amend(ship.config, {"brokers": {"shore": keys}})
            ship.start()
            wait_for(lambda: ship.link["connected"] and not ship.link["backlog"] and "broker" not in ship.active)


@pytest.mark.parametrize(
    ("limit", "remedy"),
    [("message_size_limit 1500", "size limit"), ("max_packet_size 1500", "size limit"), ("acl_file {}", "may write")],
)
def test_refused_entries_wait_while_live_values_go_on_and_arrive_when_the_limit_is_lifted(tmp_path, limit, remedy):
    (tmp_path / "acl").write_text("topic read #\ntopic write tankd/boxes/status\ntopic write tankd/boxes/tanks/#\n")
    with (
        Mosquitto(tmp_path, OPEN + limit.format(tmp_path / "acl")) as broker,
        Subscriber(broker.port, keep_all=True) as heard,
    ):
        config = boxes(tmp_path, {"brokers": {"shore": {"url": broker.url}}, "storage": {"record_s": 0.1}})
        with Ship(config) as ship:
            assert remedy in ship.alarm("broker")
            last = ship.advance(10)
            assert (ship.link["connected"], ship.link["backlog"] > 5, "tanks/A" in heard.latest) == (True, True, True)
            assert [payload for topic, payload in heard.all if topic == "status"] == ["online"]
            broker.kill()
            ship.kill()
            with Mosquitto(tmp_path, port=broker.port), Subscriber(broker.port) as later:
                ship.start()
                wait_for(lambda: {it["seq"] for it in heard.log + later.log} >= set(range(1, last + 1)))
                wait_for(lambda: "broker" not in ship.active)


def test_a_standby_computer_is_named_as_a_take_over_and_its_entries_have_keys_of_their_own(tmp_path):
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port) as heard:
        with Ship(blind_ship(tmp_path / "a", broker.url)) as first, Ship(blind_ship(tmp_path / "b", broker.url)):
            assert "taken over the session tankd-boxes-shore" in first.alarm("broker")
        assert "Traceback" not in first.said
    by_key = {}
    assert all(by_key.setdefault((it["log"], it["seq"]), it) == it for it in heard.log)
    assert len({name for name, _ in by_key}) == 2


@pytest.mark.parametrize("retain", [True, False])
def test_a_replay_from_another_folder_leaves_the_live_ship_alone(tmp_path, retain):
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port, keep_all=True) as heard:
        with Ship(
            config := boxes(tmp_path / "ship", {"brokers": {"shore": {"url": broker.url, "retain": retain}}})
        ) as ship:
            ship.advance(1)
            assert ship.terminate() == 0
            copy = shutil.copytree(config.parent, tmp_path / "copy")
            heard.wait("status", lambda status: status == "offline")
            heard.all.clear()
            ship.start()
            heard.wait("status", lambda status: status == "online")
            replay = ("replay", copy, copy / "tankd.db.capture", "--publish")
            assert "is online" in refusal(*replay) if retain else tankd(*replay)
            assert [payload for topic, payload in heard.all if topic == "status"] == ["online"]
            assert ship.said.count("connected to the broker") == 2


def test_a_brokers_shorter_keep_alive_is_kept_on_one_connection(tmp_path):
    """Mosquitto allows no limit under 10 s, and drops a client that is silent for half as long again."""
    with Mosquitto(tmp_path, OPEN + "max_keepalive 10\nlog_type all") as broker:
        with Ship(
            blind_ship(tmp_path, broker.url, {"storage": {"record_s": 600}}, live=False, keepalive_s=600)
        ) as ship:
            wait_for(lambda: broker.said.count("Received PINGREQ") >= 2 or "exceeded timeout" in broker.said)
            assert ("exceeded timeout" in broker.said, broker.said.count("New client connected")) == (False, 1)
            assert (ship.link["connected"], ship.link["error"], "broker" in ship.active) == (True, None, False)


def test_a_broker_that_falls_silent_at_mqtt_5_is_offered_3_1_1(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as old:
        old.settimeout(60)
        config = blind_ship(tmp_path, f"mqtt://127.0.0.1:{old.getsockname()[1]}", {"storage": {"record_s": 600}})
        with Ship(config, (timeouts := SteppedTimeouts()).install), old.accept()[0] as first:
            assert b"MQTT\x05" in first.recv(1000)
            timeouts.skip(20)
            with old.accept()[0] as second:
                assert b"MQTT\x04" in second.recv(1000)


@pytest.fixture
def tls(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.crt")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "broker.pem")
    return f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.pem\n"


def test_tls_connects_and_the_log_flows_over_2400_bits_a_second_with_a_long_round_trip(tmp_path, tls):
    with Mosquitto(tmp_path, OPEN + tls) as broker, Relay(broker.port, bit_s=2400, round_trip_s=3.5) as link:
        url, seldom = f"mqtts://127.0.0.1:{link.port}", {"storage": {"record_s": 600}}
        with Ship(blind_ship(tmp_path, url, seldom, ca_file="ca.crt")) as ship:
            while not ship.link["connected"] or ship.link["backlog"]:
                assert (ship.link["error"], link.connections) in ((None, 0), (None, 1))
                time.sleep(0.5)


@pytest.mark.parametrize("scheme", ["ws", "wss"])
def test_websockets(tmp_path, tls, scheme):
    port = free_port()
    # Mosquitto binds a WebSocket listener to its address only if it is told the address family.
    second = f"{OPEN}listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n{tls * (scheme == 'wss')}"
    with Mosquitto(tmp_path, second) as broker, Subscriber(broker.port) as heard:
        keys = {"ca_file": "ca.crt"} if scheme == "wss" else {}
        with Ship(blind_ship(tmp_path, f"{scheme}://127.0.0.1:{port}/mqtt", **keys)) as ship:
            wait_for(lambda: len(heard.log) > 20 and "totals" in heard.latest)
            assert ship.said.count("connected to the broker") == 1


def test_a_private_authority_is_not_held_to_the_strict_checks_of_later_pythons(tmp_path, tls, monkeypatch):
    def as_in_python_3_13(usual=ssl.create_default_context, **keys):
        context = usual(**keys)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    # As `openssl req -x509` makes one: it has no key usage.
    make = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=own -keyout own.key -out own.crt"
    )
    sign = "req -x509 -CA own.crt -CAkey own.key -key own.key -subj /CN=broker -out b.crt"
    sign += " -addext subjectAltName=IP:127.0.0.1"
    for arguments in (make, sign):
        subprocess.run([program("openssl"), *arguments.split()], cwd=tmp_path, check=True, capture_output=True)
    with Mosquitto(tmp_path, f"certfile {tmp_path}/b.crt\nkeyfile {tmp_path}/own.key") as broker:
        vessel = load_vessel(blind_ship(tmp_path, f"mqtts://127.0.0.1:{broker.port}", ca_file="own.crt"))

        def shake_hands(context):
            with socket.create_connection(("127.0.0.1", broker.port)) as link:
                return context.wrap_socket(link, server_hostname="127.0.0.1").close()

        with pytest.raises(ssl.SSLCertVerificationError):
            shake_hands(ssl.create_default_context(cafile=tmp_path / "own.crt"))
        shake_hands(tls_context(vessel, vessel.brokers["shore"]))


def test_the_compact_form_holds_the_same_entries_in_batches(tmp_path):
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port, "tankd/+/batch") as heard:
        batches = []
        heard.client.on_message = lambda _, __, message: batches.append(zlib.decompress(message.payload).splitlines())
        with Ship(blind_ship(tmp_path, broker.url, live=False, batch_s=0.5)) as ship:
            ship.advance(40)
            assert ship.terminate() == 0
        whole = aboard(ship.database)
        whole = whole[: [it.get("event") for it in whole].index("stop") + 1]
        wait_for(lambda: sum(map(len, batches)) >= len(whole))
    assert [json.loads(line) for batch in batches for line in batch][: len(whole)] == whole
    assert len(batches) < len(whole) / 4
