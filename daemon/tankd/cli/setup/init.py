"""`tankd init`"""

import shlex
import shutil
from pathlib import Path

import click

import tankd
from tankd.cli.options import PATH
from tankd.errors import InputError


def examples_folder() -> Path:
    package = Path(tankd.__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parents[1] / "config"


def copy_example(name: str, folder: Path) -> None:
    """No file is overwritten."""
    source = examples_folder() / name
    kept = (".toml", ".csv", ".txt", ".conf", ".acl")
    files = [path.relative_to(source) for path in sorted(source.rglob("*")) if path.suffix in kept and path.is_file()]
    if existing := [folder / file for file in files if (folder / file).exists()]:
        raise InputError(f"{existing[0]}: already there; choose another folder")
    try:
        for file in files:
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source / file, folder / file)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write: {error.strerror}") from error


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option(
    "--example",
    type=click.Choice(["barge", "tanker", "to-1545", "surveys"]),
    default="barge",
    show_default=True,
    help="Which example.",
)
def init(folder: Path, example: str) -> None:
    """Write an example vessel to edit, with its tables and scenarios for the simulator."""
    copy_example(example, folder)
    click.echo(f"Wrote the {example} example into {folder}. Next:")
    if example == "surveys":
        click.echo(f"  tankd calibrate {shlex.quote(str(min(folder.glob('*.toml'))))} --out tables")
        return
    config = shlex.quote(str(folder / "vessel.toml"))
    click.echo(f"  tankd check {config}")
    click.echo(f"  tankd simulate {shlex.quote(str(folder / 'loading.toml'))} --speed 60   # stands in for the ship")
    click.echo(f"  tankd run {config}   # in a second terminal")
    click.echo(f"  tankd status {config}   # in a third")
