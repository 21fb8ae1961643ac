"""Whatever befalls the daemon while cargo moves, its books are those of a model that only adds up.

The tanks are boxes in which 10 mm is 1 m³. `BOOKS_EXAMPLES=200` in the environment makes a longer run.
"""

import os
import tempfile
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from pytest import approx

from tankd.ledger.voyage.reconciliation import transfer_figures
from tests.support.cargoes import DENSITIES, graded, pump, rest
from tests.support.configs import amend
from tests.support.mate import enter, finish_by_hand, start_by_hand

LOWEST_M3, START_M3, HIGHEST_M3, LEAST_M3 = 150, 400, 900, 60
TANKS = st.sampled_from("ab")
AMOUNTS_M3 = st.integers(LEAST_M3, 300)
UPSETS = st.one_of(
    st.just(("nothing", 0)),
    st.just(("kill", 0)),
    st.tuples(st.just("offset"), st.integers(-200, 200)),
    st.tuples(st.just("clock"), st.sampled_from([-86400 * 400, -3000, 3000, 86400 * 400])),
)
STEPS = st.lists(st.tuples(TANKS, AMOUNTS_M3, UPSETS), min_size=1, max_size=3)


class Books(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.rig = graded(Path(self.folder.name), {"A": "diesel", "B": "diesel"}, a=10 * START_M3, b=10 * START_M3)
        self.m3, self.grades = dict.fromkeys("ab", START_M3), dict.fromkeys("ab", "diesel")
        self.tonnes = dict.fromkeys("ab", START_M3 * 0.85)
        self.parcels, self.transfers_m3, self.has_offsets = [], [], False

    def teardown(self):
        self.rig.store.close()
        self.folder.cleanup()

    def befall(self, kind, size):
        if kind == "clock":
            self.rig.wall_offset_s += size
        if kind == "offset":
            amend(self.rig.config, {"tanks": {"A": {"level": {"offset_mm": size}}}})
            self.has_offsets = True
        if kind in ("kill", "offset"):
            self.rig.restart()

    def move(self, upset, meanwhile=lambda: None, **changes_m3):
        """The upset comes half way."""
        for half in range(2):
            self.m3 |= {name: self.m3[name] + m3 / 2 for name, m3 in changes_m3.items()}
            pump(self.rig, 100, **{name: 10 * self.m3[name] for name in changes_m3})
            if not half:
                meanwhile()
                self.befall(*upset)
        rest(self.rig, 150)

    @rule(upset=UPSETS)
    def idle(self, upset):
        self.befall(*upset)
        rest(self.rig, 200)

    @rule(
        steps=STEPS,
        grade=st.sampled_from(sorted(DENSITIES)),
        planned=st.sampled_from(["before", "during", "after the flow", "after the close"]),
    )
    def load(self, steps, grade, planned):
        def plan(when):
            if when == planned and not self.rig.desk.history().plans.by_name:
                enter(self.rig, "SetPlan", name=grade, tanks=["A", "B"])

        if self.m3[steps[0][0]] + steps[0][1] > HIGHEST_M3:
            return
        # With no plan, tanks of two grades are two parcels, and one may close while the other fills.
        planned = planned if planned == "before" or len(set(self.grades.values())) == 1 else "during"
        plan("before")
        loaded_m3, tanks = 0, set()
        for tank, m3, upset in steps:
            if self.m3[tank] + m3 <= HIGHEST_M3:
                self.move(upset, lambda: plan("during"), **{tank: m3})
                loaded_m3, tanks = loaded_m3 + m3, tanks | {tank}
                self.tonnes[tank] += m3 * DENSITIES[grade] / 1000
        plan("after the flow")
        rest(self.rig, 300)
        plan("after the close")
        enter(self.rig, "ClearPlan")
        self.grades |= dict.fromkeys(tanks, grade)
        self.parcels.append(
            ("loading", grade, approx(loaded_m3, abs=0.05), approx(loaded_m3 * DENSITIES[grade] / 1000, abs=0.05))
        )

    @rule(tank=TANKS, m3=AMOUNTS_M3, upset=UPSETS, by_hand=st.booleans())
    def discharge(self, tank, m3, upset, by_hand):
        if self.m3[tank] - m3 < LOWEST_M3:
            return
        tonnes = self.tonnes[tank] * m3 / self.m3[tank]
        if by_hand:
            start_by_hand(self.rig, "discharge")
        self.move(upset, **{tank: -m3})
        rest(finish_by_hand(self.rig) if by_hand else self.rig, 300)
        self.tonnes[tank] -= tonnes
        self.parcels.append(("discharge", self.grades[tank], approx(m3, abs=0.05), self.about(tonnes)))

    @precondition(lambda self: self.grades["a"] == self.grades["b"])
    @rule(giver=TANKS, m3=AMOUNTS_M3, upset=UPSETS)
    def transfer(self, giver, m3, upset):
        taker = "ab".replace(giver, "")
        if self.m3[giver] - m3 < LOWEST_M3 or self.m3[taker] + m3 > HIGHEST_M3:
            return
        tonnes = self.tonnes[giver] * m3 / self.m3[giver]
        self.move(upset, **{giver: -m3, taker: m3})
        rest(self.rig, 100)
        self.tonnes[giver], self.tonnes[taker] = self.tonnes[giver] - tonnes, self.tonnes[taker] + tonnes
        self.transfers_m3.append(approx((m3, 0), abs=0.05))

    @precondition(lambda self: self.parcels and not self.rig.loadings[-1].is_sealed)
    @rule()
    def bill(self):
        last = self.rig.loadings[-1]
        enter(self.rig, "ShoreFigures", last.number, shore_standard_m3=last.figures("").ship_standard_m3, confirm=True)

    def about(self, tonnes):
        """An offset changes how much of each oil a blend is held to have, by 20 m³ in 150 at the most."""
        return approx(tonnes, rel=0.02) if self.has_offsets else approx(tonnes, abs=0.05)

    @invariant()
    def the_books_are_the_models(self):
        history = self.rig.desk.history()
        rows = [it.figures("") for it in history.loadings.values()]
        assert [(it.operation, it.cargo, it.ship_standard_m3, it.ship_mass_t) for it in rows] == self.parcels
        transfers = list(map(transfer_figures, history.transfers))
        assert [(it.transferred_m3, it.unexplained_m3) for it in transfers] == self.transfers_m3
        booked_m3 = sum(it.ship_standard_m3 * (1 if it.operation == "loading" else -1) for it in rows)
        assert booked_m3 == approx(sum(self.m3.values()) - 2 * START_M3, abs=0.1)
        assert self.rig.totals["unbooked_m3"] == 0


TestBooks = Books.TestCase
TestBooks.settings = settings(max_examples=int(os.environ.get("BOOKS_EXAMPLES", "8")), stateful_step_count=8)
