"""`tankd demo`"""

import asyncio
import tempfile
from contextlib import nullcontext
from importlib.util import find_spec
from pathlib import Path

import click

from tankd.cli.options import NUMBER, PATH
from tankd.errors import InputError


@click.command()
@click.option("--seconds", type=NUMBER, help="Stop after this long. The default is when the loading has finished.")
@click.option(
    "--dir", "folder", type=PATH, help="Keep the config, the database, the capture and the reports in this folder."
)
@click.option("--fleet", is_flag=True, help="Load three barges, and show them as the office ashore sees them.")
def demo(seconds: float | None, folder: Path | None, fleet: bool) -> None:
    """Take a simulated barge through a port call, with a broker and the daemon, all on this computer."""
    if not all(map(find_spec, ("amqtt", "rich"))):
        raise InputError("the demo needs its own broker, amqtt. Install the demo extra: pip install 'tankd[demo]'")
    if seconds is not None and seconds <= 0:
        raise InputError("--seconds: expected a number above 0")
    from tankd.cli.rehearsal.demo_fleet import run_fleet  # they need the extra
    from tankd.cli.rehearsal.demo_ship import run_demo

    with nullcontext(str(folder)) if folder else tempfile.TemporaryDirectory(prefix="tankd-demo-") as name:
        asyncio.run((run_fleet if fleet else run_demo)(Path(name).absolute(), seconds, is_kept=folder is not None))
