"""TLS, passwords and the fleet's access list, against Mosquitto with the shipped settings."""

import gzip
import subprocess

import pytest
import trustme

from tests.support.ashore import Office, Ship
from tests.support.configs import EXAMPLES, boxes
from tests.support.processes import Mosquitto, Subscriber, program, wait_for

PASSWORD = "correct-horse-battery"


@pytest.fixture
def fleet(tmp_path):
    """Gives a function that starts the broker. The ship's folder has her certificates, and a stranger's."""
    for name, authority in (("ours", trustme.CA()), ("stranger", trustme.CA())):
        authority.cert_pem.write_to_path(tmp_path / f"{name}-ca.crt")
        for holder, identity in (("broker", "127.0.0.1"), ("boxes", "ship.test"), ("misnamed", "broker.test")):
            issued = authority.issue_cert(identity, common_name=holder)
            issued.cert_chain_pems[0].write_to_path(tmp_path / f"{name}-{holder}.crt")
            issued.private_key_pem.write_to_path(tmp_path / f"{name}-{holder}.key")
    (tmp_path / "fleet.passwd").write_text(f"boxes:{PASSWORD}\nother:{PASSWORD}\noffice:{PASSWORD}\n")
    subprocess.run([program("mosquitto_passwd"), "-U", tmp_path / "fleet.passwd"], check=True, capture_output=True)
    (tmp_path / "password").write_text(f"{PASSWORD}\r\n")
    (tmp_path / "wrong").write_text("a wrong guess")

    def start(identity="ours-broker", by_certificate=False):
        text = (EXAMPLES / "mosquitto" / "fleet.conf").read_text().replace("listener 8883 127.0.0.1", "")
        for old, new in (
            ("certs/broker", tmp_path / identity),
            ("certs/ca", tmp_path / "ours-ca"),
            ("fleet.acl", EXAMPLES / "mosquitto" / "fleet.acl"),
            ("fleet.passwd", tmp_path / "fleet.passwd"),
        ):
            text = text.replace(f"/etc/mosquitto/{old}", str(new))
        for option in ("cafile", "require_certificate", "use_identity") * by_certificate:
            text = text.replace(f"#{option}", option)
        return Mosquitto(tmp_path, f"{text}\npersistence_location {tmp_path}/")

    return start


def ship(folder, broker, **keys):
    login = {"username": "boxes", "password_file": "password"} if "cert_file" not in keys else {}
    keys = {"url": f"mqtts://127.0.0.1:{broker.port}", "ca_file": "ours-ca.crt"} | login | keys
    return Ship(boxes(folder, {"brokers": {"shore": keys}}))


def link(daemon):
    return daemon.status()["health"]["brokers"]["shore"]


def office(folder, broker):
    def prepare(client):
        client.tls_set(str(folder / "ours-ca.crt"))
        client.username_pw_set("office", PASSWORD)

    return Subscriber(broker.port, prepare=prepare)


def test_a_ship_publishes_with_her_password_which_is_stored_nowhere(tmp_path, fleet):
    with fleet() as broker, office(tmp_path, broker) as heard:
        daemon = ship(tmp_path, broker)
        daemon.arguments += ["--log-level", "debug"]
        with daemon:
            heard.wait("totals")
            assert heard.wait("log")["seq"] >= 1
            assert daemon.terminate() == 0
    assert '"level": "debug"' in daemon.said
    captures = [gzip.decompress(path.read_bytes()) for path in (tmp_path / "tankd.db.capture").iterdir()]
    written = [path.read_bytes() for path in (daemon.output, *tmp_path.glob("tankd.db*")) if path.is_file()]
    assert captures
    assert not any(PASSWORD.encode() in data for data in captures + written)


def test_a_ship_cannot_publish_as_another_and_keeps_what_was_refused(tmp_path, fleet):
    with fleet() as broker, office(tmp_path, broker) as heard:
        with ship(tmp_path, broker, username="other") as daemon:
            assert "may write under tankd/boxes/" in wait_for(lambda: link(daemon)["error"])
            assert link(daemon)["backlog"]
        assert not heard.latest


def test_receipts_flow_and_no_ship_can_read_another_or_forge_a_receipt(tmp_path, fleet):
    def as_another_ship(client):
        client.tls_set(str(tmp_path / "ours-ca.crt"))
        client.username_pw_set("other", PASSWORD)

    login = {"ca_file": "ours-ca.crt", "username": "office", "password_file": "password"}
    with fleet() as broker, Subscriber(broker.port, "#", prepare=as_another_ship) as other:
        other.client.on_message = lambda _, __, message: other.all.append(message.topic)
        with ship(tmp_path, broker) as daemon:
            wait_for(lambda: link(daemon)["connected"])
            for vessel in ("boxes", "other"):
                other.client.publish(f"tankd-office/{vessel}/receipt", '{"logs": {}}', qos=1).wait_for_publish()
            other.client.publish("tankd/other/status", "online", qos=1, retain=True).wait_for_publish()
            assert link(daemon)["unreceipted"] is None
            with Office(tmp_path, f"mqtts://127.0.0.1:{broker.port}", broker=login):
                wait_for(lambda: link(daemon)["unreceipted"] == 0 and other.all)
    assert set(other.all) == {"tankd-office/other/receipt"} and len(other.all) == 1


def test_a_ship_connects_by_her_certificate(tmp_path, fleet):
    with (
        fleet(by_certificate=True) as broker,
        ship(tmp_path, broker, cert_file="ours-boxes.crt", key_file="ours-boxes.key") as daemon,
    ):
        assert wait_for(lambda: link(daemon)["connected"])


@pytest.mark.parametrize(
    ("broker_is", "keys", "message"),
    [
        ({}, {"password_file": "wrong"}, "refused the login"),
        ({}, {"password_file": "absent"}, "absent: cannot read"),
        ({"identity": "stranger-broker"}, {}, "the broker's certificate is not trusted"),
        ({"identity": "ours-misnamed"}, {}, "mismatch"),
        (
            {"by_certificate": True},
            {"cert_file": "stranger-boxes.crt", "key_file": "stranger-boxes.key"},
            "check cert_file",
        ),
    ],
)
def test_what_is_wrong_is_refused_with_a_clear_message(tmp_path, fleet, broker_is, keys, message):
    with fleet(**broker_is) as broker, ship(tmp_path, broker, **keys) as daemon:
        assert message in wait_for(lambda: link(daemon)["error"])
        assert not link(daemon)["connected"]
        assert wait_for(lambda: message in daemon.said)
