"""Checks on the arguments that say what kind of grid a field lies on, and what to keep of it."""

import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from . import _arguments

Axes: TypeAlias = int | Iterable[int] | None
Fill: TypeAlias = float | Iterable[float] | None
Ghost: TypeAlias = int | Sequence[int | tuple[int, int]] | None
Keep: TypeAlias = Literal["persistence", "flow"] | Iterable[Literal["persistence", "flow"]] | None


def _items(value: Any) -> list[Any]:
    if value is None:
        return []
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if is_many and getattr(value, "ndim", None) != 0 else [value]


def _is_whole(value: Any) -> bool:
    return hasattr(value, "__index__") and not isinstance(value, bool | np.bool_)


def axis_numbers(name: str, value: Axes) -> tuple[int, ...]:
    """The axes that an argument names, for an array whose rank is not known yet."""
    named = _items(value)
    if not all(map(_is_whole, named)):
        raise TypeError(f"`{name}` is {value!r}; give axis numbers such as (0, 2)")
    return tuple(map(operator.index, named))


def axes(name: str, value: Axes, rank: int) -> list[int]:
    """The axes that an argument names, counted from the front."""
    named = axis_numbers(name, value)
    for axis in named:
        if not -rank <= axis < rank:
            raise ValueError(f"`{name}` names axis {axis}, but the array has {rank} axes")
    return [axis % rank for axis in named]


def fills(value: Fill) -> list[float]:
    return [_arguments.number("fill", marker) for marker in _items(value)]


def markers(value: Fill) -> list[float]:
    """The fills but NaN, which is missing anyway."""
    return [marker for marker in fills(value) if not math.isnan(marker)]


def lengths(name: str, value: Any) -> list[int]:
    if not all(_is_whole(length) and length >= 0 for length in _items(value)):
        raise TypeError(f"`{name}` is {value!r}; give a shape such as (64, 64)")
    return [operator.index(length) for length in _items(value)]


def ends(name: str, value: Sequence[float] | None) -> tuple[float, float] | None:
    """A (least, greatest) pair."""
    if value is None:
        return None
    numbers = [_arguments.number(name, end) for end in _items(value)]
    if len(numbers) != 2 or not numbers[0] <= numbers[1]:
        raise ValueError(f"`{name}` is {value!r}; give the least value, then the greatest")
    return numbers[0], numbers[1]


def keep(value: Keep) -> list[str]:
    named = _items(value)
    for name in named:
        if name not in ("persistence", "flow"):
            raise ValueError(f"`keep` names {name!r}; choose from 'persistence' and 'flow'")
    return named


def ghost(value: Ghost, rank: int, independent: Sequence[int]) -> list[tuple[int, int]]:
    """(before, after) for each axis, or nothing. One width is for all but the independent axes."""
    if value is None:
        return []
    widths = _items(value)
    if not isinstance(value, Iterable):
        widths = [0 if axis in independent else value for axis in range(rank)]
    pairs = [_items(width) if isinstance(width, Iterable) else [width, width] for width in widths]
    if len(pairs) != rank or not all(
        len(pair) == 2 and all(_is_whole(cells) and cells >= 0 for cells in pair) for pair in pairs
    ):
        raise ValueError(
            f"`ghost` is {value!r}; give a width, "
            f"or a (before, after) pair for each of the {rank} axes"
        )
    return [(operator.index(before), operator.index(after)) for before, after in pairs]
