"""The rows' densities under each component, with the radii integrated out."""

import numpy as np

from pymc_torus._kernels.density.log_density import log_density
from pymc_torus._kernels.density.row import Rows
from pymc_torus._kernels.mixture.densities import LAYOUT, add_rough_log_densities, bound_log_densities, fill_latent_rows
from pymc_torus._kernels.mixture.layout import Layout
from pymc_torus._kernels.runtime.routines import Pinned


class Densities:
    """Arrays are (components, rows), with the rows as the layout has them. ``values`` are what its slots point to."""

    def __init__(self, layout: Layout) -> None:
        self._layout = Pinned(layout, LAYOUT)
        self.count, self._columns = layout.components.marginal.shape
        self.rows = layout.numbers.size

    def bounds(self, values: np.ndarray, components: np.ndarray) -> np.ndarray:
        """Upper bounds on the log densities, which cost a hundredth as much."""
        out = np.empty((components.size, self.rows))
        if not bound_log_densities(self._layout.address, values, components, out):
            raise ValueError(
                "A component's parameters are not finite or out of range, or its cov or the absolute value of that is "
                "not positive definite."
            )
        return out

    def latent_rows(self, values: np.ndarray, components: np.ndarray, wanted: np.ndarray) -> tuple[Rows, np.ndarray]:
        """The pairs that are ``wanted``, as the row-by-row kernels take them, and the marginals' log densities."""
        size, d = np.count_nonzero(wanted), self._columns
        cells = (np.empty((size, d)), np.empty((size, d)), np.empty((size, d)))
        rows = Rows(*cells, np.empty((components.size, d, d)), np.empty(size, dtype=np.int64))
        log_slopes = np.empty(size)
        fill_latent_rows(self._layout.address, values, components, wanted, rows, log_slopes)
        return rows, log_slopes

    def exact(self, values: np.ndarray, components: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The log densities of the pairs that are ``wanted``, as a flat array."""
        rows, log_slopes = self.latent_rows(values, components, wanted)
        return log_density(rows, rows.angles[:0], False).logp + log_slopes

    def rough(self, values: np.ndarray, components: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Like ``exact``, to about 0.01 nats."""
        rows, out = self.latent_rows(values, components, wanted)
        add_rough_log_densities(rows, out)
        return out

    def all(self, values: np.ndarray, log_weights: np.ndarray, margin: float, *, precise: bool) -> np.ndarray:
        """Every log density, each only as well as it matters.

        With its weight, one that is ``margin`` below a row's best is a bound. The rest are rough, except that with
        ``precise`` those within half the margin are exact.
        """
        components = np.arange(self.count)
        out = self.bounds(values, components)
        weighted = out + log_weights
        likeliest = components[:, None] == weighted.argmax(axis=0)
        out[likeliest] = self.rough(values, components, likeliest)
        close = (weighted >= np.where(likeliest, out + log_weights, 0.0).sum(axis=0) - margin) & ~likeliest
        out[close] = self.rough(values, components, close)
        if precise:
            weighted = out + log_weights
            close = weighted >= weighted.max(axis=0) - margin / 2
            out[close] = self.exact(values, components, close)
        return out


def draw_labels(odds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One for each column of ``odds``."""
    sums = np.cumsum(odds, axis=0)
    return (sums < (1.0 - rng.random(odds.shape[1])) * sums[-1]).sum(axis=0)


def as_odds(log_densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's densities over its largest, and the logarithm of that."""
    best = log_densities.max(axis=0)
    return np.exp(log_densities - np.where(np.isfinite(best), best, 0.0)), best
