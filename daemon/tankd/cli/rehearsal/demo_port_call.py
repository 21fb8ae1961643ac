"""The demo's port call: what the mate does at each turn, and what is said of it."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomlkit

from tankd.cli.cargo.loading_text import factor_lines, journal_lines, outcome_lines
from tankd.desk import changes
from tankd.desk.desk import Desk
from tankd.desk.manual import SetManual
from tankd.files.writing import write_file
from tankd.ledger.factor.assessment import assess_journal
from tankd.pipeline.gauging.carried import tapes_apart_s
from tankd.publish.live import Status
from tankd.reports.documents import factor_document, loading_document
from tankd.reports.quantity import quantity
from tankd.words.encoding import shown

WHO = "the demo"
SCENARIO = "port-call.toml"
DIESEL_KG_M3, STUCK = 840.0, "2S"
SETTLING_S = 6
PLANS = {"diesel": (("2P", "2S"), 1365.0), "crude": (("1P", "1S", "3P", "3S"), 2420.0)}
"""The tanks, and the tonnes."""
_STEPS = {
    "diesel": "Diesel comes into 2P and 2S, while ballast goes out of AP. The radar of 2S is about to stick.",
    "crude": "Crude comes into the other four tanks.",
}


def add_diesel_and_ballast(config: Path) -> None:
    """Give the example barge a second grade, and the scenario's ballast tank: a box of 80 m² by 4 m."""
    rows = "".join(f"{cm},{0.8 * cm:.1f}\n" for cm in range(0, 401, 10))
    (config.parent / "tables" / "AP.csv").write_text(f"sounding,volume\n{rows}", encoding="utf-8")
    document: Any = tomlkit.parse(config.read_text(encoding="utf-8"))
    document["cargoes"]["diesel"] = {"group": "products", "density_kg_m3": DIESEL_KG_M3, "density_at_c": 15}
    document["devices"]["radar_ap"] = {"bus": "deck", "address": 7, "profile": "vega"}
    document["tanks"]["AP"] = {
        "role": "ballast",
        "reference_height_mm": 4400,
        "level": {"channel": "radar_ap.pv", "measures": "ullage"},
        "capacity": {"file": "tables/AP.csv", "index": "sounding", "index_unit": "cm"},
    }
    for tank in PLANS["diesel"][0]:
        document["tanks"][tank]["cargo"] = "diesel"
    config.write_text(tomlkit.dumps(document), encoding="utf-8")


def meter_figures(truth: Path, tanks: tuple[str, ...] | None = None) -> dict[str, float]:
    """The shore's meter is a perfect one: it shows what the simulator really put into these tanks."""
    first, *_, last = _truths(truth)
    before, after = ([it["tanks"][name] for name in tanks or it["tanks"]] for it in (first, last))
    was_m3, now_m3 = (sum(tank["standard_volume_m3"] for tank in it) for it in (before, after))
    swell = sum(tank["observed_volume_m3"] for tank in after) / now_m3
    at_the_meter = {"shore_temperature_c": after[0]["temperature_c"], "shore_pressure_mpa": 0.0}
    return {"shore_m3": round((now_m3 - was_m3) * swell, 3), **at_the_meter}


def enter_bill(desk: Desk, number: int, figures: dict[str, float]) -> None:
    shore = desk.history().loadings[number].shore
    if shore.shore_m3 is None and shore.shore_t is None:  # unless someone has entered one on the page
        bill = changes.ShoreFigures.of(who=WHO, reason="from the simulator", confirm=True, port="simulated", **figures)
        bill.make(desk, number)


