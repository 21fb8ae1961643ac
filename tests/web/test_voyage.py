"""Two grades from the plan to the bill of lading, by the page's forms alone."""

from playwright.async_api import expect

from tests.support.cargoes import graded, pump, rest
from tests.web.served import WEB, served
from tests.web.test_browser import browsing, fill

HELD = {"A": "diesel", "B": "diesel", "C": "fuel", "W": "ballast"}


async def test_a_plan_a_prompt_and_a_bill_of_lading(tmp_path):
    rig = rest(pump(graded(tmp_path, HELD, WEB, c=9000, w=8000), c=100))
    with served(rig) as client:

        def sail(act):
            client.call(lambda: (rig.sync(), act()))

        async with browsing(client.url, locale="en") as page:
            await page.click("nav >> text=Loadings")
            await page.click("button >> text=Plan a parcel")
            for tank in "AB":
                await page.check(f"dialog [name=tanks][value={tank}]")
            await fill(page, name="petrol", target_t="1332", who="mate")
            await expect(page.locator("[data-plan=petrol]")).to_contain_text("A, B")

            sail(lambda: rest(pump(rig, a=9100, b=9100, c=9100, w=200), 20))
            await expect(page.locator("[data-plan=petrol] td").nth(2)).to_have_text("1332.0 t")
            await page.click("nav >> text=Overview")
            await expect(page.locator("[data-grade=petrol]")).to_contain_text("1349.0 t")
            await page.click("text=Name the cargo")
            await fill(page, name="diesel")
            await expect(page.locator("dialog")).to_be_hidden()
            sail(lambda: rest(rig))
            await expect(page.locator("[data-grade=diesel]")).to_contain_text("773.5 t")
            await expect(page.locator("#grades .question")).to_have_count(0)

            await page.click("nav >> text=Loadings")
            await page.click("[data-loading='2'] button")
            await fill(page, shore_standard_m3="1332")
            await expect(page.locator("dialog .question")).to_contain_text("is it in tonnes?")
            await fill(page, shore_standard_m3="", shore_t="1338")
            await page.click("[data-loading='2'] a")
            await expect(page.locator("#outcome")).to_contain_text("−0.448 %")
            await expect(page.locator("main > .question").last).to_contain_text("protest")

            sail(lambda: rest(rig.set(b_level=None), 100))
            await page.goto(f"{client.url}#/tanks/B")
            await page.click("button >> text=Manual figures")
            await fill(page, reading="9050")
            await expect(page.locator("dialog")).to_be_hidden()
            sail(lambda: rest(rig, 20))
            await expect(page.locator(".side")).to_contain_text("905.000 m³")
            await expect(page.get_by_text("Back to the instruments")).to_be_visible()
        assert "1332.000" in client.get("/reports/2/quantity.html").text
