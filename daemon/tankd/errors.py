"""The one error that users are meant to see."""


class InputError(Exception):
    """Bad input. Each fault names the file, the place and the cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults
