"""Loadings from a file, set against those that the journal already has."""

from collections.abc import Mapping

from tankd.errors import InputError
from tankd.ledger.actions.questioning import QuestionedError
from tankd.ledger.cargo.figures import QUANTITIES, Figures, ship_key
from tankd.ledger.factor.assessment import assess_journal
from tankd.ledger.factor.rows import Rules, is_own
from tankd.ledger.factor.sources import JournalFigures
from tankd.ledger.journal.entries import Draft, Import
from tankd.ledger.journal.history import History
from tankd.ledger.journal.loading import Loading
from tankd.settings.vessel import Vessel
from tankd.words import Message

MOST_QUESTIONS = 30
_OF_THE_JOURNAL = ("vessel", "tables", "tanks", "confirmed", "mass_assumed", "residue_effect_pct", "aboard_m3")
_SHIPS = ("ship_m3", "reduced_ship_m3", "ship_standard_m3", "ship_mass_t")

Essence = Mapping[str, object]


def import_loadings(
    history: History, vessel: Vessel, rows: Mapping[str, Figures], reason: str | None, confirmed: bool = False
) -> list[Draft]:
    """`rows` are by their place in the file. Each loading in the journal answers for one row at most."""
    assessment = assess_journal(history, vessel)
    rules = assessment.rules
    by_day: dict[object, dict[int, list[Essence]]] = {}
    by_volumes: dict[object, int] = {}
    days, volumes = {_day(it, rules) for it in rows.values()}, {_volumes(it, rules) for it in rows.values()}
    for at, stands in JournalFigures(history, vessel.id).items():
        if stands.tanks and _day(stands, rules) not in days and _volumes(stands, rules) not in volumes:
            continue  # its gaugings need not be read
        loading = history.loadings[at]
        for figures in _versions(loading, vessel.id)[: 1 if reason and loading.imported else None]:
            by_volumes[_volumes(figures, rules)] = loading.number
            by_day.setdefault(_day(figures, rules), {}).setdefault(loading.number, []).append(_essence(figures))

    taken: set[int] = set()

    def claim(figures: Figures, exactly: bool) -> int | None:
        essence = _essence(figures)
        for number, versions in by_day.get(_day(figures, rules), {}).items():
            if number not in taken and any(it == essence if exactly else _is_akin(it, essence) for it in versions):
                taken.add(number)
                return number
        return None

    new: dict[int, tuple[str, Figures]] = {}
    faults, number = [], history.next_number
    for place, figures in [(place, it) for place, it in rows.items() if not claim(it, exactly=True)]:
        if is_own(figures, rules) and not figures.tables:  # so that it leaves the series when the tables change
            figures = figures.model_copy(update={"tables": vessel.tables_hash})
        akin = claim(figures, exactly=False) if figures.date else None
        if akin is None and _quantity(figures) and (redated := by_volumes.get(_volumes(figures, rules))) not in taken:
            akin = redated
            taken.add(redated or 0)
        if akin is None:
            new[number] = (place, figures)
            number += 1
        elif not (known := history.loadings[akin]).imported:
            faults.append(f"{place}: this is loading {akin}, which tankd gauged, with other figures; amend it there")
        elif reason or not _quantity(known.figures(vessel.id)):
            new[akin] = (place, figures)
        else:
            faults.append(f"{place}: this is loading {akin} with other figures; to amend it, give a reason")
    if faults:
        raise InputError(*faults)
    weighed = assessment.rows_if({at: figures for at, (_, figures) in new.items()})
    asked = {at: () if new[at][1].excluded else tuple(it.message for it in weighed[at].questions) for at in new}
    if any(asked.values()) and not confirmed:
        questions = [Message("at-place", place=new[at][0], cause=it) for at in new for it in asked[at]]
        raise QuestionedError(*questions[:MOST_QUESTIONS])
    return [Draft(at, Import(figures, asked[at])) for at, (_, figures) in new.items()]


def _quantity(figures: Figures) -> float | None:
    return next(filter(None, (getattr(figures, name) for name in QUANTITIES)), None)


def _versions(loading: Loading, vessel_id: str) -> list[Figures]:
    """As it stands, and then every way that it has stood, so that an old file adds nothing either."""
    if loading.state == "open":
        return []
    if len(loading.entries) == 1:
        return [loading.figures(vessel_id)]
    replayed, versions = History(), [loading.figures(vessel_id)]
    for entry in loading.entries:
        if entry.action in ("merge", "split", "plan") or entry.loading != loading.number:
            break
        replayed.add(entry)
        versions.append(replayed.loadings[loading.number].figures(vessel_id))
    return versions


def _day(figures: Figures, rules: Rules) -> object:
    return (None if is_own(figures, rules) else ship_key(figures.vessel), figures.date, figures.operation)


def _volumes(figures: Figures, rules: Rules) -> object:
    ship = None if is_own(figures, rules) else ship_key(figures.vessel)
    return (
        ship,
        figures.operation,
        _quantity(figures),
        next(filter(None, (getattr(figures, it) for it in _SHIPS)), None),
    )


def _essence(figures: Figures) -> Essence:
    """Less what an export derives, and the last digits, which a spreadsheet does not keep."""
    derived = {"reduced_ship_m3", "form"} if not figures.lacks() else {"form"}
    derived |= {"ship_mass_t"} if figures.ship_standard_m3 else set()
    values = figures.model_dump(exclude={*_OF_THE_JOURNAL, *derived}, exclude_none=True)
    return {name: float(f"{value:.9g}") if isinstance(value, float) else value for name, value in values.items()}


def _is_akin(one: Essence, other: Essence) -> bool:
    return any(name in one and one[name] == other.get(name) for name in (*QUANTITIES, *_SHIPS))
