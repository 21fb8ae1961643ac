"""How far each planned parcel has to go, and the alarms that stop a loading in time."""

from collections.abc import Iterator, Sequence

from tankd.ledger.cargo.gaugings import whole_sum
from tankd.ledger.journal.plans import Plan
from tankd.pipeline.alarms.board import Condition, unknown
from tankd.pipeline.booking.book import Movement
from tankd.pipeline.booking.moves import Part
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.ship import Ship
from tankd.pipeline.states import Countdown
from tankd.words import Message

KINDS = ("stop-near", "stop-passed", "target-near", "target-reached", "outside-plan")
# A warning that stands is kept until this many times the notice is left, so that it does not come and go.
LINGER = 1.5


def set_stops(ship: Ship) -> None:
    stops_pct = {name: pct for plan in ship.journal.plans for name, pct in plan.stops_pct.items() if name in plan.tanks}
    for name, tank in ship.tanks.items():
        tank.stop_pct = stops_pct.get(name, tank.setup.alarms.stop_pct)


def watch_plans(ship: Ship, movements: Sequence[Movement] | None, had_plans: bool) -> tuple[Countdown, ...]:
    """By booking's movements, which show a parcel before the journal does. With None, what came in is unknown."""
    plans = [plan for plan in ship.journal.plans if set(plan.tanks) <= ship.tanks.keys()]
    if not plans and not had_plans and not any(it.kind in KINDS for it in ship.board.listed()):
        return ()
    parts = {plan.cargo.name: None if movements is None else _parts(plan, movements) for plan in plans}
    states = tuple(_countdown(ship, plan, parts[plan.cargo.name]) for plan in plans)
    moving = {name: part for it in movements or () for name, part in it.parts.items() if not part.has_left}
    is_loading, is_awaited = any(parts.values()), any(not plan.loadings for plan in plans)
    for name, tank in ship.tanks.items():
        found = {kind: Condition(kind) for kind in KINDS}
        plan, state = next((it for it in zip(plans, states, strict=True) if name in it[0].tanks), (None, None))
        if plan and state:
            found |= {it.kind: it for it in _of_stop(tank, plan)}
            found |= {it.kind: it for it in _of_target(state, plan) if name == plan.tanks[0]}
        elif movements is None:
            found["outside-plan"] = unknown("outside-plan")
        elif (part := moving.get(name)) and (is_loading or (is_awaited and part.rises)):
            found["outside-plan"] = _outside(tank, part)
        ship.board.watch(ship.now, name, found.values())
    return states


def _parts(plan: Plan, movements: Sequence[Movement]) -> dict[str, Part]:
    """Of its tanks that are taking its cargo, or are passing that on among themselves."""
    found: dict[str, Part] = {}
    for movement in movements:
        taking = {
            name for name, part in movement.parts.items() if part.incoming and part.incoming.name == plan.cargo.name
        }
        is_its_own = bool(taking) and movement.grade == plan.cargo.name
        if movement.operation != "discharge":
            found |= {name: part for name, part in movement.parts.items() if is_its_own or name in taking}
    return found


def _countdown(ship: Ship, plan: Plan, parts: dict[str, Part] | None) -> Countdown:
    """All is reckoned in standard volume of the plan's cargo, and then given in the unit that was ordered."""
    tanks = {name: ship.tanks[name] for name in (*plan.tanks, *(parts or ()))}
    per_m3 = 1.0 if plan.target_m3 else plan.cargo.density(ship.vessel.base_c) / 1000
    booked = ship.journal.loaded.get(plan.cargo.name)
    amounts = [0.0 if booked is None else booked.m3 if plan.target_m3 else booked.t]
    amounts += [_times(per_m3, _taken_m3(tanks[name], part)) for name, part in (parts or {}).items()]
    loaded, target = None if parts is None else whole_sum(amounts), plan.target_m3 or plan.target_t
    rate = _times(per_m3, whole_sum(map(_standard_rate_m3_h, tanks.values())))
    remaining = None if target is None or loaded is None else target - loaded
    is_filling = any(tank.flowing_m3_h > 0 for tank in tanks.values())
    to_finish_s = (
        max(3600 * remaining / rate, 0.0) if remaining is not None and is_filling and rate and rate > 0 else None
    )
    stops_s = {name: left_s for name in plan.tanks if (left_s := tanks[name].state.time_to_stop_s) is not None}
    next_tank = min(stops_s, key=lambda name: stops_s[name], default=None)
    unit = "m3" if plan.target_m3 else "t"
    return Countdown(
        plan.cargo.name, plan.tanks, unit, target, loaded, remaining, rate, to_finish_s,
        next_tank, stops_s.get(next_tank or ""),
    )  # fmt: skip


