"""What the terms share whose latent state is one table of radii."""

import numpy as np
from pymc.blocking import PointType

from pymc_torus._kernels.table.columns import Columns, gather_log_radii
from pymc_torus._kinds.term import Term


class RadiiTerm(Term):
    """Keeps the radii of ``columns`` in step with the model's variable that holds their logarithms."""

    def __init__(self, columns: Columns, order: np.ndarray, table_rows: int, radii_name: str) -> None:
        """``order`` lists the table's rows as ``columns`` has them. Empty rows may be left out."""
        self.columns, self.order, self.radii_name = columns, order, radii_name
        self.rows = order.size
        self.cells = columns.radii.size
        self.scales = int(np.count_nonzero(columns.cells.counts))
        self._left_out = np.setdiff1d(np.arange(table_rows), order)
        d, width = columns.radii.shape
        self._places = np.zeros((table_rows, d), dtype=np.uint32)  # of the table's cells, in the flattened radii
        self._places[order] = np.arange(self.rows)[:, None] + width * np.arange(d)
        self._written = b""

    def note_new_radii(self) -> None:
        """Called when anything but the term's routines has changed the radii."""

    def read(self, point: PointType, *, fresh: bool) -> None:
        log_radii = point[self.radii_name]
        if fresh or log_radii.tobytes() != self._written:
            radii = self.columns.radii
            radii[:, : self.rows] = np.exp(log_radii.reshape(-1, len(radii))[self.order].T)
            self.note_new_radii()

    def write(self, point: PointType, rng: np.random.Generator) -> None:
        log_radii = np.empty(self._places.shape)
        gather_log_radii(self.columns.radii.ravel(), self._places.ravel(), log_radii.ravel())
        if self._left_out.size:
            log_radii[self._left_out] = np.log(rng.rayleigh(size=(self._left_out.size, log_radii.shape[1])))
        log_radii = log_radii.reshape(point[self.radii_name].shape)
        point[self.radii_name] = log_radii
        self._written = log_radii.tobytes()

    def save(self) -> np.ndarray:
        return self.columns.radii.copy()

    def restore(self, saved: np.ndarray) -> None:
        self.columns.radii[:] = saved
        self.note_new_radii()
