"""What the HDF5 filter and the codecs for both Zarr formats share: their options, and the calls."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _arrays, _grid, _native, _warnings
from ._arguments import Codec, Stream
from ._arrays import Array
from ._codec import decompress
from ._grid import Axes, Fill, Ghost, Keep
from ._settings import Settings, mesh

Axis: TypeAlias = tuple[tuple[int, ...], tuple[int, int | None] | None]
"""The lengths of the chunks along an axis, or one for all; and, where the store tells them, the
array's length and the most that it may grow to."""


@dataclass(frozen=True)
class ChunkOptions:
    abs: float | None
    fill: float | tuple[float, ...] | None
    codec: Codec
    seams: bool | tuple[int, ...]
    rel: float | None
    keep: tuple[str, ...]
    periodic: tuple[int, ...]
    independent: tuple[int, ...]
    valid_range: tuple[float, float] | None

    def __init__(
        self,
        abs: float | None = None,
        *,
        fill: Fill = None,
        codec: Codec | None = None,
        seams: bool | Iterable[int] = True,
        noa: None = None,
        rel: float | None = None,
        keep: Keep = None,
        periodic: Axes = None,
        independent: Axes = None,
        valid_range: Sequence[float | None] | None = None,
    ) -> None:
        if noa is not None:
            raise ValueError(
                "`noa` cannot be used in a chunked store, where each chunk would take its bound "
                "from its own range; give `abs=lopc.absolute_bound(array, noa=...)`"
            )
        if abs is None and rel is None:
            raise ValueError("no error bound; give `abs`, which `lopc.absolute_bound` can compute")
        if codec not in (None, "dense", "fast", "strict"):
            raise ValueError(f"`codec` is {codec!r}; choose 'dense', 'strict' or 'fast'")
        if seams is None:
            raise TypeError("`seams` is None; give True, False or axis numbers")
        if not isinstance(seams, bool):
            seams = tuple(_arguments.axis_numbers(seams))
        kind, bound = _arguments.bound(abs, None, rel)
        # NaN and ±∞ are missing anyway, and JSON cannot hold them.
        fills = tuple(dict.fromkeys(filter(math.isfinite, _grid.fills(fill))))
        of_strict = {
            "rel": bound if kind == "rel" else None,
            "keep": tuple(sorted(set(_grid.keep(keep)))),
            "periodic": _grid.axis_numbers("periodic", periodic),
            "independent": _grid.axis_numbers("independent", independent),
            "valid_range": _valid_range(valid_range),
        }
        used = [f"`{name}`" for name, value in of_strict.items() if value not in (None, ())]
        used += ["more than one `fill`"] * (len(fills) > 1)
        codec = codec or ("strict" if used else "dense")
        if used and codec != "strict":
            raise ValueError(
                f"{used[0]} cannot go with the codec '{codec}'; choose 'strict', or name none"
            )
        if codec == "fast" and seams:
            raise ValueError(
                "the codec 'fast' has no seams, so the order would break at chunk borders; "
                "choose 'dense', or accept that with `seams=False`"
            )
        shared = {
            "abs": bound if kind == "abs" else None,
            "fill": fills if len(fills) > 1 else next(iter(fills), None),
            "codec": codec,
            "seams": seams,
        }
        for name, value in (shared | of_strict).items():
            object.__setattr__(self, name, value)

    def encode_block(
        self, block: ArrayLike, chunks: Sequence[int], *, ghost: Ghost = None
    ) -> bytes:
        """A block of the array as a chunk to store directly, as with h5py's `write_direct_chunk`.

        Args:
            block: The chunk's values. At the array's edge there are fewer, and they are padded with
                the first fill, or else NaN.
            chunks: The shape of a chunk.
            ghost: With the codec "strict", the block's ghost cells, which take the place of seams:
                a width, or a (before, after) pair for each axis. Give them on every side that has
                a neighbouring chunk, also round a periodic border.
        """
        values = _arrays.plain(np.asarray(block))
        if values.ndim != len(chunks):
            raise ValueError(f"the block has {values.ndim} axes, but `chunks` has {len(chunks)}")
        store = self._store([((length,), None) for length in chunks])
        if ghost is None:
            # `strict` pads by itself, and puts the seams on the block's own faces.
            cells, values = None, values if self.codec == "strict" else self._padded(values, chunks)
        else:
            outside = set(range(values.ndim)) - set(mesh(values.shape, store[0].independent))
            cells = _grid.ghost(ghost, values.ndim, sorted(outside))
        return _native.encode_block(store, _arrays.buffer(values), values.shape, cells)

    def _padded(self, values: Array, chunks: Sequence[int]) -> Array:
        widths = [(0, chunk - length) for chunk, length in zip(chunks, values.shape, strict=True)]
        if any(after < 0 for _, after in widths):
            raise ValueError(f"a block of shape {values.shape} does not fit in a chunk of {chunks}")
        marker = (*_grid.fills(self.fill), math.nan)[0]
        return np.pad(values, widths, constant_values=marker) if widths else values

    def _configuration(self) -> dict[str, Any]:
        names = ["abs", "fill", "codec", "seams"]
        if self.codec == "strict":
            names += ["rel", "keep", "periodic", "independent", "valid_range"]
        return {name: _as_json(getattr(self, name)) for name in names}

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
        rank, is_strict = len(axes), self.codec == "strict"
        settings = Settings(
            _arguments.bound(self.abs, None, self.rel),
            _native.markers_of_array(_grid.fills(self.fill), is_strict, fill_value),
            self.codec,
            keep=self.keep,
            periodic=_grid.axes("periodic", self.periodic, rank),
            independent=_grid.axes("independent", self.independent, rank),
            valid_range=self.valid_range,
        )
        return settings, None if self.seams is True else _arguments.axes(self.seams, rank), axes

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


def _valid_range(ends: Sequence[float | None] | None) -> tuple[float, float] | None:
    """An end that is None is open, as the stored configuration has it."""
    if isinstance(ends, Sequence) and len(ends) == 2:
        ends = (-math.inf if ends[0] is None else ends[0], math.inf if ends[1] is None else ends[1])
    return _grid.ends("valid_range", cast(Sequence[float] | None, ends))


def _as_json(value: Any) -> Any:
    if isinstance(value, tuple):
        return [None if item in (-math.inf, math.inf) else item for item in value]
    return value


def decode(stream: Stream, out: Array | None = None) -> Array:
    """Also lets the library notice a later write to part of this chunk."""
    chunk = np.asarray(decompress(stream, out, device="cpu"))
    _native.note_decoded(_arguments.stream(stream), _arrays.buffer(chunk), chunk.shape)
    return chunk
