"""A loading stored by the first release gains the new figures and papers."""

import csv
import io
from pathlib import Path

from pytest import approx

from tests.released.surface import unpacked
from tests.support.processes import tankd, tankd_json


def test_an_old_loading_has_a_mass_a_k_standard_and_every_paper(tmp_path):
    config = unpacked(Path(__file__).parents[1] / "released/b45eeef", tmp_path / "ship")
    row = tankd_json("loading", "show", config, 1)
    # The release stored 1687.512 m³ at 15 °C of a crude of 870 kg/m³, and 1700.5 m³ at a meter at 23 °C and 0.1 MPa.
    assert row["ship_mass_t"] == approx(1687.512 * 0.87, abs=0.001)
    assert row["k_standard"] == approx(1700.5 * 0.993498 * 1.0000714 / 1687.512, abs=0.00005)
    lines = csv.DictReader(io.StringIO(tankd("report", "quantity", config, 1, "--format", "csv").stdout))
    [moved] = [it for it in lines if (it["part"], it["tank"]) == ("moved", "total")]
    assert float(moved["mass_t"]) == approx(row["ship_mass_t"], abs=0.002)
    for name in ("residue", "discrepancy", "hourly"):
        assert "Самара" in tankd("report", name, config, 1).stdout
    amended = tankd_json("loading", "shore", config, 1, "--density", 865, "--density-at", 15)
    assert amended["ship_mass_t"] == approx(amended["ship_standard_m3"] * 0.865)
    assert [it["hash"] for it in amended["entries"][:-1]] == [it["hash"] for it in row["entries"]]
