"""Which grade each tank is taking or giving, and so what it holds while the journal has yet to hear of it."""

from collections.abc import Iterable

from tankd.ledger.cargo.contents import Holding, blended, end_of, transferred
from tankd.ledger.cargo.gaugings import TankGauging
from tankd.ledger.journal.history import cargo_tanks
from tankd.ledger.journal.plans import Plan
from tankd.ledger.summary import JournalSummary
from tankd.metrology.oil import Cargo
from tankd.pipeline.booking.movements import Movement, TankMovement
from tankd.pipeline.gauging.manual_readings import RelatedTanks
from tankd.settings.vessel import Vessel


class Grades:
    def __init__(self, vessel: Vessel, journal: JournalSummary) -> None:
        self._vessel, self.journal = vessel, journal
        self._blends: dict[str, tuple[Cargo, Cargo | None]] = {}
        """By tank: the blend that a parcel left, which stands while the journal still says the second."""

    def holding(self, tank: str) -> Holding:
        return self.journal.holdings.get(tank) or Holding()

    def plan(self, tank: str) -> Plan | None:
        return next((plan for plan in self.journal.plans if tank in plan.tanks), None)

    def held(self, tank: str) -> Cargo | None:
        """Before the movement that it is now in."""
        booked = self.journal.cargoes.get(tank)
        if tank in self._blends and self._blends[tank][1] != booked:
            del self._blends[tank]
        return self._blends[tank][0] if tank in self._blends else booked

    def keep_blend(self, tank: str, part: TankMovement, closing: TankGauging) -> None:
        if part.incoming:
            self._blends[tank] = (self._blend(tank, part, part.incoming, closing), self.journal.cargoes.get(tank))

    def of_flow(self, tank: str, rises: bool, part: TankMovement | None = None) -> str | None:
        """The grade of what goes into the tank or comes out of it."""
        if rises and (plan := self.plan_for(tank, part)):
            return plan.cargo.name
        if part and (part.rises or not rises):
            return part.grade
        return cargo.name if (cargo := self.held(tank)) else None

    def plan_for(self, tank: str, part: TankMovement | None) -> Plan | None:
        """Naming a tank's cargo while it fills overrules an earlier plan."""
        plan = self.plan(tank)
        return None if plan and part and part.overrules_plan and part.named > plan.entry else plan

    def is_slop_tank(self, tank: str) -> bool:
        return self._vessel.tanks[tank].keys.role == "slop"

    def is_unnamed(self, tank: str, part: TankMovement) -> bool:
        """It is filling, and nobody has said what with since it was emptied."""
        holding = self.holding(tank)
        return part.rises and not part.incoming and (holding.emptied or holding.assumed)

    def takes_any(self, movement: Movement) -> bool:
        """Whether its tanks may be exchanging cargo with those of another grade."""
        return all(
            not part.incoming and (part.grade is None or self.is_slop_tank(name) or self.is_unnamed(name, part))
            for name, part in movement.tanks.items()
        )

    def related(self, tank: str) -> RelatedTanks:
        """A slop tank, or one whose next cargo is anybody's guess, is within reach of everything."""
        held, plan, holding = self.held(tank), self.plan(tank), self.holding(tank)
        is_open = not plan and (holding.emptied or holding.assumed)
        if self._vessel.tanks[tank].keys.role != "cargo" or not held or is_open:
            return RelatedTanks()
        grade, carriers = plan.cargo.name if plan else held.name, cargo_tanks(self._vessel)
        gauged = (name for name in carriers if "level" not in self.journal.manuals.figures.get(name, {}))
        others = (it for it in self.journal.plans if it.cargo.name not in (grade, held.name))
        return RelatedTanks(
            kin=frozenset(name for name in gauged if name != tank and self.of_flow(name, True) == grade),
            apart=frozenset(self._vessel.tanks).difference(carriers),
            from_shore=frozenset(name for it in others for name in it.tanks),
            is_to_load=plan is not None and not plan.loadings,
        )

    def rename(self, movement: Movement) -> list[str]:
        """Takes up what the mate has said of tanks that are filling. Gives those whose grade that changes."""
        was = {name: part.grade for name, part in movement.active.items() if part.rises}
        for name in was:
            part, plan = movement.tanks[name], self.plan(name)
            if (named := self.holding(name).named) > part.named:
                part.named, part.incoming, part.overrules_plan = named, None, True
                part.grade = cargo.name if (cargo := self.held(name)) else None
            elif plan and part.incoming and part.incoming.name == plan.cargo.name:
                part.incoming = plan.cargo
        unplanned = {name: plan for name in was if (plan := self._late_plan(name, movement.tanks[name]))}
        late = [
            it
            for name, it in unplanned.items()
            if movement.tanks[name].is_flowing or self._needs_a_name(name, movement)
        ]
        for name, plan in unplanned.items():
            if plan in late:
                movement.tanks[name].incoming, movement.tanks[name].grade = plan.cargo, plan.cargo.name
        return [name for name, grade in was.items() if movement.tanks[name].grade != grade]

    def live(self, tank: str, movement: Movement, now: TankGauging) -> tuple[Cargo | None, bool]:
        """What the tank holds, and whether that is only assumed."""
        held = self.held(tank)
        if not (part := movement.tanks[tank]).rises:
            return held, self.holding(tank).assumed
        incoming = part.incoming
        if movement.operation != "loading" and (source := self._source_cargo(movement.active.items())):
            incoming = transferred(source, incoming or held, end_of(part.opening, now), end_of(now, part.opening))
        if not incoming:
            return held, self.is_unnamed(tank, part)
        return self._blend(tank, part, incoming, now if now.volume_m3 is not None else part.last), False

    def _late_plan(self, tank: str, part: TankMovement) -> Plan | None:
        return None if part.incoming else self.plan_for(tank, part)

    def _needs_a_name(self, tank: str, movement: Movement) -> bool:
        return self.is_unnamed(tank, movement.tanks[tank])

    def _source_cargo(self, parts: Iterable[tuple[str, TankMovement]]) -> Cargo | None:
        given_m3 = {
            name: (it.opening.volume_m3 or 0.0) - (it.last.volume_m3 or 0.0) for name, it in parts if not it.rises
        }
        return self.held(max(given_m3, key=lambda name: given_m3[name])) if given_m3 else None

    def _blend(self, tank: str, part: TankMovement, incoming: Cargo, now: TankGauging) -> Cargo:
        return blended(self.held(tank), end_of(part.opening, now), incoming, end_of(now, part.opening))
