"""One capture, replayed by this version and by the first release, which also recorded it."""

import os
import subprocess
import tempfile
from pathlib import Path

from tests.benchmarks.release import CHECKOUT, FIRST, installed_tankd, released_tankd

HOURS = 6


def _record(folder):
    """The first release cannot read a later capture. It is run with the test helpers and examples of its own commit."""
    python, tree = released_tankd(FIRST).with_name("python"), folder / FIRST
    tree.mkdir()
    archive = subprocess.check_output(["git", "-C", CHECKOUT, "archive", FIRST, "tests/support", "config"])
    subprocess.run(["tar", "-x", "-C", tree], input=archive, check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "--target", tree, "tomlkit"], check=True)
    recorder = [python, Path(__file__).with_name("_record.py"), folder / "ship", str(HOURS)]
    subprocess.run(recorder, env=os.environ | {"PYTHONPATH": str(tree)}, check=True, stdout=subprocess.DEVNULL)
    return folder / "ship"


def _start(tankd, ship, name):
    replay = [tankd, "replay", ship / "vessel.toml", ship / "tankd.db.capture", "--out", ship / name, "--json"]
    return subprocess.Popen(replay, stdout=subprocess.DEVNULL)


def _cpu_s(process):
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0
    return usage.ru_utime + usage.ru_stime


def run():
    with tempfile.TemporaryDirectory() as scratch:
        ship, ours = _record(Path(scratch)), installed_tankd()
        ours_s, old_s = map(_cpu_s, [_start(ours, ship, "ours.db"), _start(released_tankd(FIRST), ship, "old.db")])
    yield f"replay, speed against {FIRST}", f"{old_s / ours_s:.2f} ×", "at least 3 ×"
    yield "replay of the six-tank barge", f"{3600 * HOURS / ours_s:.0f} × real time", ""
