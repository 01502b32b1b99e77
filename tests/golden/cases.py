"""The fields behind the golden streams, and how each is compressed."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Codec = Literal["fast", "dense", "strict"]


@dataclass(frozen=True)
class Case:
    name: str
    values: Array
    codec: Codec = "dense"
    abs: float | None = None
    noa: float | None = None
    fill: float | None = None
    seams: tuple[int, ...] = ()
    rewritable: bool = False
    as_chunk: bool = False  # As the stores write it: rewritable, and with exact extremes.
    max_memory: str | None = None  # Low enough for the command to cut slabs.
    more: dict[str, Any] = field(default_factory=dict)  # The options that only `strict` takes.


def noise(*shape: int) -> Array:
    """Within ±1. NumPy keeps this generator's numbers the same for ever."""
    return np.random.RandomState(0).uniform(-1, 1, shape)


def waves(dtype: str, *shape: int, pace: float = 0.1, roughness: float = 0.002) -> Array:
    """Within about ±1."""
    phase = np.full(shape, 0.3)
    for axis, place in enumerate(np.indices(shape, sparse=True)):
        phase = phase + np.sin(place * pace * (1 + axis / 3) + phase / 2)
    return np.asarray(np.sin(2 * phase) + roughness * noise(*shape), dtype)


def with_holes(values: Array, marker: float) -> Array:
    """Patches and single points of `marker`."""
    is_hole = (waves("f8", *values.shape, pace=0.23) > 0.8) | (noise(*values.shape) > 0.9)
    return np.where(is_hole, marker, values).astype(values.dtype)


def with_payloads(values: Array) -> Array:
    """Infinities, and quiet and signalling NaNs of both signs with payloads."""
    values = with_holes(values, np.nan)
    words = values.reshape(-1).view(f"u{values.itemsize}")
    infinities = np.array([np.inf, -np.inf], values.dtype).view(words.dtype)
    quiet = 1 << (np.finfo(values.dtype).nmant - 1)
    for number, payload in enumerate([0, 1, 0xBEEF, quiet, quiet + 5, 2 * quiet - 1]):
        words[3 + 11 * number :: 131] = infinities[0] + payload
        words[4 + 11 * number :: 131] = infinities[1] + payload
    return values


def floats_around(dtype: str, *middles: float) -> Array:
    """For each middle, a block of floats that are a few places from it."""
    places = np.round(12 * waves("f8", 6, 9, pace=0.4, roughness=0.2))
    spacings = np.abs(np.spacing(np.array(middles, dtype)))
    blocks = [middle + places * step for middle, step in zip(middles, spacings, strict=True)]
    return np.concatenate(blocks).astype(dtype)


def every_magnitude(dtype: str) -> Array:
    """From the least float to the greatest, with both signs and both zeros."""
    limits = np.finfo(dtype)
    powers = np.linspace(limits.minexp - limits.nmant, limits.maxexp - 1, 36).astype(int)
    powers = np.concatenate([powers, np.arange(-8, 56, 2)])
    magnitudes = np.append([0, float(limits.max)], np.ldexp(1.4 + 0.4 * noise(len(powers)), powers))
    return np.outer([1, 0.999, -0.999, -1], magnitudes).astype(dtype)


