"""What is about to come in. A plan stands until it is cleared, or until what was loaded by it is discharged."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from tankd.ledger.cargo.gaugings import renamed
from tankd.ledger.journal import entries as acts
from tankd.metrology.oil import Cargo

MORE_OR_LESS = 0.1
"""Of the quantity ordered. A charter may well allow a cargo to differ from it by this much."""


@dataclass(frozen=True, kw_only=True)
class Plan(acts.SetPlan):
    entry: int
    time: str
    who: str
    loadings: tuple[int, ...] = ()
    """Those that have been made by it."""


@dataclass(frozen=True)
class Loaded:
    """By a plan's finished loadings. The volume is at the ship's base temperature."""

    t: float | None
    m3: float | None


class Plans:
    def __init__(self) -> None:
        self.by_name: dict[str, Plan] = {}

    def set(self, entry: acts.Entry, act: acts.SetPlan) -> None:
        """A tank has one plan at most."""
        plan = Plan(**vars(act), entry=entry.id, time=entry.time, who=entry.who, loadings=act.takes_over)
        if (old := self.by_name.get(act.cargo.name)) and act.amends:
            plan = replace(plan, loadings=tuple(dict.fromkeys((*old.loadings, *act.takes_over))))
        self._withdraw(list(self.by_name), act.tanks)
        self.by_name[act.cargo.name] = plan

    def clear(self, names: Iterable[str]) -> None:
        for name in names:
            self.by_name.pop(name, None)

    def rename(self, names: Mapping[str, str]) -> None:
        for cargo, plan in self.by_name.items():
            self.by_name[cargo] = replace(
                plan,
                tanks=tuple(names.get(it, it) for it in plan.tanks),
                stops_pct=renamed(plan.stops_pct, names),
                held_m3=renamed(plan.held_m3, names),
            )

    def on_named(self, act: acts.SetCargo) -> None:
        if plan := self.by_name.get(act.cargo.name):
            self.by_name[act.cargo.name] = replace(plan, cargo=act.cargo)
        self._withdraw(
            [name for name, it in self.by_name.items() if it.loadings and name != act.cargo.name], act.replaces
        )

    def on_loaded(self, number: int, started: int, tanks: Iterable[str], incoming: Mapping[str, Cargo]) -> None:
        """`started` is the id of the loading's first entry."""
        for name, plan in self.by_name.items():
            shared = [tank for tank in tanks if tank in plan.tanks]
            is_by_it = any(incoming[tank].name == name if tank in incoming else started > plan.entry for tank in shared)
            if is_by_it and number not in plan.loadings:
                self.by_name[name] = replace(plan, loadings=(*plan.loadings, number))

    def on_discharged(self, number: int, tanks: Iterable[str]) -> None:
        spent = [it for it in self.by_name.values() if it.loadings and min(it.loadings) < number]
        self.clear([it.cargo.name for it in spent if set(tanks) & set(it.tanks)])

    def _withdraw(self, names: Iterable[str], tanks: Iterable[str]) -> None:
        for name in names:
            if left := tuple(tank for tank in self.by_name[name].tanks if tank not in tanks):
                self.by_name[name] = replace(self.by_name[name], tanks=left)
            else:
                del self.by_name[name]
