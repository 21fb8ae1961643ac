"""The whole ship's cargo. A sum that lacks a tank is never passed off as the total."""

from collections.abc import Mapping
from typing import Any

from tankd.pipeline.attitude import Attitude
from tankd.settings.vessel import Vessel

# The tanks' errors share their causes, so they add up rather than in quadrature.
SUMMED = (
    *("table_volume_m3", "observed_volume_m3", "standard_volume_m3", "mass_t", "mass_in_air_t"),
    *("rate_m3_h", "uncertainty_m3"),
)
CREDIBLE_K = 0.05
CORRECTED = {
    "corrected_volume_m3": "observed_volume_m3",
    "corrected_standard_volume_m3": "standard_volume_m3",
    "corrected_mass_t": "mass_t",
}


def totals_payload(
    time: str, tanks: Mapping[str, Mapping[str, Any]], vessel: Vessel, attitude: Attitude, factor: Mapping[str, Any]
) -> dict[str, Any]:
    known = {name: [tank[name] for tank in tanks.values() if tank[name] is not None] for name in SUMMED}
    sums = {name: sum(values) if len(values) == len(tanks) else None for name, values in known.items()}
    missing = [name for name, tank in tanks.items() if tank["table_volume_m3"] is None]
    degraded = [name for name, tank in tanks.items() if tank["quality"] == "degraded"]
    unreduced = [name for name, tank in tanks.items() if tank["standard_volume_m3"] is None and name not in missing]
    reasons = [
        f"{what}: {', '.join(names)}"
        for what, names in (("no volume", missing), ("degraded", degraded), ("no standard volume", unreduced))
        if names
    ]
    quality = "degraded" if degraded else "good"
    if missing:
        quality = "stale" if all(tanks[name]["quality"] == "stale" for name in missing) else "bad"
    k, volume_m3 = factor["k"], sums["table_volume_m3"]
    is_credible = k is not None and abs(k - 1) <= CREDIBLE_K
    if k is not None and not is_credible:
        reasons.append("K is over 5 % from 1, and is not applied; check the journal")
    return {
        "time": time,
        "quality": quality,
        "reasons": reasons,
        "complete": not missing,
        "missing": missing,
        **sums,
        "base_temperature_c": vessel.base_c,
        "fill_pct": None if volume_m3 is None else 100 * volume_m3 / vessel.capacity_m3,
        "trim_m": attitude.trim_m,
        "heel_deg": attitude.heel_deg,
        "partial": {name: sum(values) if values else None for name, values in known.items()} if missing else None,
        "k": k,
        "k_provisional": factor["provisional"],
        **{name: k * sums[of] if is_credible and sums[of] is not None else None for name, of in CORRECTED.items()},
    }
