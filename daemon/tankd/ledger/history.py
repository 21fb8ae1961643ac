"""The journal is a list of entries that are never changed. Reading them in order gives each loading as it stands."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from tankd.ledger.figures import Figures, Operation, Shore
from tankd.ledger.gauges import ShipGauge, TankGauge, ship_change
from tankd.ledger.ship_figures import ship_figures, tanks_taking_part
from tankd.metrology.oil import Cargo
from tankd.settings.vessel import Vessel

Action = Literal["start", "finish", "gauge", "shore", "void", "restore", "merge", "import", "cargo"]
State = Literal["open", "finished", "imported", "void", "merged"]

DAEMON = "tankd"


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


class _Packed(Mapping[str, Any]):
    """A body with a gauge in it, compressed: years of them are held, and seldom read."""

    def __init__(self, body: Mapping[str, Any]) -> None:
        self._keys, self._data = tuple(body), zlib.compress(json.dumps(body).encode())

    def __getitem__(self, key: str) -> Any:
        return json.loads(zlib.decompress(self._data))[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)


@dataclass
class Loading:
    number: int
    operation: Operation = "loading"
    by_hand: bool = False
    shore: Shore = field(default_factory=Shore)
    imported: Figures | None = None
    void: str | None = None
    merged_into: int | None = None
    entries: list[Entry] = field(default_factory=list)
    gauge_bodies: dict[str, list[Mapping[str, Any]]] = field(default_factory=dict)
    """For the opening and the closing: the gauge as it was taken, then each mending of it."""
    _of_gauges: dict[str, Any] | None = None

    @property
    def opening(self) -> ShipGauge | None:
        return self._gauge("opening")

    @property
    def closing(self) -> ShipGauge | None:
        return self._gauge("closing")

    @property
    def state(self) -> State:
        if self.void or self.merged_into:
            return "void" if self.void else "merged"
        return "imported" if self.imported else "finished" if self.gauge_bodies.get("closing") else "open"

    def figures(self, vessel_id: str) -> Figures:
        known = self.imported.model_dump() if self.imported else {"vessel": vessel_id, **(self._of_gauges or {})}
        known |= self.shore.model_dump(exclude_none=True)
        if self.void or self.merged_into:
            known["excluded"] = f"void: {self.void}" if self.void else f"merged into {self.merged_into}"
        return Figures.model_construct(**known)

    def tanks_taking_part(self) -> dict[str, TankGauge]:
        opening, closing = self.opening, self.closing
        assert opening and closing
        return tanks_taking_part(opening, closing, self.operation)

    def take_gauges(self, at: str, bodies: list[Mapping[str, Any]]) -> None:
        self.gauge_bodies[at] = bodies
        opening, closing = self.opening, self.closing
        assert opening
        if closing and (net_m3 := ship_change(opening, closing).m3):
            self.operation = "loading" if net_m3 > 0 else "discharge"
        self._of_gauges = ship_figures(opening, closing, self.operation)

    def _gauge(self, at: str) -> ShipGauge | None:
        found = None
        for body in self.gauge_bodies.get(at, ()):
            new = ShipGauge.from_json(body["gauge"])
            found = new if not found or new.tanks.keys() >= found.tanks.keys() else found.with_tanks(new.tanks)
        return found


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
        loading, body = self.loadings.setdefault(entry.loading, Loading(entry.loading)), entry.body
        if "gauge" in body and not isinstance(body, _Packed):
            entry = replace(entry, body=_Packed(body))
        loading.entries.append(entry)
        match entry.action:
            case "start":
                loading.operation, loading.by_hand = body["operation"], body["by_hand"]
                loading.take_gauges("opening", [entry.body])
            case "finish":
                loading.take_gauges("closing", [entry.body])
            case "gauge":
                loading.take_gauges(body["at"], [*loading.gauge_bodies[body["at"]], entry.body])
            case "shore":
                loading.shore = loading.shore.model_copy(update=entry.body["shore"])
            case "void" | "restore":
                loading.void = entry.reason if entry.action == "void" else None
            case "merge":
                later = self.loadings[entry.body["later"]]
                later.merged_into = loading.number
                loading.take_gauges("closing", later.gauge_bodies.get("closing", []))
                later.entries.append(entry)
                # Neither part's shore volume is that of the whole.
                both = later.shore.model_dump(exclude_none=True) | loading.shore.model_dump(exclude_none=True)
                loading.shore = Shore(**both | {"shore_m3": None})
            case "import":
                loading.imported = Figures.model_validate(body["figures"])
                loading.shore = loading.shore.model_copy(
                    update=dict.fromkeys(body["figures"].keys() & Shore.model_fields)
                )
                loading.operation = loading.imported.operation


def configured_cargo(vessel: Vessel, tank: str) -> Cargo | None:
    name = vessel.tanks[tank].keys.cargo
    return vessel.cargoes[name] if name else None
