"""The fields that the analyses run on. Missing points are NaN."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from analyses import Array
from scipy import ndimage

LAND = 1e35
"""The marker in the real ocean field."""


def _noise(shape: tuple[int, ...], smoothing: float = 1.0) -> Array:
    field: Array = ndimage.gaussian_filter(
        np.random.default_rng(len(shape)).normal(size=shape), smoothing, mode="wrap"
    )
    return np.asarray(field / np.abs(field).max())


def _single(values: Array) -> Array:
    return values.astype("float32")


def _ripples(shape: tuple[int, ...]) -> Array:
    """Most neighbours are closer together than a hundredth of the range."""
    return _noise(shape, 3) + 0.01 * _noise(shape, 0)


def _with_land(field: Array) -> Array:
    specks = np.random.default_rng(1).random(field.shape) < 0.02
    return np.where((_noise(field.shape, 2) > 0.3) | specks, np.nan, field)


def heavy_tail(shape: tuple[int, ...]) -> Array:
    field: Array = np.exp(8 * _noise(shape))
    return field


HARD: dict[str, Callable[[], Array]] = {
    "line": lambda: _ripples((3000,)),
    "ripples": lambda: _single(_ripples((70, 75))),
    "ripples in 3D": lambda: _single(_ripples((9, 10, 35))),
    "heavy tail": lambda: heavy_tail((10, 11, 12)),
    "packed integers": lambda: _single(np.round(_ripples((40, 50)) * 150) * 0.0137 + 250),
    "rain": lambda: _single(np.maximum(_ripples((8, 12, 14)), 0) ** 4),
    "land": lambda: _single(_with_land(_ripples((40, 45)))),
    "land in 3D": lambda: _with_land(_ripples((7, 10, 11))),
    "adjacent floats": lambda: _single(1 + np.round(_ripples((30, 40)) * 300) * 2.0**-23),
    "near overflow": lambda: _single(2.4e38 + 1e38 * _ripples((30, 40))),
    "near zero": lambda: _single(_ripples((30, 40)) ** 3 * 1e-35),
}


def _read(path: Path) -> Array:
    values = np.load(path)
    return np.where(values == LAND, np.nan, values).astype(values.dtype)


def real() -> dict[str, Callable[[], Array]]:
    """Those in the folder that `LOPC_FIELDS` names."""
    folder = os.environ.get("LOPC_FIELDS")
    paths = sorted(Path(folder).glob("*.npy")) if folder else []
    return {path.stem: partial(_read, path) for path in paths}


def middle(field: Array, points: int) -> Array:
    """A box of at most about this many points from the middle, or the field if it is that small."""
    if field.size <= points:
        return field
    side = round(points ** (1 / field.ndim))
    starts = (max(length - side, 0) // 2 for length in field.shape)
    return np.ascontiguousarray(field[tuple(slice(start, start + side) for start in starts)])
