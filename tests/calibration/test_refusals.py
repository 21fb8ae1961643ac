"""Every tolerance and condition names its measurement and its clause, and nothing is written."""

import pytest

from tests.calibration.surveys import TEE, changed, example, lines, run, tankd

OVAL = [[5021, 5021]] * 3
CYLINDER = [
    ("belts.1.vertical_mm.2", [4997, 4999], "belts[2].vertical_mm[3]", "11.2.2"),
    ("belts.0.vertical_mm", [[4999, 4999]] * 2, "belts[1]", "11.2.1"),
    ("belts.0.horizontal_mm", OVAL, "belts[1]", "4.1.2"),
    ("belts.2", dict.fromkeys(("horizontal_mm", "vertical_mm"), [[5100, 5100]] * 3), "belts[3]", "other diameters"),
    ("belts", [], "belts", "11.2"),
    ("length_mm", [16000, 16003], "length_mm", "11.3.1"),
    ("length_mm", 16000, "length_mm", "two readings"),
    ("length_mm", [16.002, 16.003], "length_mm", "if 16002 is meant"),
    ("length_mm", [16, 16], "length_mm", "from 300"),
    ("length_mm", [float("nan"), 16000], "length_mm", "not nan"),
    ("length_mm", ["16000", "16000"], "length_mm", "not '16000'"),
    ("second_length_mm", [18000, 18000], "second_length_mm", "other length"),
    ("dead_space_height_mm", [85, 88], "dead_space_height_mm", "11.4.1"),
    ("datum_height_mm", [12, 15], "datum_height_mm", "11.5.1"),
    ("datum_height_mm", [6000, 6000], "datum_height_mm", "bottom"),
    ("bevel.slant_mm", [2500, 2503], "bevel.slant_mm", "11.6.1"),
    ("bevel.level_mm", [3500, 3503], "bevel.level_mm", "11.6.2"),
    ("bevel.slant_mm", [1400, 1400], "bevel", "В.20"),
    ("reference_height_mm", [5410, 5413], "reference_height_mm", "11.7.1"),
    ("reference_height_mm", [4410, 4410], "reference_height_mm", "top level"),
    ("gauge_from_bow_mm", [4000, 4006], "gauge_from_bow_mm", "11.9.1"),
    ("gauge_from_bow_mm", [40000, 40000], "gauge_from_bow_mm", "outside"),
    ("air_temperature_c", -11, "air_temperature_c", "8.1.3"),
    ("vapour_mg_m3", 301, "vapour_mg_m3", "7.5"),
    ("clean", False, "clean", "8.1.2"),
    ("dry_weather", False, "dry_weather", "8.1.4"),
    ("inspected", False, "inspected", "11.1"),
    ("team", ["A", "B"], "team", "7.1.1"),
    ("top_level_mm", 5100, "top_level_mm", "above the tank"),
    ("tees.0.overhangs_mm", [60, 60], "tees[1]", "no web"),
    ("tees.0.above_bottom_mm", [6000, 7000], "tees[1]", "outside"),
    ("tees.0.above_datum_mm", [0, 100], "tees[1]", "once"),
    ("tees", [TEE | {"above_bottom_mm": [10, 11], "count": 99, "length_mm": 9000}], "tees[1]", "room"),
    ("lenght_mm", [1, 1], "lenght_mm", "did you mean length_mm"),
    ("method", "mi3020", "method", "did you mean mi-3020"),
    ("method", None, "method", "required"),
    ("tank", "1/2", "tank", "MQTT"),
]
PRISM = [
    ("manual.heights_mm.1", [10003, 10003], "manual.heights_mm[2]", "4.5"),
    ("manual.heights_mm.1", [10000, 10003, 10001], "manual.heights_mm[2]", "4.5"),
    ("manual.heights_mm.1", [10000] * 3 + [10009] * 3, "manual.heights_mm[2]", "4.5 д"),
    ("manual.heights_mm.1", [10300] * 3, "manual.heights_mm[2]", "other heights"),
    ("manual.heights_mm", [], "manual.heights_mm", "7.1"),
    ("manual.floor_widths_mm", lines(9000), "manual.floor_widths_mm", "6.2"),
    ("manual.floor_widths_mm", lines(9500, 5800), "manual.floor_widths_mm", "narrows"),
    ("manual.side_heights_mm", lines(9000) * 4, "manual.ceiling_widths_mm", "7.4"),
    ("manual.level_to_chamfer_mm", None, "manual", "7.4"),
    ("manual.planes.0.fore_width_mm", None, "manual.planes[1]", "7.3.3"),
    ("manual.planes.0.aft_offsets_mm", lines(300) * 3, "manual.planes[1]", "7.2.3"),
    ("manual.planes.0.port_offsets_mm.1", [2520] * 3, "manual.planes[1].port_offsets_mm[2]", "off the line"),
    ("manual.floor.inside_mm.0", [5030] * 3, "manual.floor", "level plane"),
    ("manual.floor.to_datum_mm", [575] * 3, "datum_height_mm", "bottom"),
    ("manual.floor", None, "datum_height_mm", "7.5.5"),
    ("manual", None, "manual", "either"),
    ("duration_h", 7, "air_temperature_c", "7.6"),
    ("expansion_per_c", None, "expansion_per_c", "10.7"),
    ("clean", False, "clean", "4.6"),
    ("membrane_supported", False, "membrane_supported", "4.7"),
    ("unbroken", False, "unbroken", "4.5 д"),
    ("gauge_to_starboard_mm", [9000] * 3, "gauge_to_starboard_mm", "outside"),
]
SCAN = [
    ("scans.0.controls.0.distance_mm", [21512, 21514.1], "scans[1]", "8.1 и"),
    ("scans.0.controls.1.horizontal", [101.55, 101.561], "scans[1]", "8.1 и"),
    ("scans.0.controls.1.vertical", [98.91, 98.899], "scans[1]", "8.1 и"),
    ("scans.0.controls.1.horizontal", [20, 20], "scans[1]", "8.1 ж"),
    ("scans.0.controls.1.distance_mm", [0, 0], "scans[1].controls[2].distance_mm", "greater than 0"),
    ("scans.0.controls.1", None, "scans[1]", "8.1 ж"),
    ("scans.0.vertical_from", "horizon", "scans[1]", "8.1 ж"),
    ("scans.0.file", "absent.csv", "scans[1].file", "cannot read"),
]
TANKER = [
    *[
        (key, [1000, 1000 + tolerance_mm + 0.5], key, clause)
        for key, tolerance_mm, clause in [
            ("aft.side_height_mm", 1, "10.1.1"),
            ("aft.bilge_height_mm", 1, "10.1.2"),
            ("aft.bulkhead_height_mm", 1, "10.1.3"),
            ("fore.rod_a1_mm", 1, "10.1.4.3"),
            ("fore.rod_a7_mm", 1, "10.1.4.4"),
            ("fore.rod_a9_mm", 1, "10.1.4.5"),
            ("aft.bilge_width_mm", 1, "10.2.1.2"),
            ("aft.rise_width_mm", 1, "10.2.1.4"),
            ("aft.crown_width_mm", 1, "10.2.2"),
            ("aft.crown_arc_mm", 1, "10.2.3"),
            ("bow_cut.bow_width_mm", 1, "10.2.4"),
            ("lengths.a1_a4.between_mm", 1, "10.3"),
            ("bow_cut.slant_mm", 1, "10.3.5"),
            ("chamfer.height_mm", 1, "10.4"),
            ("gauge_from_bow_mm", 5, "10.5"),
            ("gauge_from_centreline_mm", 5, "10.5"),
            ("datum_height_mm", 1, "10.6"),
            ("reference_height_mm", 2, "10.8"),
        ]
    ],
    ("air_temperature_c", 9, "air_temperature_c", "4.1"),
    ("air_pressure_kpa", 107, "air_pressure_kpa", "4.2"),
    ("clean", False, "clean", "4.3"),
    ("inspected", False, "inspected", "8.2"),
    ("team", ["A"], "team", "5.1"),
    ("fore.rod_a7_mm", [1700, 1700], "fore.rod_a7_mm", "10.1.4"),
    ("aft.bulkhead_height_mm", [3954, 3954], "fore.bulkhead_height_mm", "[aft] and [fore] differ here by 358 mm"),
    ("fore.rod_a9_mm", [268, 268], "fore.rod_a9_mm", "10.1"),
    ("fore.crown_arc_mm", [3411, 3411], "fore.crown_arc_mm", "10.2"),
    ("bow_cut.slant_mm", [1000, 1000], "bow_cut", "В.33"),
    ("bow_cut.slant_mm", [4795, 4795], "lengths.a2_a5", "10.3"),
    ("chamfer.height_mm", [6000, 6000], "chamfer", "10.4"),
    ("gauge_from_centreline_mm", [6000, 6000], "gauge_from_centreline_mm", "outside"),
]
CASES = {"cylinder": CYLINDER, "prism-manual": PRISM, "prism-scan": SCAN, "tanker": TANKER}


