"""Where the lines of a long text lie, and how many cells each has, found without splitting it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pymc_torus._data.grid import SPACES

_BLOCK = 1 << 18  # bytes at a time, so that the work stays in the processor's cache


@dataclass(frozen=True)
class Lines:
    text: bytes
    breaks: np.ndarray  # line i lies between breaks[i] and breaks[i + 1]
    cell_counts: np.ndarray

    def line(self, i: int) -> str:
        return self.text[self.breaks[i] + 1 : self.breaks[i + 1]].decode()

    def beginning_with(self, patterns: Iterable[str], separator: str) -> np.ndarray:
        """The lines that are blank, comments or rules, or whose first cell matches one of the patterns."""
        gap = rf'[ \t"{re.escape(separator)}]'
        words = "".join(rf"|(?:{pattern})(?:{gap}|\n)" for pattern in patterns)
        odd = re.compile(rf"\n(?!\d)(?={gap}*+(?:[\n#`]|[-=_]{{4}}{words}))".encode(), re.IGNORECASE)
        first = np.frombuffer(self.text, dtype=np.uint8)[self.breaks[:-1] + 1]
        candidates = self.breaks[:-1][(first < ord("0")) | (first > ord("9"))]
        if not len(candidates):
            return candidates
        found = [match.start() for match in odd.finditer(self.text, candidates[0], self.breaks[-1] + 1)]
        return np.searchsorted(self.breaks, found).astype(int)


def find_lines(text: bytes, start: int, separator: str) -> Lines | None:
    """The lines after the break at ``start``, in a text that ends with one. None if a quoted cell spans two."""
    breaks = [np.array([start])]
    counts = []
    has_quotes = text.find(b'"', start) >= 0
    while start < len(text) - 1:
        end = text.find(b"\n", min(start + _BLOCK, len(text) - 1))
        block = np.frombuffer(text, dtype=np.uint8, count=end + 1 - start, offset=start)
        own_breaks = np.flatnonzero(block == ord("\n"))
        marks = _cell_marks(block, separator)
        if has_quotes:
            quoted = np.logical_xor.accumulate(block == ord('"'))
            if quoted[own_breaks].any():
                return None
            marks &= ~quoted[:-1]
        counts.append(np.add.reduceat(marks.view(np.uint8), own_breaks[:-1], dtype=np.uint16))
        breaks.append(start + own_breaks[1:])
        start = end
    return Lines(text, np.concatenate(breaks), np.concatenate(counts) + (separator != SPACES))


def _cell_marks(block: np.ndarray, separator: str) -> np.ndarray:
    """True at each separator, or just before each cell where runs of spaces part them."""
    if separator == SPACES:
        blank = block <= ord(" ")
        return blank[:-1] & ~blank[1:]
    return block[:-1] == ord(separator)
