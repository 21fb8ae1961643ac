"""An office's database that is handed its messages, with no broker between."""

import json
import weakref

from tankd.office import intake
from tankd.office.database import Sql
from tankd.office.settings import load_office
from tankd.publish.mqtt.client import Arrival
from tankd.storage import chain
from tests.support.ashore import Office

NOW = "2027-01-15T12:00:00.000Z"


class Fed(Office):
    def __init__(self, folder, database="fleet.db", **keys):
        super().__init__(folder, "mqtt://127.0.0.1:1", database, **keys)
        self.sql = Sql(load_office(self.config).database, write=True)
        weakref.finalize(self, self.sql.close)
        self.sql.migrate()

    def feed(self, *messages, vessel="boxes", leaf="log"):
        payloads = (it if isinstance(it, bytes) else json.dumps(it, ensure_ascii=True).encode() for it in messages)
        intake.commit(self.sql, [Arrival(f"tankd/{vessel}/{leaf}", it, 1, 1, False) for it in payloads], NOW)
        return self


def chained(entries, previous=None):
    """As a ship would send them, had she written these."""
    found = []
    for entry in entries:
        link = chain.link(bytes.fromhex(previous or ""), chain.entry_digest(entry)).hex()
        found.append(entry | {"previous": previous, "chain": link})
        previous = link
    return found


def events(seqs, log="a-1", second=0, **fields):
    heading = {"log": log, "kind": "event", "config": None, "event": "note"}
    return [heading | {"seq": seq, "time": f"2027-01-15T08:{seq % 60:02}:{second:02}.000Z"} | fields for seq in seqs]
