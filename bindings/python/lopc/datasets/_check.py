"""Has the checker judge a variable, box by box."""

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .. import _blocks
from .._blocks import Box
from .._topology import verify
from . import _boxes, _conventions
from ._formats import Handle
from ._record import Promise
from ._workers import Workers

# For each thing that can be promised, the count in the checker's report that must be 0.
_COUNTS = {
    "mask": ("missing_mismatches", "points changed between missing and valid"),
    "order": ("order_flips", "edges flipped"),
    "comparisons": ("changed_comparisons", "comparisons between neighbours changed"),
    "signs": ("changed_signs", "signs changed"),
    "flow": ("changed_flow_comparisons", "comparisons two steps apart changed"),
    "persistence": ("changed_critical_values", "critical values changed"),
}


@dataclass(frozen=True)
class Findings:
    """How a variable differs from its original."""

    is_identical: bool
    faults: list[str]
    """Each way in which it breaks its promise."""
    checked: tuple[str, ...] = ()
    max_error: float = 0.0
    counts: dict[str, int] = field(default_factory=dict)
    """Those of `lopc.verify`, whether or not they were promised to be 0."""


@dataclass(frozen=True)
class _Part:
    report: dict[str, Any]
    is_identical: bool
    ranges: tuple[tuple[float, float], ...]
    """Of the valid values before and after."""


def check(workers: Workers, first: Handle, second: Handle, path: str, promise: Promise) -> Findings:
    variable, other = first.open().variables[path], second.open().variables[path]
    task = partial(_check_box, first, second, path, promise)
    parts = list(
        workers.over("checking", task, variable, beside=other, reach=promise.reach(variable.shape))
    )
    counts: Counter[str] = Counter()
    for part in parts:
        counts.update(
            {
                key: part.report[key]
                for key, _ in _COUNTS.values()
                if part.report.get(key) is not None
            }
        )
    max_error = max(part.report["max_error"] for part in parts)

    checked = ("mask", *(["bound"] if promise.bound < math.inf else []), *promise.keeps)
    faults = [
        f"{counts[key]} {what}"
        for name, (key, what) in _COUNTS.items()
        if name in checked and counts[key]
    ]
    if not counts["missing_mismatches"] and any(
        part.report["bound_held"] is False for part in parts
    ):
        faults.append(f"an error of up to {max_error:g} breaks {promise.kind} {promise.bound:g}")
    before, after = (
        (min(low for low, _ in ranges), max(high for _, high in ranges))
        for ranges in zip(*(part.ranges for part in parts), strict=True)
    )
    if "range" in checked and before != after:
        faults.append(f"the range was {before}, and is {after}")
    return Findings(
        all(part.is_identical for part in parts), faults, checked, max_error, dict(counts)
    )


def _check_box(first: Handle, second: Handle, path: str, promise: Promise, box: Box) -> _Part:
    variable = first.open().variables[path]
    missing = _conventions.missing(variable)
    reach, wrapped = (
        promise.reach(variable.shape),
        promise.wrapped(_boxes.lengths(box), variable.shape),
    )
    given = _blocks.ghost_cells(box, variable.shape, reach, wrapped)
    (before, ghost), (after, _) = (
        _blocks.completed(_boxes.read(handle.open(), path, box, given), given, reach)
        for handle in (first, second)
    )
    options: dict[str, Any] = missing.keywords()
    if promise.bound < math.inf:
        options[promise.kind] = promise.bound
    report = verify(
        before,
        after,
        keep=promise.keep,
        periodic=[axis for axis in promise.periodic if axis not in wrapped],
        independent=promise.independent,
        ghost=ghost,
        strict="comparisons" in promise.keeps,
        ssim=False,
        threads=1,
        **options,
    )
    ranges = tuple(
        (
            float(values.min(initial=np.inf, where=valid)),
            float(values.max(initial=-np.inf, where=valid)),
        )
        for values in (before, after)
        for valid in [missing.is_valid(values)]
    )
    bits = f"u{before.itemsize}"
    return _Part(dict(report), np.array_equal(before.view(bits), after.view(bits)), ranges)
