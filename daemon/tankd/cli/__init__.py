"""The `tankd` command. A subcommand only parses, calls and prints."""

from importlib import import_module
from typing import Any

import click

from tankd import __version__
from tankd.errors import InputError

# In the order that the help lists them. Each is the function of its name in its module.
COMMANDS = {
    "demo": "rehearsal.demo",
    "init": "setup.init",
    "tables": "setup.tables",
    "check": "setup.check",
    "scan": "setup.scan",
    "probe": "setup.probe",
    "run": "run",
    "status": "cargo.status",
    "modbus-map": "setup.modbus_map",
    "gauge": "setup.gauge",
    "vcf": "setup.vcf",
    "alarm": "cargo.alarm",
    "cargo": "cargo.cargo",
    "plan": "cargo.plan",
    "manual": "cargo.manual",
    "loading": "cargo.loading",
    "factor": "cargo.factor",
    "report": "cargo.report",
    "replay": "data.replay",
    "export": "data.export",
    "backup": "data.backup",
    "verify": "data.verify",
    "rebuild": "data.rebuild",
    "office": "office.office",
    "calibrate": "setup.calibrate",
    "simulate": "rehearsal.simulate",
}


class _Commands(click.Group):
    """A command's module is loaded when it is called, so the daemon carries no survey geometry and no simulator."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(f"tankd.cli.{COMMANDS[cmd_name]}"), cmd_name.replace("-", "_"))
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for fault in error.faults:
                click.echo(str(fault), err=True)
            ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="tankd", message="%(prog)s %(version)s")
def main() -> None:
    """Cargo tank gauging for oil tankers and barges. To see it work: tankd demo"""
