"""The dictionaries that the calls return. Their keys are those of the command's JSON."""

from typing import Literal, TypedDict


class Info(TypedDict):
    """What a stream says about itself."""

    format_version: int
    codec: str
    dtype: Literal["float32", "float64"]
    shape: tuple[int, ...]
    bound_kind: Literal["abs", "noa", "rel"]
    bound: float
    """The bound as it was given."""
    epsilon: float | None
    """The absolute bound that follows from it. None does from `rel`."""
    fill: float | None
    fills: tuple[float, ...]
    """All declared markers, the fill first."""
    valid_range: tuple[float, float] | None
    keep: tuple[str, ...]
    periodic: tuple[int, ...]
    independent: tuple[int, ...]
    ghost: tuple[tuple[bool, bool], ...]
    """For each axis, whether there were ghost cells before and after. Empty if there were none."""
    seams: tuple[int, ...]
    rewritable: bool
    slabs: int
    stream_bytes: int
    decoded_bytes: int
    ratio: float


class Report(TypedDict):
    """How a decoded field differs from its original."""

    broken: list[str]
    """The promises that the field was held to and did not keep."""
    bound_held: bool | None
    """Checked in exact arithmetic; None without a bound."""
    order_kept: bool
    """No order flips and no missing mismatches."""
    range_kept: bool
    valid_points: int
    missing_mismatches: int
    """Missing values that did not come back bit for bit, and valid ones that came back missing."""
    max_error: float
    max_relative_error: float
    psnr: float
    ssim: float | None
    order_flips: int
    false_positives: int
    false_negatives: int
    false_types: int
    changed_comparisons: int
    changed_signs: int
    outside_range: int
    changed_seam_points: int
    changed_extremes: int | None
    """None unless it was promised or asked for, as are the counts below."""
    changed_flow_comparisons: int | None
    changed_critical_values: int | None
    original_pairs: int | None
    decoded_pairs: int | None
    changed_pairs: int | None
    changed_peak_basins: int | None
    changed_pit_basins: int | None
    critical_points: dict[Literal["original", "decoded"], dict[str, int]]
    """The number of each type."""
