"""The keys of the sections that concern the whole vessel."""

import ipaddress
from datetime import date
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from tankd.files.toml_file import Keys
from tankd.metrology.factor import Form
from tankd.metrology.oil import Group, Method
from tankd.settings.tank_keys import TankAlarmKeys

PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


def topic_level(name: str) -> str:
    if not 0 < len(name) <= 64 or not name.isprintable() or set(name) & set("/+#") or name != name.strip():
        raise ValueError("it names an MQTT topic, so it needs 1 to 64 printable characters, none of them / + or #")
    return name


class VesselKeys(Keys):
    id: Annotated[str, AfterValidator(topic_level)]
    name: str | None = None
    lbp_m: float | None = Field(None, ge=5, le=500)
    base_temperature: Literal[15, 20, "60F"] = 15
    stale_s: float = Field(5.0, gt=0)
    utc_offset_h: float = Field(0.0, ge=-12, le=14, multiple_of=0.25)
    gravity_m_s2: float | None = Field(None, ge=9.75, le=9.85)


class StorageKeys(Keys):
    path: str = Field("tankd.db", min_length=1)
    record_s: float = Field(10.0, ge=0.05)
    thin_after_days: float = Field(90.0, gt=0)
    max_mb: float = Field(4000.0, ge=1)


class CaptureKeys(Keys):
    folder: str | None = None
    max_mb: float = Field(500.0, ge=0)


class LinkKeys(Keys):
    """How a ship or an office reaches a broker."""

    url: str
    client_id: str | None = Field(None, min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]+$")
    mqtt_version: Literal["5", "3.1.1"] = "5"
    keepalive_s: int = Field(30, ge=1, le=3600)
    username: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None

    @field_validator("url")
    @classmethod
    def _is_a_broker(cls, url: str) -> str:
        if "@" in url:
            raise ValueError("the config is stored in the log, so it holds no password: use username and password_file")
        parts = urlsplit(url)
        has_stray_path = parts.scheme.startswith("mqtt") and parts.path.strip("/")
        if parts.scheme not in PORTS or not parts.hostname or parts.port == 0 or has_stray_path or parts.query:
            raise ValueError(
                "expected mqtt://host:port, mqtts:// for TLS, or ws:// or wss:// with a path for WebSockets"
            )
        return url

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.ca_file or self.cert_file) and not self.uses_tls:
            raise ValueError("certificates need an mqtts:// or wss:// url")
        if (self.key_file and not self.cert_file) or (self.password_file and not self.username):
            raise ValueError("key_file goes with cert_file, and password_file with username")
        return self

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url).scheme in ("mqtts", "wss")

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(self.url)
        return parts.hostname or "", parts.port or PORTS[parts.scheme]

    @property
    def websocket_path(self) -> str | None:
        parts = urlsplit(self.url)
        return parts.path or "/mqtt" if parts.scheme.startswith("ws") else None


class BrokerKeys(LinkKeys):
    live: bool = True
    retain: bool = True
    batch_s: float | None = Field(None, ge=0, le=86400)


class ListenKeys(Keys):
    """Of a server. Each kind gives `listen` its own default."""

    listen: str

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit(f"//{self.listen}")
        return parts.hostname or "", parts.port or 0

    def _check_listen(self) -> None:
        parts = urlsplit(f"//{self.listen}")
        if not parts.hostname or parts.port is None:
            raise ValueError(f"listen is host:port, such as {type(self).model_fields['listen'].default}")


class WebKeys(ListenKeys):
    listen: str = "127.0.0.1:8080"
    password_file: str | None = None
    password_to_read: bool = False
    cert_file: str | None = None
    key_file: str | None = None

    @model_validator(mode="after")
    def _is_guarded(self) -> Self:
        self._check_listen()
        if not self.is_loopback and not self.password_file:
            raise ValueError("other computers can reach this address, so password_file is required")
        if (self.key_file and not self.cert_file) or (self.password_to_read and not self.password_file):
            raise ValueError("key_file goes with cert_file, and password_to_read goes with password_file")
        return self

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.address[0]).is_loopback
        except ValueError:
            return self.address[0] == "localhost"


class TrimDraughtKeys(Keys):
    fore: str
    aft: str
    apart_m: float = Field(gt=0)


class HeelDraughtKeys(Keys):
    port: str
    starboard: str
    apart_m: float = Field(gt=0)


class AttitudeKeys(Keys):
    pitch: str | None = None
    roll: str | None = None
    pitch_sign: Literal[1, -1] = 1
    roll_sign: Literal[1, -1] = 1
    pitch_zero_deg: float = 0.0
    roll_zero_deg: float = 0.0
    trim_draughts: TrimDraughtKeys | None = None
    heel_draughts: HeelDraughtKeys | None = None
    filter_s: float = Field(30.0, ge=0, le=600)


class CargoKeys(Keys):
    method: Method = "r50.2.076"
    group: Group
    density_kg_m3: float = Field(gt=0)
    density_at_c: float
    alpha_per_f: float | None = Field(None, gt=0)


class AlarmKeys(TankAlarmKeys):
    """The defaults for every tank, and the limits of the ship herself."""

    heel_deg: float = Field(5.0, gt=0)
    trim_by_stern_m: float | None = Field(None, gt=0)
    trim_by_bow_m: float | None = Field(None, gt=0)
    clock_s: float = Field(60.0, gt=0)
    operations: bool = False


class LoadingKeys(Keys):
    least_pct: float = Field(1.0, gt=0, le=50)
    settle_s: float = Field(300.0, gt=0)
    quiet_s: float = Field(3600.0, gt=0)
    protest_pct: float = Field(0.3, ge=0, le=100)


class FactorKeys(Keys):
    form: Form = "printed"
    series_from: date | None = None
    same_tables: tuple[str, ...] = ()
    dry_docks: tuple[date, ...] = ()
    shore_volume_error_pct: float = Field(0.15, gt=0)
    shore_temperature_error_c: float = Field(3.0, gt=0)
    shore_pressure_error_pct: float = Field(0.6, gt=0)
