"""`tankd scan`"""

import asyncio
import re
import sys
import time
from pathlib import Path
from typing import get_args

import click

from tankd.cli.log_level import log_level_option
from tankd.cli.options import NUMBER
from tankd.cli.output import json_option, print_json, printable
from tankd.cli.setup.scan_text import bus_name, config_lines
from tankd.commissioning.recognising import Found
from tankd.commissioning.scanning import Scan, Search, describe
from tankd.errors import InputError
from tankd_drivers.link import network_address
from tankd_drivers.model import Parity
from tankd_drivers.protocols import PROTOCOLS

_POLLED = [name for name, spec in PROTOCOLS.items() if not spec.listens]


@click.command()
@click.argument("port")
@click.option("--protocol", "protocols", type=click.Choice(_POLLED), multiple=True, help="Try only this protocol.")
@click.option("--baud", "bauds", type=click.IntRange(50, 4_000_000), multiple=True, help="Try only this baud rate.")
@click.option("--parity", "parities", type=click.Choice(get_args(Parity)), multiple=True, help="Try only this parity.")
@click.option("--addresses", help="Try only these, such as 1-20,80.")
@click.option("--timeout-s", type=NUMBER, default=0.15, show_default=True, help="How long a reply may take to begin.")
@click.option("--thorough", is_flag=True, help="Try every address at every setting, even once devices are found.")
@click.option("--name", help="The bus's name in the config lines. The default is made from PORT.")
@json_option
@log_level_option
def scan(
    port: str, protocols: tuple[str, ...], bauds: tuple[int, ...], parities: tuple[Parity, ...],
    addresses: str | None, timeout_s: float, thorough: bool, name: str | None, as_json: bool,
) -> None:  # fmt: skip
    """Find the devices on one line, with reads only, and print config lines to paste.

    PORT is a serial port, tcp://host:port, or udp://address:port to listen on. --protocol, --baud and --parity may be
    repeated. Ctrl-C ends it, and prints what was found. Exit 1: nothing was found.
    """
    try:
        scheme = (network_address(port) or ("serial",))[0]
    except ValueError as error:
        raise InputError(f"{printable(port)}: {error}") from error
    if "modbus-tcp" in protocols and scheme != "tcp":
        raise InputError("modbus-tcp needs a port of the form tcp://host:502")
    if not 0 < timeout_s <= 60:
        raise InputError("--timeout-s must be above 0, and at most 60")
    if name is not None and not re.fullmatch(r"[A-Za-z0-9_-]{1,40}", name):
        raise InputError("--name takes up to 40 Latin letters, digits, _ and -")
    port = str(Path(port).absolute()) if scheme == "serial" else port
    progress, began_s = _Progress(), time.monotonic()
    search = Search(port, protocols, bauds, parities, _addresses(addresses or ""), timeout_s, thorough)
    running, is_complete = Scan(search, progress.show), False
    try:
        asyncio.run(running.run())
        is_complete = True
    except KeyboardInterrupt:
        pass
    finally:
        progress.end()
        found = sorted(running.found, key=lambda it: (describe(it.bus), it.device.address))
        config = "\n".join(config_lines(port, name or bus_name(port), found))
        if as_json and (is_complete or found):
            devices = list(map(_as_json, found))
            print_json({"port": port, "complete": is_complete, "devices": devices, "config": config})
        elif found:
            click.echo(config)
    ending = "" if is_complete else ", before it was interrupted"
    click.echo(f"Devices found: {len(found)}, in {time.monotonic() - began_s:.0f} s{ending}.", err=True)
    if not found:
        click.echo("Check the power, and swap A and B. A slow device needs a longer --timeout-s.", err=True)
        raise SystemExit(1)


class _Progress:
    """On a terminal, one line that changes. Elsewhere, a line for each step, without what follows its semicolon."""

    def __init__(self) -> None:
        self._step = ""

    def show(self, text: str) -> None:
        if sys.stderr.isatty():
            click.echo(f"\r\x1b[K{text}", nl=False, err=True)
        elif (step := text.partition(";")[0]) != self._step:
            self._step = step
            click.echo(step, err=True)

    def end(self) -> None:
        if sys.stderr.isatty():
            click.echo("\r\x1b[K", nl=False, err=True)


def _addresses(text: str) -> list[int]:
    addresses: list[int] = []
    for part in text.split(",") if text else ():
        found = re.fullmatch(r" *([0-9]{1,3})(?:[-–]([0-9]{1,3}))? *", part)
        if not found or not int(found[1]) <= int(found[2] or found[1]) <= 255:
            raise InputError(f"--addresses: {part!r} is neither an address from 0 to 255 nor a range, such as 1-20")
        addresses += range(int(found[1]), int(found[2] or found[1]) + 1)
    return sorted(set(addresses))


def _as_json(found: Found) -> dict[str, object]:
    bus = found.bus
    return {
        "protocol": bus.protocol,
        "baud": bus.baud if bus.is_serial else None,
        "parity": bus.parity if bus.is_serial else None,
        "address": None if PROTOCOLS[bus.protocol].listens else found.device.address,
        "profile": found.fits[0].profile if found.fits else None,
        "also_fits": [fit.profile for fit in found.fits[1:]],
    }