def _edge_cases(dtype: str) -> Iterator[tuple[str, Array, dict[str, Any]]]:
    limits = np.finfo(dtype)
    tiny, huge, gap = float(limits.tiny), float(limits.max), float(limits.eps)
    plane, volume = waves(dtype, 13, 21), waves(dtype, 5, 7, 9)
    yield "rank0", waves(dtype), {"abs": 0.01}
    yield "rank1", waves(dtype, 300), {"noa": 0.05}
    yield "rank2", plane, {"abs": 0.1}
    yield "rank3", volume, {"noa": 0.1}
    yield "rank4", waves(dtype, 2, 4, 5, 6), {"abs": 0.2}
    yield "thin-axes", waves(dtype, 1, 9, 1, 11, 1), {"abs": 0.2}
    yield "empty", waves(dtype, 3, 0, 2), {"abs": 0.1}
    yield "constant", np.full((9, 9), 2.5, dtype), {"noa": 0.1}
    yield "lossless", every_magnitude(dtype)[:, ::2], {"abs": 0}
    yield "lossless-fill", floats_around(dtype, 0, -3), {"abs": 0, "fill": -3}
    yield "subnormal-bound", floats_around(dtype, 0, tiny), {"abs": 3 * tiny}
    yield "tiny-bound", plane * (4000 * tiny), {"abs": 600 * tiny}
    yield "huge-bound", plane * (huge / 1.01), {"abs": huge}
    yield "boundless", plane * (huge / 1.01), {"abs": 1e308}
    yield "near-zero", np.abs(plane) * 1e-6, {"abs": 0.1}
    yield "magnitudes", every_magnitude(dtype), {"abs": 0.3}
    yield "few-floats", floats_around(dtype, 1, -2, 4, 16), {"abs": 9 * gap}
    yield "zeros", np.maximum(plane, 0), {"abs": 0.2}
    yield "payloads", with_payloads(volume), {"noa": 0.1}
    yield "all-missing", np.full((4, 5), np.nan, dtype), {"noa": 0.1}
    yield "fill", with_payloads(with_holes(plane, -9999)[::-1]), {"noa": 0.1, "fill": -9999}
    yield "fill-infinite", with_holes(plane, -np.inf), {"abs": 0.1, "fill": -np.inf}
    yield "fill-inside", floats_around(dtype, 0.5, 0.55), {"abs": 0.25, "fill": 0.5}
    yield "fill-crowded", floats_around(dtype, 1), {"abs": 8 * gap, "fill": 1 + 3 * gap}
    yield "fill-near-zero", with_holes(plane, 1 / 64), {"abs": 0.25, "fill": 1 / 64}
    yield "fill-zero", with_holes(plane, 0) * np.sign(plane), {"abs": 0.25, "fill": 0}


def _fast(dtype: str) -> Iterator[Case]:
    for name, values, options in _edge_cases(dtype):
        yield Case(f"fast-{name}", values, "fast", **options)
    yield Case("fast-chunks", with_holes(waves(dtype, 9, 25, 37, pace=0.03), np.nan), "fast", 0.02)
    # Steps from −2 to 1 fill two planes with noise, which RZE cannot shrink.
    yield Case("fast-raw-chunk", np.floor(2 * noise(4200)).cumsum().astype(dtype), "fast", abs=1)


def _dense(dtype: str) -> Iterator[Case]:
    # Left to itself, `dense` packs most fields this small as `fast`. Seams and narrow bins stop it.
    for name, values, options in _edge_cases(dtype):
        absolute = {"abs" if key == "noa" else key: value for key, value in options.items()}
        yield Case(f"dense-narrow-{name}", values, rewritable=True, **absolute)
        if "abs" in options and values.ndim > 0:
            yield Case(f"dense-seams-{name}", values, seams=(values.ndim - 1,), **options)
    yield Case("dense-seams-all-axes", waves(dtype, 6, 7, 8), abs=0.1, seams=(0, 1, 2))
    yield Case("dense-seams-leading-axis", waves(dtype, 3, 3, 4, 5), abs=0.1, seams=(0,))
    yield Case("dense-as-fast", waves(dtype, 3, 4), abs=0.5)
    yield Case("dense-as-fast-fill", with_holes(waves(dtype, 3, 4), 7), noa=0.3, fill=7)
    yield Case("dense-strips-rank2", with_holes(waves(dtype, 30, 75), 9), noa=0.01, fill=9)
    yield Case("dense-strips-rank3", waves(dtype, 6, 9, 70), abs=0.01)
    yield Case("dense-stencil", waves(dtype, 14, 15, 16, roughness=0), noa=1e-4)
    spikes = np.where(noise(40, 40) > 0.94, np.exp2(25 + 25 * noise(40, 40)[::-1]), 0)
    spiked = (waves(dtype, 40, 40) + spikes).astype(dtype)
    yield Case("dense-escapes", spiked, abs=0.01, rewritable=True)
    # Bins this far apart make differences and the stencil's sum wrap.
    wild = np.finfo(dtype).max * waves(dtype, 12, 12, pace=0.4, roughness=0)
    yield Case("dense-wrapping", wild, abs=0, rewritable=True)
    # Here inner bins end, and outer ones begin.
    border = waves(dtype, 9, 9) + (2**14 if dtype == "f4" else 2**20)
    yield Case("dense-outer-bins", border, abs=0.3, seams=(0,))


