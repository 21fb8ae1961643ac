"""Instruments that misbehave at random, and know what the truth is."""

from collections import Counter
from random import Random

from tankd_drivers.model import Channel, Device
from tests.drivers.peers import LEVEL_FIELDS, gauge, gauges, modbus, rtu

FAULTS = ("silence", "late", "later", "flip", "cut", "noise", "stray", "echo", "split", "hang up")
MODBUS_FAULTS = ("reply and hang up", "no registers", "misshapen")
RIVAL_EVERY = 2000


class Unruly:
    """Every value tells its device, its register and its poll, so a misplaced or stale one is caught.

    Replies keep their order. At most one is damaged in a poll: two alike would beat a protocol with no checksum.
    """

    def __init__(self, protocol, rate, seed):
        self.protocol, self.rate, self.random = protocol, rate, Random(seed)
        self.polls = self.asked = self.values = 0
        self.struck, self.wrong = Counter(), []
        self.held, self.hold_for, self.damaged_in, self.asked_in = b"", 0, -1, -1
        if protocol.startswith("modbus"):
            self.truthful = modbus(protocol, lambda address, function, register: self.truth(address, register))
            channels = (Channel("r0", "mm", 0), Channel("r7", "mm", 7))
            tolerant = ("padding", "length", "unit-id") * (protocol == "modbus-tcp")
            self.devices = [
                Device("d1", 1, channels, 1.0),
                Device("d2", 2, channels, 1.0, tolerate=tolerant),
                Device("d3", 3, channels, 1.0, max_gap=6),  # one read, which a refusal splits
            ]
        else:
            self.truthful = gauges(protocol, self.truth)
            self.devices = [gauge(protocol, address, 1.0) for address in (1, 2, 3)]
        self.peer = None

    def truth(self, address, register=0):
        return 10_000 * (register > 0) + 250 * address + self.polls % 250

    def check(self, report):
        for name, sample in report.samples.items():
            if sample.value is not None:
                self.values += 1
                register = 0 if name == LEVEL_FIELDS[self.protocol] else int(name[1])
                if sample.value != self.truth(int(report.device[1]), register):
                    self.wrong.append((self.polls, report))
        self.polls += 1

    def others_request(self, request):
        """Another master's, for as many registers from 7 if ours are from 0, and otherwise from 0."""
        body = bytearray(request[:6] if self.protocol == "modbus-rtu" else bytes.fromhex(request[1:13].decode()))
        body[3] = 0 if body[3] else 7
        if self.protocol == "modbus-rtu":
            return rtu(bytes(body))
        return b":%s%02X\r\n" % (body.hex().upper().encode(), -sum(body) & 0xFF)

    def answer(self, request):
        self.asked += self.asked_in != self.polls
        self.asked_in = self.polls
        reply, random = self.truthful(request), self.random
        faults = FAULTS + MODBUS_FAULTS * self.protocol.startswith("modbus")
        fault = random.choice(faults) if random.random() < self.rate else None
        if fault == "flip" and (self.damaged_in == self.polls or self.protocol == "modbus-tcp"):
            fault = None  # TCP has a checksum of its own
        if self.protocol in ("modbus-rtu", "modbus-ascii") and random.randrange(RIVAL_EVERY) == 0:
            fault = "rival"
        self.struck[fault] += 1
        if fault == "no registers":
            reply = modbus(self.protocol, lambda *_: None)(request)
        if fault in ("late", "later") and not self.hold_for:
            self.hold_for = 1 if fault == "late" else 2
        if self.hold_for:
            self.hold_for -= 1
            self.held += reply
            return None
        held, self.held, at = self.held, b"", random.randrange(1, len(reply))
        if fault == "hang up" and hasattr(self.peer, "live"):
            return self.peer.live[-1].close()
        if fault == "flip":
            self.damaged_in = self.polls
            reply = reply[:at] + bytes([reply[at] ^ 1 << random.randrange(8)]) + reply[at + 1 :]
        if fault == "reply and hang up" and hasattr(self.peer, "live"):
            self.peer.send(held + reply)
            return self.peer.live[-1].close()
        match fault:
            case "misshapen" if self.protocol == "modbus-tcp":
                padded = reply[:5] + bytes([reply[5] + 1]) + reply[6:] + b"\0"
                return held + random.choice([padded, request[:7] + reply[7:], reply[:6] + b"\xff" + reply[7:]])
            case "rival":
                other = self.others_request(request)
                return [held + other + self.truthful(other), reply]
            case "silence":
                return held
            case "cut":
                return held + reply[:at]
            case "noise":
                return held + random.randbytes(at) + reply
            case "stray":
                return held + b"\0" + reply
            case "echo":
                return held + request + reply
            case "split":
                return [held + reply[:at], reply[at:]]
        return [held, reply] if held else reply
