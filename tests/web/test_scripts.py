"""The page's scripts as modules: how they import each other, and whether their types tell the truth."""

import json
import os
import re
import subprocess
import time
from graphlib import TopologicalSorter

from deno import find_deno_bin
from playwright.async_api import expect

from tankd.settings.vessel import load_vessel
from tankd.web.app import STATIC
from tests.support.configs import EXAMPLES, boxes, example
from tests.support.processes import RunningDaemon, simulator, wait_for
from tests.support.rig import Rig
from tests.web.pasts import add_loadings
from tests.web.served import WEB, Client, served
from tests.web.test_browser import browsing, fill

IMPORT = re.compile(r'^(?:import|export)\b(?:[^;]*?\bfrom)? "\./([^"]+)";', re.MULTILINE)
# `as const` keeps "good" from widening to any string, and this takes off the `readonly` that comes with it.
WRITABLE = "type Writable<T> = { -readonly [K in keyof T]: Writable<T[K]> };"
WRITABLE += "declare function answer<const T>(it: T): Writable<T>;"


def test_no_scripts_import_each_other_in_a_circle():
    imports = {path.name: IMPORT.findall(path.read_text()) for path in STATIC.glob("*.js")}
    order = list(TopologicalSorter(imports).static_order())
    assert (order[-1], set(order) - imports.keys()) == ("main.js", {"catalogue.js"})
    assert imports.keys() - {name for names in imports.values() for name in names} == {"main.js"}


def real_answers(client):
    wait_for(lambda: client.get("/api/status").json["totals"]["quality"] == "good")
    gasoil = {"name": "gasoil", "group": "products", "density_kg_m3": 840, "density_at_c": 15}
    assert client.post("/api/plans", **gasoil, tanks=["1P"], target_t=10).status == 200
    assert client.post("/api/manual", tank="2P", temperature_c=21).status == 200
    assert client.post("/api/loadings", operation="loading").status == 200
    wait_for(lambda: client.get("/api/status").json["totals"]["operations"])
    wait_for(lambda: client.get("/api/tanks/1P/trend").json["runs"])
    status, journal = client.get("/api/status").json, client.get("/api/loadings").json
    paths = [
        *(("Vessel", "vessel"), ("Calculation", "tanks/1P"), ("Trend", "tanks/1P/trend"), ("Cargoes", "cargo")),
        *(("AlarmHistory", "alarms/history"), ("Journal", "loadings")),
        *(("Loading", f"loadings/{row['loading']}") for row in journal["loadings"]),
    ]
    return [
        *((kind, client.get(f"/api/{path}").json) for kind, path in paths),
        *((kind, status[kind.lower()]) for kind in ("Totals", "Factor", "Health")),
        *(("TankState", it) for it in status["tanks"].values()),
        *(("DeviceState", it) for it in status["devices"].values()),
    ]


def type_faults(folder, answers):
    lines = [f"import type * as api from {json.dumps((STATIC / 'api.d.ts').as_uri())};", WRITABLE]
    lines += [f"answer({json.dumps(it, indent=1)}) satisfies api.{kind};" for kind, it in answers]
    (folder / "answers.ts").write_text("\n".join(lines))
    done = subprocess.run(
        [find_deno_bin(), "check", "--quiet", "--no-config", "--no-remote", "answers.ts"],
        cwd=folder,
        env=os.environ | {"DENO_DIR": str(folder / "deno"), "DENO_NO_UPDATE_CHECK": "1", "NO_COLOR": "1"},
        capture_output=True,
        text=True,
    )
    return done.stderr if done.returncode else ""


def test_the_daemons_answers_fit_the_types_that_the_page_is_checked_with(tmp_path):
    with simulator(EXAMPLES / "barge/loading.toml", tmp_path) as ready:
        brisk = {"storage": {"record_s": 1}, "attitude": {"filter_s": 0}}
        config = example("barge", tmp_path, ready["ports"], WEB, brisk)
        add_loadings(load_vessel(config), [1.0, None, 1.001], time.time())
        with RunningDaemon(config) as daemon:
            answers = real_answers(Client(daemon.status()["page"]))
    assert type_faults(tmp_path, answers) == ""
    assert "lbp_m" in type_faults(tmp_path, [("Vessel", answers[0][1] | {"lbp_m": None})])


async def test_a_proxys_refusal_does_not_pass_for_success(tmp_path):
    with served(Rig(boxes(tmp_path, WEB)).run(5)) as client:
        async with browsing(f"{client.url}#/loadings", locale="en") as page:
            await page.route("**/api/cargo?*", lambda it: it.fulfill(status=502, json={"error": "bad gateway"}))
            await page.click("text=Cargo in the tanks")
            await fill(page, name="crude", who="mate")
            await expect(page.locator("dialog")).to_contain_text("The change may or may not have been made.")
