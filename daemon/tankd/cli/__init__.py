"""The `tankd` command. Each subcommand is the click object of its own name in the module of that name."""

import os
import sys
from importlib import import_module
from typing import Any

import click

from tankd import __version__
from tankd.errors import InputError

# Imported on use, so that the daemon does not carry the memory of commands it never runs.
COMMANDS = [
    "demo",
    "init",
    "check",
    "probe",
    "run",
    "status",
    "gauge",
    "vcf",
    "alarm",
    "cargo",
    "loading",
    "factor",
    "report",
    "replay",
    "export",
    "backup",
    "verify",
    "calibrate",
    "simulate",
]


def _spare_memory() -> None:
    """Before the daemon's imports. It needs no threads for linear algebra, nor the rich that structlog would load."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.modules.setdefault("rich", None)  # type: ignore[arg-type]


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name == "run":
            _spare_memory()
        return getattr(import_module(f"tankd.cli.{cmd_name}"), cmd_name) if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for fault in error.faults:
                click.echo(fault, err=True)
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="tankd", message="%(prog)s %(version)s")
def main() -> None:
    """Cargo tank gauging for oil tankers and barges. To see it work: tankd demo"""
