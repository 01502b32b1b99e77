"""The chart of ratio against speed."""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from .arms import COMPARED
from .results import (
    Result,
    bound_text,
    bounds,
    compress_speed,
    decompress_speed,
    of_arm,
    ratio,
    typical,
)

_PALETTE = ["#0072b2", "#009e73", "#000000", "#e69f00", "#d55e00", "#cc79a7", "#777777"]
COLOURS = dict(zip(COMPARED, _PALETTE, strict=True))


def draw(results: list[Result], path: Path) -> None:
    figure, panels = plt.subplots(1, 2, figsize=(10, 4.2), sharey=True, layout="constrained")
    each_noa = bounds(results)
    ways = {"compression": compress_speed, "decompression": decompress_speed}
    for axes, (way, speed) in zip(panels, ways.items(), strict=True):
        for arm, colour in COLOURS.items():
            own = of_arm(typical(results), arm)
            groups = [of_arm(own, arm, noa) for noa in each_noa]
            points = [(speed(group), ratio(group)) for group in groups]
            keeps_order = not any(result.report["order_flips"] for result in own)
            keeps_all = not any(result.report["changed_comparisons"] for result in own)
            style, face = "s-" if keeps_all else "o-", colour if keeps_order else "white"
            axes.plot(*zip(*points, strict=True), style, c=colour, mfc=face, ms=8)
            axes.annotate(arm, points[0], (0, 9), textcoords="offset points", c=colour, ha="center")
        axes.set(xscale="log", yscale="log", xlabel=f"{way} on one thread, MB/s")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(ScalarFormatter())
            axis.set_minor_formatter(NullFormatter())
        axes.margins(0.12)
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("compression ratio")
    span = " down to ".join(map(bound_text, dict.fromkeys((max(each_noa), min(each_noa)))))
    marks = "Squares keep every comparison, filled circles TTK's order, hollow ones neither."
    figure.suptitle(f"Lines run from NOA {span}.\n{marks}", fontsize=11)
    figure.savefig(path, dpi=100)
