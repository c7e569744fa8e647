"""What can be wrong with a table's times. Each error names its mend, for a file and for a table in memory."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pymc_torus._clock.scales import Scale, Seconds
from pymc_torus._clock.step import usual_gap
from pymc_torus._clock.written import Reading, first_unreadable
from pymc_torus._clock.zones import zone_that_repeats

AS_ROWS = 'To take the rows as evenly spaced, read the file with step="rows" (--step rows).'
_ROWS_NAMED = 3
_MOST_PARTS = 4  # into which a shared step may cut the usual gap


def repeated(index: pd.Index, rows: np.ndarray, scale: Scale, step: float | None) -> ValueError:
    """``step`` is one that suits the other rows, if there are any."""
    labels = list(dict.fromkeys(_label(index, row) for row in rows[: 100 * _ROWS_NAMED]))
    count = len(index[rows].unique())
    more = f" and {count - _ROWS_NAMED:,} more" if count > _ROWS_NAMED else ""
    fault = f"Duplicate times: more than one row has the time {', '.join(labels[:_ROWS_NAMED])}{more}."
    if zone := zone_that_repeats(scale.index[rows]):
        return ValueError(
            f"{fault} That hour comes twice when summer time ends, so these seem to be local times. Read the file "
            f'with your own time zone, such as timezone="{zone}" (--timezone {zone}). For a table in memory, use '
            f'angles.tz_localize("{zone}", ambiguous="infer"{", level=1" * (index.nlevels == 2)}).'
        )
    option = None if step is None else _step_option(scale, step)
    return ValueError(
        f"{fault} If the rows belong to separate series, name the column that tells them apart with series= "
        f"(--series). If they are repeats, keep one of each{f': read the file with {option}, or' if option else ':'} "
        f"take angles[~angles.index.duplicated()]. {AS_ROWS}"
    )


def out_of_step(index: pd.Index, pairs: np.ndarray, scale: Scale, step: float, mend: float, fitted: bool) -> ValueError:
    """``pairs`` has the earlier and the later row of each gap that does not fit, and ``mend`` is a step to move to."""
    examples = "; ".join(f"{_label(index, a)} to {_label(index, b)}" for a, b in pairs[:_ROWS_NAMED])
    fault = "The times do not keep the fitted step, which" if fitted else "The times have no common step. The usual gap"
    message = f"{fault} is {scale.say(step)}, but {len(pairs):,} of the gaps are no whole number of those: {examples}."
    if option := _step_option(scale, mend):
        message += f" Move the times to a step: read the file with {option}."
        if index.get_level_values(-1).dtype.kind in "iufmM":
            message += f" For a table in memory, use angles.groupby({_rounded(index, scale, mend)}).first()."
    return ValueError(message if fitted else f"{message} {AS_ROWS}")


def shared_step(gaps: np.ndarray, series: np.ndarray, scale: Scale) -> float:
    """A step to move irregular times to: 5 minutes, where one series has a row every 10 and another every 15."""
    seconds = isinstance(scale, Seconds)
    usual = usual_gap(gaps, seconds)
    if not seconds or usual < 1:
        return float(f"{usual:.6g}")
    own = np.split(gaps, np.flatnonzero(np.diff(series)) + 1)
    shared = math.gcd(*(round(usual_gap(part, seconds)) for part in own))
    return float(shared if shared * _MOST_PARTS >= usual else round(usual))


def no_time(rows: np.ndarray, scale: Scale, step: float | None) -> ValueError:
    option = None if step is None else _step_option(scale, step)
    return ValueError(
        f"{rows.size:,} of the rows have no time, the first being row {rows[0]}. Give them one, or drop them: "
        f"{f'read the file with {option}, or take ' if option else ''}angles[angles.index.notna()]."
    )


def ambiguous(label: str, candidates: Sequence[Reading]) -> ValueError:
    forms = [reading.date_format or "%d/%m/%Y" for reading in candidates]
    options = " or ".join(f'date_format="{form}" (--date-format "{form}")' for form in forms)
    return ValueError(
        f"Dates such as {label!r} can be read in more than one way, and the gaps between the rows depend on it. Read "
        f"the file with {options}. For a table in memory, convert its times with pandas.to_datetime."
    )


def unreadable(texts: np.ndarray) -> ValueError:
    return ValueError(
        f"The rows seem to be labelled by times, but {texts[first_unreadable(texts)]!r} cannot be read as one. Correct "
        "it, or read the file with its strptime format as date_format= (--date-format), or list it in na_values= "
        f"(--na-values) if it is no time. For a table in memory, convert its times with pandas.to_datetime. {AS_ROWS}"
    )


def other_kind(scale: Scale, fitted: Scale, step: float) -> ValueError:
    times = {Scale.kind: f"numbers in {scale.unit or 'no stated unit'}", Seconds.kind: "dates or durations"}
    return ValueError(
        f"The new rows' times are {times.get(scale.kind, scale.kind)}, which cannot be counted in the fitted step "
        f"of {fitted.say(step)}. Give them times of the same kind as the fitted rows had. {AS_ROWS}"
    )


def _label(index: pd.Index, row: int) -> str:
    return f"{index[row][1]} in series {index[row][0]}" if index.nlevels == 2 else str(index[row])


def _frequency(seconds: float) -> str:
    units = {"D": 86400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3, "us": 1e-6}
    unit = next((unit for unit, size in units.items() if round(seconds / size, 6) % 1 == 0 and seconds >= size), "us")
    return f"{max(1, round(seconds / units[unit]))}{unit}"


def _step_option(scale: Scale, step: float) -> str | None:
    if isinstance(scale, Seconds):
        return f'step="{_frequency(step)}" (--step {_frequency(step)})'
    return f"step={step:g} (--step {step:g})" if scale.kind == Scale.kind else None


def _rounded(index: pd.Index, scale: Scale, step: float) -> str:
    """The code for an index whose times are rounded."""
    times = "angles.index" + ".get_level_values(1)" * (index.nlevels == 2)
    if isinstance(scale, Seconds):
        rounded = f"{times}.round({_frequency(step)!r})"
    else:
        rounded = f"({times} / {step:g} + 0.5) // 1 * {step:g}"
    return f"[angles.index.get_level_values(0), {rounded}]" if index.nlevels == 2 else rounded
