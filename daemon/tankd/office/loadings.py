"""Each ship's loadings and factors, worked out as she works them out, and sister ships' pooled (GOST R 8.822, 5.4)."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from tankd.errors import NotFoundError
from tankd.files.toml_file import suggestion
from tankd.ledger.cargo.figures import QUANTITIES, Figures, ship_key
from tankd.ledger.factor.assessment import Assessment, assess
from tankd.ledger.factor.rows import Row, Rules
from tankd.metrology.tables import NoFigureError
from tankd.office.database import Sql
from tankd.office.incoming import number, text
from tankd.office.journals import Journal, journals
from tankd.office.schema import LOADING_FIGURES, LOADING_TEXTS
from tankd.storage.log.log import UNREADABLE
from tankd.words import Message
from tankd.words.encoding import restored, stored_json


@dataclass(frozen=True)
class LoadingRow:
    """Standard volumes are at 15 °C. A difference is ship less shore, and its per cent is of the shore's figure."""

    vessel: str
    journal: int
    """1, unless her journal was lost and begun again."""
    loading: int
    date: str | None
    operation: str
    state: str
    cargo: str | None
    port: str | None
    reduced_ship_m3: float | None
    shore_m3: float | None
    ship_standard_m3: float | None
    shore_standard_m3: float | None
    ship_mass_t: float | None
    shore_mass_t: float | None
    difference_m3: float | None
    difference_t: float | None
    difference_pct: float | None
    k: float | None
    k_standard: float | None
    counts: bool
    excluded: Message | None


@dataclass(frozen=True, kw_only=True)
class Summary:
    loadings: int = 0
    last_loading: LoadingRow | None = None
    form: str | None = None
    k: float | None = None
    n: int = 0
    provisional: bool = True
    error_pct: float | None = None
    k_standard: float | None = None
    notes: tuple[Message, ...] = ()
    journal_fault: Message | None = None
    """While there is one, no factor is given."""


@dataclass(frozen=True)
class Loadings:
    loadings: list[LoadingRow]
    vessels: dict[str, Summary]
    pooled: Summary | None
    """If set, each row's `counts` and `excluded` refer to the pool. Its notes number loadings as they are listed."""


class _Loading(NamedTuple):
    vessel: str
    journal: int
    number: int
    state: str
    figures: Figures


class _Ship(NamedTuple):
    loadings: dict[int, _Loading]
    assessment: Assessment
    fault: Message | None


def fleet_loadings(sql: Sql, vessels: Sequence[str], is_pooled: bool) -> Loadings:
    """Of the ships named, or of all. Raises NotFoundError."""
    known = sorted(vessel for (vessel,) in sql.rows("SELECT vessel FROM vessels"))
    for vessel in vessels:
        if vessel not in known:
            raise NotFoundError(Message("no-such-vessel", name=vessel, hint=suggestion(vessel, known)))
    ships = {vessel: _ship(sql, vessel) for vessel in vessels or known}
    summaries = {vessel: _summary(ship) for vessel, ship in ships.items()}
    if is_pooled and ships:
        pool = _pool(list(ships.values()))
        return Loadings(_rows(pool), summaries, replace(_summary(pool), last_loading=None))
    return Loadings([row for ship in ships.values() for row in _rows(ship)], summaries, None)


def refresh(sql: Sql, vessel: str) -> None:
    """Store her loadings for the views, and their summary for the status."""
    ship = _ship(sql, vessel)
    sql.rows("DELETE FROM loading_rows WHERE vessel = ?", vessel)
    stored = [
        (
            *(vessel, row.journal, row.loading, int(row.counts)),
            *(text(str(it)) if (it := getattr(row, name)) else None for name in LOADING_TEXTS),
            *(number(getattr(row, name)) for name in LOADING_FIGURES),
        )
        for row in _rows(ship)
    ]
    sql.insert("loading_rows", stored)
    summary = json.dumps(json.loads(stored_json(_summary(ship))))  # in ASCII, which any database takes
    sql.rows("UPDATE vessels SET journal_summary = ? WHERE vessel = ?", summary, vessel)


def _ship(sql: Sql, vessel: str) -> _Ship:
    rules = Rules(own_names=(vessel,))
    if stored := sql.value("SELECT rules FROM vessels WHERE vessel = ?", vessel):
        with suppress(*UNREADABLE):
            rules = restored(Rules, json.loads(stored))
    try:
        found = journals(sql, vessel)
        loadings = _distinct(vessel, found)
        ship = _Ship(loadings, assess({key: it.figures for key, it in loadings.items()}, rules), None)
        stored_json(_rows(ship))  # it refuses what is not a finite number
    except (*UNREADABLE, AssertionError, NoFigureError):
        return _Ship({}, assess({}, rules), Message("journal-unreadable"))
    return ship._replace(fault=next((it.fault for it in found if it.fault), None))


