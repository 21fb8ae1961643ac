import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from click.testing import CliRunner

from tankd.cli import main
from tests.simulators.boxes import BOXES
from tests.simulators.example_tables import CONFIG
from tests.support.processes import program

STILL = """
extends = "ship.toml"
noise = { level_mm = 0, temperature_c = 0, pressure_kpa = 0 }
buses.control.port = "tcp://127.0.0.1:0"
start = { fill_pct = 40, temperature_c = 31.5, vapour_temperature_c = -4, pressure_kpa = 2.5, trim_m = 1, heel_deg = 2 }
"""


@pytest.fixture
def scenario(tmp_path):
    shutil.copy(CONFIG / "barge/ship.toml", tmp_path)
    (tmp_path / "still.toml").write_text(STILL)
    return tmp_path / "still.toml"


@contextmanager
def simulating(*arguments):
    command = [sys.executable, "-m", "tankd", "simulate", "--json", "--until-stdin-closes", *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            yield process, json.loads(process.stdout.readline())
        finally:
            process.kill()


def mbpoll(options, target):
    output = subprocess.run(
        [program("mbpoll"), "-0", "-1", "-o", "10", *options.split(), target], capture_output=True, text=True
    )
    assert output.returncode == 0, output.stderr
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", output.stdout, re.MULTILINE)]


def refusal(*arguments):
    result = CliRunner().invoke(main, ["simulate", "--until-stdin-closes", *map(str, arguments)])
    assert result.exit_code == 2, result.output
    return result.stderr


def test_mbpoll_reads_the_barge_over_rtu_and_tcp(scenario):
    with simulating(scenario) as (_, ready):
        truth = json.loads((scenario.parent / "truth.jsonl").read_text())
        for address, tank in enumerate(truth["tanks"].values(), 1):
            radar = f"-m rtu -b 9600 -P none -a {address} -t 3:float -B -r 2002"
            assert mbpoll(radar, ready["ports"]["deck"]) == pytest.approx([tank["ullage_mm"] / 1000], abs=1e-5)
        plc = f"-m tcp -p {ready['ports']['control'].rpartition(':')[2]}"
        assert mbpoll(f"{plc} -t 4 -r 0 -c 3", "127.0.0.1")[::2] == [3150, 65536 - 400]
        assert mbpoll(f"{plc} -t 4:float -r 18 -c 6", "127.0.0.1") == [2.5] * 6


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT, "stdin"])
def test_it_ends_cleanly_and_leaves_no_port(scenario, ending):
    with simulating(scenario) as (process, ready):
        assert ready["ports"]["deck"] == str(scenario.parent / "deck.pty")
        process.stdin.close() if ending == "stdin" else process.send_signal(ending)
        assert (process.wait(20), process.stderr.read()) == (0, b"")
    assert not os.path.lexists(ready["ports"]["deck"])


def test_a_fast_run_writes_the_truth_up_to_the_end(tmp_path):
    with simulating(CONFIG / "barge/loading.toml", "--speed", 1e6, "--dir", tmp_path, "--free-ports") as (process, _):
        process.stdin.close()
        process.wait(20)
    lines = [json.loads(line) for line in (tmp_path / "truth.jsonl").read_text().splitlines()]
    assert lines[-1]["time"].endswith("Z")
    assert lines[-1]["scenario_s"] >= lines[0]["scenario_s"] > 0
    assert lines[-1]["observed_volume_m3"] == pytest.approx(
        sum(t["observed_volume_m3"] for t in lines[-1]["tanks"].values())
    )


def test_a_second_simulator_is_refused_but_a_killed_one_is_succeeded(scenario):
    with simulating(scenario):
        assert "cannot serve deck.pty: another simulator is serving it" in refusal(scenario)
    assert (scenario.parent / "deck.pty").is_symlink()
    with simulating(scenario) as (_, ready):
        assert len(mbpoll("-m rtu -P none -a 1 -t 3 -r 2000", ready["ports"]["deck"])) == 1


def test_a_file_in_the_place_of_a_port_is_kept(scenario):
    (scenario.parent / "deck.pty").write_text("notes")
    assert "buses.deck.port: cannot serve deck.pty: File exists" in refusal(scenario)
    assert (scenario.parent / "deck.pty").read_text() == "notes"


def test_a_busy_tcp_port_is_named_and_nothing_is_left(scenario):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        scenario.write_text(STILL.replace(":0", f":{busy.getsockname()[1]}"))
        assert "still.toml, line 4, buses.control.port: cannot serve" in refusal(scenario)
    assert not (scenario.parent / "deck.pty").is_symlink()


def test_each_mistake_is_laid_at_its_own_file_and_line(tmp_path):
    (tmp_path / "ship.toml").write_text(BOXES.replace("datum_height_mm", "datum_hieght_mm"))
    (tmp_path / "run.toml").write_text('extends = "ship.toml"\n# Погрузка\n[[steps]]\nduration_s = -1\n', "cp1251")
    assert refusal(tmp_path / "run.toml").splitlines() == [
        f"{tmp_path}/ship.toml, line 16, tanks.B.datum_hieght_mm: "
        "unknown key 'datum_hieght_mm'; did you mean datum_height_mm?",
        f"{tmp_path}/run.toml, line 4, steps[1].duration_s: should be greater than or equal to 0, not -1",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('extends = "gone.toml"', "gone.toml: cannot read"),
        ("extends = 1", "name of a file"),
        ("", "nothing to serve"),
        ("seed = = 1", "line 1"),
    ],
)
def test_an_unreadable_scenario_is_refused(tmp_path, text, cause):
    (tmp_path / "run.toml").write_text(text)
    assert cause in refusal(tmp_path / "run.toml")
