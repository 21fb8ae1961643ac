import csv
import io
import socket

import pytest
import tomlkit
from pytest import approx

from tankd import __version__
from tests.support.configs import amend, boxes
from tests.support.processes import RunningDaemon, refusal, tankd, tankd_json
from tests.support.rig import Rig


def test_version():
    assert tankd("--version").stdout == f"tankd {__version__}\n"


@pytest.mark.parametrize("example", ["barge", "tanker"])
def test_an_example_passes_its_check_and_is_never_overwritten(tmp_path, example):
    tankd("init", tmp_path, "--example", example)
    found = tankd_json("check", tmp_path / "vessel.toml")
    assert (found["ok"], found["warnings"]) == (True, [])
    assert (tmp_path / "loading.toml").exists()
    assert "already there" in refusal("init", tmp_path, "--example", example)


def test_check_reports_every_fault_at_once_with_its_place(tmp_path):
    changes = {
        "storage": {"recrod_s": 5},
        "brokers": {"ship": {"url": "mqtt://ship:secret@127.0.0.1"}},
        "devices": {"a": {"bus": "plx"}},
        "tanks": {"A": {"cargo": "crud", "capacity": {"file": "gone.csv"}}, "B": {"level": {"channel": "b.low"}}},
    }
    faults = refusal("check", boxes(tmp_path, changes))
    for cause in (
        "did you mean record_s?",
        "password_file",
        "did you mean plc?",
        "did you mean crude?",
        "gone.csv",
        "is in C",
    ):
        assert cause in faults
    assert all("vessel.toml, line " in fault for fault in faults.splitlines())
    assert "secret" not in faults


def test_check_finds_a_mistyped_digit_and_gauge_gives_no_figure_there(tmp_path):
    config = boxes(tmp_path)
    (tmp_path / "box.csv").write_text((tmp_path / "box.csv").read_text().replace("500,500", "500,50"))
    assert "box.csv, row 12" in refusal("check", config)
    assert "box.csv, row 12" in refusal("gauge", config, "A", "--level-mm", 5010)
    assert tankd_json("gauge", config, "A", "--level-mm", 2000)["table_volume_m3"] == 200


def test_gauge_needs_only_a_vessel_and_one_table(tmp_path):
    (tmp_path / "t.csv").write_text("ullage,0,1,2\n100,900,890,880\n200,800,790,780\n300,700,690,680\n")
    (config := tmp_path / "v.toml").write_text(
        '[vessel]\nid = "x"\n[tanks.1]\n'
        'capacity = { file = "t.csv", index = "ullage", index_unit = "cm", columns = "trim", positive = "stern" }\n'
    )
    found = tankd_json("gauge", config, 1, "--ullage-mm", 1505, "--trim-m", 1.5, "--temperature-c", 20)
    assert (found["quality"], found["table_volume_m3"], found["mass_t"]) == ("good", approx(834.5), None)
    assert "t.csv, row 3" in tankd("gauge", config, 1, "--ullage-mm", 1505, "--trim-m", 1.5, "--explain").stdout
    assert "outside" in refusal("gauge", config, 1, "--ullage-mm", 1505, "--trim-m", 3)
    assert "reference_height_mm" in refusal("gauge", config, 1, "--level-mm", 1505)
    assert "no tank is named" in refusal("gauge", config, 2, "--level-mm", 1505)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["t.csv", "v.toml"]


def test_vcf():
    crude = ["vcf", "--group", "crude", "--density", 870, "--density-at", 15]
    assert tankd_json(*crude, "--temperature", 40)["ctl"] == approx(0.979602, abs=1e-6)  # exp(−αΔt(1 + 0.8αΔt))
    at_60 = tankd_json(*crude[:-1], "60F", "--method", "api-11.1", "--temperature", "60F", "--base", "60F")
    assert (at_60["ctl"], at_60["base_density_kg_m3"]) == approx((1, 870))
    assert "outside" in refusal(*crude, "--temperature", 400)


def test_commands_that_need_the_daemon_or_its_database_say_so(tmp_path):
    config = boxes(tmp_path)
    assert "not running" in refusal("status", config)
    assert "not running" in refusal("alarm", "ack", config, "all")
    for command in ("verify", "backup", "export"):
        assert "no database" in refusal(command, config)


def test_export_gives_the_log_and_the_tables_that_made_it(tmp_path):
    rig = Rig(boxes(tmp_path, tanks=["A", "=B"]), 9600).run(60)

    def rows(*options):
        return list(csv.DictReader(io.StringIO(tankd("export", rig.config, *options).stdout)))

    assert [(row["tank"], row["table_volume_m3"]) for row in rows()[:2]] == [("A", "960.0"), ("'=B", "960.0")]
    assert len(rows("--from", "2027-01-15T08:00:10", "--to", "2027-01-15T11:00:30+03:00")) == 4
    assert {"device": "a", "channel": "level", "value": "9600", "unit": "mm"}.items() <= rows("--what", "readings")[
        0
    ].items()
    assert [row["what"] for row in rows("--what", "events")] == ["alarm-raised"] * 2
    table = (tmp_path / "box.csv").read_bytes()
    (tmp_path / "box.csv").write_text("sounding,volume\n0,0\n500,1\n1000,2\n")
    tankd(
        "export",
        amend(rig.config, {"vessel": {"name": "new"}}),
        tmp_path / "then",
        "--config-hash",
        rows()[0]["config"],
    )
    assert (tmp_path / "then" / "box.csv").read_bytes() == table
    assert tankd_json("check", tmp_path / "then")["config_hash"] == rows()[0]["config"]


def test_a_config_reads_in_each_usual_encoding_and_a_stray_byte_is_refused(tmp_path):
    config = boxes(tmp_path, {"vessel": {"name": "Волга-7"}})
    text = config.read_text()
    for encoding in ("cp1251", "utf-16", "utf-8-sig"):
        config.write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert tankd("check", config).stdout.startswith("Волга-7: ")
    config.write_bytes(b"# \xb0\n" + text.encode())
    assert "line 1: a byte here is not UTF-8" in refusal("check", config)


def test_status_says_that_nothing_is_learnt_of_a_gauge_that_has_never_answered(tmp_path):
    tankd("init", tmp_path)
    config = tmp_path / "vessel.toml"
    document = tomlkit.parse(config.read_text())
    del document["brokers"]
    document["web"]["listen"] = "127.0.0.1:0"
    with socket.create_server(("127.0.0.1", 0)) as silent:
        document["buses"]["control"]["port"] = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        config.write_text(tomlkit.dumps(document))
        with RunningDaemon(config):
            assert tankd("status", config).stdout.count("nothing learnt yet") >= 6
