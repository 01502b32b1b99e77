"""format-strict.md, "Tiles": a stream of bits, lowest first."""

from ..reader import require


class Bits:
    def __init__(self, data: bytes) -> None:
        self.rest = int.from_bytes(data, "little")
        self.left = 8 * len(data)

    def take(self, count: int) -> int:
        self.rest, number = divmod(self.rest, 1 << count)
        self.left -= count
        return number

    def finish(self) -> None:
        require(0 <= self.left < 32, "a stream of bits ends in its last word")
