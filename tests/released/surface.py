"""Lists what tankd offers to programs, by using it on the first pinned ship: each place, with the names found there."""

import gzip
import importlib
import inspect
import json
import pkgutil
import re
import shutil
import sqlite3
from collections import defaultdict
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from typing import Literal, get_args, get_origin

import click
from pydantic import BaseModel

import tankd as package
import tankd_sim
from tankd.cli import main
from tests.support.ashore import Office
from tests.support.configs import EXAMPLES, amend
from tests.support.processes import (
    TANKD,
    Mosquitto,
    Process,
    Subscriber,
    free_port,
    simulator,
    tankd,
    tankd_json,
    wait_for,
)
from tests.web.served import Client

FIRST = Path(__file__).with_name("b45eeef")
# Where each model of keys stands in its file.
FILES = {
    "vessel.toml vessel": "VesselKeys",
    "vessel.toml storage": "StorageKeys",
    "vessel.toml capture": "CaptureKeys",
    "vessel.toml brokers": "BrokerKeys",
    "vessel.toml web": "WebKeys",
    "vessel.toml buses": "BusKeys",
    "vessel.toml devices": "DeviceKeys",
    "vessel.toml channels": "ChannelKeys",
    "vessel.toml attitude": "AttitudeKeys",
    "vessel.toml cargoes": "CargoKeys",
    "vessel.toml tanks": "TankKeys",
    "vessel.toml alarms": "AlarmKeys",
    "vessel.toml loadings": "LoadingKeys",
    "vessel.toml factor": "FactorKeys",
    "vessel.toml modbus_server": "ModbusServerKeys",
    "office.toml": "OfficeKeys",
    "profile": "ProfileKeys",
    "loadings file": "Figures",
    "survey of a cylinder": "CylinderKeys",
    "survey of a prism": "PrismKeys",
    "survey of a tanker": "TankerKeys",
    "check of a height": "HeightCheckKeys",
    "scenario": "ScenarioKeys",
}
READ = (
    *("/api/vessel", "/api/status", "/api/tanks/1P", "/api/tanks/1P/trend?span_s=3e8", "/api/cargo", "/api/loadings"),
    *("/api/loadings/1", "/healthz", "/", "/reports/journal.html", "/reports/journal.csv", "/reports/ullage.html"),
    *("/reports/ullage.csv", "/reports/1/sheet.html", "/reports/1/sheet.csv", "/reports/1/ullage.csv?at=opening"),
    *("/api/alarms/history", "/reports/journal.xlsx", "/reports/1/sheet.xlsx"),
    *(f"/reports/1/{name}.{form}" for name in ("quantity", "residue", "hourly") for form in ("html", "csv", "xlsx")),
    "/reports/1/discrepancy.html",
)
READ_ASHORE = ("/", "/healthz", "/loadings", "/loadings.csv", "/loadings.xlsx", "/api/status", "/api/loadings?pool=1")
SHORE = {"shore_m3": 1701.0, "shore_temperature_c": 23.0, "shore_pressure_mpa": 0.1, "group": "crude", "port": "p"}
DENSITY = {"density_kg_m3": 870.0, "density_at_c": 15.0}
DIP = {"tank": "1P", "readings_mm": [500.0, 500.0], "measures": "sounding", "temperature_c": 20.0, "water_mm": 0.0}
CHANGES = (
    ("/api/loadings/5/finish", {}),
    ("/api/loadings/5/dip", {"at": "closing", "trim_m": 0.5, "heel_deg": 0.2, **DIP}),
    ("/api/loadings/5/retake", {"at": "closing"}),
    ("/api/loadings/5/void", {}),
    ("/api/loadings/5/restore", {}),
    ("/api/loadings/1/shore", {"cargo": "c", "confirm": True, **SHORE, **DENSITY}),
    ("/api/loadings", {"operation": "discharge"}),
    ("/api/loadings/5/merge", {"other": 6}),
    (
        "/api/cargo",
        {"name": "x", "tanks": ["1S"], "group": "special", "method": "api-11.1", "alpha_per_f": 5e-4} | DENSITY,
    ),
    ("/api/plans", {"name": "x", "tanks": ["1S"], "target_t": 10.0, "stop_pct": {"1S": 95.0}, "notice_min": 5.0}),
    ("/api/manual", {"tank": "1P", "ullage_mm": None, "level_mm": 500.0, "temperature_c": 20.0, "water_mm": 0.0}),
    ("/api/manual/confirm", {"tank": "1S"}),
    ("/api/alarms/shelve", {"alarm": "device:spare", "hours": 1.0}),
)
UNDOINGS = (
    ("/api/plans/clear", {"name": "x"}),
    ("/api/manual/clear", {"tank": "1P"}),
)
# Nothing answers at this address, so that there is an alarm to shelve.
SPARE = {"bus": "plc", "address": 9, "channels": {"t": {"register": 0, "type": "float32", "unit": "C"}}}


