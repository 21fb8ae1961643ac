"""`tankd vcf`"""

from typing import get_args

import click

from tankd.cli.options import NUMBER
from tankd.cli.output import json_option, print_json
from tankd.errors import InputError
from tankd.metrology.oil import BASES_C, Cargo, Group, Method
from tankd.metrology.tables import NoFigureError
from tankd.metrology.units import convert


def _celsius(ctx: click.Context, param: click.Parameter, text: str) -> float:
    is_fahrenheit = text.upper().endswith("F")
    value = NUMBER.convert(text[:-1] if is_fahrenheit else text, param, ctx)
    return convert(value, "F") if is_fahrenheit else value


@click.command()
@click.option(
    "--method", type=click.Choice(get_args(Method)), default="r50.2.076", show_default=True, help="The standard."
)
@click.option("--group", type=click.Choice(get_args(Group)), required=True, help="The kind of oil.")
@click.option("--density", type=NUMBER, required=True, help="In vacuum, kg/m³.")
@click.option("--density-at", required=True, callback=_celsius, help="The density's temperature: °C, or as in 60F.")
@click.option("--density-at-kpa", type=NUMBER, default=0.0, help="The density's gauge pressure.")
@click.option(
    "--temperature",
    "--temperature-c",
    "temperature",
    required=True,
    callback=_celsius,
    help="The oil's temperature: °C, or as in 60F.",
)
@click.option("--pressure-kpa", type=NUMBER, default=0.0, help="The oil's gauge pressure.")
@click.option(
    "--base", type=click.Choice(list(BASES_C), False), default="15", show_default=True, help="Its temperature."
)
@click.option("--alpha-per-f", type=NUMBER, help="The expansion of a liquid of the special group.")
@json_option
def vcf(
    method: Method, group: Group, density: float, density_at: float, density_at_kpa: float, temperature: float,
    pressure_kpa: float, base: str, alpha_per_f: float | None, as_json: bool,
) -> None:  # fmt: skip
    """The volume correction factor of an oil, and its density at the base temperature."""
    cargo, base_c = Cargo("", method, group, density, density_at, density_at_kpa, alpha_per_f), BASES_C[base]
    try:
        cargo.check()
        factors, base_density = cargo.correction(temperature, base_c, pressure_kpa), cargo.density(base_c)
    except NoFigureError as error:
        raise InputError(f"{method}: {error}") from error
    observed = base_density * factors.ctl * factors.cpl
    if as_json:
        densities = {"base_density_kg_m3": base_density, "observed_density_kg_m3": observed}
        print_json({"method": method, "group": group, "base_temperature_c": base_c, **factors._asdict(), **densities})
        return
    click.echo(f"VCF {factors.vcf:.6f} from {temperature:.4g} to {base_c:.4g} °C by {method} ({group})")
    click.echo(f"CTL {factors.ctl:.6f}, CPL {factors.cpl:.6f}")
    click.echo(f"density {base_density:.2f} kg/m³ at {base_c:.4g} °C, and {observed:.2f} kg/m³ as it stands")