def _distinct(vessel: str, found: list[Journal]) -> dict[int, _Loading]:
    """Each loading once, from the latest journal that holds it. Keys of older journals are shifted, so none clash."""
    kept: dict[int, _Loading] = {}
    seen: set[object] = set()
    for place, journal in reversed(list(enumerate(found, 1))):
        offset, later = max(kept, default=0), set(seen)
        for loading in journal.loadings:
            marks = {loading.first_hash, _loading_key(vessel, loading.figures)} - {None}
            if not marks & later:
                kept[offset + loading.number] = _Loading(vessel, place, loading.number, loading.state, loading.figures)
            seen |= marks
    return dict(sorted(kept.items(), key=lambda pair: (pair[1].journal, pair[1].number)))


def _loading_key(vessel: str, figures: Figures) -> object:
    """The same for a loading and for its copy that was exported and imported."""
    quantities = tuple(round(getattr(figures, name) or 0.0, 2) for name in QUANTITIES)
    return (ship_key(figures.vessel or vessel), figures.date, quantities) if any(quantities) else None


def _pool(ships: list[_Ship]) -> _Ship:
    """Each loading is first judged by its own ship's rules. One that a sister has imported is taken once."""
    kept: list[_Loading] = []
    aliases = [ship.assessment.rules.own_names for ship in ships]
    names = {ship_key(name): own[0] for own in aliases for name in own}
    everything = [(ship, key, it) for ship in ships for key, it in ship.loadings.items()]
    first: dict[object, _Loading] = {}
    for ship, key, loading in sorted(everything, key=lambda it: it[2].state == "imported"):
        owner = loading.figures.vessel or loading.vessel
        settled = {"vessel": names.get(ship_key(owner), owner), "tables": None}
        figures = loading.figures.model_copy(update=settled | {"excluded": ship.assessment.rows[key].unsound})
        same = _loading_key(loading.vessel, figures)
        if not same or first.setdefault(same, loading).vessel == loading.vessel:
            kept.append(loading._replace(figures=figures))
    pooled = dict(enumerate(sorted(kept, key=lambda it: it.figures.date or date.min), 1))
    own = ships[0].assessment.rules
    rules = Rules(own.form, own.limits, own.own_names, capacity_m3=own.capacity_m3)
    fault = next((ship.fault for ship in ships if ship.fault), None)
    return _Ship(pooled, assess({key: it.figures for key, it in pooled.items()}, rules), fault)


def _summary(ship: _Ship) -> Summary:
    rows, factor = _rows(ship), ship.assessment.chosen
    moved = [row for row in rows if row.state not in ("void", "merged")]
    last = max(reversed(moved), key=lambda row: row.date or "", default=None)
    summary = Summary(loadings=len(moved), last_loading=last, form=factor.form, journal_fault=ship.fault)
    if ship.fault:
        return summary
    return replace(
        summary, k=factor.k, n=factor.n, provisional=factor.provisional, error_pct=factor.error_pct,
        k_standard=ship.assessment.standard.k, notes=factor.notes,
    )  # fmt: skip


def _rows(ship: _Ship) -> list[LoadingRow]:
    return [_row(loading, ship.assessment.rows[key], ship.assessment) for key, loading in ship.loadings.items()]


def _row(loading: _Loading, row: Row, assessment: Assessment) -> LoadingRow:
    figures, factor = row.figures, assessment.chosen
    try:
        ship_m3, ship_t, oil = figures.ship_at_15_m3(), figures.ship_in_vacuum_t(), figures.oil()
        shore_m3 = figures.shore_at_15_m3()
        shore_t = figures.shore_t or (shore_m3 * oil.density(15) / 1000 if shore_m3 and oil else None)
    except NoFigureError:
        ship_m3, ship_t, shore_m3, shore_t = figures.ship_standard_m3, figures.ship_mass_t, None, figures.shore_t
    reduced_m3, why_not = row.reduced_m3.get(factor.form), factor.why_not(row)
    volumes = next(_both((ship_m3, shore_m3), (reduced_m3, figures.shore_m3)), None)
    masses = next(_both((ship_t, shore_t)), None)
    either = volumes or masses
    return LoadingRow(
        *(loading.vessel, loading.journal, loading.number, figures.date.isoformat() if figures.date else None),
        *(figures.operation, loading.state, figures.cargo, figures.port),
        *(reduced_m3, figures.shore_m3, ship_m3, shore_m3, ship_t, shore_t),
        difference_m3=volumes[0] - volumes[1] if volumes else None,
        difference_t=masses[0] - masses[1] if masses else None,
        difference_pct=100 * (either[0] / either[1] - 1) if either else None,
        k=row.k.get(factor.form),
        k_standard=row.k_standard,
        counts=why_not is None,
        excluded=why_not,
    )


def _both(*pairs: tuple[float | None, float | None]) -> Iterator[tuple[float, float]]:
    return ((ship, shore) for ship, shore in pairs if ship and shore)
