"""The page over TLS, and with the password needed for reading."""

import base64
import socket
import ssl
import subprocess
from contextlib import ExitStack
from urllib.parse import quote
from urllib.request import HTTPSHandler, ProxyHandler, build_opener

import pytest
from playwright.async_api import expect

from tankd.errors import InputError
from tankd.settings.vessel import load_vessel
from tankd.web.server import MOST_SOCKETS, serve
from tests.support.configs import amend, boxes
from tests.support.processes import program
from tests.support.rig import Rig
from tests.web.served import WEB, served
from tests.web.test_browser import browsing, fill

TLS = {"web": {"cert_file": "page.crt", "key_file": "page.key"}}
CARGO = {"name": "diesel", "group": "products", "density_kg_m3": 840, "density_at_c": 15}


@pytest.fixture
def certified(tmp_path):
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout page.key -out page.crt"
    names = "-subj /CN=ship -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([program("openssl"), *make.split(), *names.split()], cwd=tmp_path, check=True, capture_output=True)
    return Rig(boxes(tmp_path, WEB, TLS)).run(3)


def test_the_page_is_served_over_tls_alone(certified, tmp_path):
    opener = build_opener(
        ProxyHandler({}), HTTPSHandler(context=ssl.create_default_context(cafile=tmp_path / "page.crt"))
    )
    with served(certified) as client:
        with pytest.raises(ConnectionError):
            client.get("/api/status")
        with opener.open(f"{client.url}api/status") as answer:
            assert (client.url[:8], answer.status) == ("https://", 200)


async def test_a_browser_reads_changes_and_prints_over_tls_with_the_password(certified, tmp_path):
    (tmp_path / "secret").write_text("трап: 12\n")
    rig = Rig(amend(certified.vessel.path, {"web": {"password_file": "secret", "password_to_read": True}})).run(3)
    with served(rig) as client:
        kiosk = client.url.replace("//", f"//mate:{quote('трап: 12')}@")
        async with browsing(kiosk, locale="en", ignore_https_errors=True) as page:
            await expect(page.locator("[data-tank]")).to_have_count(2)
            await page.click("nav >> text=Loadings")
            await page.click("text=Plan a parcel")
            await page.check("dialog [name=tanks][value=A]")
            await fill(page, name="crude", who="mate", password="трап: 12")
            await expect(page.locator("[data-plan=crude]")).to_be_visible()
            async with page.expect_download() as workbook:
                await page.click("[href*='journal.xlsx']")
            assert (await (await workbook.value).path()).read_bytes()[:2] == b"PK"


def test_connections_that_never_shake_hands_are_bounded(certified):
    with served(certified) as client, ExitStack() as stack:
        address = ("127.0.0.1", client.port)
        held = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(MOST_SOCKETS + 1)]
        assert held[-1].recv(1) == b""


async def test_a_certificate_that_cannot_be_loaded_gives_no_page_in_the_clear(tmp_path):
    (tmp_path / "page.crt").write_text("not a certificate")
    rig = Rig(boxes(tmp_path, WEB, TLS))
    with pytest.raises(InputError, match="cannot load it, or its key"):
        await serve(rig.vessel, rig.live, rig).__aenter__()


def test_reading_can_need_the_password_too(tmp_path):
    def basic(password):
        return {"Authorization": "Basic " + base64.b64encode(f"mate:{password}".encode()).decode()}

    (tmp_path / "secret").write_text("трап: 12\n")
    rig = Rig(boxes(tmp_path, WEB, {"web": {"password_file": "secret", "password_to_read": True}})).run(3)
    with served(rig) as client:
        for path in ("/", "/api/status", "/api/events", "/metrics", "/reports/journal.csv", "/healthz/../api/status"):
            refused = client.get(path)
            assert (refused.status, refused.headers["www-authenticate"][:5]) == (401, "Basic")
        assert client.get("/api/status", basic("трап: 12")).json["tanks"].keys() == {"A", "B"}
        assert client.get("/api/status", {"Authorization": "Basic ?"}).status == 401
        assert (client.get("/healthz").status, client.post("/api/status").status) == (200, 405)
        assert client.post("/api/cargo", **CARGO).status == 401
        assert client.post("/api/cargo", password="трап: 12", **CARGO).status == 200
        assert [client.get("/", basic("no")).status for _ in range(6)] == [401] * 5 + [429]
        rig.now_s += 61
        (tmp_path / "secret").unlink()
        assert client.get("/", basic("трап: 12")).status == 503


@pytest.mark.parametrize("keys", [{"password_to_read": True}, {"key_file": "page.key"}])
def test_half_a_setting_is_refused(tmp_path, keys):
    with pytest.raises(InputError, match="goes with"):
        load_vessel(boxes(tmp_path, WEB, {"web": keys}))
