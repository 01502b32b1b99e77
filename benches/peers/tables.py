"""The results as the Markdown tables of `docs/performance.md`."""

from collections.abc import Iterable, Sequence
from statistics import fmean, geometric_mean
from typing import Any, cast

from .arms import CODECS, COMPARED, KEEPING, TWO_CALLS
from .results import (
    GENERATED,
    LARGE_BYTES,
    Result,
    bound_text,
    bounds,
    compress_speed,
    decompress_speed,
    of_arm,
    ratio,
    typical,
)
from .shapes import ShapeResult


def render(results: list[Result], shapes: list[ShapeResult]) -> dict[str, str]:
    """Each table by its name, but for those that would have no rows."""
    tables = {
        "summary": _summary(typical(results)),
        "changes": _changes(typical(results)),
        "keep": _cost_of_keeping(typical(results)),
        **{f"fields at {bound_text(noa)}": _by_field(results, noa) for noa in bounds(results)},
        "against SZ3": _against_sz3(results),
        "threads": _threads(results),
        "slowest": _slowest(results),
        "shapes": _shapes(shapes),
        "AVX2 against SZ3": _against_sz3(results, ", AVX2"),
    }
    return {name: table for name, table in tables.items() if table.count("\n") > 1}


def _table(titles: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    lines = [titles, ["---"] * labels + ["--:"] * (len(titles) - labels), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _figure(value: float) -> str:
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def _label(arm: str) -> str:
    """Our own names are set as code."""
    words = (*CODECS, "round", "persistence", "flow")
    return " ".join(f"`{word}`" if word in words else word for word in arm.split())


def _total(results: list[Result], *keys: str) -> int:
    reports = (cast(dict[str, Any], result.report) for result in results)
    return sum(report[key] or 0 for report in reports for key in keys)


def _than_paper(results: list[Result]) -> str:
    gains = [result.paper_bytes / result.stream_bytes for result in results if result.paper_bytes]
    return _figure(geometric_mean(gains)) if gains else "–"


def _summary(results: list[Result]) -> str:
    def row(noa: float, arm: str) -> list[str]:
        own = of_arm(results, arm, noa)
        broken = sum(not result.report["bound_held"] for result in own)
        return [
            bound_text(noa),
            _label(arm) + (f" (past the bound on {broken})" if broken else ""),
            _figure(ratio(own)),
            _than_paper(own),
            _figure(compress_speed(own)),
            _figure(decompress_speed(own)),
            f"{fmean(result.report['psnr'] for result in own):.1f}".replace("inf", "∞"),
        ]

    titles = ["ratio", "times smaller than the paper", "compress MB/s", "decompress MB/s", "PSNR"]
    rows = (row(noa, arm) for noa in bounds(results) for arm in COMPARED)
    return _table(["NOA", "", *titles], rows, labels=2)


def _changes(results: list[Result]) -> str:
    def row(noa: float, arm: str) -> list[str]:
        own = of_arm(results, arm, noa)
        # Large fields have no count of pairs or basins.
        counted = [result for result in own if result.report["changed_pairs"] is not None]

        def share(part: str, whole: str) -> str:
            count, of = _total(counted, part), _total(counted, whole)
            return "–" if not of else f"{100 * count / of:.3g}%" if count else "0"

        return [
            bound_text(noa),
            _label(arm),
            f"{_total(own, 'order_flips'):,}",
            f"{_total(own, 'false_positives', 'false_negatives', 'false_types'):,}",
            f"{_total(own, 'changed_comparisons'):,}",
            share("changed_pairs", "original_pairs"),
            share("changed_peak_basins", "valid_points"),
        ]

    titles = ["flipped edges", "false critical points", "changed comparisons"]
    titles += ["changed persistence pairs", "points in another peak's basin"]
    arms = ["fast", "dense", "strict", *KEEPING, "round + deflate", "SZ3", "zfp"]
    rows = (row(noa, arm) for noa in bounds(results) for arm in arms)
    return _table(["NOA", "", *titles], rows, labels=2)


def _cost_of_keeping(results: list[Result]) -> str:
    def cells(arm: str, noa: float) -> list[str]:
        own, plain = of_arm(results, arm, noa), of_arm(results, "strict", noa)
        return [_figure(mean(plain) / mean(own)) for mean in (ratio, compress_speed)]

    each = bounds(results)
    titles = [f"{what}, {bound_text(noa)}" for noa in each for what in ("size", "time to compress")]
    rows = ([_label(arm), *(cell for noa in each for cell in cells(arm, noa))] for arm in KEEPING)
    return _table(["times plain `strict`'s", *titles], rows)


def _nanoseconds(result: Result) -> tuple[float, float]:
    """A point, to compress and to decompress."""
    return (
        1e9 * result.compress_seconds / result.points,
        1e9 * result.decompress_seconds / result.points,
    )


def _by_field(results: list[Result], noa: float) -> str:
    def cell(result: Result) -> str:
        return f"**{_figure(ratio([result]))}** {' / '.join(map(_figure, _nanoseconds(result)))}"

    arms = [*CODECS, "SZ3"]
    lines = zip(*(of_arm(results, arm, noa) for arm in arms), strict=True)
    rows = ([line[0].field, *map(cell, line)] for line in lines)
    return _table([f"NOA {bound_text(noa)}", *map(_label, arms)], rows)


Match = tuple[str, str, str, list[Result]]
"""A row's title, an arm, the arm that it is set against, and the results to take."""


def _speeds(results: list[Result], matches: Iterable[Match]) -> str:
    def row(title: str, arm: str, base: str, chosen: list[Result]) -> list[str]:
        cells = [title]
        for noa in bounds(results):
            own, other = of_arm(chosen, arm, noa), of_arm(chosen, base, noa)
            forth, back = (
                _figure(of(own) / of(other)) for of in (compress_speed, decompress_speed)
            )
            cells += ["–" if base == "memcpy" else forth, "–" if arm.startswith("round") else back]
        return cells

    ways = ("compress", "decompress")
    titles = [f"{way}, {bound_text(noa)}" for noa in bounds(results) for way in ways]
    rows = (row(*match) for match in matches if of_arm(match[3], match[1]))
    return _table(["times as fast", *titles], rows)


def _large(results: list[Result]) -> list[Result]:
    return [result for result in results if result.field_bytes >= LARGE_BYTES]


def _against_sz3(results: list[Result], variant: str = "") -> str:
    generated = [result for result in results if result.field in GENERATED]
    matches: list[Match] = []
    for arm in (*CODECS, "round"):
        matches.append((f"`{arm}`", arm + variant, "SZ3", typical(results)))
        matches.append((f"`{arm}`, generated fields", arm + variant, "SZ3", generated))
    title = "`fast` against `memcpy`, large fields"
    copying = [] if variant else [(title, "fast into a buffer", "memcpy", _large(results))]
    return _speeds(results, [*matches, *copying])


def _threads(results: list[Result]) -> str:
    large = _large(results)
    names = dict.fromkeys(result.field for result in large)
    matches = (
        (f"`{arm}`, {name}", f"{arm}, two threads", arm, [r for r in large if r.field == name])
        for arm in (*CODECS, "round")
        for name in names
    )
    return _speeds(results, [*matches, ("Two separate calls at once", TWO_CALLS, "strict", large)])


def _slowest(results: list[Result]) -> str:
    def than_usual(arm: str, noa: float, way: int) -> str:
        usual = geometric_mean(_nanoseconds(one)[way] for one in of_arm(typical(results), arm, noa))
        worst = max(of_arm(results, arm, noa), key=lambda result: _nanoseconds(result)[way])
        return f"{_figure(_nanoseconds(worst)[way] / usual)} ({worst.field})"

    def than_sz3(arm: str, noa: float, way: int) -> str:
        pairs = zip(of_arm(results, arm, noa), of_arm(results, "SZ3", noa), strict=True)
        share, name = max((_nanoseconds(a)[way] / _nanoseconds(b)[way], a.field) for a, b in pairs)
        return f"{_figure(share)} ({name})"

    columns = [(noa, way) for noa in bounds(results) for way in (0, 1)]
    titles = [f"{('compress', 'decompress')[way]}, {bound_text(noa)}" for noa, way in columns]
    suffix = ", AVX2" if of_arm(results, "fast, AVX2") else ""
    rows = (
        [f"`{arm}`, {title}", *(cell(arm + suffix, *column) for column in columns)]
        for title, cell in (("times its usual time", than_usual), ("times SZ3's", than_sz3))
        for arm in CODECS
    )
    return _table(["the slowest field", *titles], rows)


def _shapes(shapes: list[ShapeResult]) -> str:
    def row(result: ShapeResult) -> list[str]:
        title = " × ".join(f"{length:,}" for length in result.shape)
        return [
            title + (f", {result.pieces} calls" if result.pieces > 1 else ""),
            _figure(result.compress_seconds / shapes[0].compress_seconds),
            _figure(result.decompress_seconds / shapes[0].decompress_seconds),
        ]

    return _table(["times the cube's time a point", "compress", "decompress"], map(row, shapes))
