"""Many small arrays in one call, on the CPU."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _arguments, _arrays, _native, _strided
from ._arguments import Stream
from ._arrays import Array
from ._settings import Settings
from ._strided import Strided


def settings_of(
    boxes: Sequence[Strided], shared: Mapping[str, Any], each: Sequence[Mapping[str, Any]] | None
) -> list[Settings]:
    """Each box's own keywords on top of the shared ones."""
    own = [{}] * len(boxes) if each is None else each
    if len(own) != len(boxes):
        raise ValueError(
            f"`each` has {len(own)} entries for {len(boxes)} arrays; give one for each"
        )
    return [
        Settings.parse(box.shape, **{**shared, **keywords})
        for box, keywords in zip(boxes, own, strict=True)
    ]


def check_one_type(boxes: Sequence[Strided]) -> None:
    if len({box.dtype for box in boxes}) > 1:
        raise TypeError("the arrays differ in type; make a batch for each type")


def compress_batch(
    arrays: Sequence[Array],
    *,
    each: Sequence[Mapping[str, Any]] | None = None,
    threads: int | None = None,
    **options: Any,
) -> list[bytes | Exception]:
    """Compresses many boxes of any shapes, a whole box to a CPU thread.

    Args:
        arrays: NumPy arrays of one type, with any strides and no mask.
        each: For each array, keywords that add to `options`, such as its own `ghost`.
        threads: The most CPU threads to use; all cores by default.
        options: The keywords of `compress` that decide the bytes.

    Returns:
        For each array its stream, or the exception that `compress` would have raised.
    """
    for array in arrays:
        if type(array) is not np.ndarray:
            raise TypeError(
                f"a batch holds a {type(array).__name__}; pass plain NumPy arrays, "
                "and see `lopc.gpu` for device arrays"
            )
    boxes = [
        Strided.of(array if _strided.lies_well(array) else _arrays.plain(array)) for array in arrays
    ]
    check_one_type(boxes)
    return _native.compress_batch(
        boxes, settings_of(boxes, options, each), _arguments.threads(threads)
    )


def decompress_batch(
    streams: Sequence[Stream], outs: Sequence[Array], *, threads: int | None = None
) -> list[Exception | None]:
    """Decodes each stream into its array, a whole box to a CPU thread.

    Args:
        streams: Whole streams of one type.
        outs: Writable NumPy arrays of the streams' type and shapes, with any strides. They may be
            parts of one array, but must share no point.
        threads: The most CPU threads to use; all cores by default.

    Returns:
        For each stream None, or the exception that `decompress` would have raised.
    """
    if len(streams) != len(outs):
        raise ValueError(
            f"there are {len(streams)} streams and {len(outs)} arrays; give an array for each"
        )
    if not all(_strided.lies_well(out) and out.flags.writeable for out in outs):
        raise TypeError("`outs` must be plain, writable NumPy arrays of aligned, native floats")
    boxes = [Strided.of(out) for out in outs]
    check_one_type(boxes)
    return _native.decompress_batch(
        list(map(_arguments.stream, streams)), boxes, _arguments.threads(threads)
    )
