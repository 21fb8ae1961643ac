"""`tankd simulate`"""

import asyncio
import json
import math
import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click

from tankd.cli.output import json_option, print_table, printable
from tankd.cli.stopping import is_set_within, stop_event
from tankd.errors import InputError
from tankd.files.toml_file import TomlFile
from tankd_drivers.capture import CaptureError, timed_bytes
from tankd_sim import ScenarioError, Simulation, load_scenario
from tankd_sim.playback import Playback, Recorded

TRUTH_EVERY_S = 1.0
LAST_POLL_S = 1.0
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


@click.command()
@click.argument("scenario", type=click.Path(path_type=Path))
@click.option("--speed", type=click.FloatRange(0.1, 1e6), default=1.0, help="Times faster than real time.")
@click.option("--dir", "folder", type=_FOLDER, help="Where the serial ports and truth.jsonl go.")
@click.option("--free-ports", is_flag=True, help="Take any free TCP and UDP ports in place of the scenario's.")
@click.option("--until-stdin-closes", is_flag=True, help="Stop when standard input closes, as when a parent dies.")
@json_option
def simulate(
    scenario: Path, speed: float, folder: Path | None, free_ports: bool, until_stdin_closes: bool, as_json: bool
) -> None:
    """Serve a simulated vessel's instruments on pseudo-terminals and loopback sockets, until interrupted.

    The serial ports are symlinks beside SCENARIO, and the true volumes go to truth.jsonl there.
    If SCENARIO is a capture (a .gz file, or a folder of them), its recorded bytes are played back.
    """
    if math.isnan(speed):
        raise InputError("--speed: expected a number")
    folder = folder or scenario.parent
    if scenario.is_dir() or scenario.suffix == ".gz":
        try:
            playback = Playback(lambda: _recording(scenario), folder, free_ports)
            asyncio.run(_play(playback, speed, until_stdin_closes, as_json))
        except CaptureError as error:
            raise InputError(str(error)) from error
        except ScenarioError as error:
            raise InputError(*(f"{scenario}: {cause}" for _, cause in error.mistakes)) from error
        return
    files = _read_with_base(scenario)
    for warning in (warning for file in files for warning in file.warnings):
        click.echo(f"warning: {warning}", err=True)
    try:
        loaded = load_scenario(*(file.data for file in files))
        if not loaded.keys.buses:
            raise InputError(f"{scenario}: there is nothing to serve; it needs [buses.NAME], or extends")
        simulation = Simulation(loaded, speed=speed, folder=folder, free_ports=free_ports)
        asyncio.run(_serve(simulation, folder / "truth.jsonl", speed, until_stdin_closes, as_json))
    except ScenarioError as error:
        raise InputError(*_located(error, files)) from error


def _read_with_base(path: Path) -> list[TomlFile]:
    scenario = TomlFile(path)
    base = scenario.data.pop("extends", None)
    if base is None:
        return [scenario]
    if not isinstance(base, str) or not base.isprintable():
        raise InputError(f"{scenario.describe(('extends',))}: expected the name of a file")
    return [TomlFile(path.parent / base), scenario]


def _located(error: ScenarioError, files: list[TomlFile]) -> list[str]:
    """A mistake is placed in the scenario's own file, unless the file that it extends holds more of the key's path."""
    faults = []
    for place, cause in error.mistakes:
        depths = [sum(file.at(place[: end + 1]) is not None for end in range(len(place))) for file in files]
        faults.append(f"{files[-1 if depths[-1] == max(depths) else 0].describe(place)}: {cause}")
    return faults


async def _serve(simulation: Simulation, truth: Path, speed: float, until_stdin_closes: bool, as_json: bool) -> None:
    stop = _stop_event(until_stdin_closes)
    duration_s = simulation.scenario.voyage.duration_s
    async with simulation:
        written_s = _write_truth(simulation, truth, "w")
        if as_json:
            ready = {"ports": simulation.ports, "truth": str(truth.absolute()), "duration_s": duration_s / speed}
            click.echo(json.dumps(ready))
        else:
            _describe(simulation, truth, duration_s / speed)
        while not stop.is_set():
            await is_set_within(stop, TRUTH_EVERY_S)
            if written_s < duration_s:
                written_s = _write_truth(simulation, truth, "a")


def _write_truth(simulation: Simulation, path: Path, mode: str) -> float:
    truth = simulation.truth()
    time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    try:
        with path.open(mode, encoding="utf-8") as file:
            file.write(json.dumps({"time": time} | asdict(truth), ensure_ascii=False) + "\n")
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from error
    return truth.scenario_s


def _describe(simulation: Simulation, truth: Path, duration_s: float) -> None:
    keys = simulation.scenario.keys
    rows = [
        (name, bus.protocol, simulation.ports[name], ", ".join(n for n, one in keys.devices.items() if one.bus == name))
        for name, bus in keys.buses.items()
    ]
    print_table(("bus", "protocol", "port", "devices"), rows)
    click.echo(f"\nThe scenario takes {timedelta(seconds=round(duration_s))}, and then the vessel lies still.")
    click.echo(f"True volumes go to {printable(str(truth))}. Ctrl-C stops.")


def _recording(capture: Path) -> Iterator[Recorded]:
    return (Recorded(timed.bus, timed.time.monotonic_s, timed.sent, timed.data) for timed in timed_bytes(capture))


async def _play(playback: Playback, speed: float, until_stdin_closes: bool, as_json: bool) -> None:
    stop, duration_s = _stop_event(until_stdin_closes), playback.duration_s / speed

    async def to_the_end() -> None:
        try:
            await playback.play(speed)
            await asyncio.sleep(LAST_POLL_S)
        finally:
            stop.set()

    async with playback:
        if as_json:
            click.echo(json.dumps({"ports": playback.ports, "truth": None, "duration_s": duration_s}))
        else:
            print_table(("bus", "port"), playback.ports.items())
            click.echo(f"\nThe capture takes {timedelta(seconds=round(duration_s))}. Ctrl-C stops it sooner.")
        playing = asyncio.create_task(to_the_end())
        await stop.wait()
        playing.cancel()
        with suppress(asyncio.CancelledError):
            await playing


def _stop_event(until_stdin_closes: bool) -> asyncio.Event:
    loop, stop = asyncio.get_running_loop(), stop_event()

    def drain_stdin() -> None:
        with suppress(OSError):
            while os.read(0, 4096):
                pass
        with suppress(RuntimeError):  # the loop has ended already
            loop.call_soon_threadsafe(stop.set)

    if until_stdin_closes:
        # A thread, because the event loop cannot watch a plain file or /dev/null.
        threading.Thread(target=drain_stdin, daemon=True).start()
    return stop
