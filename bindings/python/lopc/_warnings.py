"""The library's warnings as Python's."""

import warnings
from typing import TypeAlias

Warnings: TypeAlias = list[tuple[bool, str]]
"""For each warning, whether it is about a fill value, and its text."""


class FillWarning(UserWarning):
    """A value looks like a marker of missing points, and was not declared."""


class OrderWarning(UserWarning):
    """The shape, the chunks or the way of writing loses the order between some neighbours."""


def emit(found: Warnings, stacklevel: int = 2) -> None:
    """By default the warnings point at the caller's caller."""
    for is_about_fill, text in found:
        warnings.warn(text, FillWarning if is_about_fill else OrderWarning, stacklevel + 1)
