"""The faces and the blocks joined into one closed surface, by manifold3d."""

from collections.abc import Iterable

import numpy as np
from manifold3d import Manifold, Mesh64, OpType

from tankd.calibration.cloud.blocks import Block
from tankd.calibration.cloud.sheet import Sheet
from tankd.calibration.cloud.wedges import Wedge
from tankd.calibration.model import Array

_FAR_MM = 200_000.0


def enclosed(sheets: Iterable[Sheet]) -> Manifold:
    return Manifold.batch_boolean([_inside_of(sheet) for sheet in sheets], OpType.Intersect)


def box(bounds: Array) -> Manifold:
    return Manifold.cube(tuple(bounds[1] - bounds[0])).translate(tuple(bounds[0]))


def without(body: Manifold, blocks: Iterable[Block], wedges: Iterable[Wedge]) -> Manifold:
    for wedge in wedges:
        body = body.trim_by_plane(tuple(-wedge.plane.outward), -wedge.plane.offset_mm)
    return Manifold.batch_boolean([body, *(box(block.bounds) for block in blocks)], OpType.Subtract)


def joined(body: Manifold, recess_solids: Iterable[Manifold]) -> Manifold:
    return Manifold.batch_boolean([body, *recess_solids], OpType.Add)


def turned(body: Manifold, axes: Array) -> Manifold:
    return body.transform(np.column_stack([axes, np.zeros(3)]))


def triangles_mm(body: Manifold) -> Array:
    mesh = body.to_mesh64()
    return np.asarray(mesh.vert_properties, dtype=np.float64)[np.asarray(mesh.tri_verts), :3]


def _inside_of(sheet: Sheet) -> Manifold:
    """The face, carried flat far beyond its edges, with a skirt from there and a lid far across the tank."""
    grid = np.pad(sheet.mesh(), ((2, 2), (2, 2), (0, 0)), "edge")
    grid[:2, :, 0], grid[-2:, :, 0], grid[:, :2, 1], grid[:, -2:, 1] = -_FAR_MM, _FAR_MM, -_FAR_MM, _FAR_MM
    grid[[0, -1], :, 2] = grid[:, [0, -1], 2] = _FAR_MM
    numbers = np.arange(grid.shape[0] * grid.shape[1]).reshape(grid.shape[:2])
    a, b, c, d = (part.ravel() for part in (numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]))
    rim = np.concatenate([numbers[0, :-1], numbers[:-1, -1], numbers[-1, :0:-1], numbers[:0:-1, 0]])
    lid = np.column_stack([np.roll(rim, -1), rim, np.full(len(rim), numbers.size)])
    triangles = np.concatenate([np.column_stack([a, b, c]), np.column_stack([a, c, d]), lid])
    if np.linalg.det(sheet.axes) < 0:
        triangles = triangles[:, ::-1]
    corners = sheet.centre + np.vstack([grid.reshape(-1, 3), [0, 0, _FAR_MM]]) @ sheet.axes
    return Manifold(Mesh64(np.ascontiguousarray(corners), np.ascontiguousarray(triangles, dtype=np.uint64)))