class PortCall:
    """Makes the entries that the mate would. Every method blocks."""

    def __init__(self, desk: Desk, truth: Path) -> None:
        self._desk, self._truth = desk, truth
        self._announced: set[str] = set()
        self._next_tape_s = math.inf
        self.is_over = False

    def plan(self) -> str:
        for name, (tanks, target_t) in PLANS.items():
            changes.SetPlan(who=WHO, name=name, tanks=tanks, target_t=target_t).make(self._desk)
        return "The plan: " + ", then ".join(f"{t:.0f} t of {name}" for name, (_, t) in PLANS.items()) + "."

    def follow(self, status: Status) -> Iterator[str]:
        """Call it each second. It gives what is new."""
        if not (truths := _truths(self._truth)):
            return
        step = truths[-1]["step"]
        if step in _STEPS and self._is_new(step):
            yield _STEPS[step]
        stuck = next((it for it in status.alarms if (it.kind, it.subject, it.active) == ("frozen", STUCK, True)), None)
        if stuck and self._is_new("caught"):
            yield f"Caught: alarm {stuck.id}, {stuck.message}."
        if stuck and status.totals and STUCK in status.totals.missing and self._is_new("no figure"):
            yield f"{STUCK} has no figure now, and the ship no total. Its alarms take it to be filling still."
        has_settled = all(it["step"] != "diesel" for it in truths[-SETTLING_S:])
        if "caught" in self._announced and has_settled and self._is_new("tape"):
            yield f"The mate takes a tape to {STUCK}, which gives it a figure: {self._tape(truths[-1])}"
        elif self._desk.clock.now().monotonic_s > self._next_tape_s and self._is_new("second tape"):
            yield f"A second tape shows that {STUCK} has stopped filling: {self._tape(truths[-1])}"
        self.is_over = "crude" in self._announced and self._finished().keys() >= PLANS.keys()

    def _tape(self, truth: Any) -> str:
        """Gives the command that does the same."""
        desk, ullage_mm = self._desk, round(truth["tanks"][STUCK]["ullage_mm"])
        SetManual(who=WHO, reason="radar stuck", tank=STUCK, ullage_mm=ullage_mm).make(desk)
        self._next_tape_s = desk.clock.now().monotonic_s + tapes_apart_s(desk.vessel.tanks[STUCK].filter_s)
        return f"tankd manual set vessel.toml {STUCK} --ullage-mm {ullage_mm}"

    def enter_bills_and_report(self) -> list[str]:
        """The bills of lading: diesel's in tonnes, and crude's by the meter."""
        desk, numbers = self._desk, self._finished()
        diesel_m3 = meter_figures(self._truth, PLANS["diesel"][0])["shore_m3"]  # it comes at 15 °C
        enter_bill(desk, numbers["diesel"], {"shore_t": round(diesel_m3 * DIESEL_KG_M3 / 1000, 3)})
        enter_bill(desk, numbers["crude"], meter_figures(self._truth, PLANS["crude"][0]))
        history = desk.history()
        assessment = assess_journal(history, desk.vessel)
        factor = shown(factor_document(assessment))
        lines = ["", "Both grades are aboard, and their bills of lading are in. Earlier loadings are invented.", ""]
        lines += journal_lines(factor["loadings"])
        for name in PLANS:
            number, paper = numbers[name], desk.vessel.locate(f"quantity-{name}.html")
            write_file(paper, quantity(desk.vessel, history, number, "en", "html"))
            row = shown(loading_document(history, history.loadings[number], assessment))
            lines += ["", f"Loading {number}, {name}:", *outcome_lines(row), f"its quantity report: {paper}"]
        return [*lines, "", *factor_lines(factor)]

    def _finished(self) -> dict[str | None, int]:
        loadings = self._desk.history().loadings.values()
        return {it.figures(self._desk.vessel.id).cargo: it.number for it in loadings if it.state == "finished"}

    def _is_new(self, what: str) -> bool:
        is_new = what not in self._announced
        self._announced.add(what)
        return is_new


def _truths(path: Path) -> list[Any]:
    """The simulator adds a line each second. The last is left out if it is still being written."""
    return [json.loads(line) for line in path.read_text(encoding="utf-8").split("\n")[:-1]]
