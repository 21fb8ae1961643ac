"""One bus: it finds the requests among the bytes, lets the addressed instrument answer, and applies the faults."""

import asyncio
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from random import Random

from tankd_sim.fault_kinds import LINK_FAULTS
from tankd_sim.faults import LATE_S, OUTAGE_S, PAUSE_S, SECOND_MASTER_S, SPLIT_GAP_S, Injector, delay_of, garble, split
from tankd_sim.instrument import Instrument, Snapshot
from tankd_sim.keys import Fault
from tankd_sim.ports import PtyPort, make_port
from tankd_sim.protocols import PROTOCOLS
from tankd_sim.scenario import Scenario
from tankd_sim.wire import MOST_QUEUED, Wire

# After this much silence a device forgets the part of a request that it has heard.
FORGET_S = 0.5
LONGEST_REQUEST = 600

_Held = deque[tuple[float, bytes, Sequence[Wire]]]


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
        self._held: dict[str, _Held] = {name: deque() for name in self.instruments}
        self.requests = 0
        self._baud = keys.baud
        self._spoke_at: dict[str, float] = {}
        self._down_until = dict.fromkeys(LINK_FAULTS, 0.0)
        self._is_plugged = self._is_half_open = False
        character_s = keys.character_bits / keys.baud if keys.paced else 0.0
        self.port = make_port(keys.port, folder, free_port, character_s, self._on_data)

    def update_link(self) -> None:
        """Bring the port into the state that the link faults now call for."""
        down = self._injector.standing(self._name, self._now())
        down |= {kind for kind, until in self._down_until.items() if until > self._loop.time()}
        if self._is_plugged == ("unplug" in down):
            (self.port.unplug if self._is_plugged else self.port.plug)()
            self._is_plugged = not self._is_plugged
        self._is_half_open = "half-open" in down
        if self._is_half_open:
            for wire in self.port.wires:
                wire.is_live = False  # for good: a peer that has restarted knows nothing of its old connections

    def talk(self, instrument: Instrument) -> None:
        if not self._is_half_open:
            self._speak(instrument, b"", list(self.port.wires))

    def _on_data(self, wire: Wire, data: bytes) -> None:
        if self._is_half_open:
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
        name, time_s = instrument.name if instrument else "", self._now()
        faults = self._injector.draw(self._name, name, time_s, self._random)
        if self._breaks_link(faults):
            return
        kinds: dict[str, Fault] = {fault.kind: fault for fault in faults}
        frame = b""
        if instrument:
            snapshot = Snapshot(
                instrument, time_s, self._utc_s, faults, self._injector.false_readings(self._name, name)
            )
            frame = self._frame(snapshot, request, kinds, wires)
        frame = garble(frame, kinds, self._protocol.corrupt, self._random)
        if instrument and ("late" in kinds or self._held[name]):
            self._hold(name, frame, wires, delay_of(kinds["late"], LATE_S) if "late" in kinds else 0.0)
            frame = b""
        data = request + frame if "echo" in kinds else frame
        first, *rest = split(data, self._random) if "split" in kinds else [data]
        delay_s = instrument.keys.delay_s if instrument else 0.0
        if "second-master" in kinds:
            delay_s += delay_of(kinds["second-master"], SECOND_MASTER_S)
        for wire in wires:
            # A pseudo-terminal hands over the request at once; on a real line it has only now begun.
            wire.send(first, len(request) * wire.character_s + delay_s)
            for piece in rest:
                wire.send(piece, delay_of(kinds["split"], SPLIT_GAP_S))
            if "hang-up" in kinds:
                wire.hang_up()

    def _frame(self, snapshot: Snapshot, request: bytes, kinds: Mapping[str, Fault], wires: Sequence[Wire]) -> bytes:
        name, now = snapshot.instrument.name, self._loop.time()
        if "fixed-baud" in kinds and isinstance(self.port, PtyPort) and not self.port.is_set_to(self._baud):
            return b"" if request else self._random.randbytes(20)
        if "needs-pause" in kinds and now - self._spoke_at.get(name, 0.0) < delay_of(kinds["needs-pause"], PAUSE_S):
            return b""
        self._spoke_at[name] = now + snapshot.instrument.keys.delay_s
        if "second-master" in kinds and self._protocol.second_master_request:
            # On a line the other's request is heard too. A serial server passes on only the reply.
            other = self._protocol.second_master_request(request)
            for wire in wires:
                wire.send(other * isinstance(self.port, PtyPort) + self._speakers[name](other, snapshot))
        return self._speakers[name](request, snapshot)

    def _hold(self, device: str, frame: bytes, wires: Sequence[Wire], delay_s: float) -> None:
        """A slow device still answers in order, so its next frames wait behind a late one. Its neighbours' do not."""
        held = self._held[device]
        if len(held) < MOST_QUEUED:
            held.append((self._loop.time() + delay_s, frame, wires))
            if len(held) == 1:
                self._loop.call_at(held[0][0], self._release, held)

    def _release(self, held: _Held) -> None:
        _, frame, wires = held.popleft()
        for wire in wires:
            wire.send(frame)
        if held:
            self._loop.call_at(held[0][0], self._release, held)

    def _breaks_link(self, faults: Sequence[Fault]) -> bool:
        outages = [fault for fault in faults if fault.kind in LINK_FAULTS]
        for fault in outages:
            self._down_until[fault.kind] = self._loop.time() + max(delay_of(fault, OUTAGE_S), 0.001)
            self.update_link()
        return bool(outages)
