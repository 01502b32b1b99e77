"""The ways to compress a field that are timed against each other."""

import os
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import lopc
import numpy as np
import pcodec
import pysz
import zfpy

from .fields import Array, Field
from .results import LARGE_BYTES

Codec: TypeAlias = Literal["fast", "dense", "strict"]
Keep: TypeAlias = list[Literal["persistence", "flow"]]

CODECS: tuple[Codec, ...] = ("fast", "dense", "strict")

COMPARED = (*CODECS, "round + deflate", "SZ3", "zfp", "pcodec")
"""The arms of the main table. The others are variants of ours."""

KEEPING: dict[str, Keep] = {
    "strict with persistence": ["persistence"],
    "strict with flow": ["flow"],
    "strict with persistence and flow": ["persistence", "flow"],
}

TWO_CALLS = "strict, two calls at once"
"""They share nothing, so this shows what the machine gives two threads."""

DEFLATE_LEVEL = 4


@dataclass
class Arm:
    name: str
    compress: Callable[[], Any]
    decompress: Callable[[Any], Array]
    promises: dict[str, Any] | None = field(default_factory=dict)
    """What `lopc.verify` holds it to beyond bound and order; None if it promises no order."""
    environment: dict[str, str] = field(default_factory=dict)
    calls: int = 1
    """How many calls each way makes at once."""


def arms(field: Field, noa: float, is_typical: bool) -> list[Arm]:
    """Each allocates its own output, unless its name says otherwise."""
    epsilon = lopc.absolute_bound(field.values, noa, fill=field.fill)
    buffer = field.values.copy()

    def ours(suffix: str, threads: int = 1) -> list[Arm]:
        codecs = [_ours(codec + suffix, field, noa, codec, threads) for codec in CODECS]
        return [*codecs, _round(f"round{suffix}", field, noa, threads)]

    found = [*ours(""), _sz3(field.zero_filled, epsilon)]
    if _has_avx512() and "LOPC_ISA" not in os.environ:
        found += [replace(arm, environment={"LOPC_ISA": "avx2"}) for arm in ours(", AVX2")]
    if field.values.nbytes >= LARGE_BYTES:
        found += [
            _ours("fast into a buffer", field, noa, "fast", out=buffer),
            Arm("memcpy", lambda: field.values.data.cast("B"), lambda _: _copy(field, buffer)),
        ]
        if (os.cpu_count() or 1) > 1:
            twice = _twice(_ours(TWO_CALLS, field, noa, "strict"))
            found += [*ours(", two threads", 2), twice]
    if is_typical:  # Only the means over the fields show these.
        found += [
            *(_ours(name, field, noa, "strict", keep=keep) for name, keep in KEEPING.items()),
            _deflated(_round("round + deflate", field, noa), field.values),
            _zfp(field.zero_filled, epsilon),
            _pcodec(field.values),
        ]
    return found


def _twice(arm: Arm) -> Arm:
    def both(call: Callable[[], Any]) -> Any:
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(call)
            call()
            return other.result()

    return replace(
        arm,
        compress=lambda: both(arm.compress),
        decompress=lambda stream: both(lambda: arm.decompress(stream)),
        calls=2,
    )


def _has_avx512() -> bool:
    processor = Path("/proc/cpuinfo")
    return processor.exists() and "avx512_vbmi2" in processor.read_text()


def _copy(field: Field, buffer: Array) -> Array:
    np.copyto(buffer, field.values)
    return buffer


def _ours(
    name: str,
    field: Field,
    noa: float,
    codec: Codec,
    threads: int = 1,
    out: Array | None = None,
    keep: Keep | None = None,
) -> Arm:
    return Arm(
        name,
        lambda: lopc.compress(
            field.values,
            noa=noa,
            fill=field.fill,
            codec=codec,
            keep=keep,
            device="cpu",
            threads=threads,
        ),
        lambda stream: lopc.decompress(stream, out, device="cpu", threads=threads),
        promises={"strict": True, "keep": keep or []} if codec == "strict" else {},
    )


def _round(name: str, field: Field, noa: float, threads: int = 1) -> Arm:
    return Arm(
        name,
        lambda: lopc.round(field.values, noa=noa, fill=field.fill, threads=threads),
        lambda rounded: rounded,
        promises={"strict": True, "keep": []},
    )


def _deflated(arm: Arm, like: Array) -> Arm:
    """Followed by a byte shuffle and deflate, as in a NetCDF-4 file of one chunk."""

    def compress() -> bytes:
        planes = arm.compress().view(np.uint8).reshape(-1, like.itemsize).T
        return zlib.compress(planes.tobytes(), DEFLATE_LEVEL)

    def decompress(stream: bytes) -> Array:
        planes = np.frombuffer(zlib.decompress(stream), np.uint8).reshape(like.itemsize, -1)
        return np.stack(list(planes), axis=1).view(like.dtype).reshape(like.shape)

    return replace(arm, compress=compress, decompress=decompress)


def _sz3(values: Array, epsilon: float) -> Arm:
    config = pysz.szConfig(values.shape)
    config.errorBoundMode, config.absErrorBound = pysz.szErrorBoundMode.ABS, epsilon
    return Arm(
        "SZ3",
        lambda: pysz.sz.compress(values, config)[0],
        lambda stream: pysz.sz.decompress(stream, values.dtype.type, values.shape)[0],
        promises=None,
    )


def _zfp(values: Array, epsilon: float) -> Arm:
    return Arm(
        "zfp",
        lambda: zfpy.compress_numpy(values, tolerance=epsilon),
        zfpy.decompress_numpy,
        promises=None,
    )


def _pcodec(values: Array) -> Arm:
    return Arm(
        "pcodec",
        lambda: pcodec.standalone.simple_compress(values.ravel(), pcodec.ChunkConfig()),
        lambda stream: pcodec.standalone.simple_decompress(stream).reshape(values.shape),
    )
