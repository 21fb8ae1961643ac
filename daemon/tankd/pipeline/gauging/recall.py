"""Between the live gauging and its stored records. Only the wall clock runs on through a restart."""

from collections.abc import Iterable

from tankd.pipeline.gauging.carried import Carried
from tankd.pipeline.gauging.records import CarriedRecord, DoubtRecord, FiguresRecord, TankRecord, TrustRecord
from tankd.pipeline.gauging.tanks import LiveTank
from tankd.pipeline.signals.estimator import Distrust, Estimator
from tankd.pipeline.states import LastKnown
from tankd_drivers.clock import Instant


def doubt_records(estimators: Iterable[Estimator], now: Instant) -> dict[str, DoubtRecord]:
    return {
        one.signal.channel: DoubtRecord(it.doubted, it.believed, _unix_s(it.since_s, now), it.per_s, it.is_stalled)
        for one in estimators
        if (it := one.distrust())
    }


def recall_doubts(estimators: Iterable[Estimator], saved: TrustRecord, now: Instant) -> None:
    for one in estimators:
        if it := saved.channels.get(one.signal.channel):
            one.resumed = Distrust(it.doubted, it.believed, _monotonic_s(it.unix_s, now), it.per_s, it.is_stalled)


def tank_record(tank: LiveTank, now: Instant) -> TankRecord:
    figure, tape = (
        CarriedRecord(_unix_s(it.at_s, now), it.m3, it.m3_per_s) if it else None
        for it in (tank.carried.figure, tank.carried.tape)
    )
    if not (it := tank.last_known):
        return TankRecord(None, figure, tape)
    return TankRecord(
        FiguresRecord(it.time, it.level_mm, it.ullage_mm, it.observed_volume_m3, it.fill_pct), figure, tape
    )


def recall_tank(tank: LiveTank, saved: TrustRecord, now: Instant) -> None:
    record = saved.tanks.get(tank.name, TankRecord())
    figure, tape = (
        Carried(_monotonic_s(it.unix_s, now), it.m3, it.m3_per_s) if it else None for it in (record.figure, record.tape)
    )
    it = record.last_known
    known = LastKnown(it.time, it.level_mm, it.ullage_mm, it.observed_volume_m3, it.fill_pct) if it else None
    tank.recall(known, figure, tape)
    recall_doubts(tank.estimators, saved, now)


def _unix_s(monotonic_s: float, now: Instant) -> float:
    return now.unix_s + monotonic_s - now.monotonic_s


def _monotonic_s(unix_s: float | None, now: Instant) -> float:
    """A clock that was set back makes nothing younger than new."""
    return now.monotonic_s - (0.0 if unix_s is None else max(now.unix_s - unix_s, 0.0))
