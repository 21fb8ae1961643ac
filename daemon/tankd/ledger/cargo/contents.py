"""What each tank holds, worked out from all that has been booked to it and said of it, step by step.

A late density or a mended gauge changes one step, and all that follows is worked out again.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from tankd.ledger.cargo.figures import Shore
from tankd.ledger.cargo.gaugings import TankGauging
from tankd.metrology.blend import at_15_m3, blend, shrinkage_m3
from tankd.metrology.oil import Cargo
from tankd.metrology.tables import NoFigureError

EMPTIED_SHARE = 0.1
"""Of its capacity. A tank that has been pumped down to this may take any cargo next."""
RESIDUE_SHARE = 0.02
"""So little may lie under the lowest probe. It is taken at the temperature of the tank's other gauge."""


class End(NamedTuple):
    """The little of a gauge that booking needs. A history keeps years of these."""

    oil_m3: float | None
    water_m3: float
    temperature_c: float | None
    cargo: Cargo | None

    def gross_m3(self, cargo: Cargo | None) -> float | None:
        """The oil at 15 °C."""
        if self.oil_m3 is None or self.temperature_c is None or cargo is None:
            return None
        try:
            return at_15_m3(cargo, self.oil_m3, self.temperature_c)
        except NoFigureError:
            return None


@dataclass(frozen=True, slots=True)
class Holding:
    cargo: Cargo | None = None
    """None is the config's."""
    replaces: Cargo | None = None
    """What the config said then. When the tank is given another cargo there, the config has the last word again."""
    named: int = 0
    """The id of the entry that last named the cargo."""
    emptied: bool = False
    """Pumped out since then."""
    assumed: bool = False
    """Filled since then, with nobody saying what with."""

    def under(self, configured: Cargo | None) -> "Holding":
        """A cargo of the config that has been renamed, or whose figures have been edited, is still the same cargo."""
        was = self.replaces
        if was and configured and (was.name == configured.name or replace(was, name=configured.name) == configured):
            return replace(self, replaces=configured)
        return self if was == configured else Holding(None, configured, self.named)


@dataclass(slots=True)
class Named:
    order_s: float
    tank: str
    holding: Holding


@dataclass(slots=True, eq=False)
class Share:
    """One tank's part in a parcel or a transfer. `post` fills in the fields from `before` on."""

    tank: str
    opening: End
    closing: End
    is_left_empty: bool
    order_s: float = 0.0
    planned: Cargo | None = None
    configured: Cargo | None = None
    is_configured_known: bool = False
    regauged_m3: float = 0.0
    """What changes of settings had added to its figure since it was last booked."""
    before: Cargo | None = None
    after: Cargo | None = None
    moved: Cargo | None = None
    """What came in, or went out."""
    assumed: bool = False
    gap_m3: float | None = None
    """From the tank's last booked gauge to this opening one: a change that no entry explains."""
    since_loaded_m3: float | None = None
    """All its unexplained changes since it was last loaded."""
    loaded_by: int | None = None
    regauged_since_loaded_m3: float = 0.0

    @property
    def rises(self) -> bool | None:
        old_m3, new_m3 = self.opening.oil_m3, self.closing.oil_m3
        if old_m3 is None or new_m3 is None:
            return None
        return new_m3 + self.closing.water_m3 > old_m3 + self.opening.water_m3

    @property
    def gross_m3(self) -> float | None:
        """The change in its oil, at 15 °C."""
        old_m3, new_m3 = self.opening.gross_m3(self.before), self.closing.gross_m3(self.after)
        return None if old_m3 is None or new_m3 is None else new_m3 - old_m3

    @property
    def total_m3(self) -> float | None:
        """The same, with free water."""
        gross_m3 = self.gross_m3
        return None if gross_m3 is None else gross_m3 + self.closing.water_m3 - self.opening.water_m3

    @property
    def mass_t(self) -> float | None:
        old_m3, new_m3 = self.opening.gross_m3(self.before), self.closing.gross_m3(self.after)
        if old_m3 is None or new_m3 is None or not self.before or not self.after:
            return None
        return (new_m3 * self.after.density(15.0) - old_m3 * self.before.density(15.0)) / 1000

    @property
    def shrinkage_m3(self) -> float:
        if not self.rises or not self.before or not self.moved:
            return 0.0
        return shrinkage_m3(self.before, self.opening.gross_m3(self.before) or 0.0, self.moved, self.gross_m3 or 0.0)


