"""The page in headless Chromium, on a real daemon that polls the simulated barge."""

import asyncio
import re
import signal
import time
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import pytest
from playwright.async_api import async_playwright, expect

from tankd.settings.vessel import load_vessel
from tankd_sim import Simulation, load_scenario
from tests.support.configs import EXAMPLES, amend, boxes, example
from tests.support.processes import RunningDaemon, free_port, program, tankd_json, wait_for
from tests.web.pasts import add_loadings

PATIENCE_MS = 40_000
MARKUP = "<img src=x onerror=alert(1)>"
LOADING = {"start": {"fill_pct": 3, "temperature_c": 20}, "steps": [{"duration_s": 100, "fill_pct": 90}]}
BRISK = {
    "vessel": {"stale_s": 3},
    "storage": {"record_s": 1},
    "attitude": {"filter_s": 0},
    "loadings": {"settle_s": 2, "quiet_s": 3},
}
COUNT_BEEPS = """
    const start = OscillatorNode.prototype.start;
    window.beeps = 0;
    OscillatorNode.prototype.start = function (at) { window.beeps += 1; start.call(this, at); };
"""

expect.set_options(timeout=PATIENCE_MS)


def _site(url):
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port


@asynccontextmanager
async def browsing(url, **options):
    """Fails on any error in a script, any breach of the page's policy, and any request that leaves the daemon."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program("chromium"), args=["--disable-gpu"])
        page, faults = await browser.new_page(**options), []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", lambda it: "Content Security Policy" in it.text and faults.append(it.text))
        page.on("request", lambda it: _site(it.url) == _site(url) or faults.append(it.url))
        await page.add_init_script(COUNT_BEEPS)
        await page.goto(url)
        yield page
        assert not faults
        await browser.close()


async def fill(page, **fields):
    for name, text in fields.items():
        await page.fill(f"dialog [name={name}]", text)
    await page.click("dialog [type=submit]")


async def figure(locator):
    return float((await locator.inner_text()).replace(",", "."))


async def test_a_watch_from_the_opening_gauge_to_the_daemons_stop(tmp_path):
    scenario_s = 0.0
    async with Simulation(load_scenario(EXAMPLES / "barge/ship.toml", LOADING), now=lambda: scenario_s) as sim:
        config = example("barge", tmp_path, sim.ports, BRISK, {"web": {"listen": f"127.0.0.1:{free_port()}"}})
        add_loadings(load_vessel(config), [1.0], time.time())
        with RunningDaemon(config) as daemon:
            async with browsing(daemon.status()["page"], locale="en") as page:
                tank, total = page.locator("[data-tank='2P']"), page.locator("#on-board")
                await expect(tank.locator(".fill")).to_have_text("3.0 %")
                await asyncio.to_thread(wait_for, lambda: daemon.status()["devices"]["radar_3s"]["polls"] > 6)

                for scenario_s in range(10, 101, 10):  # noqa: B007
                    await asyncio.sleep(0.4)
                await expect(page.locator("#operation h2")).to_have_text("Loading 2")
                await expect(tank.locator(".fill")).to_have_text("90.0 %")
                await expect(page.locator("#operation")).to_contain_text("Loading 2: no shore figures")
                full_m3 = sim.truth().observed_volume_m3
                assert await figure(total.locator(".value b")) == pytest.approx(full_m3, rel=0.001)

                await _enter_shore_figures(page, 1.006 * (full_m3 - sim.truth(0).observed_volume_m3))
                await _lose_a_gauge(page, sim, tank, total)
                assert tankd_json("loading", "show", config, 2)["entries"][-1]["who"] == "second mate"
                await _lose_the_daemon(page, daemon, tank)


async def _enter_shore_figures(page, shore_m3):
    await page.click("nav >> text=Loadings")
    await expect(page.locator("#k")).to_have_text("1.0000")
    await page.click("[data-loading='2'] button")
    await fill(page, shore_m3="4,321", shore_temperature_c="20,0", shore_pressure_mpa="0", who="second mate")
    await expect(page.locator("dialog .fault")).to_contain_text("could be 4.321 or 4321")
    await fill(page, shore_m3=f"{10 * shore_m3:.1f}")
    await expect(page.locator("dialog .question")).to_contain_text("from the ship's")
    await fill(page, shore_m3=f"{shore_m3:.3f}".replace(".", ","), port=MARKUP)
    await expect(page.locator("[data-loading='2']")).to_contain_text(MARKUP)
    assert await figure(page.locator("#k")) == pytest.approx(1.003, abs=0.0005)
    await expect(page.locator(".chart circle")).to_have_count(2)
    await page.click("nav >> text=Overview")
    await expect(page.locator("#corrected h2")).to_contain_text("K 1.00")


async def _lose_a_gauge(page, sim, tank, total):
    fault = sim.inject("silence", device="radar_2p")
    await expect(tank.locator(".fill")).to_contain_text("STALE")
    await expect(tank).not_to_contain_text("m³")
    await expect(total.locator(".value b")).to_have_text("—")
    await expect(total).to_contain_text("No total")
    alarm = page.locator("#alarms [data-alarm='device:radar_2p']")
    await expect(alarm).to_contain_text("device lost")
    while not await page.evaluate("window.beeps"):
        await asyncio.sleep(0.05)
    await alarm.get_by_text("Acknowledge").click()
    await expect(alarm).to_contain_text("✓ second mate")

    await tank.click()
    await expect(page.locator("[data-trend=observed_volume_m3] path.solid")).to_have_attribute("d", re.compile("^M"))
    await page.click("nav >> text=Devices")
    await expect(page.locator("[data-device=radar_2p]")).to_contain_text("STALE")
    await page.click("nav >> text=Overview")
    sim.clear(fault)
    await expect(tank.locator(".fill")).to_have_text("90.0 %")
    await expect(alarm).to_have_count(0)


async def _lose_the_daemon(page, daemon, tank):
    """First it hangs with its sockets open, as if the cable were cut; then it stops."""
    banner, shown = page.get_by_text("NO CONNECTION TO TANKD"), tank.locator(".fill b")
    daemon.process.send_signal(signal.SIGSTOP)
    await expect(banner).to_be_visible()
    await expect(shown).to_have_css("text-decoration-line", "line-through")
    daemon.process.send_signal(signal.SIGCONT)
    await expect(banner).to_have_count(0)
    assert await asyncio.to_thread(daemon.terminate) == 0
    await expect(banner).to_be_visible()
    await asyncio.to_thread(daemon.start)
    await expect(banner).to_have_count(0)
    await expect(shown).to_have_css("text-decoration-line", "none")


async def test_a_tablet_in_russian_with_a_password_odd_names_and_no_instruments(tmp_path):
    (tmp_path / "secret").write_text("якорь 7\n")
    names = [MARKUP, "50% №2?"]
    config = boxes(tmp_path, {"web": {"listen": "127.0.0.1:0", "password_file": "secret"}}, tanks=names)
    with RunningDaemon(amend(config, {"vessel": {"name": MARKUP}})) as daemon:
        tablet = {"viewport": {"width": 768, "height": 1024}, "has_touch": True, "color_scheme": "dark"}
        async with browsing(daemon.status()["page"], locale="ru", **tablet) as page:
            await expect(page.locator(".tank .name")).to_have_text(names)
            await expect(page.locator(".tank .fill")).to_have_text(["✕ НЕТ ДАННЫХ"] * 2)
            await expect(page.locator("html")).to_have_attribute("data-theme", "night")
            await page.locator(".tank").last.click()
            await expect(page.locator(".side .name")).to_have_text(names[1])
            await expect(page.locator(".halves .steps")).to_contain_text(re.compile("не ответил|показаний ещё нет"))

            await page.click("nav >> text=Погрузки")
            await page.click("text=Начать вручную")
            await fill(page, who="старпом", password="якорь")
            await expect(page.locator("dialog .fault")).to_contain_text("неверный пароль")
            await fill(page, password="якорь 7")
            await page.click("text=Погрузка 1")
            await page.click("#opening >> text=Ручной замер")
            await page.select_option("dialog [name=measures]", "sounding")
            await fill(page, dip1="1 234,5", dip2="1235,5", temperature_c="−2,5")
            await expect(page.locator("tbody tr").first).to_contain_text("1235,0−2,50123,500")

            await page.click("nav >> text=Погрузки")
            await page.click("text=Груз в танках")
            await page.locator("dialog [name=tanks]").first.uncheck()
            await page.select_option("dialog [name=group]", "products")
            await fill(page, name="ДТ", density_kg_m3="840,500", density_at_c="20")
            await expect(page.locator("dialog")).to_be_hidden()
            held = tankd_json("cargo", "list", config)["tanks"]
            assert [it["density_kg_m3"] for it in held.values()] == [870, 840.5]

            for view in ("", "tanks", "loadings", "loadings/1", "devices"):
                await page.evaluate("view => location.hash = `#/${view}`", view)
                await page.evaluate("new Promise((drawn) => setTimeout(() => requestAnimationFrame(drawn)))")
                await expect(page.locator("main .panel").first).to_be_visible()
                assert await page.evaluate("document.documentElement.scrollWidth") == 768
            await page.click("#language")
            await page.reload()
            await expect(page.locator("nav a").first).to_have_text("Overview")
            assert await page.locator("img").count() == 0
