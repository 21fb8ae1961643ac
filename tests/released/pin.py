"""Pins a release. In a checkout of it: `python -m tests.released.pin FOLDER`, where FOLDER holds the ship's files.

It plays her voyage in real time, and leaves the log, the capture, what the release read from them, and what it offered.
"""

import gzip
import json
import shutil
import sys
import tempfile
from pathlib import Path

from tests.released.surface import offered, save
from tests.support.configs import amend
from tests.support.processes import TANKD, Process, simulator, tankd, tankd_json, wait_for

WHO = ("--by", "mate")


def read_back(config):
    """All that is stored, as the commands give it."""
    numbers = [row["loading"] for row in tankd_json("loading", "list", config)["loadings"]]
    return {
        "loadings": [tankd_json("loading", "show", config, number) for number in numbers],
        "factor": tankd_json("factor", config),
        "cargo": tankd_json("cargo", "list", config),
        "verify": tankd_json("verify", config),
        **{what: tankd("export", config, "--what", what).stdout for what in ("tanks", "readings", "events")},
    }


def sail(config, daemon):
    def status():
        return tankd_json("status", config)

    def is_lost():
        return any(it["id"] == "device:starboard" and it["active"] for it in status()["alarms"])

    wait_for(lambda: "running" in daemon.said)
    wait_for(lambda: status()["factor"]["last_loading"], timeout_s=90)
    shore = ("--shore-m3", 1730, "--shore-temperature-c", 23, "--shore-pressure-mpa", 0.1, "--port", "Самара")
    tankd("loading", "shore", config, *shore, "--confirm", *WHO)
    tankd("loading", "shore", config, "--shore-m3", 1700.5, "--reason", "a slip", *WHO)
    tankd("alarm", "ack", config, "high:1P", *WHO)
    wait_for(is_lost)
    tankd("loading", "start", config, "--discharge", *WHO)
    wait_for(lambda: status()["totals"]["quality"] == "good")
    tankd("loading", "finish", config, *WHO)
    tankd("loading", "dip", config, "--at", "opening", "--tank", "1S", *("--level-mm", 8808) * 2, *WHO)
    tankd("loading", "void", config, 2, "--reason", "nothing moved", *WHO)
    tankd("loading", "import", config, config.parent / "paper.csv", *WHO)
    diesel = ("--group", "products", "--density", 840, "--density-at", 20)
    tankd("cargo", "set", config, "diesel", "--tank", "1S", *diesel, *WHO)
    wait_for(lambda: status()["tanks"]["1S"]["cargo"] == "diesel")
    tankd("loading", "start", config, *WHO)
    seq = status()["health"]["seq"]
    wait_for(lambda: status()["health"]["seq"] > seq + 2)
    assert daemon.terminate() == 0


def pin(folder):
    with tempfile.TemporaryDirectory() as name:
        ship = Path(shutil.copytree(folder, Path(name, "ship")))
        with simulator(ship / "voyage.toml", ship) as ready:
            config = amend(ship / "vessel.toml", {"buses": {"plc": {"port": ready["ports"]["plc"]}}})
            with Process([*TANKD, "run", config], ship / "daemon.log") as daemon:
                sail(config, daemon)
        shutil.copytree(ship / "capture", folder / "capture")
        for stored in ("log.sqlite", "log.sqlite.spare"):
            (folder / f"{stored}.gz").write_bytes(gzip.compress((ship / stored).read_bytes(), mtime=0))
        (folder / "read-back.json.gz").write_bytes(gzip.compress(json.dumps(read_back(config)).encode(), mtime=0))
        save(offered(folder, Path(name, "surface")), folder / "surface.jsonl")


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
