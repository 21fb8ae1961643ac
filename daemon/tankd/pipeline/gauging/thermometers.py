"""The cargo's mean temperature, from those of a tank's probes that can be believed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from tankd.metrology.sources import ProbeReading, TemperatureOrigin
from tankd.metrology.tank import Tank
from tankd.pipeline.gauging.neighbours import Neighbours
from tankd.pipeline.signals.devices import Devices
from tankd.pipeline.signals.estimator import Estimator, Settings
from tankd.pipeline.signals.jumps import Limits
from tankd.settings.tanks import TankSetup
from tankd.words import Message

LIMITS = Limits(least=3.0, per_s=0.1)
# Within this of the surface a probe dips in and out, and its reading truly jumps.
NEAR_SURFACE_MM = 300.0
# What layering can explain. Warm oil lies on cold, most of all on a bottom that the sea cools, and coils warm it below.
WARMER_ABOVE_C, COLD_BOTTOM_C, WARMER_BELOW_C = 15.0, 25.0, 10.0
# The margin of a temperature that no sound probe in the liquid gives, and of one that is kept from before.
ASSUMED_C, KEPT_C, KEPT_C_H = 20.0, 1.0, 2.0
MISSING_LAYER_C = 5.0


@dataclass(slots=True, eq=False)
class Probe:
    """One that is in the liquid."""

    height_mm: float
    c: float
    off_c: float
    """How far its newest reading is from `c`, while that may be a spike."""
    reading: ProbeReading


class Temperatures(NamedTuple):
    liquid_c: float | None = None
    margin_c: float = 0.0
    vapour_c: float | None = None
    reasons: tuple[Message, ...] = ()
    faults: tuple[Message, ...] = ()
    """The reasons that deserve an alarm."""
    is_measured: bool = False
    probes: tuple[ProbeReading, ...] = ()
    origin: TemperatureOrigin | None = None


@dataclass(slots=True)
class _Kept:
    at_s: float
    depth_mm: float
    temperatures: Temperatures


class Thermometers:
    def __init__(self, name: str, setup: TankSetup, devices: Devices) -> None:
        self._name, self._tank = name, setup.tank
        settings = Settings(setup.tank.errors.temperature_c, limits=LIMITS if setup.filter_s else None, has_rate=False)
        by_height = sorted(setup.keys.temperatures, key=lambda keys: keys.height_mm)
        self.estimators = [Estimator(devices.signal(keys.channel, "temperature"), settings) for keys in by_height]
        self._sensors = [(keys.height_mm, it) for keys, it in zip(by_height, self.estimators, strict=True)]
        self.devices = [devices.owner(keys.channel) for keys in by_height]
        self._kept: _Kept | None = None
        self._layering_c = 0.0
        """Between the two lowest probes, when both were last in the liquid."""

    def lowest_c(self, now_s: float) -> float | None:
        return next((c for it in self.estimators if (c := it.signal.value(now_s)) is not None), None)

    def read(self, depth_mm: float, waves_mm: float, now_s: float, neighbours: Neighbours) -> Temperatures:
        reasons: list[Message] = []
        faults: list[Message] = []
        has_jumps = False
        for estimator in self.estimators:
            if (reading_c := estimator.signal.value(now_s)) is not None:
                estimator.follow(reading_c)
            if estimator.held or estimator.jump:
                has_jumps = True
        if has_jumps:
            self._believe_jumps(depth_mm - NEAR_SURFACE_MM - 2 * waves_mm, now_s)
        probes, wet, dry = [], list[Probe](), list[float]()
        for height_mm, estimator in self._sensors:
            signal, value_c = estimator.signal, estimator.trend.line.value
            probes.append(probe := ProbeReading(signal.channel, height_mm, value_c, "awash"))
            if (reading_c := signal.value(now_s)) is None:
                probe.c, probe.use = None, "missing"
                reasons += [signal.why_missing(now_s)] if height_mm < depth_mm else []
                faults += [signal.why_missing(now_s)] if signal.fault and not signal.is_stale(now_s) else []
            elif jump := estimator.jump:
                probe.c, probe.use = reading_c, "jumped"
                faults.append(Message("probe-jumped", channel=signal.channel, was_c=jump.believed.value, c=reading_c))
                reasons.append(faults[-1])
            elif height_mm < depth_mm:
                wet.append(Probe(height_mm, value_c, estimator.off if has_jumps else 0.0, probe))
            else:
                probe.use = "vapour"
                dry.append(value_c)
        if len(wet) > 1 and wet[-1].height_mm >= depth_mm - waves_mm:  # the waves wash over one that is barely covered
            wet = [it for it in wet if it.height_mm < depth_mm - waves_mm] or wet
        strays, margin_c = self._strays(wet, neighbours)
        for stray in strays:
            stray.reading.use = "astray"
            faults.append(Message("probe-astray", channel=stray.reading.channel, c=stray.c))
            reasons.append(faults[-1])
        if len(wet) > 1 and margin_c:
            faults.append(Message("probes-differ", channels=tuple(it.reading.channel for it in wet), c=margin_c))
            reasons.append(faults[-1])
        vapour_c = sum(dry) / len(dry) if dry else None
        if sound := [it for it in wet if it not in strays] if strays else wet:
            mean_c, layers_c = self._weigh(sound, depth_mm, len(reasons))
            found = Temperatures(
                mean_c, margin_c + layers_c, vapour_c, tuple(reasons), tuple(faults), True, tuple(probes), "probes"
            )
            self._kept = _Kept(now_s, depth_mm, found)
            return found
        found = Temperatures(None, 0.0, vapour_c, tuple(reasons), tuple(faults), probes=tuple(probes))
        is_doubted = bool(strays) or has_jumps
        return self._assumed(found, dry, is_doubted, depth_mm, now_s, neighbours)

    def _believe_jumps(self, covered_mm: float, now_s: float) -> None:
        """Of a probe that meets the surface, and of probes that bear each other out, unless on a starting zero."""
        latest = {it: it.signal.value(now_s) for at_mm, it in self._sensors if at_mm < covered_mm}
        for estimator in self.estimators:
            own_c = latest.get(estimator)
            others_c = [c for other, c in latest.items() if other is not estimator and c]
            is_borne_out = own_c and any(abs(own_c - c) <= LIMITS.least for c in others_c)
            if (estimator.held or estimator.jump) and (estimator not in latest or is_borne_out):
                estimator.confirm()

    def _strays(self, wet: Sequence[Probe], neighbours: Neighbours) -> tuple[list[Probe], float]:
        """The probes that no layering explains. Where it cannot be told which is wrong, a margin that covers both."""
        if not wet or (len(wet) > 1 and _is_layered(wet)):
            return [], 0.0
        others_c = neighbours.temperatures_c(self._name)
        if len(wet) == 1:
            apart_c = abs(wet[0].c - median(others_c)) if others_c else 0.0
            # It may lie in a cold layer, or else a heated tank lies beside a cold one. The margin allows for both.
            return (list(wet), 0.0) if wet[0].c == 0 and apart_c > WARMER_ABOVE_C else ([], apart_c)
        suspects = [probe for probe in wet if _is_layered([it for it in wet if it is not probe])]
        witnesses_c = [probe.c for probe in wet] if len(wet) > 2 else others_c
        if suspects and witnesses_c:
            return [max(suspects, key=lambda probe: abs(probe.c - median(witnesses_c)))], 0.0
        if dead := [probe for probe in wet if probe.c == 0]:
            return dead, 0.0
        return [], max(probe.c for probe in wet) - min(probe.c for probe in wet)

    def _weigh(self, sound: list[Probe], depth_mm: float, missing: int) -> tuple[float, float]:
        """Gives each probe its share, which is the liquid half-way to the next.

        Returns the mean, and a margin for a sharp layer.
        """
        tank, total_m3 = self._tank, max(self._tank.upright_m3(depth_mm), 1e-9)
        mean_c, margin_c = sound[-1].c, MISSING_LAYER_C * missing / (len(sound) + missing)
        shared, off_c = 0.0, abs(sound[-1].off_c)
        for lower, upper in pairwise(sound):
            under_m3, either_m3 = _boundary(tank, lower.height_mm, upper.height_mm)
            mean_c += (lower.c - upper.c) * under_m3 / total_m3
            margin_c += abs(lower.c - upper.c) * either_m3 / total_m3
            lower.reading.use, lower.reading.share = "liquid", under_m3 / total_m3 - shared
            shared, off_c = under_m3 / total_m3, off_c + abs(lower.off_c)
        sound[-1].reading.use, sound[-1].reading.share = "liquid", 1.0 - shared
        if len(sound) > 1:
            self._layering_c = abs(sound[1].c - sound[0].c)
        else:
            margin_c += self._layering_c * _share_above(tank, sound[0].height_mm, total_m3)
        return mean_c, margin_c + off_c / len(sound)

    def _assumed(
        self, found: Temperatures, dry: list[float], is_doubted: bool, depth_mm: float, now_s: float,
        neighbours: Neighbours,
    ) -> Temperatures:  # fmt: skip
        """With no sound probe in the liquid: the last that was measured, the other tanks', or the vapour's."""
        origin: TemperatureOrigin
        kept = self._kept if any(it.jump for it in self.estimators) else None
        if kept:
            new_share = max(0.0, 1 - kept.depth_mm / depth_mm) if depth_mm > 0 else 0.0
            margin_c = KEPT_C + KEPT_C_H * (now_s - kept.at_s) / 3600 + ASSUMED_C * new_share
            liquid_c, reason, origin = kept.temperatures.liquid_c, Message("last-temperature-kept"), "kept"
            margin_c = kept.temperatures.margin_c + min(margin_c, 2 * ASSUMED_C)
        elif is_doubted and (others_c := neighbours.temperatures_c(self._name)):
            liquid_c, margin_c, reason = median(others_c), ASSUMED_C, Message("neighbours-temperature")
            origin = "neighbours"
        elif dry:
            others_c = neighbours.temperatures_c(self._name) + [
                it.temperatures.liquid_c or 0.0 for it in [self._kept] if it
            ]
            margin_c = max([ASSUMED_C, *(abs(dry[0] - c) + MISSING_LAYER_C for c in others_c)])
            liquid_c, reason, origin = dry[0], Message("no-wet-thermometer"), "vapour"
        else:
            return found
        return found._replace(liquid_c=liquid_c, margin_c=margin_c, reasons=(*found.reasons, reason), origin=origin)


def _is_layered(probes: Sequence[Probe]) -> bool:
    most_c = COLD_BOTTOM_C
    for lower, upper in pairwise(probes):
        if not -WARMER_BELOW_C <= upper.c - lower.c <= most_c:
            return False
        most_c = WARMER_ABOVE_C
    return True


@lru_cache(maxsize=4096)
def _boundary(tank: Tank, lower_mm: float, upper_mm: float) -> tuple[float, float]:
    """The volume under the height half-way between two probes, and the most that lies between that and either."""
    below_m3, middle_m3, above_m3 = (tank.upright_m3(mm) for mm in (lower_mm, (lower_mm + upper_mm) / 2, upper_mm))
    return middle_m3, max(middle_m3 - below_m3, above_m3 - middle_m3)


def _share_above(tank: Tank, height_mm: float, total_m3: float) -> float:
    return max(0.0, 1 - tank.upright_m3(height_mm) / total_m3)
