"""From log densities to odds, and from odds to labels, in loops that vectorise over the rows."""

import math

import numpy as np

from pymc_torus._kernels.runtime.jit import bits_float, float_bits, inner, scalar

_TAYLOR = tuple(1.0 / math.factorial(k) for k in reversed(range(13)))  # to 2e-16, up to log(2)/2
_LOWEST = -700.0  # the exponential of anything less is taken as 0


@scalar
def exp(x: float) -> float:
    """Of a number that is not positive."""
    halvings = np.rint(max(x, _LOWEST) / math.log(2.0))
    rest = max(x, _LOWEST) - halvings * math.log(2.0)
    total = 0.0
    for k in range(len(_TAYLOR)):
        total = total * rest + _TAYLOR[k]
    power = bits_float(float_bits(halvings + (2.0**52 + 1023)) << np.uint64(52))
    return total * power if x > _LOWEST else 0.0


@inner
def exponentiate(scores: np.ndarray, active: np.ndarray, start: int, best: np.ndarray) -> None:
    """Turn some rows' ``scores``, (K, rows), under the active components into odds against the best of them."""
    for i in range(best.size):
        best[i] = -1e300
    for k in range(active.size):
        if active[k]:
            own = scores[k, start:]
            for i in range(best.size):
                best[i] = own[i] if own[i] > best[i] else best[i]
    for k in range(active.size):
        if active[k]:
            own = scores[k, start:]
            for i in range(best.size):
                own[i] = exp(own[i] - best[i])


@inner
def choose(
    odds: np.ndarray, active: np.ndarray, start: int, level: np.ndarray, turn: float, labels: np.ndarray
) -> None:
    """Update the labels of some rows, given a uniform ``level`` for each. ``odds`` become their running sums.

    The odds are laid round a circle. A uniform point in the present label's arc is moved by ``turn``, and gives
    the new label. That is exact like a fresh draw, and at about half a turn changes more labels.

    A row keeps its label if that component is not active, or if all its odds have underflowed.
    """
    size, last = level.size, -1
    for k in range(active.size):
        if active[k]:
            if last >= 0:
                own, before = odds[k, start:], odds[last, start:]
                for i in range(size):
                    own[i] += before[i]
            last = k
    total, own_labels = odds[last, start:], labels[start:]
    for i in range(size):
        label = below = own_labels[i]
        if not (active[label] and total[i] > 0.0):
            level[i] = np.inf
            continue
        below -= 1
        while below >= 0 and not active[below]:
            below -= 1
        low = odds[below, start + i] if below >= 0 else 0.0
        point = low + level[i] * (odds[label, start + i] - low) + turn * total[i]
        level[i] = point - total[i] if point > total[i] else point
    for k in range(last, -1, -1):
        if active[k]:
            own = odds[k, start:]
            for i in range(size):
                own_labels[i] = k if own[i] >= level[i] else own_labels[i]
