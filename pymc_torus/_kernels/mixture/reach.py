"""What depends on what, on a tape. A mask has an entry for each slot."""

import numpy as np

from pymc_torus._kernels.runtime.jit import kernel


@kernel
def mark_ancestors(operands: np.ndarray, mask: np.ndarray) -> None:
    first = mask.size - len(operands)
    for i in range(len(operands) - 1, -1, -1):
        if mask[first + i]:
            mask[operands[i, 0]] = mask[operands[i, 1]] = True


@kernel
def mark_descendants(operands: np.ndarray, mask: np.ndarray) -> None:
    first = mask.size - len(operands)
    for i in range(len(operands)):
        mask[first + i] |= mask[operands[i, 0]] or mask[operands[i, 1]]
