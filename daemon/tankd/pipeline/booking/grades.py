"""Which grade each tank is taking or giving, and so what it holds while the journal has yet to hear of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from tankd.ledger.cargo.contents import Holding, blended, end_of, transferred
from tankd.ledger.cargo.gaugings import TankGauging
from tankd.ledger.journal.history import cargo_tanks
from tankd.ledger.journal.plans import Plan
from tankd.ledger.summary import JournalSummary
from tankd.metrology.oil import Cargo
from tankd.pipeline.booking.book import Movement
from tankd.pipeline.booking.records import Closed, Label, Span
from tankd.pipeline.gauging.manual_readings import RelatedTanks
from tankd.settings.vessel import Vessel


class Grades:
    def __init__(self, vessel: Vessel, journal: JournalSummary) -> None:
        self._vessel, self.journal = vessel, journal
        self._blends: dict[str, tuple[Cargo | None, Cargo | None]] = {}
        """By tank: the blend that a parcel left, which stands while the journal still says the second."""

    def holding(self, tank: str) -> Holding:
        return self.journal.holdings.get(tank) or Holding()

    def plan(self, tank: str, spans: Sequence[Span] = ()) -> Plan | None:
        """Naming a tank's cargo while it fills overrules an earlier plan."""
        plan = next((plan for plan in self.journal.plans if tank in plan.tanks), None)
        labels = (it.label for it in spans if not it.is_booked)
        return None if plan and any(it.overrules_plan and it.named > plan.entry for it in labels) else plan

    def held(self, tank: str) -> Cargo | None:
        """Before the moves that are not yet booked."""
        booked = self.journal.cargoes.get(tank)
        if tank in self._blends and self._blends[tank][1] != booked:
            del self._blends[tank]
        return self._blends[tank][0] if tank in self._blends else booked

    def keep_blends(self, movement: Movement) -> None:
        for name, part in movement.parts.items():
            if part.incoming:
                blend = _blend(self.held(name), part.opening, part.incoming, part.closing)
                self._blends[name] = (blend, self.journal.cargoes.get(name))

    def label(self, tank: str, spans: Sequence[Span], holds: Cargo | None, rises: bool) -> Label:
        if rises and (plan := self.plan(tank, spans)):
            return Label(plan.cargo.name, plan.cargo, self.holding(tank).named)
        return Label(holds.name if holds else None, None, self.holding(tank).named)

    def relabelled(self, tank: str, spans: Sequence[Span], taken_from_s: float | None) -> Iterator[Span]:
        """By what the mate has said since the tank began to fill. Its plan takes over the flows from `taken_from_s`."""
        plan, named, held = self.plan(tank, spans), self.holding(tank).named, self.held(tank)
        fell_s = max((it.from_s for it in spans if it.kind == "flow" and not it.rises), default=-1.0)
        for span in spans:
            label, is_taken = span.label, taken_from_s is not None and span.from_s >= taken_from_s
            if not span.rises or span.is_booked:
                pass
            elif named > label.named and span.from_s > fell_s and not (plan and is_taken and plan.entry > named):
                label = Label(held.name if held else None, None, named, True)
            elif plan and (is_taken or (label.incoming and label.grade == plan.cargo.name)):
                label = Label(plan.cargo.name, plan.cargo, named)
            yield replace(span, label=label)

    def targets_m3(self) -> dict[str, tuple[float, float]]:
        found = {}
        for plan in self.journal.plans:
            loaded = self.journal.loaded.get(name := plan.cargo.name)
            target_m3 = plan.target_m3 or 1000 * (plan.target_t or 0.0) / plan.cargo.density(self._vessel.base_c)
            found[name] = target_m3, ((loaded and loaded.m3) or 0.0)
        return found

    def renamed(self, closed: Closed) -> Closed:
        """A loading may have been given its cargo after it was closed."""
        names = {it.name if (it := self.held(name)) else None for name in closed.tanks}
        return replace(closed, grade=names.pop()) if closed.operation == "loading" and len(names) == 1 else closed

    def is_emptied(self, tank: str) -> bool:
        """Nobody has said what it holds since it was pumped out."""
        holding = self.holding(tank)
        return holding.emptied or holding.assumed

    def related(self, tank: str) -> RelatedTanks:
        """A slop tank, or one whose next cargo is anybody's guess, is within reach of everything."""
        held, plan = self.held(tank), self.plan(tank)
        if self._vessel.tanks[tank].keys.role != "cargo" or not held or (not plan and self.is_emptied(tank)):
            return RelatedTanks()
        grade, carriers = plan.cargo.name if plan else held.name, cargo_tanks(self._vessel)
        gauged = (
            name for name in carriers if name != tank and "level" not in self.journal.manuals.figures.get(name, {})
        )
        others = (it for it in self.journal.plans if it.cargo.name not in (grade, held.name))
        return RelatedTanks(
            kin=frozenset(name for name in gauged if self.label(name, (), self.held(name), True).grade == grade),
            apart=frozenset(self._vessel.tanks).difference(carriers),
            from_shore=frozenset(name for it in others for name in it.tanks),
            is_to_load=plan is not None and not plan.loadings,
        )

    def live(
        self, movements: Sequence[Movement], now: Mapping[str, TankGauging]
    ) -> dict[str, tuple[Cargo | None, bool]]:
        """What each tank holds, and whether that is only assumed. `now` has the tanks that are moving."""
        found = {name: (self.held(name), self.holding(name).assumed) for name in self._vessel.tanks}
        for movement in movements:
            given_m3 = {name: -it.change.m3 for name, it in movement.parts.items() if it.change and it.change.m3 < 0}
            is_passed_on = given_m3 and movement.operation != "loading"
            source = found[max(given_m3, key=lambda name: given_m3[name])][0] if is_passed_on else None
            for name, part in movement.parts.items():
                if not part.rises:
                    continue
                held, incoming = found[name][0], part.incoming
                end = part.closing if part.has_left or now[name].volume_m3 is None else now[name]
                if source:
                    incoming = transferred(
                        source, incoming or held, end_of(part.opening, end), end_of(end, part.opening)
                    )
                found[name] = (
                    (_blend(held, part.opening, incoming, end), False) if incoming else (held, self.is_emptied(name))
                )
        return found


def _blend(held: Cargo | None, opening: TankGauging, incoming: Cargo, now: TankGauging) -> Cargo:
    return blended(held, end_of(opening, now), incoming, end_of(now, opening))
