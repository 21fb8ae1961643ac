"""Two ships and the office on three RabbitMQ nodes, of which theirs is killed midway. Usage: cluster [BIN_FOLDER]

With no folder, RabbitMQ is installed from conda-forge into the virtual environment, by micromamba.
"""

import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from tests.support.ashore import Office, Ship, blind_ship
from tests.support.servers import Relay, postgresql, rabbitmq_cluster
from tests.trials.kills import SHIPS, shortfalls

ENTRIES = 300


def installed():
    home = Path(sys.prefix, "rabbitmq")
    if not (home / "bin/rabbitmq-server").exists():
        if not shutil.which("micromamba"):
            sys.exit("Install micromamba, or name the folder that holds rabbitmq-server and epmd.")
        subprocess.run(["micromamba", "create", "-qy", "-p", home, "-c", "conda-forge", "rabbitmq-server"], check=True)
    return home / "bin"


def main(arguments):
    programs = Path(arguments[0]) if arguments else installed()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        nodes, database = stack.enter_context(rabbitmq_cluster(folder, programs)), stack.enter_context(postgresql())()
        first, second, third = (node.port for node in nodes)
        # The office and one ship are on the node that dies. The other ship's stays up.
        doomed, spared = stack.enter_context(Relay(first, second)), stack.enter_context(Relay(third))
        office, ships = stack.enter_context(Office(folder, doomed.url, database)), {}
        for (vessel, keys), link in zip(SHIPS.items(), (doomed, spared), strict=True):
            config = blind_ship(
                folder / vessel, link.url, {"vessel": {"id": vessel}, "storage": {"record_s": 0.1}}, **keys
            )
            ships[vessel] = stack.enter_context(Ship(config))
        for vessel in ships:
            office.catch_up(ENTRIES, vessel, timeout_s=300)
        connections = doomed.connections
        nodes[0].kill()
        for vessel, ship in ships.items():
            office.catch_up(ship.seq + ENTRIES, vessel, timeout_s=300)
        found = shortfalls(office, ships)
        if doomed.connections < connections + 2:
            found.append("nobody had to connect again, so the node was not theirs")
        found += [f"{it} heard no receipt" for it, ship in ships.items() if ship.link["unreceipted"] is None]
    print("\n".join(found) or "A node was killed midway, and the office holds every entry exactly once.")
    return not found
