"""format.md, "Bins of `fast`" and "Decoding a valid point"."""

import functools
import itertools
import math
from fractions import Fraction

from .container import Header
from .fast_chunks import POINTS, Chunk, Valid
from .floats import TWO, exponent
from .reader import require


def decode(header: Header, chunks: list[bytes]) -> list[int]:
    count = math.prod(header.shape)
    require(len(chunks) == -(-count // POINTS), "there is a chunk for every 4096 points")
    require(not header.seams, "`fast` has no seams")
    points = itertools.chain.from_iterable(Chunk(header, chunk).points() for chunk in chunks)
    key = functools.cache(_Bins(header).key)
    return [
        header.type.pattern(key(point)) if isinstance(point, Valid) else point.pattern
        for point in itertools.islice(points, count)
    ]


class _Bins:
    def __init__(self, header: Header) -> None:
        self.type = header.type
        self.fill = header.fill_key
        self.largest_subbin = header.parameter
        self.is_lossless = header.epsilon < 4 * self.type.least_normal
        self.width = TWO ** min(exponent(header.epsilon), self.type.greatest_exponent)
        narrowest = 4 * self.type.least_normal
        narrowed = max(self.width / 2 ** (header.features >> 4), min(self.width, narrowest))
        self.rounding = Fraction(1, 2) if narrowed == self.width else Fraction(0)
        self.width = narrowed
        self.last_wide_bin = 1 << self.type.mantissa
        self.extremes = header.extremes
        reserved = 0 if self.extremes.exact else None
        self.skipped = sorted({key for key in (self.fill, reserved) if key is not None})
        self.bin_of = functools.cache(self._bin_of)
        self.exact = {self._cut_bin_of(key): key for key in self.extremes.exact_keys}

    def _bin_of(self, key: int) -> int:
        widths = self.type.magnitude(key) / self.width
        if widths < self.last_wide_bin:
            number = math.floor(widths + self.rounding)
        else:
            beyond = abs(key) - self.type.key_of(self.last_wide_bin * self.width)
            number = self.last_wide_bin + beyond
        return -number if key < 0 else number

    def _cut_bin_of(self, key: int) -> int:
        number = key if self.is_lossless else self.bin_of(key)
        return number + self.extremes.shift(key, cuts_below_zero=False)

    def _centre(self, bottom: int, top: int) -> int:
        number = self.bin_of(bottom)
        if number == 0:
            whole = 2 * self.width * (1 - self.rounding)
            wanted = self.type.key_of(max(whole / self.last_wide_bin, self.type.least_normal))
            is_negative = top < 0 if self.extremes.has_zero else self.extremes.leans_down(wanted)
            return -wanted - self.largest_subbin if is_negative else wanted
        if abs(number) + Fraction(1, 2) - self.rounding > self.last_wide_bin:
            return bottom
        middle = abs(number) + Fraction(1, 2) - self.rounding
        return self.type.key_of(middle * self.width) * (1 if number > 0 else -1)

    def key(self, point: Valid) -> int:
        bin, subbin = point
        if bin in self.exact:
            return self.exact[bin]
        bottom, top = self.extremes.trim(*self.type.keys_with(self._cut_bin_of, bin))
        if self.is_lossless:
            require(subbin == 0, "a lossless stream has no subbins")
            return bottom
        highest = top - self.largest_subbin
        for skipped in reversed(self.skipped):
            highest -= highest <= skipped <= top
        base = max(bottom, min(self._centre(bottom, top), highest))
        if subbin == 0 and bottom <= 0 <= base and 0 not in self.skipped:
            return 0
        key = base + subbin
        for skipped in self.skipped:
            key += base <= skipped <= key
        require(key <= top, "a key is in its bin")
        return key
