"""The first release, installed from git into an environment of its own, to be measured beside this one."""

import subprocess
import sys
from pathlib import Path

COMMIT = "b45eeef"


def released_tankd():
    """The path of its command."""
    home, checkout = Path(sys.prefix, COMMIT), Path(__file__).parents[2]
    if not (home / "bin/tankd").exists():
        commit = subprocess.check_output(["git", "-C", checkout, "rev-parse", COMMIT], text=True).strip()
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin/pip", "install", "--quiet", f"git+{checkout.as_uri()}@{commit}"], check=True)
    return home / "bin/tankd"
