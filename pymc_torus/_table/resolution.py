"""The step to which a column of angles was rounded."""

import numpy as np

from pymc_torus._table.schema import FINEST

# A column is taken as rounded if this share of its cells repeat another. No rounding is coarser than a compass of
# eight points.
_TIED_SHARE, _COARSEST = 0.1, np.radians(45)


def resolution(column: np.ndarray) -> float:
    cells = np.sort(np.mod(column[~np.isnan(column)], 2 * np.pi))
    gaps = np.diff(cells, append=cells[:1] + 2 * np.pi)
    steps = gaps[gaps > 1e-9]
    if steps.size < 2 or steps.size > (1 - _TIED_SHARE) * cells.size:
        return FINEST
    return float(np.clip(np.quantile(steps, 0.5, method="lower"), FINEST, _COARSEST))
