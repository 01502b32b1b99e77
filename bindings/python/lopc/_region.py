"""NumPy's basic indices as the box that the library decodes, and what is left to do on that."""

import operator
from dataclasses import dataclass
from types import EllipsisType
from typing import Any, Self, SupportsIndex, TypeAlias

import numpy as np

_Item: TypeAlias = SupportsIndex | slice | EllipsisType
Index: TypeAlias = _Item | tuple[_Item, ...]


@dataclass(frozen=True)
class Region:
    ranges: list[tuple[int, int]]
    """The least box that holds the points."""
    steps: list[int]
    shape: tuple[int, ...]
    """Of the result, which lacks the axes that were given as one index."""

    @classmethod
    def of(cls, index: Index, shape: tuple[int, ...]) -> Self:
        items: list[Any] = list(index) if isinstance(index, tuple) else [index]
        dots = [place for place, item in enumerate(items) if item is ...]
        if len(dots) > 1 or len(items) - len(dots) > len(shape):
            raise IndexError(f"`region` is {index!r}, but the stream has the shape {shape}")
        place = dots[0] if dots else len(items)
        items[place : place + 1] = [slice(None)] * (len(shape) - len(items) + len(dots))
        chosen = [_points(item, length) for item, length in zip(items, shape, strict=True)]
        return cls(
            [(min(it[0], it[-1]), max(it[0], it[-1]) + 1) if it else (0, 0) for it in chosen],
            [it.step for it in chosen],
            tuple(
                len(it) for it, item in zip(chosen, items, strict=True) if isinstance(item, slice)
            ),
        )

    @property
    def box_shape(self) -> tuple[int, ...]:
        return tuple(end - start for start, end in self.ranges)

    @property
    def is_box(self) -> bool:
        return all(step == 1 for step in self.steps)

    def pick(self, box: Any) -> Any:
        """The result, from the values of the box."""
        return box[(*(slice(None, None, step) for step in self.steps), ...)].reshape(self.shape)


def _points(item: Any, length: int) -> range:
    if isinstance(item, slice):
        return range(*item.indices(length))
    if isinstance(item, bool | np.bool_) or not hasattr(item, "__index__") or np.ndim(item):
        raise TypeError(
            f"`region` holds {item!r}; give slices and whole numbers, as np.s_[2:9, :, 5]"
        )
    if not -length <= (index := operator.index(item)) < length:
        raise IndexError(f"`region` has the index {index} on an axis of length {length}")
    return range(index % length, index % length + 1)
