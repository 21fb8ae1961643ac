"""`tankd rebuild`"""

from pathlib import Path

import click

from tankd.cli.options import config_argument, desk_of
from tankd.cli.output import json_option, print_json


@click.command()
@config_argument
@json_option
def rebuild(config: Path, as_json: bool) -> None:
    """Work out again all that is kept of the journal's sums. The journal itself is not changed."""
    history = desk_of(config).rebuild()
    entries, loadings = history.last_id, history.next_number - 1
    if as_json:
        print_json({"entries": entries, "loadings": loadings})
    else:
        click.echo(f"Worked out {loadings} loadings from {entries} journal entries.")
