"""What the HDF5 filter and the codecs for both Zarr formats share: their options, and the calls."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _arrays, _grid, _native, _warnings
from ._arguments import Codec, Stream
from ._arrays import Array
from ._codec import decompress
from ._settings import Settings

Axis: TypeAlias = tuple[tuple[int, ...], tuple[int, int | None] | None]
"""The lengths of the chunks along an axis, or one for all; and, where the store tells them, the
array's length and the most that it may grow to."""


@dataclass(frozen=True)
class ChunkOptions:
    abs: float
    fill: float | None
    codec: Codec
    seams: bool | tuple[int, ...]

    def __init__(
        self,
        abs: float | None = None,
        *,
        fill: float | None = None,
        codec: Codec = "dense",
        seams: bool | Iterable[int] = True,
        noa: None = None,
    ) -> None:
        if noa is not None:
            raise ValueError(
                "`noa` cannot be used in a chunked store, where each chunk would take its bound "
                "from its own range; give `abs=lopc.absolute_bound(array, noa=...)`"
            )
        if abs is None:
            raise ValueError("no error bound; give `abs`, which `lopc.absolute_bound` can compute")
        if codec not in ("dense", "fast"):
            raise ValueError(f"`codec` is {codec!r}; choose 'dense' or 'fast'")
        if seams is None:
            raise TypeError("`seams` is None; give True, False or axis numbers")
        if not isinstance(seams, bool):
            seams = tuple(_arguments.axis_numbers(seams))
        if codec == "fast" and seams:
            raise ValueError(
                "the codec 'fast' has no seams, so the order would break at chunk borders; "
                "choose 'dense', or accept that with `seams=False`"
            )
        fill = _arguments.optional_number("fill", fill)
        # NaN and ±∞ are missing anyway, and JSON cannot hold them.
        fill = fill if fill is not None and math.isfinite(fill) else None
        checked = _arguments.bound(abs, None)[1], fill, codec, seams
        for name, value in zip(("abs", "fill", "codec", "seams"), checked, strict=True):
            object.__setattr__(self, name, value)

    def _configuration(self) -> dict[str, Any]:
        seams = self.seams if isinstance(self.seams, bool) else list(self.seams)
        return {"abs": self.abs, "fill": self.fill, "codec": self.codec, "seams": seams}

    def _has_named_seams(self) -> bool:
        return not isinstance(self.seams, bool) and bool(self.seams)

    def _with_all_seams(self) -> Self:
        other = copy.copy(self)
        object.__setattr__(other, "seams", True)
        return other

    def _store(
        self, axes: Sequence[Axis], fill_value: float = 0.0
    ) -> tuple[Settings, list[int] | None, Sequence[Axis]]:
        """An array with these options and its own fill value, as the native calls take it."""
        fill = _native.marker_of_fill_value(fill_value) if self.fill is None else self.fill
        seams = None if self.seams is True else _arguments.axes(self.seams, len(axes))
        return (
            Settings(("abs", self.abs), _grid.markers(fill), self.codec, rewritable=True),
            seams,
            axes,
        )

    def _compress(
        self,
        chunk: NDArray[np.floating[Any]],
        axes: Sequence[Axis] | None = None,
        fill_value: float = 0.0,
    ) -> bytes:
        store = self._store(axes or [((length,), None) for length in chunk.shape], fill_value)
        stream, found = _native.encode_chunk(
            store, _arrays.buffer(_arrays.plain(chunk)), chunk.shape
        )
        _warnings.emit(found)
        return stream


def decode(stream: Stream, out: Array | None = None) -> Array:
    """Also lets the library notice a later write to part of this chunk."""
    chunk = np.asarray(decompress(stream, out, device="cpu"))
    _native.note_decoded(_arguments.stream(stream), _arrays.buffer(chunk), chunk.shape)
    return chunk
