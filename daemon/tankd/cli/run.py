"""`tankd run`"""

import gc
from pathlib import Path

import click
import structlog

from tankd.cli.log_level import log_level_option
from tankd.cli.options import config_argument
from tankd.cli.stopping import until_signalled
from tankd.service.daemon import Daemon
from tankd.settings.vessel import load_vessel
from tankd_drivers.clock import SystemClock


@click.command()
@config_argument
@log_level_option
def run(config: Path) -> None:
    """Poll the instruments, gauge the tanks, log and publish, until SIGTERM or Ctrl-C."""
    vessel = load_vessel(config)
    for warning in (*vessel.table_faults, *vessel.warnings):
        structlog.get_logger().warning("check the config", detail=warning)
    # The code and the tables are never freed. Searching them for garbage would hold up the polls for some 60 ms.
    gc.collect()
    gc.freeze()
    until_signalled(Daemon(vessel, SystemClock()).run)
