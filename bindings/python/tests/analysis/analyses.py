"""Analyses as users run them, by other people's code. Each gives a result that `==` can compare.

Missing points are NaN here.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import gudhi
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal
from skimage.feature import peak_local_max
from skimage.morphology import h_maxima, local_maxima
from skimage.segmentation import watershed as flood

Array: TypeAlias = NDArray[Any]
Diagram: TypeAlias = list[tuple[int, tuple[float, float]]]


def both_ways(field: Array, hole: float) -> Iterator[Array]:
    """The field and its negative, each with `hole` at the missing points."""
    for signed in (field, -field):
        yield np.where(np.isnan(field), hole, signed).astype(field.dtype)


def window_peaks(field: Array, periodic: Sequence[int] = (), size: int = 3) -> list[bytes]:
    """SciPy's peaks and pits: the points that are the greatest or the least of their window."""
    modes = ["wrap" if axis in periodic else "nearest" for axis in range(field.ndim)]
    return [
        (ndimage.maximum_filter(values, size, mode=modes) == values).tobytes()
        for values in both_ways(field, -np.inf)
    ]


def row_peaks(field: Array) -> list[list[int]]:
    """SciPy's `find_peaks` along the last axis."""
    rows = next(both_ways(field, -np.inf)).reshape(-1, field.shape[-1])
    return [signal.find_peaks(row)[0].tolist() for row in rows]


def image_peaks(field: Array) -> list[object]:
    """scikit-image's peaks and plateaus, with face neighbours alone and with all."""
    found: list[object] = []
    for values in both_ways(field, -np.inf):
        for connectivity in (1, field.ndim):
            found.append(local_maxima(values, connectivity=connectivity).tobytes())
        found.append(sorted(peak_local_max(values, exclude_border=False).tolist()))
    return found


def tall_peaks(field: Array, height: float) -> list[bytes]:
    """scikit-image's `h_maxima`. The field has no missing points."""
    return [h_maxima(values, height).tobytes() for values in (field, -field)]


def watershed(field: Array) -> bytes:
    """scikit-image's. The field has neither ties nor missing points."""
    return bytes(flood(field, connectivity=field.ndim).tobytes())


def basins(field: Array, periodic: Sequence[int] = ()) -> list[bytes]:
    """Where each point ends if it always steps to the highest, or the lowest, of its neighbours."""

    def framed(array: Array, wall: float) -> Array:
        for axis in range(array.ndim):
            widths = [(int(other == axis),) * 2 for other in range(array.ndim)]
            wraps = axis in periodic
            array = (
                np.pad(array, widths, "wrap")
                if wraps
                else np.pad(array, widths, constant_values=wall)
            )
        return array

    points = np.arange(field.size).reshape(field.shape)
    framed_points, ends = framed(points, -1), []
    for values in both_ways(field, -np.inf):
        around, best, step = framed(values, -np.inf), values.copy(), points.copy()
        for corner in np.ndindex((3,) * field.ndim):
            view = tuple(slice(at, at + n) for at, n in zip(corner, field.shape, strict=True))
            np.copyto(step, framed_points[view], where=around[view] > best)
            np.maximum(best, around[view], out=best)
        end = np.where(np.isnan(field), points, step).ravel()
        while not np.array_equal(end[end], end):
            end = end[end]
        ends.append(end.tobytes())
    return ends


def on_cubes(values: Array, periodic: Sequence[int]) -> Diagram:
    """GUDHI's diagram with the values on the cubes of the grid."""
    return _cubical(values, periodic, "top_dimensional_cells")


def on_vertices(values: Array, periodic: Sequence[int]) -> Diagram:
    """GUDHI's diagram with the values on the vertices of the cubes."""
    return _cubical(values, periodic, "vertices")


def _cubical(values: Array, periodic: Sequence[int], cells: str) -> Diagram:
    wraps = [axis in periodic for axis in range(values.ndim)]
    cubes = gudhi.PeriodicCubicalComplex(**{cells: values.astype(float)}, periodic_dimensions=wraps)
    return _lasting(cubes.persistence(2))


def on_mesh(values: Array, periodic: Sequence[int]) -> Diagram:
    """GUDHI's diagram on TTK's mesh. A periodic axis needs three points.

    The mesh has a simplex for each order in which one can step forward along z and y and back along
    x. The order of the simplices is that of their highest vertices.
    """
    points = np.arange(values.size).reshape(values.shape)[..., ::-1]
    cells = tuple(slice(None if axis in periodic else -1) for axis in range(values.ndim))
    tree = gudhi.SimplexTree()
    for size in range(values.ndim + 1):
        for axes in itertools.permutations(range(values.ndim)):
            path = itertools.accumulate(
                axes, lambda at, axis: np.roll(at, -1, axis), initial=points
            )
            for face in itertools.combinations(
                [corner[cells].ravel() for corner in path], size + 1
            ):
                corners = np.array(face)
                tree.insert_batch(corners, values.astype(float).ravel()[corners].max(axis=0))
    return _lasting(tree.persistence(2, persistence_dim_max=True))


def _lasting(pairs: Diagram) -> Diagram:
    return sorted((dimension, ends) for dimension, ends in pairs if ends[0] < ends[1])


COMPLEXES: tuple[Callable[[Array, Sequence[int]], Diagram], ...] = (on_cubes, on_vertices, on_mesh)


def diagrams(field: Array, periodic: Sequence[int] = ()) -> list[Diagram]:
    """On all three complexes, upwards and downwards, with missing points last and first."""
    holes = (np.inf, -np.inf) if np.isnan(field).any() else (np.inf,)
    return [
        diagram(values, periodic)
        for hole in holes
        for values in both_ways(field, hole)
        for diagram in COMPLEXES
    ]


def subsets(axes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    for size in range(len(axes) + 1):
        yield from itertools.combinations(axes, size)


def all_diagrams(field: Array, periodic: Sequence[int] = ()) -> list[list[Diagram]]:
    """`diagrams` in every orientation of the mesh, with any of the periodic axes wrapped."""
    return [
        diagrams(np.flip(field, flipped), wrapped)
        for flipped in subsets(range(field.ndim - 1))
        for wrapped in subsets(periodic)
    ]
