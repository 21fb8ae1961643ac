"""A tank's shape as a text STL file, in millimetres: what `tankd calibrate` writes for a scanned tank."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tankd.errors import InputError
from tankd.files.toml_file import Place, TomlFile
from tankd.metrology.solid import Solid
from tankd.metrology.tank import Shape
from tankd.settings.tank_keys import ShapeKeys

# The daemon keeps every tank's triangles, and goes through them at each gauging.
MOST_TRIANGLES = 2000
_LARGEST_BYTES = 1000 * MOST_TRIANGLES
_LARGEST_MM = 500_000


def stl_text(triangles_mm: NDArray[np.float64]) -> str:
    lines = ["solid tank"]
    for corners in triangles_mm:
        normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
        normal /= np.linalg.norm(normal) or 1.0
        lines += ["facet normal {:z.4f} {:z.4f} {:z.4f}".format(*normal), "outer loop"]
        lines += ["vertex {:z.2f} {:z.2f} {:z.2f}".format(*corner) for corner in corners]
        lines += ["endloop", "endfacet"]
    return "\n".join([*lines, "endsolid tank\n"])


def mesh_shape(toml: TomlFile, tank: Place, keys: ShapeKeys) -> Shape | None:
    """None, with the fault noted, if the file is unsound or is another tank's."""
    try:
        solid = read_mesh(toml.folder / str(keys.file))
    except InputError as error:
        toml.fault((*tank, "shape", "file"), str(error))
        return None
    gauge_m = np.array([keys.gauge_from_aft_mm, keys.gauge_to_starboard_mm, keys.datum_height_mm]) / 1000
    if abs(1000 * solid.length_m - keys.length_mm) > 5:
        cause = f"{keys.file} is {1000 * solid.length_m:.0f} mm long; is it another tank's?"
        toml.fault((*tank, "shape", "length_mm"), cause)
    elif (gauge_m < solid.triangles.min(axis=(0, 1))).any() or (gauge_m > solid.triangles.max(axis=(0, 1))).any():
        toml.fault((*tank, "shape"), "the gauge stands outside the tank")
    x_m, y_m, datum_m = gauge_m.tolist()
    return Shape(solid, x_m, y_m, datum_m, hanging=keys.hanging)


def read_mesh(path: Path) -> Solid:
    """Raises InputError unless the triangles close up, as they do not in a file that is damaged or cut short."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', error)}") from error
    text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8", "replace")
    rows = re.findall(r"vertex\s+(\S+)\s+(\S+)\s+(\S+)", text)
    if len(data) > _LARGEST_BYTES or len(rows) > 3 * MOST_TRIANGLES:
        raise InputError(f"{path}: larger than the limit of {MOST_TRIANGLES} triangles")
    try:
        triangles_mm = np.array(rows, dtype=np.float64).reshape(-1, 3, 3)
    except ValueError:
        triangles_mm = np.empty((0, 3, 3))
    if not len(triangles_mm) or not (np.abs(triangles_mm) < _LARGEST_MM).all():
        raise InputError(f"{path}: not a whole text STL file, as `tankd calibrate` writes it")
    corners = [[tuple(corner) for corner in triangle] for triangle in triangles_mm.tolist()]
    edges = Counter((triangle[at - 1], triangle[at]) for triangle in corners for at in range(3))
    if opened := next((start for (start, end), count in edges.items() if edges[end, start] != count), None):
        raise InputError(f"{path}: the surface is open at {opened}; copy the file from the survey's results again")
    if abs(triangles_mm[:, :, 2].min()) > 50 or triangles_mm[:, :, 2].max() < 100:
        raise InputError(f"{path}: the corners must be in millimetres, with heights from the tank's lowest point")
    return Solid(triangles_mm / 1000)
