"""The tables of the wave model SWAN.

Lines that begin with ``%`` give the run, the names, and the units in brackets. A time is written 20240131.180000.
At a dry point a direction is −999, and most other quantities are −9 or −99.
"""

import re
from dataclasses import replace

from pymc_torus._data.delimited import split_text
from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import read_rows, with_directions
from pymc_torus._data.grid import SPACES
from pymc_torus._data.infer.names import names_angle
from pymc_torus._data.records import Records

_HEADER = re.compile(r"^%[ \t]+(\w[^\n]*)\n%((?:[ \t]*\[[^\]\n]*\])+)[ \t]*$", re.MULTILINE)


def read(source: Source) -> Records | None:
    header = _HEADER.search(source.opening) if source.opening.lstrip().startswith("%") else None
    if header is None:
        return None
    names, units = header[1].split(), re.findall(r"\[(.*?)\]", header[2])
    if len(names) != len(units) or "degr" not in units:
        return None
    records = read_rows(split_text(re.sub(r"(?m)^%.*", "", source.text), SPACES), 0, names)
    columns = [replace(column, unit_text=unit) for column, unit in zip(records.columns, units, strict=True)]
    # The spread Dspr is in degrees too, and so are Xp and Yp on a sphere.
    directions = [name for name, unit in zip(names, units, strict=True) if unit == "degr" and _is_direction(name)]
    return with_directions(replace(records, columns=columns), dict.fromkeys(directions, ""), ["-999"], ["-9", "-99"])


def _is_direction(name: str) -> bool:
    return names_angle(name) or "dir" in name.lower() or name.startswith("DrPT")  # the last, of a partition
