"""What PLUMED prints: COLVAR and HILLS files.

``#! FIELDS`` names the columns. ``#! SET min_x`` and ``#! SET max_x`` give the ends of each periodic one, and only
those are angles. A restarted run repeats these lines.
"""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pymc_torus._data.delimited import split_text
from pymc_torus._data.files import Source
from pymc_torus._data.formats.rows import numbers, read_rows, with_times
from pymc_torus._data.grid import SPACES
from pymc_torus._data.infer.names import names_angle
from pymc_torus._data.messages import warn
from pymc_torus._data.records import Records
from pymc_torus._data.unit_names import DEGREES, RADIANS, Unit

_FIELDS = re.compile(r"\n#! *FIELDS[ \t]+([^\n]*)")
_SET = re.compile(r"\n#! *SET[ \t]+(\S+)[ \t]+(\S+)")
_MULTIPLE_OF_PI = re.compile(r"([+-]?)([\d.]*)\*?pi(?:/([\d.]+))?", re.IGNORECASE)
_PERIOD_TOLERANCE = 1e-3  # the ends may be written as 3.14 or 3.1416


def read(source: Source) -> Records | None:
    if not _FIELDS.search("\n" + source.opening):
        return None
    text = _without_cut_lines("\n" + source.text)
    first, *later = _FIELDS.finditer(text)
    names = first[1].split()
    if changed := next((fields for fields in later if fields[1].split() != names), None):
        line = text.count("\n", 0, changed.end())
        raise ValueError(f"the columns change on line {line}. Read the two parts as separate files.")
    constants = dict(_SET.findall(text))
    if any(key.startswith("nbins_") for key in constants):
        raise ValueError(
            "this is a PLUMED grid, such as a free-energy surface, and not a sample. Read the COLVAR file."
        )

    records = read_rows(split_text(re.sub(r"\n#[^\n]*", "\n", text)[1:], SPACES), 0, names)
    units = {name: _unit(name, constants) for name in names if {f"min_{name}", f"max_{name}"} <= set(constants)}
    # Some scripts keep only the first line of the header.
    angles = list(units) or [name for name in names if names_angle(name) and not name.startswith("sigma_")]
    columns = [replace(column, unit=units.get(column.name)) for column in records.columns]
    left_out = {name: "not periodic" for name in names if name not in angles}
    records = replace(records, columns=columns, angles=angles, left_out=left_out, calms={})
    if "time" not in names:
        return records
    if later:
        records = _without_repeats(records, [text.count("\n", 0, fields.end()) for fields in later])
    # The file does not say its unit of time, which the input's UNITS line can change.
    return with_times(records, pd.Index(numbers(records, "time"), name="time"), ["time"])


def _without_cut_lines(text: str) -> str:
    """A run that is killed leaves a part of a line, after which the restart writes its header."""
    first, *later = re.finditer(r"#! *FIELDS[ \t]+([^\n]*)", text)
    cut = 0
    for header in reversed(later):
        end = header.start() - (text[header.start() - 1] == "\n")
        start = text.rfind("\n", 0, end) + 1
        line = text[start:end].strip()
        is_short = end == header.start() or len(line.split()) < len(first[1].split())
        if line and not line.startswith("#") and is_short:
            text = text[:start] + text[end:]
            cut += 1
    if cut:
        warn(f"{cut:,} line(s) before a restart are cut short, and were left out.")
    return text


def _without_repeats(records: Records, restarts: list[int]) -> Records:
    """A run that restarts, on one of these lines, from an earlier checkpoint replaces the frames from there on.

    One that starts again at the first time is another run, and nothing is replaced.
    """
    assert records.lines is not None
    times = numbers(records, "time")
    stale = np.zeros(len(times), dtype=bool)
    start = 0
    for row in np.searchsorted(records.lines, restarts):
        if row < len(times) and times[row] > times[start]:
            stale[start:row] |= times[start:row] >= times[row]
        elif row < len(times):
            start = row
    if not stale.any():
        return records
    warn(f"The run was restarted, and {stale.sum():,} frame(s) were written again. The later ones were kept.")
    columns = [replace(column, raw=column.raw[~stale]) for column in records.columns]
    return replace(records, columns=columns, lines=records.lines[~stale])


def _unit(name: str, constants: dict[str, str]) -> Unit:
    period = _number(constants[f"max_{name}"]) - _number(constants[f"min_{name}"])
    if not 0 < period < math.inf:
        raise ValueError(f"the lines that set min_{name} and max_{name} give no period.")
    for unit, turn in ((RADIANS, 2 * math.pi), (DEGREES, 360)):
        if math.isclose(period, turn, rel_tol=_PERIOD_TOLERANCE):
            return unit
        if math.isclose(period, turn / 2, rel_tol=_PERIOD_TOLERANCE):
            warn(f"Column {name!r} has a period of half a turn. Fit it as an axis, with axial= (--axial).")
            return unit
    warn(f"Column {name!r} has a period of {period:g}, which was taken for a full turn.")
    return Unit("radians", 2 * math.pi / period)


def _number(text: str) -> float:
    try:
        if match := _MULTIPLE_OF_PI.fullmatch(text):
            return float(match[1] + (match[2] or "1")) * math.pi / float(match[3] or 1)
        return float(text)
    except (ValueError, ZeroDivisionError):
        return math.nan