@dataclass(eq=False)
class Booked:
    """The shares of one parcel, or with no `number`, of one transfer."""

    number: int | None
    shares: list[Share]
    is_loading: bool = False
    shore: Shore = field(default_factory=Shore)

    def comes_in(self, share: Share) -> bool:
        return self.is_loading if share.rises is None else share.rises


@dataclass
class Account:
    holding: Holding = field(default_factory=Holding)
    total_m3: float | None = None
    since_loaded_m3: float | None = None
    loaded_by: int | None = None
    regauged_since_loaded_m3: float = 0.0
    unnamed: list[Share] = field(default_factory=list)


def share_of(tank: str, opening: TankGauging, closing: TankGauging) -> Share:
    old_m3, new_m3 = opening.capacity_m3 if opening.volume_m3 is None else opening.volume_m3, closing.volume_m3 or 0.0
    is_left_empty = new_m3 < min(EMPTIED_SHARE * closing.capacity_m3, old_m3 / 2)
    return Share(tank, end_of(opening, closing), end_of(closing, opening), is_left_empty)


def transferred(given: Cargo, held: Cargo | None, opening: End, now: End) -> Cargo:
    """A tank that takes another's oil keeps its own cargo's name, unless it was as good as empty."""
    was_empty = (opening.oil_m3 or 0.0) < EMPTIED_SHARE * (now.oil_m3 or 0.0)
    return given if was_empty or not held else replace(given, name=held.name)


def blended(residue: Cargo | None, opening: End, incoming: Cargo, now: End) -> Cargo:
    """A tank with no temperature is taken at 15 °C, which moves the shares of the two oils by very little."""
    if residue is None or opening.oil_m3 is None or now.oil_m3 is None:
        return incoming
    old_c, new_c = (15.0 if it.temperature_c is None else it.temperature_c for it in (opening, now))
    try:
        return blend(residue, at_15_m3(residue, opening.oil_m3, old_c), incoming, now.oil_m3, new_c)
    except NoFigureError:
        return incoming


def post(account: Account, step: Named | Share, whole: Booked | None) -> None:
    """Take one step. They are taken by `order_s`, and from any point on may be taken again."""
    if isinstance(step, Named):
        _name(account, step.holding)
    elif whole:
        _move(account, step, whole)
        _balance(account, step, whole)


def end_of(gauge: TankGauging, other: TankGauging) -> End:
    temperature_c = gauge.result.temperature_c
    if temperature_c is None and (gauge.volume_m3 or 0.0) < RESIDUE_SHARE * gauge.capacity_m3:
        temperature_c = 15.0 if other.result.temperature_c is None else other.result.temperature_c
    return End(gauge.oil_m3, gauge.result.water_volume_m3 or 0.0, temperature_c, gauge.cargo)


def _name(account: Account, holding: Holding) -> None:
    """Naming what a tank holds also names the loadings that had to assume it."""
    for share in account.unnamed:
        share.before = share.after = share.moved = holding.cargo
        share.assumed = False
    account.holding, account.unnamed = holding, []


