"""An array as the native calls take it where it lies: an address, a shape and strides."""

import math
from dataclasses import dataclass
from typing import Any, Self, TypeGuard

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Strided:
    address: int
    shape: tuple[int, ...]
    #: In values.
    strides: tuple[int, ...]
    dtype: np.dtype[Any]
    #: Keeps the memory alive.
    owner: object

    @property
    def itemsize(self) -> int:
        return self.dtype.itemsize

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.itemsize

    @property
    def is_contiguous(self) -> bool:
        return self.strides == in_values(self.shape, None, self.itemsize)

    @classmethod
    def of(cls, array: NDArray[Any]) -> Self:
        """For an array that `lies_well`."""
        strides = in_values(array.shape, array.strides, array.itemsize)
        return cls(array.ctypes.data, array.shape, strides, array.dtype, array)


def lies_well(array: Any) -> TypeGuard[NDArray[Any]]:
    """Whether it is a plain NumPy array of native floats that can be used where it lies."""
    return (
        type(array) is np.ndarray
        and array.dtype in (np.float32, np.float64)
        and array.flags.aligned
        and not any(stride % array.itemsize for stride in array.strides)
    )


def in_values(shape: tuple[int, ...], strides: Any, itemsize: int) -> tuple[int, ...]:
    """From strides in bytes, or None for C order. One that is never taken becomes C order's."""
    usual = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    if strides is None or 0 in shape:
        return tuple(usual)
    axes = list(zip(shape, strides, usual, strict=True))
    if any(length > 1 and stride % itemsize for length, stride, _ in axes):
        raise ValueError(
            f"the array's strides {tuple(strides)} are not multiples of its values' size; "
            "pass an aligned copy"
        )
    return tuple(stride // itemsize if length > 1 else plain for length, stride, plain in axes)
