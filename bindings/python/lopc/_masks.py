"""How a masked array's mask travels in a stream, which knows only missing values.

A masked point is stored as a NaN with a payload of its own, so other readers see NaN, and NaNs that
were not masked stay so. The stream declares +∞ as its fill. That changes nothing, since infinities
are missing anyway, but it spares every other stream the search for such points.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _cuda
from ._arrays import Array

TAG = math.inf

# Quiet NaNs that turn into each other when the type is converted.
_MASKED: dict[int, np.unsignedinteger[Any]] = {
    4: np.uint32(0x7FC0_4D4B),
    8: np.uint64(0x7FF8_09A9_6000_0000),
}


def filled(source: Any, fill: float | None) -> tuple[Array, bool]:
    """A plain array with the masked points made missing, and whether `source` has a mask."""
    if type(source) is np.ndarray:
        return _arrays.plain(source), False
    array = with_mask(source)
    mask = np.ma.getmask(array)
    if not np.any(mask):
        return _arrays.plain(np.asarray(array)), False
    values = np.array(np.asarray(array), _arrays.float_type(array.dtype), order="C")
    if fill is None or math.isnan(fill):
        bits = _MASKED[values.itemsize]
        np.copyto(values.view(bits.dtype), bits, where=mask)
    else:
        with np.errstate(over="ignore"):  # The native call names a fill that does not fit.
            np.copyto(values, fill, where=mask)
    return values, True


def is_lazy(source: Any) -> bool:
    """Whether it is a Dask array, or wraps one."""
    return getattr(source, "__dask_graph__", lambda: None)() is not None


def with_mask(source: Any) -> NDArray[Any]:
    """NumPy's conversions drop the masks of a Dask array's blocks and of the arrays in a list."""
    if not isinstance(source, np.ndarray) and _cuda.is_on_a_gpu(source):
        raise TypeError("this call works in host memory; copy the device array there first")
    if isinstance(source, list | tuple) and not all(map(np.isscalar, source)):
        source = np.ma.stack([with_mask(item) for item in source])
    if hasattr(source, "__dlpack__") and not hasattr(source, "__array__"):
        return np.from_dlpack(source)
    # Unlike `np.asarray`, this keeps the mask of a netCDF4 variable.
    array: NDArray[Any] = np.asanyarray(source.compute() if is_lazy(source) else source)
    return array


def mask_of(values: Array, fill: float | None) -> NDArray[np.bool_]:
    """The points of a decoded field that were masked, or else those that hold its fill."""
    if fill is None:
        return np.zeros(values.shape, bool)
    bits = _MASKED[values.itemsize]
    return np.asarray(values.view(bits.dtype) == bits if fill == TAG else values == fill)
