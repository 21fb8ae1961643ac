"""Scanners' own files: LAS and LAZ through laspy, and E57 through pye57. Both are in the extra `tankd[scanners]`."""

import struct
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from tankd.calibration.model import Array
from tankd.errors import InputError

Progress = Callable[[Path, int, int], None]
"""Told the file, the points read so far, and their total."""

SIGNATURES = (b"LASF", b"ASTM-E57")
_CHUNK = 500_000
# A wall that lies along a coarser grid would be moved by the rounding (GOST R 59144, 5.1, asks for 1 mm).
_COARSEST_MM = 2.0
_LAS_NOISE = (7, 18)


def read_scanner_file(path: Path, is_las: bool, unit: str, most_points: int, progress: Progress) -> Array:
    """The points in `unit`. The header's count is checked against the limit before any point is unpacked."""

    def counted(total: int) -> int:
        if total > most_points:
            raise InputError(f"{path}: {total:,} points is over the limit of {most_points:,}; export fewer")
        return total

    try:
        chunks = list(_las(path, unit, counted, progress) if is_las else _e57(path, unit, counted, progress))
    except ImportError as error:
        raise InputError(f"{path}: to read LAS, LAZ and E57, run: pip install 'tankd[scanners]'") from error
    except InputError:
        raise
    except Exception as error:  # each library has faults of many kinds for a damaged file
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"{path}: a damaged {'LAS or LAZ' if is_las else 'E57'} file: {cause:.150}") from error
    points = np.concatenate([np.empty((0, 3)), *chunks])
    if not len(points) or not np.isfinite(points).all():
        raise InputError(f"{path}: no points, or points that are not numbers")
    return points


def _las(path: Path, unit: str, counted: Callable[[int], int], progress: Progress) -> Iterator[Array]:
    import laspy

    with path.open("rb") as file:
        start, records = struct.unpack_from("<II", file.read(104), 96)
    if not 54 * records <= start <= path.stat().st_size:  # laspy would look for that many records, however long it took
        raise ValueError("its header does not fit its size")
    with laspy.open(path, read_evlrs=False) as reader:
        total, done = counted(reader.header.point_count), 0
        if (step_mm := max(reader.header.scales) * (1000 if unit == "m" else 1)) > _COARSEST_MM:
            raise InputError(
                f"{path}: its coordinates are rounded to {step_mm:g} mm; export it with a scale of 1 mm or finer"
            )
        for chunk in reader.chunk_iterator(_CHUNK):
            is_rejected = np.asarray(chunk.withheld, dtype=bool) | np.isin(np.asarray(chunk.classification), _LAS_NOISE)
            yield np.column_stack([chunk.x, chunk.y, chunk.z])[~is_rejected]
            progress(path, done := done + len(chunk), total)
    if done < total:
        raise ValueError(f"it ends after {done:,} of its {total:,} points")


def _e57(path: Path, unit: str, counted: Callable[[int], int], progress: Progress) -> Iterator[Array]:
    """Each of its scans is put in place by its own pose."""
    import pye57

    if unit != "m":
        raise InputError(f'{path}: an E57 file is always in metres, so give unit = "m"')
    with pye57.E57(str(path)) as file:
        counts = [file.get_header(index).point_count for index in range(file.scan_count)]
        total = counted(sum(counts))
        for index in np.flatnonzero(counts).tolist():
            scan = file.read_scan(index, ignore_missing_fields=True)
            yield np.column_stack([scan[f"cartesian{axis}"] for axis in "XYZ"]).astype(np.float64)
            progress(path, sum(counts[: index + 1]), total)
