"""The journal through the API, with a real daemon on the simulated barge."""

import re
import time
from pathlib import Path

import pytest

from tankd.desk.desk import Desk
from tankd.publish.live import Live
from tankd.settings.vessel import load_vessel
from tankd.web import app
from tankd.web.changes import CHANGES
from tests.support.configs import EXAMPLES, example
from tests.support.processes import RunningDaemon, simulator, tankd_json, wait_for
from tests.web.pasts import add_loadings
from tests.web.served import WEB, Client

SHORE = {"shore_temperature_c": 20, "shore_pressure_mpa": 0}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Each test has loadings of its own among these."""
    folder = tmp_path_factory.mktemp("barge")
    with simulator(EXAMPLES / "barge/loading.toml", folder) as ready:
        config = example("barge", folder, ready["ports"], WEB, {"attitude": {"filter_s": 0}})
        add_loadings(load_vessel(config), [1.0, None, 1.001, 1.0, None, None], time.time())
        with RunningDaemon(config) as daemon:
            client = Client(daemon.status()["page"])
            client.config = config
            wait_for(lambda: client.get("/api/status").json["totals"]["quality"] == "good")
            yield client


def test_a_tanks_calculation_ends_in_its_figures(client):
    tank = client.get("/api/tanks/2P").json
    assert f"Table volume: {tank['table_volume_m3']:.3f} m³" in tank["steps"]
    assert client.get("/api/tanks/9P").status == client.get("/api/tanks/9P/trend").status == 404


def test_a_trend_shows_the_daemons_records(client):
    [run] = wait_for(lambda: client.get("/api/tanks/2P/trend?span_s=600").json["runs"])
    assert run["fill_pct"][-1] == pytest.approx(client.get("/api/tanks/2P").json["fill_pct"], abs=0.1)
    assert client.get("/api/tanks/2P/trend?to=2001-01-01").json["runs"] == []
    for query in ("span_s=0", "span_s=nan", "span_s=1e30", "span_s=x", "to=yesterday", "to=0001-01-01"):
        assert client.get(f"/api/tanks/2P/trend?{query}").status == 400


def test_shore_figures_are_questioned_confirmed_and_amended(client):
    path, before = "/api/loadings/2/shore", client.get("/api/loadings/2").json
    ship_m3 = before["ship_m3"] - before["residue_m3"]
    questioned = client.post(f"{path}?language=ru", shore_m3=1.1 * ship_m3, **SHORE)
    assert questioned.status == 409 and "береговой объём" in questioned.json["faults"][0]
    assert client.get("/api/loadings/2").json["shore_m3"] is None
    assert client.post(path, shore_m3=1.1 * ship_m3, confirm=True, **SHORE).status == 200
    assert "needs a reason" in client.post(path, shore_m3=ship_m3, reason=" ").text
    [entry] = client.post(path, shore_m3=ship_m3, reason="a slip", who="chief").json["entries"]
    assert (entry["who"], entry["shore"]) == ("chief", {"shore_m3": ship_m3})
    assert client.get("/api/loadings/2").json == tankd_json("loading", "show", client.config, 2)


def test_dips_replace_a_gauge_by_the_rule(client):
    dip = {"at": "closing", "tank": "1P", "reason": "foam"}
    assert "differ by 5 mm" in client.post("/api/loadings/3/dip", readings_mm=[700, 705], **dip).text
    assert client.post("/api/loadings/3/dip", readings_mm=[700, 701], **dip).status == 200
    assert client.get("/api/loadings/3").json["closing"]["tanks"]["1P"]["result"]["ullage_mm"] == 700.5


def test_void_restore_and_merge(client):
    assert client.post("/api/loadings/4/void").status == 400
    assert client.post("/api/loadings/4/void", reason="trial").status == 200
    assert client.get("/api/loadings/4").json["state"] == "void"
    assert client.post("/api/loadings/4/restore", reason="real").status == 200
    assert client.post("/api/loadings/6/merge", other=5).status == 200
    assert [row["state"] for row in client.get("/api/loadings").json["loadings"]][3:6] == ["finished"] * 2 + ["merged"]
    assert client.get("/api/loadings").json["k"] == tankd_json("factor", client.config)["k"]


def test_a_loading_is_started_retaken_and_finished_by_hand(client):
    number = client.post("/api/loadings", operation="discharge").json["entries"][0]["loading"]
    assert client.get("/api/status").json["totals"]["operation"]["loading"] == number
    assert client.post(f"/api/loadings/{number}/retake", at="opening", reason="too early").status == 200
    assert client.post("/api/loadings/1/finish").json == {"faults": ["loading 1 is not under way"]}
    assert client.post(f"/api/loadings/{number}/finish").status == 200
    assert client.get(f"/api/loadings/{number}").json["state"] == "finished"


def test_a_new_cargo_reaches_the_live_tank(client):
    cargo = {"name": "ДТ", "group": "products", "density_kg_m3": 840, "density_at_c": 20}
    assert client.post("/api/cargo", tanks=[], **cargo).status == 400
    assert client.post("/api/cargo", tanks=["3S"], **cargo).status == 200
    wait_for(lambda: client.get("/api/status").json["tanks"]["3S"]["cargo"] == "ДТ")
    assert [it["name"] for it in client.get("/api/cargo").json["tanks"].values()] == ["crude"] * 5 + ["ДТ"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"shore_m3": "4500,5"}, "shore_m3 should be a valid number"),
        ({"shore_m3": float("nan")}, "shore_m3 should be a finite number"),
        ({"shore_m3": True}, "shore_m3 should be a valid number"),
        ({"shore_pressure_mpa": -1}, "shore_pressure_mpa should be greater than or equal to 0, not -1"),
        ({"volume": 1}, "volume: extra inputs"),
        ({"density_at_c": 20}, "go together"),
        ({"port": "\ud800"}, "Invalid JSON"),
        ({"port": "x", "who": " "}, "say who"),
        ({}, "no shore figure was given"),
    ],
)
def test_a_bad_body_is_refused_with_its_cause(client, body, cause):
    answer = client.post("/api/loadings/1/shore", **body)
    assert answer.status == 400 and cause in answer.json["faults"][0]
    assert len(client.get("/api/loadings/1").json["entries"]) == 3


def test_documents_are_served(client):
    for path in ("journal", "ullage", "1/sheet", "1/ullage"):
        assert '<html lang="ru">' in client.get(f"/reports/{path}.html?language=ru").text
        assert "attachment" in client.get(f"/reports/{path}.csv").headers["content-disposition"]
    assert "opening gauge" in client.get("/reports/1/ullage.html?at=opening").text
    for path in ("/reports/sheet.html", "/reports/journal.pdf", "/api/loadings/99", "/api/nothing"):
        assert client.get(path).status == 404


def test_every_address_is_documented(client):
    desk = Desk(load_vessel(client.config), None)
    paths = [*app._live_answers(desk, Live()), *app._stored_answers(desk), *CHANGES]
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text()
    for path in paths:
        if path.startswith(("/api", "/healthz", "/metrics")):
            assert re.sub(r"\{(\w+).*?\}", lambda name: name[1].upper(), path) + "`" in manual
