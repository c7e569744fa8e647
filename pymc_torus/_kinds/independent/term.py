"""Independent rows, as the sampler sees them."""

import numpy as np

from pymc_torus._kernels.density.importance import estimate_density, rough_total
from pymc_torus._kernels.density.row import Rows, as_rows
from pymc_torus._kernels.independent.table import (
    TABLE,
    IndependentTable,
    density,
    load_table,
    note_new_radii,
    refresh,
    rescale,
)
from pymc_torus._kernels.runtime.routines import Pinned
from pymc_torus._kinds.radii_term import RadiiTerm
from pymc_torus._kinds.term import View


class IndependentTerm(RadiiTerm):
    routines = (density, refresh, rescale)
    can_jump = True

    def __init__(self, table: IndependentTable, order: np.ndarray, table_rows: int, radii_name: str) -> None:
        super().__init__(table.columns, order, table_rows, radii_name)
        self.table, self.state = table, Pinned(table, TABLE)
        self.views = [View(table.columns, self.rows, table.correlation.corr, table.correlation.slots)]
        self.note_new_radii()

    def note_new_radii(self) -> None:
        note_new_radii(self.state.address)

    def load(self, values: np.ndarray) -> float:
        return load_table(self.state.address, values)

    def latent_rows(self) -> Rows:
        """The loaded table, as the row-by-row kernels take it."""
        cos, sin = self.columns.work.angle[..., : self.rows]
        cos_mean, sin_mean = self.columns.work.mean[..., : self.rows]
        angles = np.where(self.columns.cells.seen[:, : self.rows], np.arctan2(sin, cos), np.nan)
        return as_rows(angles.T, cos_mean.T, sin_mean.T, self.table.correlation.corr)

    def log_marginal(self, values: np.ndarray) -> float:
        marginals = self.load(values)
        return marginals + rough_total(self.latent_rows()) if np.isfinite(marginals) else -np.inf

    def estimate(
        self, values: np.ndarray, stream: np.ndarray, particles: int, keep: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        marginals, radii = self.load(values), self.save()
        if not np.isfinite(marginals):
            return np.full(self.rows + 1, -np.inf), radii
        by_row = radii[:, : self.rows].T.copy()
        terms = estimate_density(stream, self.latent_rows(), by_row, particles, keep)
        radii[:, : self.rows] = by_row.T
        return np.append(terms, marginals), radii
