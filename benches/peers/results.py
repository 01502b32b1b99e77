"""What is measured, and its means."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import geometric_mean

import lopc

GENERATED = ("smooth", "rough", "heavy_tail", "serpentine")

LARGE_BYTES = 32 << 20
"""From this size on a field is taken not to fit a cache."""


@dataclass
class Result:
    field: str
    noa: float
    arm: str
    points: int
    field_bytes: int
    stream_bytes: int
    paper_bytes: int | None
    compress_seconds: float
    decompress_seconds: float
    report: lopc.Report


def bound_text(noa: float) -> str:
    return f"{noa:.0e}".replace("e-0", "e-")


def bounds(results: list[Result]) -> list[float]:
    return list(dict.fromkeys(result.noa for result in results))


def typical(results: list[Result]) -> list[Result]:
    """Without the generated fields, whose ratios would swamp a mean, unless there are no others."""
    return [result for result in results if result.field not in GENERATED] or results


def of_arm(results: list[Result], arm: str, noa: float | None = None) -> list[Result]:
    return [result for result in results if result.arm == arm and noa in (None, result.noa)]


def ratio(results: Iterable[Result]) -> float:
    return geometric_mean(result.field_bytes / result.stream_bytes for result in results)


def compress_speed(results: Iterable[Result]) -> float:
    """In MB/s."""
    return geometric_mean(result.field_bytes / result.compress_seconds for result in results) / 1e6


def decompress_speed(results: Iterable[Result]) -> float:
    """In MB/s."""
    speeds = (result.field_bytes / result.decompress_seconds for result in results)
    return geometric_mean(speeds) / 1e6
