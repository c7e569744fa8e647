"""How far each chain of a fit is from a reference posterior."""

from collections.abc import Iterable
from typing import Any

import numpy as np

ANGLES = ("mu", "phase")
CONSTANT = 1e-9  # an entry with a smaller sd is fixed, like the diagonal of corr


def chain_distances(idata: Any, reference: Any, names: Iterable[str]) -> np.ndarray:
    """For each chain, the most that any of its means differs from the reference's, in the reference's sds."""
    distances = []
    for name in names:
        draws, sound = (fit["posterior"][name].to_numpy() for fit in (idata, reference))
        if name in ANGLES:
            centre = np.angle(np.exp(1j * sound).mean(axis=(0, 1)))
            draws, sound = (np.angle(np.exp(1j * (angles - centre))) for angles in (draws, sound))
        sd = sound.std(axis=(0, 1))
        offsets = draws.mean(axis=1) - sound.mean(axis=(0, 1))
        distances.append(np.abs(offsets[:, sd > CONSTANT]) / sd[sd > CONSTANT])
    return np.hstack(distances).max(axis=1)
