"""The phases that line up the columns' latent angles.

A pair with a positive correlation wants its two latent angles equal, so the difference of its phases must undo the
mean difference of its angles. A negative one wants them opposite, and the sum of its phases must undo their mean sum.
"""

import numpy as np

from pymc_torus._kinds.term import View
from pymc_torus._sampling.modes.association import centred, sides


def phase_turns(view: View, is_free: np.ndarray) -> np.ndarray:
    """By how much to turn each phase of the loaded view, to suit its locations and the signs of its correlations."""
    side = sides(view.corr)
    cos, sin = view.columns.work.angle
    points = centred(view, cos + 1j * side[:, None] * sin)  # mirrored, so that every pair moves together
    products = points @ points.conj().T
    np.fill_diagonal(products, 0.0)
    leads = np.angle(np.linalg.eigh(products)[1][:, -1])
    # Only the differences between the leads count, so a column whose phase is fixed sets their origin.
    anchor = np.argmin(is_free)
    return -side * (leads - leads[anchor])
