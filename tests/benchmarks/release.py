"""tankd as a ship installs it, with no extras and in an environment of its own: this version, and earlier releases.

Several libraries import rich, Pillow or pandas if they find them, so the developers' environment takes more memory.
"""

import subprocess
import sys
from functools import cache
from pathlib import Path

from tests.support.processes import RunningDaemon

FIRST, LATEST = "b45eeef", "653722f"
CHECKOUT = Path(__file__).parents[2]


def installed_daemon(config):
    return RunningDaemon(config, command=[installed_tankd()])


def released_tankd(release):
    """The path of its command."""
    home = Path(sys.prefix, release)
    if not (home / "bin/tankd").exists():
        commit = subprocess.check_output(["git", "-C", CHECKOUT, "rev-parse", release], text=True).strip()
        _install(home, f"git+{CHECKOUT.as_uri()}@{commit}")
    return home / "bin/tankd"


def peak_mib(running):
    status = Path(f"/proc/{running.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


@cache
def installed_tankd():
    """Installed afresh for each run, from the files as they are."""
    return _install(Path(sys.prefix, "installed"), CHECKOUT)


def _install(home, source):
    if not (home / "bin/pip").exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
    subprocess.run([home / "bin/pip", "install", "--quiet", source], check=True)
    return home / "bin/tankd"
