"""Compiles, into numba's cache, the kernels that a first fit needs last, while another process compiles the rest.

Run as a module. It imports no PyMC, so its examples must have the types that a model would give.
"""

import numpy as np

from pymc_torus._kernels.density.conditional import draw_missing, draw_radii
from pymc_torus._kernels.density.importance import rough_total
from pymc_torus._kernels.density.row import as_rows
from pymc_torus._kernels.matrix_prior import scale_correlations
from pymc_torus._kernels.moves.hamiltonian import Path
from pymc_torus._kernels.moves.workspace import new_move_work
from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kernels.step_size import Adaptation
from pymc_torus._kernels.sweep import Moves, run_sweeps
from pymc_torus._kernels.target import blank_target


def compile_ahead() -> None:
    """In the order of their use."""
    vector, matrix, no_flips = np.zeros(1), np.ones((1, 1)), np.zeros((0, 3), dtype=np.int64)
    stream, target = new_stream(np.random.default_rng(0)), blank_target()
    moves = Moves(True, no_flips, 0, 0, 0.0, Path(matrix, vector, 1.0, 1))
    settings = (moves, Adaptation(0.0, 0.0), new_move_work(1))
    bind(run_sweeps, target, target.likelihoods, None, *settings, stream, vector, matrix, matrix)

    rows = as_rows(matrix, 0.0, 0.0, matrix)
    bind(rough_total, rows)
    bind(scale_correlations, target.matrices, 0, 0, 0, 0.0, vector)
    draw_missing(stream, rows, draw_radii(stream, rows))


if __name__ == "__main__":
    compile_ahead()
