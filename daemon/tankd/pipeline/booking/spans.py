"""When one tank rested, flowed or went unseen. This is the evidence from which cargo is booked."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from statistics import median

from tankd.ledger.cargo.gaugings import UNSETTLED, TankGauging, has_moved, lie_alike, reading_error_m3, tank_change
from tankd.metrology.tank import Tank
from tankd.pipeline.booking.records import Label, Span
from tankd.settings.vessel_keys import LoadingKeys
from tankd.times import unix_time
from tankd.words import Message

SAMPLES = 20
"""In `settle_s`."""
REBOUND_SHARE = 0.005
"""Of a tank's capacity. Foam, or oil that drains back, turns a level by less than this as a flow ends."""
SAME_SHARE = 0.0001
"""Of a tank's capacity: gaugings whose errors differ by less are as good as each other."""
CLOSING_WINDOWS = 3
"""By so many times `settle_s` after a flow, the level has been averaged for as long as it ever is."""
KEEP_BETTER_S = 86400.0
"""For so long, a rest's gauging is not given up for a later one that is less certain."""
MOST_SPANS = 16
READING_OLD, MISSED_START, MISSED_FLOW = Message("reading-old"), Message("missed-start"), Message("missed-flow")

Labels = Callable[[bool], Label]
"""What a flow would now be of, if it rises and if it falls."""


