"""format-strict.md, "Tables". The frequencies are read from that page, so it cannot drift."""

import functools
import re
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

_PAGE = Path(__file__).parents[4] / "docs/format-strict.md"
_STATES = 256


class State(NamedTuple):
    token: int
    bits: int  # How many it reads.
    base: int  # The next state, less those bits.


@functools.cache
def table(number: int) -> list[State]:
    rows = _PAGE.read_text().partition("## Frequencies")[2]
    (row,) = re.findall(rf"^ *{number}:(.*)", rows, re.MULTILINE)
    frequencies = list(map(int, row.split()))
    assert sum(frequencies) == _STATES
    turns = sorted(
        (Fraction(2 * had + 1, frequency), token, frequency + had)
        for token, frequency in enumerate(frequencies)
        for had in range(frequency)
    )
    widths = ((token, 9 - count.bit_length(), count) for _, token, count in turns)
    return [State(token, bits, (count << bits) - _STATES) for token, bits, count in widths]
