"""`--log-level`. It stands apart from the other options so that a command with no log does not load structlog."""

import click

from tankd.service.logs import LEVELS, configure_logs

log_level_option = click.option(
    "--log-level",
    type=click.Choice(LEVELS, case_sensitive=False),
    default="info",
    show_default=True,
    expose_value=False,
    callback=lambda _, __, level: configure_logs(level=level),
    help="How much is logged on standard error. `debug` shows all that is sent and received.",
)
