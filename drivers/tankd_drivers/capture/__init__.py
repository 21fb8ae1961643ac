"""Raw timed bytes on disk, and their replay. The format is described in docs/instruments.md."""

from tankd_drivers.capture.files import CaptureError
from tankd_drivers.capture.reader import Note, TimedBytes, files_between, replay, timed_bytes
from tankd_drivers.capture.writer import CaptureWriter

__all__ = ["CaptureError", "CaptureWriter", "Note", "TimedBytes", "files_between", "replay", "timed_bytes"]
