"""One bus: it finds the requests among the bytes, lets the addressed instrument answer, and applies the faults."""

import asyncio
from collections.abc import Callable, Sequence
from pathlib import Path
from random import Random

from tankd_sim.faults import OUTAGE_S, Injector, delay_of, garble
from tankd_sim.instrument import Instrument, Moment
from tankd_sim.keys import LINK_FAULTS, Fault
from tankd_sim.ports import make_port
from tankd_sim.protocols import PROTOCOLS
from tankd_sim.scenario import Scenario
from tankd_sim.wire import Wire

# After this much silence a device forgets the part of a request that it has heard.
FORGET_S = 0.5
LONGEST_REQUEST = 600


class Bus:
    def __init__(
        self,
        name: str,
        scenario: Scenario,
        folder: Path,
        free_port: bool,
        injector: Injector,
        now: Callable[[], float],
        utc_s: Callable[[float], float],
    ) -> None:
        keys = scenario.keys.buses[name]
        self._name, self._injector, self._now, self._utc_s = name, injector, now, utc_s
        self._protocol = PROTOCOLS[keys.protocol]
        self._random = Random(f"{scenario.keys.seed} {name}")
        self._loop = asyncio.get_running_loop()
        self.instruments = {
            device: Instrument(device, wiring, self._protocol.inputs(wiring), scenario.sources, scenario.keys.seed)
            for device, wiring in scenario.keys.devices.items()
            if wiring.bus == name
        }
        self._by_address = {instrument.keys.address: instrument for instrument in self.instruments.values()}
        self._speakers = {name: self._protocol.speaker(each.keys) for name, each in self.instruments.items()}
        self.talkers = list(self.instruments.values()) if self._protocol.take is None else []
        self.requests = 0
        self._down_until = dict.fromkeys(LINK_FAULTS, 0.0)
        self._is_plugged = self._is_deaf = False
        character_s = keys.character_bits / keys.baud if keys.paced else 0.0
        self.port = make_port(keys.port, folder, free_port, character_s, self._on_data)

    def mind_link(self) -> None:
        """Bring the port into the state that the link faults now call for."""
        down = self._injector.standing(self._name, self._now())
        down |= {kind for kind, until in self._down_until.items() if until > self._loop.time()}
        if self._is_plugged == ("unplug" in down):
            (self.port.unplug if self._is_plugged else self.port.plug)()
            self._is_plugged = not self._is_plugged
        self._is_deaf = "half-open" in down
        if self._is_deaf:
            for wire in self.port.wires:
                wire.is_live = False  # for good: a peer that has restarted knows nothing of its old connections

    def talk(self, instrument: Instrument) -> None:
        if not self._is_deaf:
            self._speak(instrument, b"", self.port.wires)

    def _on_data(self, wire: Wire, data: bytes) -> None:
        if self._is_deaf:
            wire.is_live = False
        if self._protocol.take is None:
            return
        heard_at = self._loop.time()
        if heard_at - wire.heard_at > FORGET_S:
            wire.heard.clear()
        wire.heard_at = heard_at
        wire.heard += data
        while wire.is_live and (request := self._protocol.take(wire.heard)):
            self.requests += 1
            address, frame = request
            if address is None and len(self._by_address) == 1:
                address = next(iter(self._by_address))
            self._speak(None if address is None else self._by_address.get(address), frame, [wire])
        del wire.heard[:-LONGEST_REQUEST]

    def _speak(self, instrument: Instrument | None, request: bytes, wires: Sequence[Wire]) -> None:
        """Even with no instrument at the address, the line may echo or crackle."""
        time_s = self._now()
        faults = self._injector.draw(self._name, instrument.name if instrument else "", time_s, self._random)
        if self._breaks_link(faults):
            return
        frame, pause_s = b"", 0.0
        if instrument:
            frame = self._speakers[instrument.name](request, Moment(instrument, time_s, self._utc_s, faults))
            pause_s = instrument.keys.delay_s
        pieces, late_s = garble(request, frame, faults, self._protocol.spoil, self._random)
        tardy = pieces.pop()[1] if late_s else b""
        for wire in wires:
            # A pseudo-terminal hands over the request at once; on a real line it has only now begun.
            lead_s = pause_s + len(request) * wire.character_s
            for at, (gap_s, piece) in enumerate(pieces):
                wire.send(piece, gap_s if at else lead_s)
            if tardy:
                self._loop.call_later(lead_s + late_s, wire.send, tardy)

    def _breaks_link(self, faults: Sequence[Fault]) -> bool:
        outages = [fault for fault in faults if fault.kind in LINK_FAULTS]
        for fault in outages:
            self._down_until[fault.kind] = self._loop.time() + max(delay_of(fault, OUTAGE_S), 0.001)
            self.mind_link()
        return bool(outages)