def _move(account: Account, share: Share, whole: Booked) -> None:
    was = account.holding.under(share.configured) if share.is_configured_known else account.holding
    held = was.cargo if share.is_configured_known else None
    share.before = share.after = share.moved = held or share.opening.cargo or share.closing.cargo
    share.assumed, emptied = was.assumed, was.emptied
    if whole.comes_in(share):
        source = _source(share, whole) or share.planned
        if not source and not held:  # the config's cargo may have been edited in mid-loading
            share.before = share.after = share.moved = share.closing.cargo or share.before
        incoming = _as_tested(source or share.moved, whole.shore, was.emptied or was.assumed)
        if incoming and (source or incoming != share.moved):
            share.moved, share.after = incoming, blended(share.before, share.opening, incoming, share.closing)
        is_known = source is not None or whole.shore.density_kg_m3 is not None
        share.assumed, emptied = not is_known and (was.emptied or was.assumed), False
        account.unnamed = [*account.unnamed, share] if share.assumed else []
    else:
        if not whole.is_loading:
            share.before = share.after = share.moved = _as_tested(share.moved, whole.shore, was.assumed)
        share.assumed = was.assumed and whole.shore.density_kg_m3 is None
        emptied, account.unnamed = was.emptied or share.is_left_empty, []
    if share.is_configured_known:
        cargo = share.after if held or share.after != share.opening.cargo else None
        account.holding = Holding(cargo, share.configured, was.named, emptied, share.assumed)
    else:
        replaces = was.replaces if was.cargo else share.closing.cargo
        cargo = share.after if share.after != share.closing.cargo else was.cargo
        account.holding = Holding(cargo, replaces, was.named, emptied, False)
        share.assumed = False


def _source(share: Share, whole: Booked) -> Cargo | None:
    """In a transfer, the oil of the tank that gave the most."""
    givers = [it for it in whole.shares if it.rises is False and it.order_s < share.order_s and it.moved]
    if whole.is_loading or not givers:
        return None
    cargo = max(givers, key=lambda it: (it.opening.oil_m3 or 0.0) - (it.closing.oil_m3 or 0.0)).moved
    return cargo and transferred(cargo, share.planned or share.before, share.opening, share.closing)


def _as_tested(cargo: Cargo | None, shore: Shore, is_unnamed: bool) -> Cargo | None:
    """With the laboratory's density, if one has been entered."""
    if shore.density_kg_m3 is None or shore.density_at_c is None:
        return cargo
    name = shore.cargo if shore.cargo and (is_unnamed or not cargo) else cargo.name if cargo else ""
    tested = Cargo(name, "r50.2.076", shore.group or "crude", shore.density_kg_m3, shore.density_at_c)
    if cargo and (cargo.group == "special" or not shore.group):
        tested = replace(tested, group=cargo.group, alpha_per_f=cargo.alpha_per_f)
    with suppress(NoFigureError):
        tested = replace(tested, method=cargo.method) if cargo else tested
        tested.check()
        return tested
    return cargo


def _balance(account: Account, share: Share, whole: Booked) -> None:
    opening_m3, closing_m3 = share.opening.gross_m3(share.before), share.closing.gross_m3(share.after)
    share.gap_m3 = None
    if opening_m3 is not None and account.total_m3 is not None:
        share.gap_m3 = opening_m3 + share.opening.water_m3 - account.total_m3 - share.regauged_m3
    is_unbroken = share.gap_m3 is not None and account.since_loaded_m3 is not None
    share.since_loaded_m3 = (account.since_loaded_m3 or 0.0) + (share.gap_m3 or 0.0) if is_unbroken else None
    share.loaded_by = account.loaded_by
    share.regauged_since_loaded_m3 = account.regauged_since_loaded_m3 + share.regauged_m3
    account.regauged_since_loaded_m3 = share.regauged_since_loaded_m3 if whole.number is None else 0.0
    account.total_m3 = None if closing_m3 is None else closing_m3 + share.closing.water_m3
    if whole.is_loading:
        account.since_loaded_m3, account.loaded_by = 0.0, whole.number
    elif whole.number is not None:
        account.since_loaded_m3 = 0.0
    elif share.since_loaded_m3 is not None or share.rises:
        account.since_loaded_m3 = (share.since_loaded_m3 or 0.0) + _unexplained_part_m3(share, whole)


def _unexplained_part_m3(share: Share, transfer: Booked) -> float:
    """What a transfer fails to balance by is spread over its tanks, by the size of their changes."""
    changes_m3 = {}
    for it in transfer.shares:
        old_m3, new_m3 = (end.gross_m3(end.cargo) for end in (it.opening, it.closing))
        changes_m3[it] = (new_m3 or 0.0) + it.closing.water_m3 - (old_m3 or 0.0) - it.opening.water_m3
    return sum(changes_m3.values()) * abs(changes_m3[share]) / (sum(map(abs, changes_m3.values())) or 1.0)
