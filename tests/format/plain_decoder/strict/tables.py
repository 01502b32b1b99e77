"""format-strict.md, "Tokens" and "Tables". They are read from that page, so it cannot drift."""

import functools
import re
from enum import Enum
from pathlib import Path
from typing import NamedTuple

_PAGE = Path(__file__).parents[4] / "docs/format-strict.md"
_ROW = re.compile(r"^([a-z]+) +(\d*) *([a-z]+) *(-?\d*) *:(.*)", re.MULTILINE)
_STATES = 256


class Sort(Enum):
    EVEN = "even"
    ODD = "odd"
    EXACT = "exact"
    FINE = "fine"
    SPECIAL = "special"
    LEFT = "left"
    RIGHT = "right"


class Token(NamedTuple):
    sort: Sort
    depth: int
    size_class: int
    has_leading_one: bool
    least: int

    @staticmethod
    def named(sort: str, depth: str, extent: str, number: str) -> "Token":
        size_class = int(number) if number else 31 if extent == "any" else -32
        least = 3 if extent == "code" else int(sort == "odd")
        return Token(Sort(sort), int(depth or 31), size_class, extent == "at", least)


class State(NamedTuple):
    token: Token
    bits: int  # How many it reads.
    base: int  # The next state, less those bits.


@functools.cache
def table(number: int) -> list[State]:
    rows = _ROW.findall(_PAGE.read_text().partition("## Frequencies")[2])
    shares = [(Token.named(*name), int(numbers.split()[number])) for *name, numbers in rows]
    states = []
    for token, frequency in sorted(shares, key=lambda share: -share[1]):
        for count in range(frequency, 2 * frequency):
            bits = 9 - count.bit_length()
            states.append(State(token, bits, (count << bits) - _STATES))
    assert len(states) == _STATES
    return states