class Track:
    """A gap is only ever the first span or the last. Once the tank is seen again, it either rested or flowed."""

    def __init__(self, tank: Tank, keys: LoadingKeys, spans: Iterable[Span] = ()) -> None:
        self.tank, self._keys = tank, keys
        self.latest: TankGauging | None = None
        """The last few samples, rid of a spike."""
        self._samples: deque[tuple[float, TankGauging]] = deque()
        self._rested: deque[TankGauging] = deque(maxlen=min(max(round(4 * keys.quiet_s / keys.settle_s), 4), 100))
        """One for each half window of the last rest, over twice `quiet_s`. A slower drift is not a flow."""
        self.restart(spans)

    def restart(self, spans: Iterable[Span]) -> None:
        self.spans, self._rested_s = list(spans), 0.0
        self._gap: Span | None = None
        """One that has just ended."""
        self._rested.clear()
        seen = [it for it in self.spans if it.kind != "gap"]
        self._rested.extend(it.gauging for it in seen[-1:] if it.kind == "rest")
        if self.known:
            self._mark = self._furthest = self.known
            self._furthest_s = self.spans[-1].to_s

    @property
    def known(self) -> TankGauging | None:
        """Its last gauging with a volume."""
        if self.latest and self.spans and self.spans[-1].kind != "gap":
            return self.latest
        return next((it.gauging for it in reversed(self.spans) if it.kind != "gap"), None)

    def lose(self, now_s: float, gauging: TankGauging, doubt: Message | None = None) -> None:
        """The tank cannot be seen."""
        self._samples.clear()
        self.latest, spans = gauging, self.spans
        gap = spans.pop() if spans and spans[-1].kind == "gap" else None
        from_s = gap.from_s if gap else spans[-1].to_s if spans else now_s
        spans.append(Span("gap", from_s, now_s, gauging, doubt=doubt or (gap.doubt if gap else None)))

    def see(self, now_s: float, gauging: TankGauging, is_flowing: bool, labels: Labels) -> None:
        samples, spans, settle_s = self._samples, self.spans, self._keys.settle_s
        samples.append((now_s, gauging))
        while len(samples) > 3 and now_s - samples[0][0] > settle_s / 2:
            samples.popleft()
        self.latest = latest = _middle([it for _, it in samples][-3:])
        if len(spans) > 1 and spans[-1].kind == "gap":
            self._gap, self._rested_s = replace(spans.pop(), to_s=now_s), now_s
        elif self._gap and now_s - self._gap.to_s > settle_s:
            self._gap = None
        if not spans or spans[-1].kind == "gap":
            spans.append(Span("rest", now_s, now_s, latest.doubted(UNSETTLED)))
        elif spans[-1].kind == "rest":
            self._follow_rest(now_s, latest, is_flowing, labels)
        else:
            self._follow_flow(now_s, latest, is_flowing, labels)

    def close(self, first_s: float, last_s: float) -> None:
        """The flows that began between these times are booked. What no open flow needs is dropped."""
        spans = [
            replace(it, is_booked=True) if it.kind == "flow" and first_s <= it.from_s <= last_s else it
            for it in self.spans
        ]
        start = 0
        for at, span in enumerate(spans):
            if span.kind == "flow" and not span.is_booked:
                break
            if span.kind == "flow" or (span.kind == "gap" and span.from_s <= last_s):
                start = at + (at + 1 < len(spans) and spans[at + 1].kind == "rest")
        self.spans = spans[start:]

    def _follow_rest(self, now_s: float, latest: TankGauging, is_flowing: bool, labels: Labels) -> None:
        rest, settle_s = self.spans[-1], self._keys.settle_s
        for before in (rest.gauging, *list(self._rested)[:1]):
            if has_moved(self.tank, before, latest):
                if not self._is_back(latest, 3):
                    self.spans[-1] = replace(rest, gauging=before)
                    self._begin_flow(self._gap.from_s if self._gap else rest.to_s, now_s, latest, labels)
                return
        self.spans[-1] = replace(rest, to_s=now_s)
        if not is_flowing and now_s - rest.from_s >= settle_s and now_s - self._rested_s >= settle_s / 2:
            self._renew(now_s)

    def _follow_flow(self, now_s: float, latest: TankGauging, is_flowing: bool, labels: Labels) -> None:
        spans, tank = self.spans, self.tank
        spans[-1] = flow = replace(spans[-1], gauging=latest.doubted(UNSETTLED))
        if ((latest.volume_m3 or 0.0) > (self._furthest.volume_m3 or 0.0)) == flow.rises:
            self._furthest, self._furthest_s = latest, flow.to_s
        if not has_moved(tank, self._mark, latest):
            seen_s = max(flow.to_s, self._gap.to_s if self._gap else 0.0)
            if not is_flowing and now_s - seen_s >= self._keys.settle_s:
                self._rested.clear()
                spans.append(Span("rest", flow.to_s, now_s, flow.gauging))
                self._renew(now_s)
            return
        if self._is_back(latest, 2):
            return
        back, incoming = tank_change(tank, self._furthest, latest), flow.label.incoming
        planned = labels(True).incoming if flow.rises and self._furthest is latest else None
        if back and back.passes(REBOUND_SHARE * tank.capacity_m3):
            spans[-1] = replace(flow, to_s=self._furthest_s, gauging=self._furthest.doubted(UNSETTLED))
            self._begin_flow(self._furthest_s, now_s, latest, labels)
        elif flow.is_booked or (planned and incoming and planned.name != incoming.name):
            spans[-1] = replace(flow, gauging=self._mark.doubted(UNSETTLED))
            self._begin_flow(flow.to_s, now_s, latest, labels)
        elif self._rises(spans[-2].gauging, latest) != flow.rises:  # it began with a ripple the other way
            self._begin_flow(spans.pop().from_s, now_s, latest, labels)
        else:
            doubt = MISSED_FLOW if self._gap and self._gap.doubt else flow.doubt
            spans[-1], self._mark = replace(flow, to_s=now_s, doubt=doubt), latest
            self._furthest_s = now_s if self._furthest is latest else self._furthest_s

    def _begin_flow(self, from_s: float, now_s: float, latest: TankGauging, labels: Labels) -> None:
        gap, rises = self._gap, self._rises(self.spans[-1].gauging, latest)
        doubt = (gap.doubt or (READING_OLD if gap.to_s - gap.from_s > self._keys.quiet_s else None)) if gap else None
        self.spans.append(Span("flow", from_s, now_s, latest.doubted(UNSETTLED), rises, labels(rises), doubt))
        self._mark = self._furthest = latest
        self._furthest_s = now_s
        if len(self.spans) > MOST_SPANS:
            self._drop_a_pause()

    def _rises(self, old: TankGauging, new: TankGauging) -> bool:
        return (change := tank_change(self.tank, old, new)) is not None and change.m3 > 0

    def _is_back(self, gauging: TankGauging, spans_ago: int) -> bool:
        """A level that was watched, and is at once back at its earlier rest, had no cargo behind it."""
        spans = self.spans
        if self._gap or gauging.doubt or len(spans) < spans_ago or spans[-spans_ago].kind != "rest":
            return False
        if spans[1 - spans_ago].is_booked or has_moved(self.tank, spans[-spans_ago].gauging, gauging):
            return False
        spans[-spans_ago:] = [replace(spans[-spans_ago], to_s=spans[-1].to_s)]
        if spans_ago > 2:
            self._rested.clear()
        return True

    def _renew(self, now_s: float) -> None:
        """The newest half window is left out where it can be, since a trickle may have begun in it."""
        self._rested_s, spans = now_s, self.spans
        self._rested.append(_middle([it for _, it in self._samples]))
        old, new = spans[-1].gauging, self._best(list(self._rested)[:-1] or list(self._rested))
        is_closing = len(spans) > 2 and spans[-2].kind == "flow" and not spans[-2].is_booked
        is_late = is_closing and now_s - spans[-1].from_s > CLOSING_WINDOWS * self._keys.settle_s
        is_kept = self._is_better(old, new) and abs(unix_time(new.time) - unix_time(old.time)) < KEEP_BETTER_S
        if old.doubt == UNSETTLED or self._is_better(new, old) or not (is_late or is_kept):
            spans[-1] = replace(spans[-1], gauging=new)
        if is_closing:
            self._is_back(spans[-1].gauging, 3)

    def _best(self, gaugings: Sequence[TankGauging]) -> TankGauging:
        """Of the surest, the newest that is as near their median as half of them are. It is real, unlike a mean."""
        surest = min(gaugings, key=lambda it: (_flaws(it), reading_error_m3(self.tank, it)))
        good = [it for it in gaugings if not self._is_better(surest, it)]
        # The factor takes the residue by its observed volume, so the cargo must be as warm as when the flow begins.
        good = [it for it in good if _apart_c(it, good[-1]) <= self.tank.errors.temperature_c]
        changes_m3 = [change.m3 if (change := tank_change(self.tank, surest, it)) else 0.0 for it in good]
        middle_m3 = sorted(changes_m3)[len(good) // 2]
        usual_m3 = median(offs_m3 := [round(abs(it - middle_m3), 6) for it in changes_m3])
        return [it for it, off_m3 in zip(good, offs_m3, strict=True) if off_m3 <= usual_m3][-1]

    def _is_better(self, one: TankGauging, other: TankGauging) -> bool:
        """An inclinometer that has come into doubt with no change of trim makes a gauging no worse."""
        if _flaws(one) != _flaws(other):
            return _flaws(one) < _flaws(other)
        gain_m3 = reading_error_m3(self.tank, other) - 2 * reading_error_m3(self.tank, one)
        return gain_m3 > SAME_SHARE * self.tank.capacity_m3 and not (other.doubts_attitude and lie_alike(one, other))

    def _drop_a_pause(self) -> None:
        """The shortest, and if possible one between like flows. A trickle is a long row of these."""
        spans, pauses = self.spans, []
        for at in range(2, len(spans) - 2):
            one, rest, other = spans[at - 1 : at + 2]
            if rest.kind == "rest" and not (one.is_booked or other.is_booked):
                pauses.append((one.label != other.label, one.rises != other.rises, rest.to_s - rest.from_s, at))
        if pauses:
            *_, at = min(pauses)
            one, _, other = spans[at - 1 : at + 2]
            doubt = one.doubt or (MISSED_FLOW if other.doubt in (MISSED_START, MISSED_FLOW) else None)
            spans[at - 1 : at + 2] = [replace(other, from_s=one.from_s, doubt=doubt)]


def _flaws(gauging: TankGauging) -> int:
    return bool(gauging.doubt) + gauging.is_wedge_unseen + (gauging.total_m3 is None)


def _apart_c(one: TankGauging, other: TankGauging) -> float:
    one_c, other_c = one.result.temperature_c, other.result.temperature_c
    return 0.0 if one_c is None or other_c is None else abs(one_c - other_c)


def _middle(gaugings: Sequence[TankGauging]) -> TankGauging:
    sound = [it for it in gaugings if not it.doubt]
    ranked = sorted(sound if 2 * len(sound) > len(gaugings) else gaugings, key=lambda it: it.volume_m3 or 0.0)
    return ranked[len(ranked) // 2]
