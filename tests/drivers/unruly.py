"""Instruments that misbehave at random, and know what the truth is."""

from collections import Counter
from random import Random

from tankd_drivers.model import Channel, Device
from tests.drivers.peers import LEVEL_FIELDS, gauge, gauges, modbus

FAULTS = ("silence", "late", "later", "flip", "cut", "noise", "stray", "echo", "split", "hang up")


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
            self.devices = [Device(f"d{address}", address, channels, 1.0) for address in (1, 2, 3)]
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

    def answer(self, request):
        self.asked += self.asked_in != self.polls
        self.asked_in = self.polls
        reply, random = self.truthful(request), self.random
        fault = random.choice(FAULTS) if random.random() < self.rate else None
        if fault == "flip" and (self.damaged_in == self.polls or self.protocol == "modbus-tcp"):
            fault = None  # TCP has a checksum of its own
        self.struck[fault] += 1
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
        match fault:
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