class Surface(defaultdict):
    def __init__(self):
        super().__init__(set)

    def fields(self, place, value):
        if isinstance(value, dict):
            self[place] |= value.keys()
            for name, part in value.items():
                self.fields(f"{place}.{name}", part)
        elif isinstance(value, list):
            for part in value:
                self.fields(place, part)

    def columns(self, place, names):
        """A reader may take them by name, or by position."""
        self[place] |= set(names)
        self[f"{place}, in order"] |= {f"{at}: {name}" for at, name in enumerate(names, 1)}

    def heading(self, place, text):
        self.columns(place, text.lstrip("\ufeff").splitlines()[0].split(","))

    def answer(self, place, answer):
        assert answer.status == 200, (place, answer.text)
        self["routes"].add(place)
        if "json" in (kind := answer.headers["content-type"]):
            self.fields(place, answer.json)
        elif "csv" in kind:
            self.heading(place, answer.text)

    def schema(self, place, schema):
        """The fields that only some payloads have."""
        if isinstance(schema, dict):
            self[place] |= {*schema.get("properties", ()), *(f"={it}" for it in schema.get("enum", ()))}
            for name, part in schema.items():
                self.schema(place if name in ("properties", "anyOf", "oneOf", "allOf") else f"{place}.{name}", part)
        elif isinstance(schema, list):
            for part in schema:
                self.schema(place, part)

    def command(self, place, command):
        for it in command.params:
            self[place] |= {*it.opts, *it.secondary_opts} if isinstance(it, click.Option) else set()
            self[place] |= {f"{it.opts[0]}={choice}" for choice in getattr(it.type, "choices", ())}
        if isinstance(command, click.Group):
            context = click.Context(command)
            for name in command.list_commands(context):
                self[place].add(name)
                self.command(f"{place} {name}", command.get_command(context, name))

    def keys_of(self, place, kind):
        if get_origin(kind) is Literal:
            self[place] |= {f"={choice}" for choice in get_args(kind)}
        elif get_args(kind):
            for part in get_args(kind):
                self.keys_of(place, part)
        elif isinstance(kind, type) and issubclass(kind, BaseModel):
            for name, field in kind.model_fields.items():
                self[place].add(field.alias or name)
                self.keys_of(f"{place}.{field.alias or name}", field.annotation)

    def members(self, place, thing, names):
        for name in names.split():
            member = getattr(thing, name)
            self[place].add(name)
            if callable(member):
                self[f"{place}.{name}()"] |= inspect.signature(member).parameters.keys()


def unpacked(release, folder):
    """A copy of the pinned ship, as her computer would hold it. Gives her config."""
    shutil.copytree(release, folder)
    for path in folder.glob("*.gz"):
        path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
    return folder / "vessel.toml"


