"""Rounds a Dask array lazily. Each chunk is given its neighbours' edges, and the whole range."""

import dataclasses
import importlib
import itertools
from typing import Any

import numpy as np

from . import _blocks, _bound, _masks, _native, _settings, _warnings
from ._blocks import Cells
from ._settings import Settings

# Imported so, they have no types. Those that Dask declares are incomplete.
dask, da = map(importlib.import_module, ("dask", "dask.array"))

_Layout = list[list[tuple[slice, tuple[int, int]]]]
"""For each axis and each chunk along it: its place in the interior, and its ghost cells."""


def round_lazily(array: Any, settings: Settings, threads: int) -> Any:
    if np.isnan(array.shape).any():
        raise ValueError("the chunks' sizes are unknown; call `.compute_chunk_sizes()` first")
    interior = array[settings.interior(array.shape)]
    # Wrong options are refused now, and not by a worker later.
    sample = [
        min(length, 5) + given - length
        for length, given in zip(interior.shape, array.shape, strict=True)
    ]
    _blocks.round_array(np.full(sample, np.nan, array.dtype), settings, 1)
    if not interior.size:
        return interior

    mesh = _settings.mesh(array.shape, settings.independent)
    reach = [(2 if "flow" in settings.keep else 1) * (axis in mesh) for axis in range(array.ndim)]
    # A chunk may be thin where the array is not, so it cannot tell these axes by itself.
    whole = dataclasses.replace(
        settings, independent=[a for a in range(array.ndim) if a not in mesh]
    )
    extended, layout = (
        array.map_blocks(_filled, meta=np.empty((0,) * array.ndim, array.dtype.newbyteorder("="))),
        [],
    )
    for axis, inside in enumerate(settings.interior(array.shape)):
        extended, chunks = _extend(
            extended, axis, inside, interior.chunks[axis], reach[axis], axis in settings.periodic
        )
        layout.append(chunks)

    ends = settings.value_range
    if ends is None:
        findings = _bound.lazy_findings(interior, settings)
        ends = dask.delayed(_value_range)(findings, settings)
    task = _Task(whole, layout, interior.shape, reach, threads)
    rounded = da.map_blocks(
        task, extended, ends, chunks=interior.chunks, meta=extended._meta, token="lopc-round"
    )
    if isinstance(array._meta, np.ma.MaskedArray):
        return da.map_blocks(_masked_like, rounded, interior, meta=array._meta)
    return rounded


def _filled(block: Any) -> Any:
    return _masks.filled(block, None)[0]


def _masked_like(rounded: Any, original: Any) -> Any:
    mask = np.ma.getmaskarray(original)
    values = np.where(mask, np.ma.getdata(original), rounded)
    return np.ma.MaskedArray(values, mask, fill_value=getattr(original, "fill_value", None))


def _extend(
    array: Any, axis: int, inside: slice, chunks: tuple[int, ...], reach: int, is_periodic: bool
) -> tuple[Any, list[tuple[slice, tuple[int, int]]]]:
    """Cuts an axis into the chunks of its interior, each with its ghost cells.

    Dask's own overlap would merge thin chunks, and knows nothing of the caller's ghost cells.
    """
    length = array.shape[axis]
    ends = list(itertools.accumulate(chunks, initial=inside.start))
    parts = [slice(start, stop) for start, stop in itertools.pairwise(ends)]
    wraps = is_periodic and len(parts) > 1 and inside == slice(0, length)
    cells = [
        _blocks.ghost_cells((part,), (length,), (reach,), [0] if wraps else [])[0] for part in parts
    ]
    layout = [
        (slice(part.start - inside.start, part.stop - inside.start), ghost)
        for part, ghost in zip(parts, cells, strict=True)
    ]
    if not any(map(any, cells)) and inside == slice(0, length):
        return array, layout
    spans = [
        (part.start - before, part.stop + after)
        for part, (before, after) in zip(parts, cells, strict=True)
    ]
    runs = (run for start, stop in spans for run in _blocks.wrapping_runs(start, stop, length))
    joined = da.concatenate([array[(slice(None),) * axis + (run,)] for run in runs], axis)
    return joined.rechunk(
        {axis: tuple(stop - start for start, stop in spans)}, method="tasks"
    ), layout


def _value_range(findings: list[Any], settings: Settings) -> tuple[float, float] | None:
    _, ends, found = _native.summarise(findings, settings)
    _warnings.emit(found)
    return ends


@dataclasses.dataclass(frozen=True)
class _Task:
    whole: Settings
    layout: _Layout
    shape: tuple[int, ...]
    reach: list[int]
    threads: int

    def __call__(self, block: Any, ends: Any, block_id: tuple[int, ...] = ()) -> Any:
        places = [chunks[index] for chunks, index in zip(self.layout, block_id, strict=True)]
        cells: Cells = tuple(ghost for _, ghost in places)
        values, cells = _blocks.completed(block, cells, self.reach)
        settings = _blocks.for_block(
            self.whole, tuple(part for part, _ in places), self.shape, cells
        )
        return _blocks.round_array(
            values, dataclasses.replace(settings, value_range=ends), self.threads
        )[0]
