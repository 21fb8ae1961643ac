"""What the page costs a daemon with sixteen tanks, a month of log and a dozen loadings."""

import json
import tempfile
import threading
import time
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import get_args
from urllib.request import urlopen

from playwright.sync_api import sync_playwright

from tankd.reports.forms import Format
from tankd.settings.vessel import load_vessel
from tankd.times import unix_time
from tankd.words import LANGUAGES
from tests.benchmarks.release import installed_daemon, peak_mib
from tests.support.configs import EXAMPLES, amend, example
from tests.support.processes import program, simulator
from tests.web.pasts import DAY_S, add_loadings, add_records

WATCHED_S = 20
LOADINGS = 12
MONTH = f"api/tanks/4P/trend?span_s={30 * DAY_S}"
OF_A_LOADING = ("sheet", "ullage", "quantity", "residue", "discrepancy", "hourly")
PAPERS = ("journal", "ullage", *(f"{LOADINGS}/{name}" for name in OF_A_LOADING))
VIEWS = {"devices": "[data-device]", "alarms": ".history table", "loadings": "#k", "loadings/1": "#k-i"}


def _polls_per_s(daemon):
    """The counts are published with each record, so they are timed by their own stamps."""

    def counted():
        device = daemon.status()["devices"]["radar_1p"]
        return device["polls"], unix_time(device["time"])

    first = counted()
    time.sleep(WATCHED_S)
    last = counted()
    return (last[0] - first[0]) / (last[1] - first[1])


def _seconds(act):
    began = time.perf_counter()
    act()
    return time.perf_counter() - began


@contextmanager
def _asking_without_pause(url):
    done = threading.Event()

    def ask():
        while not done.is_set():
            urlopen(url).read()

    asking = threading.Thread(target=ask)
    asking.start()
    try:
        yield
    finally:
        done.set()
        asking.join()


def _browse(daemon, url):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page(locale="ru")
        page.goto(url)
        time.sleep(WATCHED_S)
        overview_mib = peak_mib(daemon)
        page.goto(f"{url}#/tanks/4P")
        page.wait_for_selector("[data-trend]")

        def open_month():
            with page.expect_response(lambda response: MONTH in response.url):
                page.click("text=30 сут")
            page.wait_for_selector("[data-trend]")

        month_s = _seconds(open_month)
        for view, shown in VIEWS.items():
            page.goto(f"{url}#/{view}")
            page.wait_for_selector(shown)
        views_mib = peak_mib(daemon)
        for paper, format, language in product(PAPERS, get_args(Format), LANGUAGES):
            assert urlopen(f"{url}reports/{paper}.{format}?language={language}").read()
        return overview_mib, views_mib, peak_mib(daemon), month_s


def run() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as name, simulator(EXAMPLES / "tanker/loading.toml", name, 60) as ready:
        config, now_s = example("tanker", Path(name), ready["ports"]), time.time()
        vessel = load_vessel(config)
        add_records(vessel, now_s - 30 * DAY_S, now_s)
        add_loadings(vessel, [1.0] * LOADINGS, now_s)
        with installed_daemon(config) as daemon:
            time.sleep(5)
            quiet_per_s, bare_mib = _polls_per_s(daemon), peak_mib(daemon)
        with installed_daemon(amend(config, {"web": {"listen": "127.0.0.1:0"}})) as daemon:
            url = daemon.status()["page"]
            overview_mib, views_mib, printed_mib, month_s = _browse(daemon, url)
            assert len(json.load(urlopen(url + MONTH))["runs"][0]["time"]) > 590
            with _asking_without_pause(url + MONTH):
                busy_per_s = _polls_per_s(daemon)
    return [
        ("Page: peak memory with no [web] section", f"{bare_mib:.1f} MiB", ""),
        ("Page: peak memory with the overview open", f"{overview_mib:.1f} MiB", "at most 100 MiB"),
        ("Page: peak memory after every view", f"{views_mib:.1f} MiB", "at most 100 MiB"),
        (
            "Page: peak memory after every paper too, in each format and language",
            f"{printed_mib:.1f} MiB",
            "at most 100 MiB",
        ),
        ("Page: a month's trend, from the click to the charts", f"{month_s:.2f} s", "under 1 s"),
        ("Page: polls under ceaseless trend queries, to polls with no page", f"{busy_per_s / quiet_per_s:.2f}×", "1×"),
    ]
