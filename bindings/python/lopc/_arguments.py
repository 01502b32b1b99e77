"""Checks on the arguments that are not arrays."""

import math
import operator
import sys
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Stream: TypeAlias = bytes | bytearray | memoryview | NDArray[np.uint8]
Codec: TypeAlias = Literal["fast", "dense", "strict"]
Device: TypeAlias = Literal["auto", "cpu", "gpu"]
BoundKind: TypeAlias = Literal["abs", "noa", "rel"]
Bound: TypeAlias = tuple[BoundKind, float]


def number(name: str, value: Any) -> float:
    if type(value) is float:
        return value
    if isinstance(value, bool | np.bool_ | np.complexfloating) or not hasattr(value, "__float__"):
        raise TypeError(f"`{name}` is {value!r}; give a number")
    try:
        return float(value)
    except (TypeError, OverflowError) as error:
        raise ValueError(f"`{name}` is {value!r}; give one number that a float can hold") from error


def optional_number(name: str, value: Any) -> float | None:
    return None if value is None else number(name, value)


def bound(abs: float | None, noa: float | None, rel: float | None = None) -> Bound:
    bounds: dict[BoundKind, float | None] = {"abs": abs, "noa": noa, "rel": rel}
    given = [name for name, size in bounds.items() if size is not None]
    if not given:
        raise ValueError(
            "no error bound; give `abs` (absolute), `noa` (a share of the range) "
            "or `rel` (a share of each value)"
        )
    if len(given) > 1:
        raise ValueError(f"both `{given[0]}` and `{given[1]}` are given; give one bound")
    name = given[0]
    size = number(name, bounds[name])
    if not 0 <= size < math.inf:
        raise ValueError(
            f"the bound `{name}` is {size}; "
            "give a finite number that is not negative (0 is lossless)"
        )
    return name, size


def count(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"`{name}` is {value!r}; give a whole number or None")
    if value < least:
        raise ValueError(f"`{name}` is {value}; give at least {least}, or None")
    return min(operator.index(value), sys.maxsize)


def threads(value: int | None) -> int:
    """0 stands for all cores."""
    return 0 if value is None else count("threads", value, 0)


def name(argument: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    raise TypeError(f"`{argument}` is {value!r}; give its name as a string")


def axis_numbers(seams: Any) -> list[int]:
    named = list(seams) if isinstance(seams, Iterable) else [seams]
    if any(isinstance(axis, bool | np.bool_) or not hasattr(axis, "__index__") for axis in named):
        raise TypeError(f"`seams` is {seams!r}; give axis numbers such as (0, 2), or True")
    return [operator.index(axis) for axis in named]


def axes(seams: Any, rank: int) -> list[int]:
    """The axes that `seams` names, counted from the front."""
    if seams is None or seams is False:
        return []
    named = range(rank) if seams is True else axis_numbers(seams)
    for axis in named:
        if not -rank <= axis < rank:
            raise ValueError(f"`seams` names axis {axis}, but the array has {rank} axes")
    return [axis % rank for axis in named]


def stream(value: Any) -> Stream:
    if type(value) is bytes:
        return value
    try:
        view = memoryview(value)
    except TypeError:
        raise TypeError(
            f"the stream is of type {type(value).__name__}; pass the bytes that `compress` returned"
        ) from None
    return view if view.c_contiguous and view.ndim else view.tobytes()
