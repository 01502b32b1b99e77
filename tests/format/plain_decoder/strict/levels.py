"""format-strict.md, "Levels and passes". Triples are (x, y, z)."""

import itertools
from collections.abc import Iterator

from .head import Head

Triple = tuple[int, ...]


class Level:
    def __init__(self, number: int, size: Triple, leads: Triple) -> None:
        self.spacings = [1 << max(0, number - lead) for lead in leads]
        self.points = [-(-n // apart) for n, apart in zip(size, self.spacings, strict=True)]
        self.is_active = [
            number >= lead and points > 1 for lead, points in zip(leads, self.points, strict=True)
        ]
        self.counts = [-(-self.points[axis] // (1 + self.is_active[axis])) for axis in range(3)]
        self.cells = [cell[::-1] for cell in itertools.product(*map(range, self.counts[::-1]))]

    def passes(self) -> Iterator[int]:
        active = sum(1 << axis for axis in range(3) if self.is_active[axis])
        return (axes for axes in range(1, 8) if axes & active == axes)

    def corner(self, cell: Triple, axes: int) -> Triple | None:
        """The point of the tile that a pass codes in a cell, unless the cell is absent."""
        place = [(cell[a] << self.is_active[a]) + (axes >> a & 1) for a in range(3)]
        if any(at >= points for at, points in zip(place, self.points, strict=True)):
            return None
        return tuple(at * apart for at, apart in zip(place, self.spacings, strict=True))

    def parent(self, cell: Triple) -> Triple:
        """The cell of this level from which one of the level below takes its history."""
        return tuple(at >> active for at, active in zip(cell, self.is_active, strict=True))


def levels_of(head: Head, size: Triple) -> list[Level]:
    """From the apex down to level 0."""
    leads = tuple(head.lead if axis == head.leading_axis else 0 for axis in range(3))
    apex = max((n - 1).bit_length() + lead for n, lead in zip(size, leads, strict=True))
    return [Level(number, size, leads) for number in range(apex, -1, -1)]


def moved(place: Triple, axis: int, steps: int) -> Triple:
    return tuple(at + steps * (other == axis) for other, at in enumerate(place))