def _large() -> Iterator[Case]:
    """Tiles and slabs need many points, so these fields are smooth and come in one type each."""

    def calm(dtype: str, *shape: int, pace: float = 0.01) -> Array:
        return waves(dtype, *shape, pace=pace, roughness=0)

    yield Case("dense-tiles-rank1-f32", calm("f4", 66_000, pace=0.002), abs=0.02)
    yield Case("dense-tiles-rank2-f64", calm("f8", 520, 35), noa=0.005)
    yield Case("dense-tiles-rows-f32", calm("f4", 2051, 3), abs=0.02)
    yield Case("dense-tiles-rank3-f32", calm("f4", 33, 31, 34), noa=0.002)
    yield Case("dense-tiles-rank4-f64", calm("f8", 3, 11, 123, 3), abs=0.01)
    yield Case("slabs-rank2-f32", calm("f4", 171, 601, pace=0.001), noa=0.005, max_memory="12M")
    stack = calm("f8", 3, 3, 9, 601, pace=0.002)
    stack[:, :, :4, 200:400] = -9999
    yield Case("slabs-rank4-f64", stack, abs=1e-3, fill=-9999, seams=(3,), max_memory="13M")


def _ranges(dtype: str) -> Iterator[tuple[str, Array, dict[str, Any]]]:
    """Each way in which the extremes of version 2 can cut the bins."""
    plane, gap = waves(dtype, 9, 14, pace=0.2), float(np.finfo(dtype).eps)
    padded = np.pad(with_holes(np.maximum(plane, -0.5) + 271.85, -99), ((0, 2), (0, 3)))
    yield "signed", plane, {"abs": 0.3}
    yield "positive", np.abs(plane) + 0.01, {"abs": 0.3}
    yield "negative", -np.abs(plane) - 0.01, {"abs": 0.3}
    yield "ends-at-zero", np.minimum(plane, 0), {"abs": 0.3}
    yield "ends-above-zero", np.minimum(plane, 1e-9 * (plane + 2)), {"abs": 0.3}
    yield "zeros", with_holes(plane, 0) * np.sign(plane), {"abs": 0.3}
    yield "padded", padded, {"abs": 0.1}
    yield "two-values", np.sign(plane) / 8, {"abs": 1}
    yield "few-floats", floats_around(dtype, 1, -2), {"abs": 9 * gap}
    yield "around-zero", floats_around(dtype, 0)[:4] * 3 + floats_around(dtype, 0)[1, 1], {"abs": 1}
    yield "fill", with_payloads(with_holes(plane, 1 / 64)), {"abs": 0.25, "fill": 1 / 64}
    yield "lossless", every_magnitude(dtype)[:, ::4], {"abs": 0}
    yield "all-missing", np.full((4, 5), np.nan, dtype), {"abs": 0.1}


