"""A two-grade port call from the page alone, on a real daemon that polls the simulated barge."""

import asyncio

from playwright.async_api import expect
from pytest import approx

from tankd_sim import Simulation, load_scenario
from tests.support.configs import EXAMPLES, example
from tests.support.processes import RunningDaemon, tankd_json, wait_for
from tests.web.test_browser import BRISK, browsing, figure, fill

GRADES = {"petrol": (742.0, ("1P", "1S")), "diesel": (845.0, ("2P", "2S", "3P", "3S"))}
# At this speed a probe can be a whole poll behind the level, so the vapour is given the cargo's temperature.
LOADING = {
    "start": {"fill_pct": 3, "temperature_c": 15, "vapour_temperature_c": 15},
    "steps": [{"duration_s": 100, "fill_pct": 90}],
}


async def test_two_grades_are_planned_loaded_and_put_on_paper(tmp_path):
    scenario_s = 0.0
    async with Simulation(load_scenario(EXAMPLES / "barge/ship.toml", LOADING), now=lambda: scenario_s) as sim:
        empty, full = (sim.truth(at_s).tanks for at_s in (0, 100))
        true_t = {
            name: density / 1000 * sum(full[it].observed_volume_m3 - empty[it].observed_volume_m3 for it in tanks)
            for name, (density, tanks) in GRADES.items()
        }
        config = example("barge", tmp_path, sim.ports, BRISK, {"web": {"listen": "127.0.0.1:0"}})
        with RunningDaemon(config) as daemon:
            async with browsing(url := daemon.status()["page"], locale="en") as page:
                await asyncio.to_thread(wait_for, lambda: daemon.status()["devices"]["radar_3s"]["polls"] > 6)
                await page.click("nav >> text=Loadings")
                for name in GRADES:
                    await _plan(page, name, true_t[name])
                await page.click("nav >> text=Overview")
                for scenario_s in range(10, 101, 10):  # noqa: B007
                    await asyncio.sleep(0.4)
                await asyncio.to_thread(wait_for, lambda: _is_past_half(daemon.status()["tanks"]))
                plans = (await asyncio.to_thread(tankd_json, "plan", "show", config))["plans"]
                assert all(it["loaded_t"] > true_t[it["cargo"]] / 3 for it in plans)
                await expect(page.locator("#operation")).to_contain_text("no shore figures")
                await expect(page.locator("#operation")).to_contain_text("None under way")
                for name, mass_t in true_t.items():
                    assert await figure(page.locator(f"[data-countdown={name}] .loaded")) == approx(mass_t, rel=0.001)
                for name, mass_t in true_t.items():
                    await page.goto(f"{url}#/loadings")
                    assert await _papers_t(page, name, mass_t) == approx(mass_t, rel=0.0005)


def _is_past_half(tanks):
    return all((tank["fill_pct"] or 0) > 50 for tank in tanks.values())


async def _plan(page, name, mass_t):
    density, tanks = GRADES[name]
    await page.click("button >> text=Plan a parcel")
    for tank in tanks:
        await page.check(f"dialog [name=tanks][value='{tank}']")
    await page.select_option("dialog [name=group]", "products")
    await fill(page, name=name, density_kg_m3=str(density), density_at_c="15", target_t=f"{mass_t:.0f}", who="mate")
    await expect(page.locator(f"[data-plan={name}] .finals")).to_contain_text("90.0 %")


async def _papers_t(page, name, mass_t):
    row = page.locator("[data-loading]", has_text=name)
    await row.get_by_text("Shore figures").click()
    await fill(page, shore_t=f"{mass_t:.3f}")
    await expect(row).to_contain_text("k_standard only")
    await row.locator("a").click()
    async with page.expect_popup() as opened:
        await page.click("text=Quantity report")
    return await figure((await opened.value).locator("#moved .total td").nth(11))
