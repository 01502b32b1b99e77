"""The numcodecs codec, for Zarr format 2. Reading such an array needs no import."""

from typing import Any, Self

import numpy as np
from numcodecs.abc import Codec
from numcodecs.compat import ensure_bytes, ndarray_copy

from ._chunks import ChunkOptions, decode

__all__ = ["Lopc"]

# A decoder must restore the chunk's bytes without being told their layout, while a stream holds
# the values alone. So any layout but little-endian C order is named in front of the stream, twice,
# since no checksum covers it.
_LAYOUTS: dict[bytes, tuple[Any, Any]] = {
    b"<F<F": ("<", "F"),
    b">C>C": (">", "C"),
    b">F>F": (">", "F"),
}
_USUAL: tuple[Any, Any] = ("<", "C")
_PREFIXES = {layout: prefix for prefix, layout in _LAYOUTS.items()}
_PREFIX_BYTES = 4


class Lopc(ChunkOptions, Codec):  # type: ignore[misc]
    """Compresses the chunks of a Zarr format 2 array, and keeps the order across their borders.

    Give it as the array's compressor, with no filters. The arguments are those of
    `lopc.zarr.LopcCodec`, but this codec is not told the array's `fill_value`: repeat it as `fill`.
    """

    codec_id = "lopc"
    _is_from_metadata = False

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        codec = cls(**config)
        object.__setattr__(codec, "_is_from_metadata", True)
        return codec

    def get_config(self) -> dict[str, Any]:
        return {"id": self.codec_id, **self._configuration()}

    def encode(self, buf: Any) -> bytes:
        chunk = np.asarray(memoryview(buf) if isinstance(buf, bytes) else buf)
        if chunk.dtype == np.uint8 and chunk.ndim == 1:
            raise TypeError(
                "LOPC got bytes, and takes float32 or float64 in their shape; "
                "give the array itself, and use no filters before it"
            )
        layout = chunk.dtype.str[0], "F" if chunk.flags.fnc else "C"
        # xarray hands a stored array's codec on to copies in other chunks, and this one cannot
        # tell. So seams that were named for that array do not limit it.
        is_limited = self._is_from_metadata and self._has_named_seams()
        codec = self._with_all_seams() if is_limited else self
        return _PREFIXES.get(layout, b"") + codec._compress(chunk)

    def decode(self, buf: Any, out: Any = None) -> Any:
        stream = ensure_bytes(buf)
        layout = _LAYOUTS.get(stream[:_PREFIX_BYTES])
        values = decode(stream[_PREFIX_BYTES:] if layout else stream)
        byte_order, order = layout or _USUAL
        chunk = values.astype(values.dtype.newbyteorder(byte_order), order, copy=False)
        return ndarray_copy(chunk, out)
