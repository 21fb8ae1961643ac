"""A seeded voyage: up to three grades loaded, carried and discharged, with all that makes booking hard."""

import random
import string

from tests.trials._parcel_ship import WATER, Box, Flow, Oil, Parcel, Warming

MINUTE_S, HOUR_S = 60, 3600
POLLS_S = (1, 2, 2, 5)
LIGHT_TRIM_M = 0.9
GRADES = (("petrol", "products", 720, 755), ("diesel", "products", 842, 870), ("fuel", "products", 930, 985))
CRUDES = (("light", "crude", 800, 840), ("medium", "crude", 850, 880), ("heavy", "crude", 890, 940))


class Voyage:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        names = list(string.ascii_uppercase[: chance.randint(2, 6)])
        self.ballast = ["W"] * chance.randint(0, 1)
        self.tanks = {name: self._box() for name in (*names, *self.ballast)}
        self.kinds = chance.sample(chance.choice((GRADES, CRUDES)), chance.randint(1, min(3, len(names))))
        chance.shuffle(names)
        groups = [tuple(sorted(names[at :: len(self.kinds)])) for at in range(len(self.kinds))]
        self.residues, self.held_m3 = {}, {}
        for kind, group in zip(self.kinds, groups, strict=True):
            residue = self._oil(kind, "old ")
            for name in group:
                self._start_with(name, residue, chance.choice((0.03, 0.04, 0.06, 0.3)))
        for name in self.ballast:
            self._start_with(name, WATER, 0.9)
        self.processes, self.parcels, self.plans, self.transfers_m3 = [], [], [], []
        self.trims = [(0, chance.uniform(0, 0.8))]

        # Drawn apart, so that they do not change which cargo a seed moves.
        self._habits = habits = random.Random(f"habits {seed}")
        self.poll_s, self.has_tables = habits.choice(POLLS_S), habits.random() < 2 / 3
        self.late_plans = 0

        loaded_s = self._load_port(groups)
        arrived_s = self._passage(loaded_s + 75 * MINUTE_S, groups)
        self.duration_s = self._discharge_port(arrived_s, groups) + 80 * MINUTE_S
        self.swell = (loaded_s + 70 * MINUTE_S, arrived_s - 15 * MINUTE_S, chance.choice((0, 0, 3, 10)))
        times_s = sorted(chance.uniform(900, self.duration_s - HOUR_S) for _ in range(chance.randint(0, 3)))
        self.restarts = [(at_s, chance.uniform(0, 5 * MINUTE_S)) for at_s in times_s]
        lost_s = chance.uniform(900, self.duration_s - 2 * HOUR_S)
        self.dropout = (chance.choice(names), lost_s, lost_s + chance.choice((0, 5, 25)) * MINUTE_S)

    def trim_m(self, now_s):
        """She is deepest by the stern when she is empty."""
        cargo = [box for name, box in self.tanks.items() if name not in self.ballast]
        full = sum(box.standard_m3 for box in cargo) / sum(box.capacity_m3 for box in cargo)
        return LIGHT_TRIM_M * (1 - full) + self._ballast_trim_m(now_s)

    def _ballast_trim_m(self, now_s):
        for (from_s, from_m), (to_s, to_m) in zip(self.trims, self.trims[1:], strict=False):
            if now_s < to_s:
                return from_m + (to_m - from_m) * (now_s - from_s) / (to_s - from_s)
        return self.trims[-1][1]

    def _box(self):
        chance = self.chance
        return Box(20 * chance.randint(3, 10), chance.randint(6, 12), chance.uniform(3, 17), chance.uniform(5, 35))

    def _oil(self, kind, prefix=""):
        name, group, lightest, heaviest = kind
        return Oil(prefix + name, group, round(self.chance.uniform(lightest, heaviest), 1))

    def _start_with(self, name, oil, share):
        self.held_m3[name] = share * self.tanks[name].capacity_m3
        self.tanks[name].kg[oil] = self.held_m3[name] * oil.density
        self.residues[name] = oil

    def _load_port(self, groups):
        chance, at_s, ends_s = self.chance, 20 * MINUTE_S, []
        for kind, group in zip(self.kinds, groups, strict=True):
            ends_s.append(self._load(at_s, self._oil(kind), group))
            at_s = chance.choice((at_s, at_s + 20 * MINUTE_S, ends_s[-1] + 30 * MINUTE_S))
        for name in self.ballast:
            self.processes.append(Flow(25 * MINUTE_S, max(ends_s), name, -0.9 * self.held_m3[name]))
        self.trims.append((max(ends_s), chance.uniform(0, 0.3)))
        return max(ends_s)

    def _load(self, at_s, oil, group):
        chance = self.chance
        parcel = Parcel("loading", oil, group, chance.uniform(0, 30 if oil.density < 800 else 60))
        began_s = at_s
        room_m3 = {it: chance.uniform(0.86, 0.9) * self.tanks[it].capacity_m3 - self.held_m3[it] for it in group}
        if chance.random() < 0.3:  # a trickle of 0.5 % an hour
            hours = chance.uniform(0.5, 1.6)
            at_s = self._pump(at_s, hours * HOUR_S, parcel, {it: 0.005 * hours * room_m3[it] for it in group})
        at_s = self._bulk(at_s, parcel, room_m3)
        is_late = self._habits.random() < 0.5
        self.plans.append((self._habits.uniform(began_s, at_s) if is_late else began_s - 5 * MINUTE_S, parcel))
        self.late_plans += is_late
        if chance.random() < 0.3:  # a top-off, after the loading has been closed
            topped = chance.sample(group, chance.randint(1, len(group)))
            last_m3 = {it: chance.uniform(0.003, 0.015) * room_m3[it] for it in topped}
            at_s = self._pump(at_s + chance.uniform(65, 100) * MINUTE_S, 5 * MINUTE_S, parcel, last_m3)
        return at_s

    def _bulk(self, at_s, parcel, amounts_m3):
        """Into all the tanks together, or one after another, with a pause on the way."""
        chance, names = self.chance, list(amounts_m3)
        self.parcels.append(parcel)
        if chance.random() < 0.5:
            parts = [{it: share * amounts_m3[it] for it in names} for share in (0.4, 0.6)]
        else:
            parts = [{it: amounts_m3[it]} for it in names]
        paused = chance.randrange(len(parts))
        for place, part in enumerate(parts):
            pause_s = chance.uniform(0, 45) * MINUTE_S if place == paused and place else 0
            at_s = self._pump(at_s + pause_s, chance.uniform(12, 25) * MINUTE_S, parcel, part)
        return at_s

    def _pump(self, at_s, for_s, parcel, amounts_m3):
        for name, m3 in amounts_m3.items():
            self.processes.append(Flow(at_s, at_s + for_s, name, m3, parcel))
            self.held_m3[name] += m3
        return at_s + for_s

    def _passage(self, at_s, groups):
        chance, arrived_s = self.chance, at_s + 70 * MINUTE_S
        for group in groups:
            by_c = chance.uniform(-8, 8)
            self.processes += [Warming(at_s - 30 * MINUTE_S, arrived_s, name, by_c) for name in group]
            if len(group) > 1 and chance.random() < 0.5:
                giver, taker = chance.sample(group, 2)
                m3 = chance.uniform(0.01, 0.025) * self.tanks[taker].capacity_m3
                self.processes.append(Flow(at_s, at_s + 10 * MINUTE_S, giver, -m3, into=taker))
                self.held_m3[giver], self.held_m3[taker] = self.held_m3[giver] - m3, self.held_m3[taker] + m3
                self.transfers_m3.append(m3)
        self.trims += [(at_s + 20 * MINUTE_S, self.trims[-1][1]), (at_s + 40 * MINUTE_S, chance.uniform(0, 0.8))]
        return arrived_s

    def _discharge_port(self, at_s, groups):
        """A backload goes into the first grade's tanks while the others are still being pumped out."""
        chance, ends_s = self.chance, []
        for loaded, group in zip(list(self.parcels), groups, strict=True):
            left_m3 = {it: chance.uniform(0.03, 0.06) * self.tanks[it].capacity_m3 for it in group}
            parcel = Parcel("discharge", loaded.oil, group)
            ends_s.append(self._bulk(at_s, parcel, {it: left_m3[it] - self.held_m3[it] for it in group}))
            at_s = chance.choice((at_s, at_s + 20 * MINUTE_S, ends_s[-1] + 10 * MINUTE_S))
        if chance.random() < 0.3:
            ends_s.append(self._load(ends_s[0] + 15 * MINUTE_S, self._oil(self.kinds[0], "next "), groups[0]))
        for name in self.ballast:
            self.processes.append(Flow(ends_s[0] - 20 * MINUTE_S, max(ends_s), name, 0.7 * self.held_m3[name]))
        return max(ends_s)
