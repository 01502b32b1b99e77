"""Times the arms in turn, and verifies all that was timed."""

import hashlib
import math
import mmap
import os
import statistics
import time
from dataclasses import dataclass
from typing import TypeAlias
from unittest import mock

import lopc
import numpy as np

from .arms import Arm, arms
from .fields import Array, Field
from .results import LARGE_BYTES, Result

Reports: TypeAlias = dict[tuple[bytes, str], lopc.Report]


@dataclass
class Run:
    stream_bytes: int
    compress_seconds: float
    decompress_seconds: float
    report: lopc.Report


def measure(field: Field, noa: float, repeats: int, is_typical: bool) -> list[Result]:
    """Interleaves the arms, so that a change in the machine's pace meets them all alike."""
    contest = arms(field, noa, is_typical)
    reports: Reports = {}
    rounds = [[_run(arm, field, noa, reports) for arm in contest] for _ in range(repeats)]
    return [
        _medians(arm, field, noa, runs)
        for arm, runs in zip(contest, zip(*rounds, strict=True), strict=True)
    ]


def _run(arm: Arm, field: Field, noa: float, reports: Reports) -> Run:
    _reclaim_memory(4 * arm.calls * field.values.nbytes)
    with mock.patch.dict(os.environ, arm.environment):
        start = time.perf_counter()
        stream = arm.compress()
        middle = time.perf_counter()
        decoded = arm.decompress(stream)
        end = time.perf_counter()

    if arm.promises is None and field.missing.any():
        decoded = np.where(field.missing, field.values, decoded)
    report = _verified(arm, field, decoded, noa, reports)
    if arm.promises is not None and report["broken"]:
        raise SystemExit(f"{arm.name} broke the guarantee on {field.path} at {noa:g}: {report}")
    return Run(len(stream), (middle - start) / arm.calls, (end - middle) / arm.calls, report)


def _reclaim_memory(size: int) -> None:
    """A virtual machine gives idle pages to its host, and whichever arm met them would pay.

    Touching and freeing some leaves them at hand. Each arm still takes its own page faults.
    """
    with mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE) as pages:
        if hasattr(mmap, "MADV_HUGEPAGE"):
            pages.madvise(mmap.MADV_HUGEPAGE)
        pages[:: mmap.PAGESIZE] = bytes(math.ceil(size / mmap.PAGESIZE))


def _verified(arm: Arm, field: Field, decoded: Array, noa: float, reports: Reports) -> lopc.Report:
    """A repeat that decodes to the same bits shares the report."""
    promises = arm.promises or {}
    key = hashlib.sha256(decoded.data).digest(), repr(promises)
    if key not in reports:
        is_small = field.values.nbytes < LARGE_BYTES
        reports[key] = lopc.verify(
            field.values,
            decoded,
            noa=noa,
            fill=field.fill,
            pairs=is_small,
            basins=is_small,
            ssim=False,
            **promises,
        )
    return reports[key]


def _medians(arm: Arm, field: Field, noa: float, runs: tuple[Run, ...]) -> Result:
    return Result(
        field=field.path.stem,
        noa=noa,
        arm=arm.name,
        points=field.values.size,
        field_bytes=field.values.nbytes,
        stream_bytes=runs[0].stream_bytes,
        paper_bytes=field.paper_bytes(noa),
        compress_seconds=statistics.median(run.compress_seconds for run in runs),
        decompress_seconds=statistics.median(run.decompress_seconds for run in runs),
        report=runs[0].report,
    )
