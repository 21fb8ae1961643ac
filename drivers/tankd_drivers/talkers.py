"""Tells a feed's senders apart. Two inclinometers differ in zero and perhaps in sign, so their values must not mix."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from tankd_drivers.model import Device, Fault, fault

ANGLES = ("pitch", "roll")
MOST_REMEMBERED = 4


class Origin(NamedTuple):
    sentence: str = ""
    """With its talker, such as IIXDR."""
    tag: str = ""
    """The source that its tag block names."""
    address: str = ""
    """The host:port that its datagram came from."""
    label: str = ""
    """The value's name within an XDR sentence."""

    @property
    def host(self) -> str:
        return self.address.rpartition(":")[0]

    @property
    def receiver(self) -> str:
        """The same for all the sentences of one satellite receiver."""
        return f"{self.sentence[:2]} {self.tag} {self.host}"

    def is_chosen_by(self, device: Device) -> bool:
        is_sentence = not device.sentences or self.sentence.endswith(device.sentences)
        return is_sentence and device.sender in (None, self.tag, self.host, self.address)


class Heard(NamedTuple):
    origin: Origin
    at_s: float
    is_repeated: bool


def recent(stored: Iterable[Sequence[Any]], oldest_s: float) -> tuple[Heard, ...]:
    return tuple(Heard(Origin(*origin), at_s, is_repeated) for origin, at_s, is_repeated in stored if at_s >= oldest_s)


def with_another(heard: tuple[Heard, ...], origin: Origin, now_s: float) -> tuple[Heard, ...]:
    others = [it for it in heard if it.origin != origin]
    return (*others[1 - MOST_REMEMBERED :], Heard(origin, now_s, len(others) < len(heard)))


def conflict(heard: tuple[Heard, ...], field: str) -> Fault | None:
    """Whether the last one heard conflicts with another, and which key would choose between them."""
    *others, latest = heard
    for other in others:
        one, two = sorted([other.origin, latest.origin])
        # A receiver gives its time in several sentences and under several talkers, and they agree.
        if one.sentence != two.sentence:
            if field in ANGLES:
                return fault("two-sources", first=one.sentence, second=two.sentence)
        elif one.label != two.label:
            return fault("two-names", first=one.label, second=two.label)
        elif one.tag != two.tag:
            return fault("two-senders", first=one.tag or one.address or "–", second=two.tag)
        # Some programs send each datagram from a new port, so only a port that is used again tells a sender.
        elif one.host != two.host or (not one.tag and (other.is_repeated or latest.is_repeated)):
            return fault("two-senders", first=one.address, second=two.address)
    return None