def _version_2(dtype: str) -> Iterator[Case]:
    for name, values, options in _ranges(dtype):
        for kind, as_chunk in (("range", False), ("exact", True)):
            case = Case(name, values, rewritable=True, as_chunk=as_chunk, **options)
            yield replace(case, name=f"v2-fast-{kind}-{name}", codec="fast")
            yield replace(case, name=f"v2-dense-{kind}-{name}")
            yield replace(case, name=f"v2-seams-{kind}-{name}", seams=(0, 1))
    slopes = waves(dtype, 100, 170, pace=0.004, roughness=0)
    capped = np.where(slopes > 0.9, 0.25, slopes).astype(dtype)
    yield Case("v2-fast-narrowed", capped, "fast", abs=0.1, fill=0.25)
    yield Case("v2-fast-narrowed-exact", slopes, "fast", abs=0.01, as_chunk=True)
    yield Case("v2-dense-as-fast", waves(dtype, 3, 4), noa=0.5)
    yield Case("v2-dense-wide", waves(dtype, 30, 75), noa=0.01)


def _strict(dtype: str) -> Iterator[Case]:
    def case(name: str, values: Array, abs: float | None = None, **more: Any) -> Case:
        return Case(f"strict-{name}", values, "strict", abs, more=more)

    for name, values, options in _edge_cases(dtype):
        yield Case(f"strict-{name}", values, "strict", **options)
    plane, volume = waves(dtype, 13, 21), waves(dtype, 7, 8, 9)
    yield case("keep", volume, 0.05, keep=["persistence", "flow"], periodic=(0, 2))
    yield case("independent", waves(dtype, 6, 7, 8, 2), 0.05, independent=(1, 3))
    yield case("ghost", volume, 0.05, ghost=[(1, 1), (0, 1), (1, 0)])
    yield case("markers", with_holes(with_holes(plane, 7)[::-1], 0.25), 0.05, fill=[7, 0.25])
    yield case("valid-range", plane, 0.05, valid_range=(-0.5, 0.9))
    yield case("value-range", plane, noa=0.01, value_range=(-2, 3))
    yield case("seams", volume, 0.05, seams=(0, 2), rewritable=True, keep="flow")
    yield case("relative", np.exp(20 * plane), rel=0.01)
    yield case("relative-signed", np.sinh(20 * plane), rel=0.01)
    yield case("decades-negative", -np.exp(20 * volume), noa=1e-3)
    yield case("one-binade", 1.5 + plane / 4, 1e-3)
    yield case("integers", np.round(40 * volume), 0.3)
    yield case("packed", np.round(40 * volume) * 0.0137 + 0.3, 0.01)
    yield case("close-to-zero", np.where(noise(13, 21) > 0, plane, 1e-12 * plane), 0.05)
    layers = waves(dtype, 9, 10, 11, pace=0.02, roughness=0) + 9 * noise(9, 1, 1).astype(dtype)
    for axis in range(3):
        yield case(f"layers-{axis}", np.moveaxis(layers, 0, axis).copy(), 1e-3)
    yield case("noise", (1e30 * noise(9, 9) ** 15).astype(dtype), 0)
    yield case("tiles-rank1", waves(dtype, 4500, pace=0.01), 0.05)
    yield case("tiles-rank2", waves(dtype, 70, 85, pace=0.03), 0.05)
    yield case("tiles-rank3", with_holes(waves(dtype, 18, 19, 35, pace=0.03), np.nan), 0.05)
    yield Case("strict-chunk", with_holes(plane, -99), "strict", 0.05, as_chunk=True, seams=(0, 1))


def cases() -> Iterator[Case]:
    for dtype, suffix in (("f4", "f32"), ("f8", "f64")):
        for case in (*_fast(dtype), *_dense(dtype), *_version_2(dtype), *_strict(dtype)):
            yield replace(case, name=f"{case.name}-{suffix}")
    yield from _large()
    calm = waves("f4", 171, 601, pace=0.001, roughness=0)
    yield Case("strict-slabs-f32", calm[:, :400], "strict", noa=0.005, max_memory="11M")
    yield Case("v2-slabs-f32", calm, noa=0.005, max_memory="12M")
