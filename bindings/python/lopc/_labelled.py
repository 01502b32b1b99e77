"""What an xarray DataArray or Variable says of its axes and its missing values."""

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

NamedAxes: TypeAlias = int | str | Iterable[int | str] | None


def axes(argument: str, given: NamedAxes, dimensions: Sequence[Hashable]) -> Any:
    """With the number of each dimension in place of its name."""
    if not dimensions or not isinstance(given, Iterable):
        return given
    named = [given] if isinstance(given, str) else list(given)
    for name in named:
        if isinstance(name, str) and name not in dimensions:
            raise ValueError(f"`{argument}` names {name!r}, but the dimensions are {dimensions}")
    return [dimensions.index(name) if isinstance(name, str) else name for name in named]


def markers(array: Any) -> list[float]:
    """xarray turns them into NaN as it reads, but a value that became one would be lost later."""
    declared = (_numbers(array, name) for name in ("_FillValue", "missing_value"))
    return [marker for numbers in declared for marker in numbers]


def valid_range(array: Any) -> tuple[float, float] | None:
    ends = _numbers(array, "valid_range")
    least = max([*_numbers(array, "valid_min"), *ends[:1]], default=-math.inf)
    greatest = min([*_numbers(array, "valid_max"), *ends[1:2]], default=math.inf)
    return (
        (least, greatest)
        if least <= greatest and math.isfinite(min(abs(least), abs(greatest)))
        else None
    )


def _numbers(array: Any, name: str) -> list[float]:
    # Those of a variable that xarray has unpacked are in the packed units.
    if "scale_factor" in array.encoding or "add_offset" in array.encoding:
        return []
    numbers = np.ravel(array.attrs.get(name, array.encoding.get(name)))
    return numbers.astype(float).tolist() if numbers.dtype.kind in "fiu" else []
