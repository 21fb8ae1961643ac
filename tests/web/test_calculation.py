"""Every tank's calculation, from a real daemon that polls a simulated ship in mid-loading."""

import asyncio
import re

import pytest
from playwright.async_api import expect

from tankd_sim import Simulation, load_scenario
from tests.support.configs import EXAMPLES, example
from tests.support.papers import annex_of
from tests.support.processes import RunningDaemon, wait_for
from tests.web.served import WEB, Client
from tests.web.test_browser import browsing

LOADING = {"start": {"fill_pct": 40, "temperature_c": 25}, "steps": [{"duration_s": 10800, "fill_pct": 90}]}


def check_whole(lines):
    assert re.fullmatch(r"Level gauge \S+ reads [\d.]+ \S+", lines[0]), lines
    text = "\n".join(lines)
    assert re.search(r"after filtering.*Observed: .*Table volume: .*Observed volume: .*Uncertainty", text, re.DOTALL)
    assert "cannot be repeated" not in text
    assert "Mass in air" not in text or re.search(r"Thermometer .* % of the liquid", text), lines


def check_api_and_paper(client, names):
    wait_for(lambda: all(it["fill_pct"] for it in client.get("/api/status").json["tanks"].values()))
    for name in names:
        tank = client.get(f"/api/tanks/{name}").json
        check_whole(tank["steps"])
        assert f"Table volume: {tank['table_volume_m3']:.3f} m³" in tank["steps"]
    assert client.post("/api/loadings", operation="loading").status == 200
    [opening] = annex_of(client.get("/reports/1/sheet.html").text)
    assert opening.keys() == client.get("/api/loadings/1").json["opening"]["tanks"].keys() != set()
    for lines in opening.values():
        check_whole(lines)


@pytest.mark.parametrize("ship", ["barge", "tanker"])
async def test_each_tank_has_its_lines_in_the_api_on_paper_and_on_the_page(tmp_path, ship):
    async with Simulation(load_scenario(EXAMPLES / ship / "ship.toml", LOADING)) as sim:
        with RunningDaemon(example(ship, tmp_path, sim.ports, WEB)) as daemon:
            client = Client(daemon.status()["page"])
            names = [tank["name"] for tank in client.get("/api/vessel").json["tanks"]]
            await asyncio.to_thread(check_api_and_paper, client, names)
            async with browsing(client.url, locale="en") as page:
                for name in names:
                    await page.goto(f"{client.url}#/tanks/{name}")
                    await expect(page.locator(".side .tank")).to_have_attribute("data-tank", name)
                    await expect(page.locator(".steps")).to_contain_text("Table volume")
                    check_whole(await page.locator(".steps li").all_inner_texts())
