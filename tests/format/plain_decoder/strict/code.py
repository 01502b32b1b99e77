"""format-strict.md, "The code": the walk through the passes, and "The entry"."""

import itertools
from typing import NamedTuple

from ..reader import signed
from .bits import Bits
from .corrections import Correction, History, Lane, clamp
from .head import Head, Kind
from .levels import Level, Triple, levels_of, moved
from .tables import Sort

LANES = 32


class Forecast(NamedTuple):
    v: int
    w: int | None
    cubic: int
    prediction: int


def entries_of(head: Head, size: Triple, code: bytes) -> list[int]:
    """A tile's entries, in raster order."""
    levels, bits = levels_of(head, size), Bits(code)
    lanes = [Lane(bits) for _ in range(min(LANES, len(levels[-1].cells)))]
    entries: dict[Triple, int] = {}
    histories: dict[Triple, History] = {(0, 0, 0): History.at_apex(head)}
    for above, level in zip([levels[0], *levels], levels, strict=False):
        histories = {cell: histories[above.parent(cell)] for cell in level.cells}
        misses: dict[tuple[int, Triple], int] = {}
        passes = [0] if level is levels[0] else list(level.passes())
        for axes in passes:
            is_last_pass = level is levels[-1] and axes == passes[-1]
            last_round = (len(level.cells) - 1) // LANES
            for number, cell in enumerate(level.cells):
                if (point := level.corner(cell, axes)) is None:
                    continue
                is_final = is_last_pass and number // LANES == last_round
                correction = lanes[number % LANES].read(histories[cell], head.longest, is_final)
                forecast = _forecast(head, level, axes, cell, point, entries, misses)
                entries[point] = entry = _entry(head, correction, forecast, histories[cell].last)
                expected = forecast.prediction if axes == 6 else forecast.cubic
                misses[axes, cell] = _wrapped(entry - expected)
                histories[cell] = histories[cell].after(correction)
    bits.finish()
    return [entries[point[::-1]] for point in itertools.product(*map(range, size[::-1]))]


def _wrapped(number: int) -> int:
    return signed(number, 32)


def _forecast(
    head: Head,
    level: Level,
    axes: int,
    cell: Triple,
    point: Triple,
    entries: dict[Triple, int],
    misses: dict[tuple[int, Triple], int],
) -> Forecast:
    if axes == 0:
        middle = 8 * (head.top >> 1)
        return Forecast(middle, None, middle, middle)
    highest = axes.bit_length() - 1
    apart = level.spacings[highest]
    u, w, x = (entries.get(moved(point, highest, steps * apart)) for steps in (-3, 1, 3))
    v = entries[moved(point, highest, -apart)]
    slope = _wrapped(w - v if w is not None else v - u if u is not None else 0)
    before = slope if u is None else v - u
    after = slope if x is None or w is None else x - w
    cubic = prediction = _wrapped(v + (slope >> 1) + (_wrapped(before - after) >> 4))
    for axis in (axis for axis in range(highest) if axes >> axis & 1):
        own = misses[axes ^ 1 << axis, cell]
        both = _wrapped(own + misses.get((axes ^ 1 << axis, moved(cell, axis, 1)), own))
        prediction += (both >> 1) - (both >> 4)
    return Forecast(v, w, cubic, _wrapped(prediction))


def _entry(head: Head, correction: Correction, forecast: Forecast, last: int) -> int:
    sort, distance, is_negative, _ = correction
    guess = clamp(_wrapped(forecast.prediction + 4) >> 3, 0, head.top)
    if sort is Sort.SPECIAL:
        kind = Kind.FOREIGN if correction.code >= 4 else Kind(4 + (correction.code ^ last))
        cells = {Kind.LEAST: 0, Kind.GREATEST: head.top}
        if not head.is_logarithmic:
            cells[Kind.ZERO] = head.steps(clamp(0, *head.ends)) - head.origin
        return 8 * cells.get(kind, guess) + kind
    if sort in (Sort.LEFT, Sort.RIGHT):
        side = forecast.v if sort is Sort.LEFT or forecast.w is None else forecast.w
        return 8 * (side >> 3) + Kind.EXACT
    if sort in (Sort.EVEN, Sort.ODD):
        distance -= distance * head.shortfall >> 5
    cell = guess - distance if is_negative else guess + distance
    return _wrapped(8 * cell + {Sort.EXACT: Kind.EXACT, Sort.FINE: Kind.FINE}.get(sort, 0))
