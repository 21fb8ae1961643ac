"""The mends on the page, in headless Chromium."""

import asyncio

from playwright.async_api import expect
from pytest import approx

from tests.support.cargoes import graded, pump, rest
from tests.support.mate import enter
from tests.support.processes import RunningDaemon, tankd_json
from tests.web.served import WEB
from tests.web.test_browser import browsing, fill

DIESEL = {"A": "diesel", "B": "diesel"}


def loaded_with_a_pause(folder):
    """Gives her config, and a time in the pause: 800 m³ came before it, and 1000 after."""
    rig = rest(pump(graded(folder, DIESEL, WEB, {"storage": {"record_s": 20}}), a=4100, b=4100), 100)
    rest(rig, 60 - rig.now_s % 60)
    paused = f"2027-01-15T08:{rig.now_s // 60:02.0f}"
    enter(rest(pump(rest(rig, 100), a=9100, b=9100)), "ShoreFigures", shore_t=1523, port="Samara")
    rig.store.close()
    return rig.config, paused


async def test_each_mend_is_made_and_taken_back(tmp_path):
    config, paused = await asyncio.to_thread(loaded_with_a_pause, tmp_path)
    with RunningDaemon(config) as daemon:
        async with browsing(daemon.status()["page"] + "#/loadings/1", locale="en") as page:
            last, dialog = page.locator("[data-entry]").last, page.locator("dialog")
            await page.click("button >> text=Shore figures")
            await expect(dialog.locator("[name=shore_t]")).to_have_value("1523")
            tankd_json("loading", "shore", config, "--shore-t", 1532, "--reason", "misread", "--by", "master")
            await fill(page, shore_t="1533", reason="reissued", who="mate")
            await expect(dialog.locator(".fault")).to_contain_text("master has changed this meanwhile")
            await fill(page, shore_t="1523", density_kg_m3="851,5", density_at_c="15", reason="")
            await expect(last).to_contain_text("Density, kg/m³: 850 → 851.5")
            assert tankd_json("loading", "show", config)["shore_t"] == 1532

            await page.click("#closing >> text=Enter dips")
            await fill(page, dip1="1900", dip2="1900", reason="by tape")
            await expect(dialog.locator(".question")).to_contain_text("-7200 mm from its gauge")
            await fill(page)
            await expect(last).to_contain_text("9100 → 1900")
            await expect(last).to_contain_text("Ship, t: 1532.7 → 919.62")
            await last.get_by_text("Withdraw").click()
            await fill(page, reason="a slip")
            await expect(last).to_contain_text("1900 → 9100")

            await page.click("text=Amend the date")
            await fill(page, date="2027-01-14", reason="the clock")
            await expect(page.locator("h1")).to_contain_text("2027-01-14")
            await page.click("text=Withdraw a figure")
            await dialog.locator("[name=figure]").select_option("shore_t")
            await fill(page, reason="of another ship")
            await expect(last).to_contain_text("1532 → withdrawn")

            await page.click("button >> text=Split")
            await fill(page, time=paused)
            await expect(last).to_contain_text("split in two")
            await page.click("text=Withdraw a tank")
            await fill(page, reason="not ours")
            await expect(last).to_contain_text("A, B → B")
    rows = tankd_json("loading", "list", config)["loadings"]
    assert [it["ship_standard_m3"] for it in rows] == approx([400, 1000])
