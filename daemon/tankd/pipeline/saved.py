"""What the pipeline is given back after a restart."""

from dataclasses import dataclass, field

from tankd.pipeline.booking.memory import CargoMemory
from tankd.pipeline.gauging.trust_memory import TrustMemory
from tankd.pipeline.states import Alarm


@dataclass(frozen=True)
class Saved:
    alarms: tuple[Alarm, ...] = ()
    cargo: CargoMemory | None = None
    trust: TrustMemory = field(default_factory=TrustMemory)
