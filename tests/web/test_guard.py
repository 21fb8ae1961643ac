import asyncio
import json
import signal
import socket
from contextlib import ExitStack

import pytest
from starlette.responses import Response
from structlog.testing import capture_logs

from tankd.errors import InputError
from tankd.settings.vessel import load_vessel
from tankd.settings.vessel_keys import WebKeys
from tankd.web.guard import guarded
from tankd.web.server import MOST_CONNECTIONS, serve
from tests.support.configs import boxes
from tests.support.rig import Rig
from tests.web.served import WEB, Client, served

CARGO = {"name": "diesel", "group": "products", "density_kg_m3": 840, "density_at_c": 15}


@pytest.fixture
def rig(tmp_path):
    return Rig(boxes(tmp_path, WEB)).run(3)


@pytest.fixture
def locked(tmp_path):
    (tmp_path / "secret").write_text("якорь 7\n")
    return Rig(boxes(tmp_path, WEB, {"web": {"password_file": "secret"}})).run(3)


def cargo_of(rig):
    return rig.desk.history().cargoes(rig.vessel)["A"].name


def test_only_the_computers_own_names_are_answered(rig):
    with served(rig) as client:
        for host in ("localhost", "LOCALHOST:9000", "[::1]:80", f"127.0.0.1:{client.port}"):
            assert client.get("/api/status", {"Host": host}).status == 200
        for host in ("other.example", "127.0.0.1.other.example", "192.0.2.7", "[", ""):
            assert client.get("/api/status", {"Host": host}).status == 403
            assert client.post("/api/cargo", {"Host": host}, **CARGO).status == 403
    assert cargo_of(rig) == "crude"


@pytest.mark.parametrize(("host", "status"), [("192.0.2.7:8080", 200), ("cargo.lan", 200), ("other.example", 403)])
async def test_off_loopback_any_address_and_the_configured_name_are_answered(host, status):
    """Called directly, so that the tests open no port to the network."""
    app, sent = guarded(Response(), WebKeys(listen="cargo.lan:8080", password_file="secret")), []

    async def send(message):
        sent.append(message)

    await app({"type": "http", "method": "GET", "headers": [(b"host", host.encode())]}, None, send)
    assert sent[0]["status"] == status


def test_a_change_from_another_site_is_refused(rig):
    with served(rig) as client:
        for headers, status in (
            ({"Origin": "http://other.example"}, 403),
            ({"Origin": "null"}, 403),
            ({"Origin": "http://127.0.0.1:1"}, 403),
            ({"Sec-Fetch-Site": "same-site"}, 403),
            ({"Content-Type": "text/plain"}, 415),
            ({"Content-Type": "application/x-www-form-urlencoded"}, 415),
        ):
            assert client.post("/api/cargo", headers, **CARGO).status == status
        assert "access-control-allow-origin" not in client.send("OPTIONS", "/api/cargo").headers
        assert cargo_of(rig) == "crude"
        own = {"Origin": client.url.rstrip("/"), "Sec-Fetch-Site": "same-origin"}
        assert client.post("/api/cargo", own, **CARGO).status == 200
    assert cargo_of(rig) == "diesel"


def test_the_page_cannot_be_framed_or_load_anything_from_outside(rig):
    with served(rig) as client:
        policy = client.get("/").headers["content-security-policy"]
        assert "default-src 'self'" in policy and "frame-ancestors 'none'" in policy
        assert "default-src 'none'" in client.get("/reports/journal.html").headers["content-security-policy"]
        assert client.get("/static/../app.py").status == client.get("/static/%2e%2e%2fapp.py").status == 404


def test_a_body_is_bounded_whether_or_not_it_states_its_length(rig):
    body = json.dumps({"who": "mate", **CARGO}).encode() + b" " * 17_000
    with served(rig) as client:
        for sent in (body, iter([body])):
            assert client.send("POST", "/api/cargo", sent, {"Content-Type": "application/json"}).status == 413
    assert cargo_of(rig) == "crude"


def test_a_change_needs_the_password_and_is_logged_without_it(locked):
    with served(locked) as client, capture_logs() as logs:
        assert client.get("/api/vessel").json["needs_password"]
        assert client.post("/api/cargo", **CARGO).status == 401
        assert client.post("/api/cargo", password="якорь 8", **CARGO).status == 401
        assert cargo_of(locked) == "crude"
        assert client.post("/api/cargo", password="якорь 7", who="second mate", **CARGO).status == 200
    assert cargo_of(locked) == "diesel"
    assert (logs[-1]["change"], logs[-1]["who"], logs[-1]["address"]) == ("/api/cargo", "second mate", "127.0.0.1")
    assert [entry["who"] for entry in locked.logged("loading")] == ["second mate"]
    assert "якорь" not in str([logs, locked.logged("loading")])


def test_five_wrong_passwords_lock_an_address_out_for_a_minute(locked):
    with served(locked) as client:
        assert [client.post("/api/cargo", password="no", **CARGO).status for _ in range(6)] == [401] * 5 + [429]
        assert client.post("/api/cargo", password="якорь 7", **CARGO).status == 429
        locked.now_s += 61
        assert client.post("/api/cargo", password="якорь 7", **CARGO).status == 200


def test_idle_connections_give_way(rig):
    with served(rig) as client, ExitStack() as stack:
        for _ in range(2 * MOST_CONNECTIONS + 10):
            stack.enter_context(socket.create_connection(("127.0.0.1", client.port)))
        assert client.get("/healthz").status == 200


def test_off_loopback_a_config_with_no_password_is_refused(tmp_path):
    with pytest.raises(InputError, match="password_file is required"):
        load_vessel(boxes(tmp_path, {"web": {"listen": "0.0.0.0:8080"}}))


async def test_a_missing_password_or_a_port_in_use_stops_the_start(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for web, cause in (
            ({"listen": "127.0.0.1:0", "password_file": "absent"}, "absent: cannot read"),
            ({"listen": f"127.0.0.1:{taken.getsockname()[1]}"}, "web.listen: cannot listen .* already in use$"),
        ):
            rig = Rig(boxes(tmp_path, {"web": web}))
            with pytest.raises(InputError, match=cause):
                await serve(rig.vessel, rig.live, rig).__aenter__()


async def test_the_server_leaves_signals_alone(rig):
    before = signal.getsignal(signal.SIGTERM)
    async with serve(rig.vessel, rig.live, rig) as url:
        assert (await asyncio.to_thread(Client(url).get, "/healthz")).status == 200
        assert signal.getsignal(signal.SIGTERM) == before
