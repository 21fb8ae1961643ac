"""The journal is a list of entries that are never changed. Reading them in order gives each loading as it stands."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import date
from statistics import fmean
from typing import Any, Literal

from tankd.loadings.figures import Figures, Operation, Shore
from tankd.loadings.gauges import ShipGauge, TankGauge, ship_change, tank_change
from tankd.metrology.oil import Cargo
from tankd.settings.vessel import Vessel

Action = Literal["start", "finish", "gauge", "shore", "void", "restore", "merge", "import", "cargo"]
State = Literal["open", "finished", "imported", "void", "merged"]

DAEMON = "tankd"
# A tank takes part in a loading if it changes by this share of its capacity.
TAKING_PART = 0.01


@dataclass(frozen=True)
class Entry:
    time: str
    action: Action
    loading: int | None
    who: str
    reason: str | None
    body: Mapping[str, Any]
    id: int = 0
    hash: str = ""


@dataclass
class Loading:
    number: int
    operation: Operation = "loading"
    opening: ShipGauge | None = None
    closing: ShipGauge | None = None
    by_hand: bool = False
    shore: Shore = field(default_factory=Shore)
    imported: Figures | None = None
    void: str | None = None
    merged_into: int | None = None
    entries: list[Entry] = field(default_factory=list)

    @property
    def state(self) -> State:
        if self.void or self.merged_into:
            return "void" if self.void else "merged"
        return "imported" if self.imported else "finished" if self.closing else "open"

    def figures(self, vessel_id: str) -> Figures:
        known: dict[str, Any] = self.imported.model_dump() if self.imported else self._ship_figures(vessel_id)
        known |= self.shore.model_dump(exclude_none=True)
        if self.void or self.merged_into:
            known["excluded"] = f"void: {self.void}" if self.void else f"merged into {self.merged_into}"
        return Figures.model_construct(**known)

    def tanks_taking_part(self) -> dict[str, TankGauge]:
        """As they stood when fuller, the largest change first."""
        assert self.opening and self.closing
        full = self.closing if self.operation == "loading" else self.opening
        moved_m3 = {
            name: abs(change.m3)
            for name, tank in self.closing.tanks.items()
            if (change := tank_change(self.opening.tanks.get(name), tank))
        }
        names = [name for name in moved_m3 if moved_m3[name] > TAKING_PART * full.tanks[name].capacity_m3]
        return {name: full.tanks[name] for name in sorted(names or moved_m3, key=lambda name: -moved_m3[name])}

    def _ship_figures(self, vessel_id: str) -> dict[str, Any]:
        assert self.opening
        last = self.closing or self.opening
        known: dict[str, Any] = {
            "date": date.fromisoformat(last.time[:10]),
            "vessel": vessel_id,
            "operation": self.operation,
            "tables": last.tables,
            "capacity_m3": sum(tank.capacity_m3 for tank in last.tanks.values()),
            "excluded": self._flaw(),
        }
        if not self.closing:
            return known
        full, empty = (self.closing, self.opening) if self.operation == "loading" else (self.opening, self.closing)
        known |= {"ship_m3": full.volume_m3, "residue_m3": empty.volume_m3}
        if not (tanks := list(self.tanks_taking_part().values())):
            return known
        temperatures = [tank.result.temperature_c for tank in tanks if tank.result.temperature_c is not None]
        known |= {
            "ship_temperature_c": fmean(temperatures) if temperatures else None,
            "level_mm": fmean(tank.depth_mm or 0.0 for tank in tanks) or None,
            "shell_per_c": fmean(tank.shell_per_c for tank in tanks),
            "shell_reference_c": fmean(tank.shell_reference_c for tank in tanks),
        }
        if cargo := tanks[0].cargo:
            known |= {"cargo": cargo.name, "density_kg_m3": cargo.density(15), "density_at_c": 15.0}
            if cargo.alpha_per_f:
                known["beta_per_c"] = 1.8 * cargo.alpha_per_f
            else:
                known["group"] = cargo.group
            if full.total_m3 is not None and empty.total_m3 is not None:
                to_15 = cargo.density(tanks[0].result.base_temperature_c) / cargo.density(15)
                known["ship_standard_m3"] = (full.total_m3 - empty.total_m3) * to_15
        return known

    def _flaw(self) -> str | None:
        assert self.opening
        if not self.closing:
            return "still under way"
        if self.opening.tables != self.closing.tables:
            return "the tables changed between its two gauges"
        for at, gauge in (("opening", self.opening), ("closing", self.closing)):
            if blind := [name for name, tank in gauge.tanks.items() if tank.volume_m3 is None]:
                return f"no {at} level for {', '.join(blind)}; enter dips"
            for name, tank in gauge.tanks.items():
                if tank.doubt:
                    return f"{at} gauge of {name}: {tank.doubt}"
        return None


class History:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.loadings: dict[int, Loading] = {}
        self.last_id = 0
        self._cargo_changes: dict[str, Mapping[str, Any]] = {}
        for entry in entries:
            self.add(entry)

    @property
    def under_way(self) -> Loading | None:
        return next((loading for loading in reversed(self.loadings.values()) if loading.state == "open"), None)

    @property
    def next_number(self) -> int:
        return max(self.loadings, default=0) + 1

    def cargoes(self, vessel: Vessel) -> dict[str, Cargo | None]:
        """What each tank holds. A change by command stands until the config's own word on that tank is edited."""
        found = {}
        for name in vessel.tanks:
            found[name] = configured = configured_cargo(vessel, name)
            change = self._cargo_changes.get(name)
            if change and change["replaces"][name] == (configured and asdict(configured)):
                found[name] = Cargo(**change["cargo"])
        return found

    def add(self, entry: Entry) -> None:
        self.last_id = entry.id
        if entry.loading is None:
            self._cargo_changes |= dict.fromkeys(entry.body["replaces"], entry.body)
            return
        loading = self.loadings.setdefault(entry.loading, Loading(entry.loading))
        loading.entries.append(entry)
        match entry.action:
            case "start":
                loading.opening, loading.operation = ShipGauge.from_json(entry.body["gauge"]), entry.body["operation"]
                loading.by_hand = entry.body["by_hand"]
            case "finish":
                loading.closing = ShipGauge.from_json(entry.body["gauge"])
            case "gauge":
                old: ShipGauge = getattr(loading, entry.body["at"])
                new = ShipGauge.from_json(entry.body["gauge"])
                setattr(
                    loading,
                    entry.body["at"],
                    new if new.tanks.keys() >= old.tanks.keys() else old.with_tanks(new.tanks),
                )
            case "shore":
                loading.shore = loading.shore.model_copy(update=entry.body["shore"])
            case "void" | "restore":
                loading.void = entry.reason if entry.action == "void" else None
            case "merge":
                later = self.loadings[entry.body["later"]]
                later.merged_into, loading.closing = loading.number, later.closing
                later.entries.append(entry)
                # Neither part's shore volume is that of the whole.
                both = later.shore.model_dump(exclude_none=True) | loading.shore.model_dump(exclude_none=True)
                loading.shore = Shore(**both | {"shore_m3": None})
            case "import":
                loading.imported, loading.shore = Figures.model_validate(entry.body["figures"]), Shore()
                loading.operation = loading.imported.operation
        if loading.opening and loading.closing and (net_m3 := ship_change(loading.opening, loading.closing).m3):
            loading.operation = "loading" if net_m3 > 0 else "discharge"


def configured_cargo(vessel: Vessel, tank: str) -> Cargo | None:
    name = vessel.tanks[tank].keys.cargo
    return vessel.cargoes[name] if name else None
