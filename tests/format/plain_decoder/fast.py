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
        self.last_wide_bin = 1 << self.type.mantissa
        self.extremes = header.extremes
        self.bin_of = functools.cache(self._bin_of)
        self.exact = {self._cut_bin_of(key): key for key in self.extremes.exact_keys}

    def _bin_of(self, key: int) -> int:
        widths = self.type.magnitude(key) / self.width
        if widths < self.last_wide_bin:
            number = math.floor(widths + Fraction(1, 2))
        else:
            beyond = abs(key) - self.type.key_of(self.last_wide_bin * self.width)
            number = self.last_wide_bin + beyond
        return -number if key < 0 else number

    def _cut_bin_of(self, key: int) -> int:
        number = key if self.is_lossless else self.bin_of(key)
        return number + self.extremes.shift(key, cuts_below_zero=bool(self.extremes.exact))

    def _centre(self, bottom: int, top: int) -> int:
        number = self.bin_of(bottom)
        if number == 0:
            wanted = self.type.key_of(max(self.width / self.last_wide_bin, self.type.least_normal))
            is_negative = top < 0 if self.extremes.exact else self.extremes.leans_down(wanted)
            return -wanted - self.largest_subbin if is_negative else wanted
        if abs(number) > self.last_wide_bin:
            return bottom
        return self.type.key_of(abs(number) * self.width) * (1 if number > 0 else -1)

    def _is_fill_within(self, low: int, high: int) -> bool:
        return self.fill is not None and low <= self.fill <= high

    def key(self, point: Valid) -> int:
        bin, subbin = point
        if bin in self.exact:
            return self.exact[bin]
        bottom, top = self.extremes.trim(*self.type.keys_with(self._cut_bin_of, bin))
        if self.is_lossless:
            require(subbin == 0, "a lossless stream has no subbins")
            return bottom
        highest = top - self.largest_subbin
        highest -= self._is_fill_within(highest, top)
        base = max(bottom, min(self._centre(bottom, top), highest))
        if subbin == 0 and bottom <= 0 <= base and self.fill != 0:
            return 0
        key = base + subbin + self._is_fill_within(base, base + subbin)
        require(key <= top, "a key is in its bin")
        return key
