"""The common step of a set of gaps between times."""

import numpy as np

# A gap counts as k steps if it is within this many steps of that, as when an hourly report comes at :45 for :50.
_WANDER = 0.3
# Or within this share of its own length: a record that resumes after a long pause need not keep its minute.
_LONG_GAP_SLACK = 0.05
# A step that the usual gap holds more often than this is only the resolution in which the times were written.
_MAX_STEPS_IN_USUAL_GAP = 12
# A shorter step than the usual gap may wander only if this share of the gaps has it. Otherwise it must be exact.
_COMMON_SHARE = 0.05
_EXACT = 1e-4  # in steps; leaves room for times kept in single precision
_ROUND_SECONDS = (86400.0, 3600.0, 60.0)


def count_steps(gaps: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Each gap as a whole number of steps, and whether it is near enough to that."""
    ratio = gaps / step
    counts = np.rint(ratio)
    fits = (counts >= 1) & (np.abs(ratio - counts) <= np.maximum(_WANDER, _LONG_GAP_SLACK * ratio))
    return counts.astype(np.int64), fits


def _roundest(value: float, margin: float, seconds: bool) -> float:
    """The roundest number within ``margin`` of ``value``."""
    first_digit = int(np.floor(np.log10(value)))
    candidates = [unit * round(value / unit) for unit in _ROUND_SECONDS if seconds]
    candidates += [round(value, digits - first_digit) for digits in range(12)]
    return next((near for near in candidates if near > 0 and abs(near - value) <= margin), value)


def _step_near(gaps: np.ndarray, guess: float, seconds: bool) -> float:
    """The centre of the gaps near ``guess``, as round a number as their scatter allows."""
    near = gaps[np.abs(gaps / guess - 1) <= _WANDER]
    centre = float(np.quantile(near, 0.5, method="lower"))
    scatter = float(np.median(np.abs(near - centre)))
    margin = 6 * scatter / np.sqrt(near.size)  # about three standard errors of a median
    return _roundest(centre, margin + 1e-9 * centre, seconds)


def usual_gap(gaps: np.ndarray, seconds: bool) -> float:
    return _step_near(gaps, float(np.quantile(gaps, 0.5, method="lower")), seconds)


def find_step(gaps: np.ndarray, seconds: bool) -> float | None:
    """The longest step of which all the positive ``gaps`` are whole multiples, or None if there is none."""
    usual = usual_gap(gaps, seconds)
    short = _step_near(gaps, float(np.quantile(gaps, _COMMON_SHARE, method="lower")), seconds)
    for step in (usual, short):
        counts, fits = count_steps(gaps, step)
        # Any gap of many steps fits, so the step must also be seen by itself.
        if fits.all() and np.mean(counts == 1) >= _COMMON_SHARE:
            return step
    for parts in range(2, _MAX_STEPS_IN_USUAL_GAP + 1):
        ratio = gaps * parts / usual
        if (np.abs(ratio - np.rint(ratio)) <= _EXACT).all() and ratio.min() > 0.5:
            return _roundest(usual / parts, 1e-9 * usual, seconds)
    return None


def is_even(times: np.ndarray, series: np.ndarray, *, repeats: bool) -> bool:
    """Whether each series' times rise by one step from row to row. ``repeats`` lets a coarse time stand still."""
    order = np.argsort(series, kind="stable")
    gaps = np.diff(times[order])[np.diff(series[order]) == 0]
    gaps = gaps[gaps != 0] if repeats else gaps
    return not gaps.size or bool((np.abs(gaps - np.median(gaps)) < _WANDER * np.median(gaps)).all())


def unwrapped(times: np.ndarray, period: float) -> np.ndarray:
    """Times that start again after each period, such as times of day, running on in the way that most of them run."""
    known = ~np.isnan(times)
    gaps = np.diff(times[known])
    way = -1 if np.sign(gaps).sum() < 0 else 1
    laps = np.zeros(len(times))
    laps[known] = np.r_[0, np.cumsum(way * gaps < 0)][: known.sum()]
    return times + way * period * laps
