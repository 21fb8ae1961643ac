"""The product as it is installed, away from the checkout."""

import os
import re
import signal
import site
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.configs import EXAMPLES
from tests.support.processes import TANKD, Subscriber, tankd_json, wait_for


def processes_in(folder):
    commands = (
        subprocess.run(["cat", path], capture_output=True).stdout for path in Path("/proc").glob("[0-9]*/cmdline")
    )
    return [command for command in commands if os.fsencode(folder) in command]


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A wheel built from the source archive, in an environment that borrows only the dependencies from this one."""
    folder = tmp_path_factory.mktemp("installed")
    quietly = {"check": True, "capture_output": True}
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, EXAMPLES.parent], **quietly)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "env"], **quietly)
    pip = [sys.executable, "-m", "pip", "--python", folder / "env/bin/python", "install", "--no-index", "--no-deps"]
    subprocess.run([*pip, *folder.glob("*.whl")], **quietly)
    borrowed = folder / "borrowed"
    borrowed.mkdir()
    for path in Path(site.getsitepackages()[0]).iterdir():
        if "tankd" not in path.name:
            (borrowed / path.name).symlink_to(path)
    (next(folder.glob("env/lib/*/site-packages")) / "borrowed.pth").write_text(str(borrowed))
    return folder


def test_the_wheel_runs_the_demo_and_without_the_extra_says_what_to_install(installed, tmp_path):
    demo = [installed / "env/bin/tankd", "demo", "--seconds", "20", "--dir", tmp_path]
    shown = subprocess.run(demo, cwd=installed, capture_output=True, text=True, check=True)
    assert (bool(re.search(r"1P +\d+ +\d+ .* good", shown.stdout)), shown.stderr) == (True, "")
    assert tankd_json("verify", tmp_path)["ok"]
    (installed / "borrowed" / "amqtt").unlink()
    refused = subprocess.run(demo[:2], cwd=installed, capture_output=True, text=True)
    assert (refused.returncode, "pip install 'tankd[demo]'" in refused.stderr) == (2, True)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_the_demo_publishes_and_leaves_no_process_behind(tmp_path, ending):
    command = [*TANKD, "demo", "--dir", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as demo:
        try:
            port = next(
                int(found[1]) for line in demo.stdout if (found := re.search(r"mosquitto_sub .* -p (\d+)", line))
            )
            with Subscriber(port) as heard:
                heard.wait("tanks/1P", lambda tank: tank["quality"] == "good")
        finally:
            os.killpg(demo.pid, ending)
        demo.stdout.read()
    assert demo.returncode == (0 if ending == signal.SIGINT else -ending)
    assert wait_for(lambda: not processes_in(tmp_path))


def test_the_demo_loads_two_grades_catches_a_stuck_radar_and_ends_with_the_papers(tmp_path):
    demo = [*TANKD, "demo", "--dir", tmp_path]
    shown = subprocess.run(demo, capture_output=True, text=True, check=True).stdout
    assert "alarm frozen:2S" in shown and shown.count("manual set vessel.toml 2S") == 2
    differences_pct = [float(it) for it in re.findall(r"ship less shore .* ([-+][\d.]+) %", shown)]
    assert differences_pct == [pytest.approx(0, abs=0.1)] * 2
    assert float(re.search(r"Kᵢ = ([\d.]+); it counts", shown)[1]) == pytest.approx(1, abs=0.001)
    assert re.search(r"K \(shore / ship\) = [\d.]+ ± [\d.]+ % by the printed form, n = 10", shown)
    assert all(name in (tmp_path / f"quantity-{name}.html").read_text() for name in ("diesel", "crude"))
