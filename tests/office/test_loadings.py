"""Loadings and factors ashore, as commands, files and the page. Each tank is a box, so 10 mm is 1 m³."""

import base64
import csv
import io
import json
import urllib.error
import urllib.request

import openpyxl
import pytest
from pytest import approx

from tankd.ledger.journal.history import History
from tankd.storage.journal.journal import chain_hash
from tankd.storage.recovery.damage import journal_row
from tests.office.fed import Fed, chained
from tests.support.ashore import aboard
from tests.support.configs import boxes
from tests.support.processes import refusal, tankd, tankd_json
from tests.support.rig import Rig

PORT = "=1+1 <script>alert(1)</script>"


def voyage(folder, vessel, shore_m3, *imports, wait_s=100):
    """1780 m³ by her own gauges, at the meter's temperature."""
    rig = Rig(boxes(folder, {"vessel": {"id": vessel}}), 100)
    rig.run(wait_s, 5).run(200, 5, a_level=9000, b_level=9000).run(400, 5)
    meter = ("--temperature-c", 20, "--pressure-mpa", 0)
    tankd("loading", "shore", folder, "--shore-m3", shore_m3, *meter, "--port", PORT)
    tankd("loading", "export", folder, folder / "own.csv")
    for file in imports:
        tankd("loading", "import", folder, file)
    return aboard(rig.vessel.database)


@pytest.fixture(scope="module")
def sisters(tmp_path_factory):
    """Kᵢ is 0.999 for one and 1.002 for the other, who has also imported the first's loading."""
    folder = tmp_path_factory.mktemp("sisters")
    return {
        "anna": voyage(folder / "anna", "anna", 1778.22),
        "berta": voyage(folder / "berta", "berta", 1783.56, folder / "anna" / "own.csv"),
    }


def fed(folder, sisters, *database, **keys):
    office = Fed(folder, *database, **keys)
    for vessel, entries in sisters.items():
        office.feed(*reversed(entries), vessel=vessel)
    return office


def test_each_ship_has_her_own_k_and_differences_and_sisters_are_pooled_on_request(tmp_path, sisters, database):
    office = fed(tmp_path, sisters, database)
    anna = office.ship("anna")
    assert (anna["k"], anna["n"], anna["loadings"]) == (0.999, 1, 1)
    assert anna["last_loading"]["difference_pct"] == approx(100 * (1780 / 1778.22 - 1), abs=1e-3)
    assert office.rows("SELECT k, port FROM loadings WHERE vessel = 'anna'") == [(0.999, PORT)]
    assert tankd_json("office", "loadings", office.config, "--vessel", "anna")["pooled"] is None
    found = tankd_json("office", "loadings", office.config, "--pool")
    assert (found["pooled"]["k"], found["pooled"]["n"]) == (approx(1.0005), 2)
    assert "Pooled: K = 1.0005" in tankd("office", "loadings", office.config, "--pool").stdout
    assert "anna" in refusal("office", "loadings", office.config, "--vessel", "ana")


def test_csv_and_xlsx_hold_the_same_figures_and_no_formula(tmp_path, sisters):
    office = fed(tmp_path, sisters)
    first, *_ = csv.DictReader(io.StringIO(tankd("office", "loadings", office.config, "--format", "csv").stdout))
    assert (first["vessel"], first["k"], first["shore_m3"], first["port"]) == ("anna", "0.999", "1778.22", f"'{PORT}")
    tankd("office", "loadings", office.config, "--out", tmp_path / "fleet.xlsx")
    header, row, *_ = openpyxl.load_workbook(tmp_path / "fleet.xlsx")["Loadings"].iter_rows()
    cells = {name.value: cell for name, cell in zip(header, row, strict=True)}
    assert (cells["k"].value, cells["port"].value, cells["port"].data_type) == (0.999, PORT, "s")
    assert ".csv" in refusal("office", "loadings", office.config, "--out", tmp_path / "fleet.db")


def test_no_factor_is_given_while_a_journal_entry_is_missing(tmp_path, sisters):
    entries = sisters["anna"]
    late = next(it for it in entries if it.get("action") == "finish")
    office = Fed(tmp_path).feed(*(it for it in entries if it is not late), vessel="anna")
    assert (office.ship("anna")["k"], "journal entry 2 is missing" in office.ship("anna")["faults"][-1]) == (None, True)
    assert office.feed(late, vessel="anna").ship("anna")["k"] == 0.999


