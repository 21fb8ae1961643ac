"""The `tankd` command. A subcommand only parses, calls and prints."""

from typing import Any

import click

from tankd import __version__
from tankd.cli import (
    alarm,
    backup,
    calibrate,
    cargo,
    check,
    demo,
    export,
    factor,
    gauge,
    init,
    loading,
    manual,
    modbus_map,
    office,
    plan,
    probe,
    replay,
    report,
    run,
    scan,
    simulate,
    status,
    tables,
    vcf,
    verify,
)
from tankd.errors import InputError

# In the order that the help lists them.
COMMANDS = (
    demo.demo,
    init.init,
    tables.tables,
    check.check,
    scan.scan,
    probe.probe,
    run.run,
    status.status,
    modbus_map.modbus_map,
    gauge.gauge,
    vcf.vcf,
    alarm.alarm,
    cargo.cargo,
    plan.plan,
    manual.manual,
    loading.loading,
    factor.factor,
    report.report,
    replay.replay,
    export.export,
    backup.backup,
    verify.verify,
    office.office,
    calibrate.calibrate,
    simulate.simulate,
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for fault in error.faults:
                click.echo(str(fault), err=True)
            ctx.exit(2)


@click.group(
    cls=_Commands, commands=COMMANDS, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="tankd", message="%(prog)s %(version)s")
def main() -> None:
    """Cargo tank gauging for oil tankers and barges. To see it work: tankd demo"""
