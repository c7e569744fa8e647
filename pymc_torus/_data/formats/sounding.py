"""Radiosonde ascents as the University of Wyoming lists them.

Names and units stand between two rules, above columns of fixed width in which a blank is missing. A page can hold
several ascents, each with notes around it; the added column ``sounding`` numbers them.
"""

import re
from dataclasses import replace
from itertools import takewhile

from pymc_torus._data.files import Source
from pymc_torus._data.fixed_width import cut, is_data_line
from pymc_torus._data.formats.rows import read_rows, with_directions
from pymc_torus._data.grid import Grid, Row
from pymc_torus._data.records import Records

_NAMES = re.compile(r"^ *PRES +HGHT .*\bDRCT\b.*\n *hPa .*\n *-{4,} *$", re.MULTILINE)
_HEADER_LINES = 3  # names, units and a rule


def read(source: Source) -> Records | None:
    if not _NAMES.search(source.opening):
        return None
    lines = list(enumerate(source.text.split("\n"), start=1))
    starts = [source.text.count("\n", 0, header.start()) for header in _NAMES.finditer(source.text)]
    names = lines[starts[0]][1].split()
    rows = []
    for number, start in enumerate(starts, start=1):
        filled = (line for line in lines[start + _HEADER_LINES :] if line[1].strip())
        levels = list(takewhile(lambda line: _is_level(line[1]), filled))
        if all(len(text.split()) == len(names) for _, text in levels):
            ascent = [Row(line, text.split()) for line, text in [lines[start], *levels]]
        else:
            ascent = cut([lines[start]], levels) or []
        if not ascent or ascent[0].cells != names:
            raise ValueError(f"the cells under line {start + 1} do not line up with the names. Keep the file's spaces.")
        rows += [Row(row.line, [*row.cells, str(number)]) for row in ascent[1:]]

    records = read_rows(Grid(rows), 0, [*names, "sounding"])
    records = with_directions(records, {"DRCT": "SKNT" if "SKNT" in names else "SPED"}, [])
    return replace(records, left_out={"sounding": "the number of the ascent"})


def _is_level(line: str) -> bool:
    """A title begins with a number too, the station's."""
    return (
        is_data_line(line)
        and re.match(r"[ \d.]{5}[-+ \d.*]*", line) is not None
        and not re.search(r"[A-Za-z]{4}", line)
    )
