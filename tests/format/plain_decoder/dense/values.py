"""format-dense.md, "Values"."""

from graphlib import CycleError, TopologicalSorter

from ..reader import DamagedError, require
from .bins import Bin, Bins
from .tiles import Point


def patterns_of(points: list[Point], bins: Bins) -> list[int]:
    rise, fall = chains_of(points, bins)
    keys = {point: _key(bins.bin(point.bin), rise[point], fall[point], bins) for point in rise}
    return [bins.type.pattern(keys[p]) if p.stored is None else p.stored for p in points]


def chains_of(points: list[Point], bins: Bins) -> tuple[dict[Point, int], dict[Point, int]]:
    """Each valid point's rise and fall."""
    lower_ends: dict[Point, list[Point]] = {point: [] for point in points if not point.is_missing}
    for point in lower_ends:
        for edge, other in point.level.items():
            higher, lower = (point, other) if point.above >> edge & 1 else (other, point)
            lower_ends[higher].append(lower)
    try:
        upwards = list(TopologicalSorter(lower_ends).static_order())
    except CycleError:
        raise DamagedError("the directions form a cycle") from None

    rise, fall = {}, {}
    for point in upwards:
        rise[point], fall[point] = _start_values(point, bins)
        for lower in lower_ends[point]:
            rise[point] = max(rise[point], rise[lower] + (lower.index > point.index))
    for point in reversed(upwards):
        for lower in lower_ends[point]:
            fall[lower] = max(fall[lower], fall[point] + (lower.index > point.index))
    return rise, fall


def _floor_and_ceiling(bin: Bin, bins: Bins) -> tuple[int, int]:
    if bin.centre == 0:
        return max(bins.type.key_of(bins.unit) - 1, 0), bin.top
    return (bin.bottom, bin.centre) if bin.bottom > 0 else (bin.centre, bin.top)


def _start_values(point: Point, bins: Bins) -> tuple[int, int]:
    if point.stored is None:
        return 0, 0
    bin, key = bins.bin(point.bin), bins.type.key(point.stored)
    floor, ceiling = _floor_and_ceiling(bin, bins)
    return max(int(key > 0 and bin.holds_zero), key - floor), max(0, ceiling - key)


def _key(bin: Bin, rise: int, fall: int, bins: Bins) -> int:
    floor, ceiling = _floor_and_ceiling(bin, bins)
    skips_zero = bool(bins.extremes.exact) and bin.bottom < 0 < bin.top
    risen = 0 if bin.centre == 0 and rise == 0 and not skips_zero else floor + skips_zero + rise
    key = max(risen, ceiling - fall) if bin.bottom > 0 else min(risen, ceiling - fall)
    key -= skips_zero and key <= 0
    require(max(rise, fall) <= bin.top - bin.bottom - skips_zero, "a chain fits its bin")
    require(bin.bottom <= key <= bin.top, "a key is in its bin")
    return key
