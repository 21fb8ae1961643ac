"""Shelving and the history, in Chromium, with a real daemon whose instruments never answer."""

from playwright.async_api import async_playwright, expect

from tests.support.configs import boxes
from tests.support.processes import RunningDaemon, program
from tests.web.served import WEB


async def test_an_alarm_is_shelved_from_the_page_and_is_found_in_the_history(tmp_path):
    with RunningDaemon(boxes(tmp_path, WEB, {"vessel": {"stale_s": 1}})) as daemon:
        async with async_playwright() as playwright:
            browser = await playwright.chromium.launch(executable_path=program("chromium"), args=["--disable-gpu"])
            page = await browser.new_page(viewport={"width": 1400, "height": 700})
            page.on("pageerror", print)
            await page.goto(f"{daemon.status()['page']}#/alarms")
            await expect(page.locator("#alarms [data-alarm]")).to_have_count(1, timeout=20_000)
            await page.locator("#alarms [data-alarm='bus:plc']").get_by_role("button", name="Shelve").click()
            await page.fill("dialog [name=reason]", "the adapter is out")
            await page.fill("dialog [name=who]", "mate")
            await page.click("dialog button.main")
            await expect(page.locator(".bar")).to_contain_text("the adapter is out", timeout=20_000)
            await page.select_option("[name=subject]", "plc")
            await expect(page.locator("tbody tr")).to_have_count(2, timeout=20_000)
            await page.click("#language")
            await expect(page.locator("tbody tr").first).to_contain_text("не отвечает", timeout=20_000)
            await page.screenshot(path=tmp_path / "alarms.png")
            await browser.close()
