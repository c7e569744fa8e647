"""Each angle's memory, and which angle leads which, in words."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pymc_torus._clock import Clock
from pymc_torus._distributions.serial.law import transition
from pymc_torus._kernels.serial.dynamics import LAGGED, STATE

_INTERVAL = (0.03, 0.97)  # as wide as the summary's
_SURE = 0.97  # the posterior probability from which a lead is stated
_RELATED = 0.1  # a weaker correlation has no lead worth stating
_LAGS = 200  # at most so many are tried, evenly spaced
_LEADS_NAMED = 6
_PEAK_SHARE = 0.1  # of the draws, near a second peak that is worth a word
_LONG = 120  # units of the clock


def _amount(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _duration(steps: float, clock: Clock) -> str:
    """In the clock's unit, as the posterior's ``memory`` is, and also in a longer one where that reads better."""
    amount = steps * clock.step_length
    text = f"{_amount(amount)} {clock.unit}"
    rounder, unit = clock.scale.in_words(steps * clock.step)
    return f"{_amount(rounder)} {unit}, or {text}" if amount > _LONG and unit != clock.unit else text


def _memories(laws: np.ndarray) -> np.ndarray:
    """In steps, (draws, d)."""
    decay = np.diagonal(laws[:, LAGGED], axis1=1, axis2=2) / np.diagonal(laws[:, STATE], axis1=1, axis2=2)
    with np.errstate(divide="ignore"):
        return -1 / np.log(np.abs(decay))


def memory_note(laws: np.ndarray, names: Sequence[str], clock: Clock) -> str:
    low, middle, high = np.quantile(_memories(laws), [_INTERVAL[0], 0.5, _INTERVAL[1]], axis=0)
    intervals = [
        f"{_amount(a * clock.step_length)} to {_amount(b * clock.step_length)}" for a, b in zip(low, high, strict=True)
    ]
    parts = [f"{name} {_duration(middle[j], clock)} ({intervals[j]})" for j, name in enumerate(names)]
    return f"Memory, the time in which an angle's correlation with its own past falls to 1/e: {'; '.join(parts)}."


def peak_notes(laws: np.ndarray, names: Sequence[str]) -> list[str]:
    """A weak relation often has a mode of each sign, and the summary's mean then lies in the valley between them."""
    pairs = []
    for j, k in combinations(range(len(names)), 2):
        corr = laws[:, STATE, j, k]
        width = np.median(np.abs(corr)) / 2
        crowds = (np.abs(corr[:, None] - corr) < width).sum(axis=1)
        lower_peak = min(crowds[side * corr > width].max(initial=0) for side in (1, -1))
        valley = np.count_nonzero(np.abs(corr) < width)
        if lower_peak > _PEAK_SHARE * corr.size and lower_peak - valley > 2 * np.sqrt(lower_peak + valley):
            pairs.append(f"{names[j]} and {names[k]} (positive with probability {np.mean(corr > 0):.2f})")
    if not pairs:
        return []
    return [
        f"The correlation has a peak on each side of 0, so its mean says little, for {'; '.join(pairs[:_LEADS_NAMED])}."
    ]


def _lagged_correlations(laws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lags from 0 to twice the longest memory, and at each the size of angle j's correlation with k so much earlier."""
    longest = 2 * np.median(_memories(laws), axis=0).max() + 1
    stride = int(np.ceil(longest / _LAGS))
    lags = np.arange(0, longest + stride, stride)
    move, sizes = np.linalg.matrix_power(transition(laws), stride), [laws[:, STATE]]
    for _ in lags[1:]:
        sizes.append(move @ sizes[-1])
    return lags, np.abs(sizes)


def lead_note(laws: np.ndarray, names: Sequence[str], clock: Clock) -> str:
    """An angle leads another if it is more correlated with the other's future than with its past."""
    lags, sizes = _lagged_correlations(laws)
    leads = []
    for pair in combinations(range(len(names)), 2):
        for follower, leader in (pair, pair[::-1]):
            ahead, behind = sizes[:, :, follower, leader], sizes[:, :, leader, follower]
            strength = float(np.median(ahead.max(axis=0)))
            if np.mean(ahead.sum(axis=0) > behind.sum(axis=0)) >= _SURE and strength >= _RELATED:
                peak = np.median(lags[ahead.argmax(axis=0)])
                delay = f"about {_duration(peak, clock)}" if peak else "less than a step"
                leads.append((strength, f"{names[leader]} leads {names[follower]} by {delay}"))
    if not leads:
        return "No angle clearly leads another."
    named = [text for _, text in sorted(leads, reverse=True)[:_LEADS_NAMED]]
    more = f"; and {len(leads) - len(named)} weaker leads" if len(leads) > len(named) else ""
    return f"By the lag at which the fitted correlation peaks, {'; '.join(named)}{more}."
