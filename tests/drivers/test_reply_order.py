"""However an RTU device loses, delays or ignores requests, a value is its own register's, and from its own poll."""

from collections import deque
from random import Random

import pytest

from tankd_drivers.clock import Instant
from tankd_drivers.session import Session
from tests.drivers.peers import bus_of, meter, modbus

LATEST_S = 30


def run(seed, polls):
    random, now_s, queued, good = Random(seed), 0, deque(), 0
    is_strict, rate = random.random() < 0.6, random.choice([0.01, 0.05, 0.3])
    bus = bus_of("modbus-rtu", "port", meter(1, *random.choice([(0,), (0, 10), (0, 10, 20)])))
    answer, session = modbus("modbus-rtu", lambda _, __, register: 1000 * register + now_s % 1000), Session(bus)

    def deliver(until_wanted):
        while queued and queued[0][0] <= now_s and (session.is_waiting or not until_wanted):
            session.feed(queued.popleft()[1], Instant(now_s, 0))

    for now_s in range(polls):
        if random.random() < 0.5:
            deliver(until_wanted=False)
        session.begin(bus.devices[0], now_s)
        while request := session.request:
            session.send()
            if not (is_strict and request[5] != 1) and random.random() > rate:
                queued.append((now_s + (random.randint(1, LATEST_S) if random.random() < rate else 0), answer(request)))
            deliver(until_wanted=True)
        for name, sample in session.finish(Instant(now_s, 0)).samples.items():
            assert sample.value in (None, 1000 * int(name[1:]) + now_s % 1000), (seed, now_s)
            good += sample.value is not None
    return good


@pytest.mark.parametrize("first_seed", range(0, 40, 10))
def test_no_reply_is_taken_for_another(first_seed):
    assert sum(run(seed, 300) for seed in range(first_seed, first_seed + 10)) > 500