def test_a_journal_begun_again_on_a_new_disk_is_listed_beside_the_old(tmp_path, sisters):
    office = Fed(tmp_path).feed(*sisters["anna"], *voyage(tmp_path / "new", "anna", 1783.56, wait_s=200), vessel="anna")
    rows = tankd_json("office", "loadings", office.config)["loadings"]
    assert sorted(it["k"] for it in rows) == [0.999, 1.002]
    assert [(it["journal"], it["loading"]) for it in rows] == [(1, 1), (2, 1)]
    assert office.ship("anna")["faults"] == []


@pytest.mark.parametrize(("loading", "k"), [(None, 0.999), (1, None)])
def test_an_act_of_a_later_version_spoils_only_the_loading_that_it_is_about(tmp_path, sisters, loading, k):
    last = sisters["anna"][-1]
    later = {name: last[name] for name in ("log", "time", "kind", "config", "who", "reason", "hash")}
    later |= {"seq": last["seq"] + 1, "entry": last["entry"] + 1, "action": "blend", "loading": loading, "parts": 2}
    later["hash"] = chain_hash(last["hash"], journal_row(later)[:-1])
    ship = Fed(tmp_path).feed(*sisters["anna"], *chained([later], last["chain"]), vessel="anna").ship("anna")
    assert (ship["k"], ship["loadings"], ship["faults"]) == (k, 1, [])


def test_the_page_shows_the_fleet_reads_only_and_has_its_guards(tmp_path, sisters):
    (tmp_path / "password").write_text("sesame")
    office = fed(tmp_path, sisters, web={"listen": "127.0.0.1:0", "password_file": "password"})
    office.is_ready = lambda: '"running"' in office.said

    def get(path, password="sesame", data=None, **headers):
        headers["Authorization"] = "Basic " + base64.b64encode(f"clerk:{password}".encode()).decode()
        try:
            with urllib.request.urlopen(urllib.request.Request(url + path, data, headers)) as answer:
                return answer.status, answer.read().decode(errors="replace"), answer.headers
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode(), error.headers

    with office:
        url = next(json.loads(line)["page"] for line in office.said.splitlines() if '"running"' in line)
        status, page, headers = get("")
        assert (status, "0.9990" in page, "default-src 'none'" in headers["content-security-policy"]) == (
            200,
            True,
            True,
        )
        assert "0,9990" in get("?language=ru")[1]
        pooled = get("loadings?vessel=anna&vessel=berta&pool=1")[1]
        assert "1.0005" in pooled and "&lt;script&gt;" in pooled and "<script>" not in pooled
        assert json.loads(get("api/status")[1])["vessels"]["anna"]["k"] == 0.999
        assert [get(path)[0] for path in ("loadings.xlsx", "fleet.css", "loadings?vessel=x")] == [200, 200, 404]
        assert (get("", "guess")[0], get("", Host="elsewhere.test")[0]) == (401, 403)
        assert get("api/status", data=b"{}", **{"Content-Type": "application/json"})[0] == 405
        assert get("healthz", "")[0] == 503  # its broker is not there
        assert office.terminate() == 0


def test_the_office_reads_each_entry_once_and_follows_the_mends(tmp_path, monkeypatch):
    folder = tmp_path / "ship"
    voyage(folder, "clara", 1778.22)
    tankd("loading", "split", folder, 1, "--at", "2027-01-15T08:03:20", "--confirm")
    tankd("loading", "withdraw", folder, 2, "--tank", "A", "--reason", "a slip")
    own = tankd_json("loading", "list", folder)["loadings"]
    office, read, add = Fed(tmp_path), [], History.add
    monkeypatch.setattr(History, "add", lambda history, entry: read.append(entry.id) or add(history, entry))
    for entry in aboard(folder / "tankd.db"):
        office.feed(entry, vessel="clara")
    assert read == [1, 2, 3, 4, 5]
    assert office.rows("SELECT loading, ship_mass_t FROM loadings ORDER BY loading") == [
        (it["loading"], approx(it["ship_mass_t"])) for it in own
    ]
