"""The simulated vessel. It shares no arithmetic and no codec with tankd. Only these names are public."""

from tankd_sim.errors import ScenarioError
from tankd_sim.scenario import Scenario, load_scenario
from tankd_sim.simulation import Simulation
from tankd_sim.voyage import TankTruth, Truth

__all__ = ["Scenario", "ScenarioError", "Simulation", "TankTruth", "Truth", "load_scenario"]