def _taken_m3(tank: LiveTank, part: Part) -> float | None:
    old, new = part.opening.result, part.closing.result if part.has_left else tank.state
    # A residue under the lowest probe has no temperature, and is too small for that to matter.
    old_m3 = part.opening.oil_m3 if old.standard_volume_m3 is None else old.standard_volume_m3
    return None if old_m3 is None or new.standard_volume_m3 is None else new.standard_volume_m3 - old_m3


def _standard_rate_m3_h(tank: LiveTank) -> float | None:
    state = tank.state
    if tank.is_blind:  # at its last rate, so that one gauge does not stop the countdown
        return 3600 * last.m3_per_s if (last := tank.carried.newest) else 0.0
    if not state.rate_m3_h or not state.standard_volume_m3 or not state.table_volume_m3:
        return state.rate_m3_h
    return state.rate_m3_h * (state.standard_volume_m3 + (state.water_volume_m3 or 0.0)) / state.table_volume_m3


def _of_stop(tank: LiveTank, plan: Plan) -> Iterator[Condition]:
    """Once a tank's valve is shut, there is nothing left to warn of."""
    if tank.name not in plan.stops_pct:
        return
    fill_pct, left_s, delay_s = tank.state.fill_pct, tank.state.time_to_stop_s, tank.setup.alarms.delay_s
    is_unknown = fill_pct is None or tank.state.rate_m3_h is None
    is_passed = left_s == 0
    near = Message("stop-near", minutes=plan.notice_s / 60, pct=tank.stop_pct)
    is_near = left_s is not None and 0 < left_s <= plan.notice_s
    lingers = is_unknown or (left_s is not None and left_s <= LINGER * plan.notice_s)
    yield Condition("stop-near", near if is_near else None, delay_s, lingers)
    yield Condition("stop-passed", Message("stop-passed", pct=tank.stop_pct) if is_passed else None, 0.0, is_unknown)


def _of_target(state: Countdown, plan: Plan) -> Iterator[Condition]:
    if state.target is None:
        return
    left_s, is_unknown = state.time_to_finish_s, state.remaining is None or state.rate_per_h is None
    near = Message("target-near", cargo=state.cargo, minutes=plan.notice_s / 60)
    is_near = left_s is not None and 0 < left_s <= plan.notice_s
    lingers = is_unknown or (left_s is not None and left_s <= LINGER * plan.notice_s)
    yield Condition("target-near", near if is_near else None, 5.0, lingers)
    reached = Message("target-reached", cargo=state.cargo) if left_s == 0 else None
    yield Condition("target-reached", reached, 0.0, is_unknown)


def _outside(tank: LiveTank, part: Part) -> Condition:
    change = part.change
    least_m3 = tank.setup.alarms.change_pct / 100 * part.opening.capacity_m3
    if not change or not change.passes(least_m3 + change.shared_m3):
        return Condition("outside-plan")
    return Condition("outside-plan", Message("outside-plan", m3=change.m3), tank.setup.alarms.delay_s)


def _times(factor: float, value: float | None) -> float | None:
    return None if value is None else factor * value
