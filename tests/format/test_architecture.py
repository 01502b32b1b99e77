"""docs/architecture.md is true: its files exist, and its example has real streams' numbers."""

import re
from pathlib import Path

import lopc
import numpy as np
import pytest
from plain_decoder import dense, strict
from plain_decoder.container import read_chunks, read_header
from plain_decoder.dense.values import chains_of
from plain_decoder.fast_chunks import Chunk
from plain_decoder.reader import Reader
from plain_decoder.strict.head import Head
from plain_decoder.strict.levels import levels_of

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "architecture.md").read_text()

FIELD = np.float32(
    [[0.3, 1.4, 1.2, 2.1], [1.3, 1.1, 2.4, 2.2], [2.3, 1.9, 3.1, 2.9], [1.9, 1.9, 3.4, 4.6]]
)


def table(grids):
    """4 × 4 grids side by side, as Markdown."""
    columns = []
    for grid in grids.values():
        texts = [str(item) for item in np.ravel(grid)]
        width = max(map(len, texts))
        rows = np.reshape([text.rjust(width) for text in texts], (4, 4))
        columns.append([f"`{'  '.join(row)}`" for row in rows])
    lines = [grids, ["---"] * len(grids), *zip(*columns, strict=True)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def assert_on_page(*texts):
    flowing = " ".join(PAGE.split())
    absent = [text for text in texts if " ".join(text.split()) not in flowing]
    assert not absent, "the page should say:\n" + "\n".join(absent)


def compressed(**options):
    stream = lopc.compress(FIELD, abs=1, **options)
    header = read_header(stream)
    return header, read_chunks(header, stream), lopc.decompress(stream)


def beside(values, anchors):
    """Each value as the nearest anchor and so many floats up or down."""
    anchors = np.float32(anchors)
    nearest = anchors[np.abs(values[..., None] - anchors).argmin(axis=-1)]
    floats = values.view("i4") - nearest.view("i4")
    pairs = zip(nearest.flat, floats.flat, strict=True)
    return [f"{anchor:.4g}" + (f"{count:+}" if count else "") for anchor, count in pairs]


def test_every_linked_file_exists():
    links = re.findall(r"\]\((\.\./[^)#]*)", PAGE)
    assert len(links) > 40
    assert [link for link in links if not (DOCS / link).exists()] == []


def test_the_example_of_fast():
    header, (chunk,), decoded = compressed(codec="fast")
    unpacked = Chunk(header, chunk)
    bins, subbins = np.transpose(list(unpacked.points())[:16])
    grids = {"values": FIELD, "bins": bins, "subbins": subbins}
    assert_on_page(
        table(grids | {"decoded": beside(decoded, [0.3, 1, 2, 3, 4.6])}),
        f"{len(unpacked.plane_bits)} bit planes",
        f"a chunk of {len(chunk)} bytes",
    )


def test_the_example_of_dense():
    header, chunks, decoded = compressed(codec="dense", rewritable=True)
    points, bins = dense.read_points(header, chunks)
    rise, fall = chains_of(points, bins)
    centres = np.array([bins.bin(point.bin).centre for point in points], "i4").view("f4")
    grids = {
        "bins": [point.bin for point in points],
        "rises": [rise[point] for point in points],
        "falls": [fall[point] for point in points],
        "decoded": beside(decoded, centres),
    }
    level = sum(len(point.level) for point in points)
    assert_on_page(table(grids), f"{level} of the 33 edges are level")


def intervals():
    """By the rules of format-strict.md: the integer means of the bits, the bound and the range."""
    keys, least, greatest = FIELD.view("i4").astype(int), FIELD.min(), FIELD.max()
    ends = np.empty((4, 4, 2))
    for (y, x), value in np.ndenumerate(FIELD):
        around = keys[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2]
        fences = ((around + keys[y, x]) // 2).astype("i4").view("f4")
        low = max(least, value - 1, *fences[around < keys[y, x]])
        high = min(greatest, value + 1, *fences[around > keys[y, x]])
        is_exact = value in (least, greatest) or np.sum(around == keys[y, x]) > 1
        ends[y, x] = value if is_exact else (low, high)
    return ends


def test_the_example_of_strict_and_round():
    header, (chunk,), decoded = compressed(codec="strict")
    ((size, _),) = strict.tiles_of(header)
    order = np.zeros((4, 4), int)
    levels = levels_of(Head(header.type, size, Reader(chunk)), size)
    passes = ((level, axes) for level in levels for axes in level.passes())
    for number, (level, axes) in enumerate(passes, start=1):
        for x, y, _ in (level.corner(cell, axes) for cell in level.cells):
            order[y, x] = number
    ends, rounded = intervals(), lopc.round(FIELD, abs=1)
    for result in (decoded, rounded):
        assert np.all((ends[..., 0] <= result) & (result <= ends[..., 1]))

    def short(values):
        return [f"{value:.4g}" for value in values.flat]

    spans = [
        f"{low:.2f}" if low == high else f"{low:.2f}–{high:.2f}"
        for low, high in ends.reshape(-1, 2)
    ]
    assert_on_page(
        table({"intervals": spans, "`round`": short(rounded)}),
        table({"pass": order, "decoded": short(decoded)}),
        f"chunk has {len(chunk)} bytes",
    )


def test_a_wrong_number_is_noticed():
    with pytest.raises(AssertionError):
        assert_on_page(table({"values": FIELD + 1}))
