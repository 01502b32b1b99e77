"""The keywords that decide the bytes of a stream, checked, as the native calls take them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from . import _arguments, _grid
from ._arguments import Bound
from ._grid import Axes, Fill, Ghost, Keep


@dataclass(frozen=True)
class Settings:
    """Axes are counted from the front. Which options go together is for the library to say."""

    bound: Bound
    fills: Sequence[float] = ()
    codec: str | None = None
    seams: Sequence[int] = ()
    rewritable: bool = False
    keep: Sequence[str] = ()
    periodic: Sequence[int] = ()
    independent: Sequence[int] = ()
    ghost: Sequence[tuple[int, int]] | None = None
    valid_range: tuple[float, float] | None = None
    value_range: tuple[float, float] | None = None
    pad_to: Sequence[int] | None = None

    @classmethod
    def parse(
        cls,
        shape: Sequence[int],
        *,
        abs: float | None = None,
        noa: float | None = None,
        rel: float | None = None,
        fill: Fill = None,
        codec: str | None = None,
        seams: Iterable[int] | int | None = None,
        rewritable: bool = False,
        keep: Keep = None,
        periodic: Axes = None,
        independent: Axes = None,
        ghost: Ghost = None,
        valid_range: Sequence[float] | None = None,
        value_range: Sequence[float] | None = None,
        pad_to: Sequence[int] | None = None,
    ) -> Self:
        """From the keywords of `compress`, for an array of this shape."""
        rank = len(shape)
        separate = _grid.axes("independent", independent, rank)
        outside = [axis for axis in range(rank) if axis not in mesh(shape, separate)]
        cells = _grid.ghost(ghost, rank, outside)
        return cls(
            _arguments.bound(abs, noa, rel),
            _grid.markers(fill),
            None if codec is None else _arguments.name("codec", codec),
            _arguments.axes(seams, rank),
            bool(rewritable),
            _grid.keep(keep),
            _grid.axes("periodic", periodic, rank),
            separate,
            cells if any(map(any, cells)) else None,
            _grid.ends("valid_range", valid_range),
            _grid.ends("value_range", value_range),
            None if pad_to is None else _grid.lengths("pad_to", pad_to),
        )

    def interior(self, shape: Sequence[int]) -> tuple[slice, ...]:
        """Where the points that are no ghost cells lie in an array of this shape."""
        ghost = self.ghost or [(0, 0)] * len(shape)
        return tuple(
            slice(before, max(before, length - after))
            for length, (before, after) in zip(shape, ghost, strict=True)
        )


def mesh(shape: Sequence[int], independent: Sequence[int]) -> list[int]:
    """The axes along which points have neighbours: the last three that are longer than 1."""
    return [axis for axis, length in enumerate(shape) if length > 1 and axis not in independent][
        -3:
    ]
