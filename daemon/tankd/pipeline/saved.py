"""What the pipeline is given back after a restart: a record for each of its checkpoints, under the checkpoint's name.

A record is a frozen type that does nothing but get stored, with `version: Literal[1] = 1` and a converter each way.
It may gain a field that has a default. Any other change makes a new type with the next version, and the field here
then takes either.
"""

from dataclasses import dataclass, field

from tankd.pipeline.alarms.records import AlarmRecord
from tankd.pipeline.booking.first_records import CargoRecord
from tankd.pipeline.booking.records import BookingRecord
from tankd.pipeline.gauging.records import TrustRecord


@dataclass(frozen=True)
class Saved:
    alarms: tuple[AlarmRecord, ...] = ()
    cargo: BookingRecord | CargoRecord | None = None
    trust: TrustRecord = field(default_factory=TrustRecord)