def offered(folder):
    surface, config = Surface(), unpacked(FIRST, folder)
    surface.command("tankd", main)
    _keys(surface)
    _codes(surface)
    _simulator(surface, folder)
    _commands(surface, config)
    _running(surface, config)
    for schema in files("tankd.publish").joinpath("schemas").iterdir():
        surface.schema(f"schema {schema.name}", json.loads(schema.read_text()))
    surface["profiles"] |= {path.name for path in files("tankd_drivers").joinpath("profiles").iterdir()}
    with closing(sqlite3.connect(folder / "log.sqlite")) as db:
        for (view,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'view'").fetchall():
            surface.columns(f"view {view}", [it[0] for it in db.execute(f"SELECT * FROM {view}").description])
    return {place: names for place, names in surface.items() if names}


def save(surface, path):
    """A line for each set of names, with the places that have it."""
    places = defaultdict(list)
    for place, names in sorted(surface.items()):
        places[tuple(sorted(names))].append(place)
    path.write_text("".join(json.dumps({"at": at, "has": has}) + "\n" for has, at in places.items()))


def load(path):
    return {place: set(it["has"]) for it in map(json.loads, path.read_text().splitlines()) for place in it["at"]}


def _keys(surface):
    names = [
        it.name for root in (package, tankd_sim) for it in pkgutil.walk_packages(root.__path__, f"{root.__name__}.")
    ]
    modules = [importlib.import_module(name) for name in names if not name.endswith("__main__")]
    for place, name in FILES.items():
        root = "tankd_sim." if place == "scenario" else "tankd."
        surface.keys_of(
            place, next(vars(it)[name] for it in modules if it.__name__.startswith(root) and name in vars(it))
        )


def _codes(surface):
    """The manual's lists, which another test holds to the source."""
    page = (EXAMPLES.parent / "docs" / "codes.md").read_text()
    for heading, table in re.findall(r"^\| (Kind|Code) \|.*\n((?:\|.*\n)+)", page, re.MULTILINE):
        names = {name for row in table.splitlines() for name in re.findall("`(.*?)`", row.split("|")[1])}
        surface["kinds of alarm" if heading == "Kind" else "codes of reasons"] |= names


def _simulator(surface, folder):
    scenario = tankd_sim.load_scenario(folder / "voyage.toml")
    simulation, truth = tankd_sim.Simulation(scenario), scenario.voyage.truth(0)
    surface["tankd_sim"] |= set(tankd_sim.__all__)
    surface.members("tankd_sim", tankd_sim, "load_scenario Simulation")
    surface.members("sim", simulation, "ports truth inject clear tick struck requests connections")
    surface.members("voyage", scenario.voyage, "truth duration_s swell spaces")
    surface.members("space", scenario.voyage.spaces["1P"], "volume_m3")
    surface["truth"] |= vars(truth).keys()
    surface["truth.tanks"] |= vars(truth.tanks["1P"]).keys()


def _commands(surface, config):
    folder, oil = config.parent, ("--group", "crude", "--density", 870, "--density-at", 15, "--temperature", 20)
    for name, *arguments in (
        ("check", config),
        ("gauge", config, "1P", "--level-mm", 500, "--explain"),
        ("vcf", *oil),
        ("cargo list", config),
        ("loading list", config),
        ("loading show", config, 1),
        ("loading import", config, folder / "paper.csv"),
        ("factor", config),
        ("alarm history", config),
        ("replay", config, folder / "capture"),
        ("backup", config, folder / "copy.sqlite"),
        ("verify", config),
        ("calibrate", EXAMPLES / "surveys/cylinder.toml", "--out", folder / "tables"),
        ("calibrate", EXAMPLES / "surveys/reference-height.toml", "--out", folder / "act"),
    ):
        surface.fields(f"tankd {name} --json", tankd_json(*name.split(), *arguments))
    for what in ("tanks", "readings", "events"):
        surface.heading(f"export {what}", tankd("export", config, "--what", what).stdout)
    surface.heading("loading export", tankd("loading", "export", config).stdout)


def _running(surface, config):
    folder = config.parent
    amend(folder / "voyage.toml", {"steps": [], "faults": []})
    with (
        Mosquitto(folder) as broker,
        Subscriber(broker.port) as heard,
        Office(folder / "ashore", broker.url, web={"listen": f"127.0.0.1:{(port := free_port())}"}) as office,
        simulator(folder / "voyage.toml", folder) as ready,
    ):
        surface.fields("tankd simulate --json", ready)
        links = {"buses": {"plc": {"port": ready["ports"]["plc"]}}, "brokers": {"ship": {"url": broker.url}}}
        amend(config, links, {"web": {"listen": "127.0.0.1:0"}, "modbus_server": {"listen": "127.0.0.1:0"}})
        surface.fields("tankd probe --json", tankd_json("probe", config))
        surface.fields("tankd modbus-map --json", tankd_json("modbus-map", config))
        amend(config, {"devices": {"spare": SPARE}})
        with Process([*TANKD, "run", config], folder / "daemon.log") as daemon:
            heard.wait("totals", lambda totals: totals["quality"] == "good")
            wait_for(lambda: len({it["seq"] for it in heard.log if it.get("event") == "start"}) == 2, "the log")
            heard.wait("alarms", lambda it: any(alarm["id"] == "device:spare" for alarm in it["alarms"]))
            surface["topics"] |= heard.latest.keys()
            for topic, payload in (*heard.latest.items(), *(("log", entry) for entry in heard.log)):
                surface.fields(f"topic {topic}", payload)
            surface.fields("tankd status --json", status := tankd_json("status", config))
            surface.fields("tankd alarm list --json", tankd_json("alarm", "list", config))
            _routes(surface, config, Client(status["page"]))
            office.catch_up(tankd_json("status", config)["health"]["seq"], "pinned")
            _ashore(surface, office, Client(f"http://127.0.0.1:{port}"))
            surface.fields("tankd alarm ack --json", tankd_json("alarm", "ack", config, "all"))
            assert daemon.terminate() == 0


def _routes(surface, config, client):
    for path in READ:
        surface.answer(f"GET {path}", client.get(path))
    metrics = client.get("/metrics").text
    surface["metrics"] |= set(re.findall(r"^# TYPE (\w+)", metrics, re.MULTILINE))
    surface["metrics' labels"] |= set(re.findall(r'[{,](\w+)="', metrics))
    surface.answer("POST /api/alarms/acknowledge", client.post("/api/alarms/acknowledge", alarm="device:starboard"))
    for path, body in CHANGES:
        surface.answer(f"POST {path}", client.post(path, reason="to try it", **body))
    status = client.get("/api/status").json
    surface.fields("a countdown", status["totals"]["countdowns"])
    surface.fields("a shelved alarm", [it for it in status["alarms"] if it["shelved"]])
    surface.fields("tankd manual list --json", tankd_json("manual", "list", config))
    surface.fields("tankd plan show --json", tankd_json("plan", "show", config))
    surface.answer("POST /api/alarms/unshelve", client.post("/api/alarms/unshelve", alarm="device:spare"))
    for path, body in UNDOINGS:
        surface.answer(f"POST {path}", client.post(path, reason="to try it", **body))


def _ashore(surface, office, client):
    for path in READ_ASHORE:
        surface.answer(f"office GET {path}", client.get(path))
    for name in ("status", "loadings"):
        surface.fields(f"tankd office {name} --json", tankd_json("office", name, office.config))
    with closing(sqlite3.connect(office.config.with_name("fleet.db"))) as db:
        for (view,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'view'").fetchall():
            surface.columns(f"office view {view}", [it[0] for it in db.execute(f"SELECT * FROM {view}").description])
