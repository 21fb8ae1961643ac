"""The events that the log writes about itself."""

from dataclasses import dataclass

from tankd.pipeline.items import Happening


@dataclass(frozen=True)
class Unlogged(Happening):
    count: int
