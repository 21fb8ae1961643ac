"""Survey, tables, daemon and broker against the simulator, which finds its levels by arithmetic of its own."""

import asyncio

from pytest import approx

from tankd.metrology.volume import DRY
from tankd_sim import Simulation
from tests.calibration.ship import misses, scenario_through, surveyed_vessel
from tests.support.processes import Mosquitto, RunningDaemon, Subscriber

STATES = [(10, 3.49, 5), (10, -3.49, -5), (25, -1.2, 3.3), (55, 2.3, -4.1), (90, -3.49, 5), (90, -3.49, -5)]
WITHIN_PCT = 0.05


async def test_what_is_published_is_what_the_tanks_hold(tmp_path):
    second = 1

    def follow(sim, broker):
        nonlocal second
        live = {"brokers": {"ship": {"url": broker.url}}, "attitude": {"filter_s": 0}}
        config = surveyed_vessel(tmp_path, sim.ports, live, {"devices": {"plc": {"poll_s": 0.2}}})
        with RunningDaemon(config), Subscriber(broker.port) as heard:
            for second, (_, trim_m, heel_deg) in enumerate(STATES, 1):
                for name, true in sim.truth(second).tanks.items():
                    state = approx((true.ullage_mm, trim_m, heel_deg), abs=0.01)
                    payload = heard.wait(
                        f"tanks/{name}", lambda p, state=state: (p["ullage_mm"], p["trim_m"], p["heel_deg"]) == state
                    )
                    allowed_m3 = WITHIN_PCT / 100 * true.capacity_m3
                    assert payload["observed_volume_m3"] == approx(true.observed_volume_m3, abs=allowed_m3), name

    async with Simulation(scenario_through(STATES), now=lambda: second) as sim:
        with Mosquitto(tmp_path) as broker:
            await asyncio.to_thread(follow, sim, broker)


def test_between_those_states_and_below_them(tmp_path):
    config = surveyed_vessel(tmp_path)
    for name, found in misses(config, (10, 20, 40, 70, 90)).items():
        assert [gauged.quality for gauged, _ in found] == ["good"] * 100, name
        assert max(miss_pct for _, miss_pct in found) < WITHIN_PCT, name
    for name, found in misses(config, (0.2, 2)).items():
        assert all(DRY in gauged.reasons for gauged, miss_pct in found if miss_pct > 0.15), name
