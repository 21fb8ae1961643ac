"""The one error that users are meant to see."""

from tankd.words import Message


class InputError(Exception):
    """Bad input. Each fault names the file, the place and the cause.

    A fault that can reach the page is a Message. One that only a terminal shows may be plain English.
    """

    def __init__(self, *faults: Message | str) -> None:
        super().__init__("\n".join(map(str, faults)))
        self.faults = faults


class NotFoundError(InputError):
    """There is no such tank, loading or paper."""
