"""Where each column of a table finds its parameters on the tape."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pymc_torus._kernels.runtime.jit import inlined, inner

LOCATION, CONCENTRATION, PHASE = range(3)


class Marginal(IntEnum):
    """How a column's offset from its location becomes its latent angle, and what its concentration is."""

    PROJECTED = 0  # unchanged; the length of the latent pair's mean
    WRAPPED_CAUCHY = 1  # through the CDF; λ
    VON_MISES = 2  # through the CDF; κ, the same in every row


class Wiring(NamedTuple):
    marginal: np.ndarray  # (d,) a Marginal each
    slots: np.ndarray  # (3, d, width) of the location, concentration and phase; (3, d, 1) if none varies
    varies: np.ndarray  # (3, d) whether each differs between rows
    consecutive: np.ndarray  # (3, d) how many rows, from the first, are known to have consecutive slots
    has_phase: bool
    scale_index: np.ndarray  # (d,) each column's log scale in the position vector; −1 if it has no cell


def new_wiring(marginal: np.ndarray, slots: np.ndarray, counts: np.ndarray, width: int, first_scale: int) -> Wiring:
    """``slots`` is (2, n, d), or (3, n, d) with a phase. Columns whose ``counts`` are not 0 get a scale each."""
    parameters, n, d = slots.shape
    slots = np.pad(slots if n else np.zeros((parameters, 1, d)), [(0, 3 - parameters), (0, 0), (0, 0)])
    varies = (slots != slots[:, :1]).any(axis=1)
    slots = np.pad(slots, [(0, 0), (0, width - n), (0, 0)], mode="edge") if varies.any() else slots[:, :1]
    steps = np.diff(slots.astype(np.int64), axis=1)
    return Wiring(
        marginal=np.array(marginal, dtype=np.int64),
        slots=np.array(slots.transpose(0, 2, 1), dtype=np.uint32, order="C"),
        varies=np.ascontiguousarray(varies),
        consecutive=np.ascontiguousarray(1 + np.cumprod(steps == 1, axis=1, dtype=np.int64).sum(axis=1)),
        has_phase=parameters == 3,
        scale_index=np.where(counts > 0, first_scale + np.cumsum(counts > 0) - 1, -1),
    )


class Source(NamedTuple):
    """The wiring of one parameter of one column."""

    slots: np.ndarray
    varies: bool
    consecutive: int


@inlined
def source_of(wiring: Wiring, parameter: int, j: int) -> Source:
    return Source(wiring.slots[parameter, j], wiring.varies[parameter, j], wiring.consecutive[parameter, j])


@inner
def gather_rows(values: np.ndarray, source: Source, out: np.ndarray) -> None:
    """Copy a parameter that varies from the tape to each row."""
    run, others, rest = values[source.slots[0] :], source.slots[source.consecutive :], out[source.consecutive :]
    for i in range(source.consecutive):
        out[i] = run[i]
    for i in range(rest.size):
        rest[i] = values[others[i]]


@inner
def gather(values: np.ndarray, source: Source, limit: float, out: np.ndarray) -> bool:
    """Copy a parameter from the tape to each row. Return whether all lie in [0, limit)."""
    value = values[source.slots[0]]
    valid = 0.0 <= value < limit
    if source.varies:
        gather_rows(values, source, out)
        for i in range(out.size):
            valid &= (out[i] >= 0.0) & (out[i] < limit)
    else:
        for i in range(out.size):
            out[i] = value
    return valid


@inner
def scatter(adjoint: np.ndarray, source: Source, sign: float, by_row: np.ndarray) -> None:
    """Add each row's derivative in a parameter to the tape."""
    slots, varies, consecutive = source
    if varies:
        run, others, rest = adjoint[slots[0] :], slots[consecutive:], by_row[consecutive:]
        for i in range(consecutive):
            run[i] += sign * by_row[i]
        for i in range(rest.size):
            adjoint[others[i]] += sign * rest[i]
    else:
        total = 0.0
        for i in range(by_row.size):
            total += by_row[i]
        adjoint[slots[0]] += sign * total