@pytest.mark.parametrize(
    ("name", "key", "value", "place", "cause"), [(name, *case) for name, cases in CASES.items() for case in cases]
)
def test_a_fault_is_named(tmp_path, name, key, value, place, cause):
    result = run(tmp_path, changed(example(name), {key: value}))
    assert result.exit_code == 2
    faults = [line.partition("survey.toml")[2] for line in result.stderr.splitlines()]
    assert any(f", {place}" in fault and cause in fault for fault in faults), faults
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"gauge_from_bow_mm": [500, 500], "gauge_from_centreline_mm": [5000, 5000]}, "port cut at the bow"),
        ({"chamfer.along": "stern", "chamfer.length_mm": [16000, 16000]}, "longer than the tank"),
    ],
)
def test_no_shape_is_written_that_the_daemon_would_refuse(tmp_path, changes, cause):
    result = run(tmp_path, changed(example("tanker"), changes))
    assert result.exit_code == 2
    assert cause in result.stderr


def test_all_broken_tolerances_are_reported_at_once_with_their_lines(tmp_path):
    (tmp_path / "s.toml").write_text('method = "mi-3020"\nlength_mm = [16000, 16009]\ndatum_height_mm = [1, 9]\n')
    faults = tankd("calibrate", tmp_path / "s.toml", "--out", tmp_path).stderr
    assert "line 2, length_mm: the readings differ by 9 mm, more than the 2 mm allowed (MI 3020, 11.3.1)" in faults
    assert "line 3, datum_height_mm" in faults
    assert "belts: this key is required" in faults
