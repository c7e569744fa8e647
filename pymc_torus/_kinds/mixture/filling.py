"""Draws of a table's unknown cells, given each row's label."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt

from pymc_torus._distributions.matrices import cov_to_corr
from pymc_torus._kernels.density.conditional import draw_missing, draw_radii
from pymc_torus._kernels.density.row import Rows
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.mixture.components import Batch


class _BatchFiller:
    """Each row gets its own component's parameters, and is then a row of a plain TPN or CTPN."""

    def __init__(self, draws: Draws, batch: Batch, angles: np.ndarray, gaps: np.ndarray) -> None:
        self._size, self._gaps = batch.size, gaps
        self._rows = len(angles)
        self._missing = np.isnan(angles[gaps])
        self._params = draws.function(batch.params)
        examples = self._params(draws.numbers[0])[:-1]
        own = [pt.tensor(shape=(gaps.size, *example.shape[2:])) for example in examples]
        latent = pt.tensor(shape=self._missing.shape)
        known = batch.link.forward(pt.constant(np.nan_to_num(angles[gaps])), *own)[0]
        means = [mean + np.zeros(self._missing.shape) for mean in batch.link.mean(*own)]
        self._to_latent = draws.function([known, *means], *own)
        self._from_latent = draws.function([batch.link.backward(latent, *own)], latent, *own)

    def __call__(self, draw: int, labels: np.ndarray, stream: np.ndarray) -> np.ndarray:
        """The rows with gaps, drawn whole. ``labels`` count from the batch's first component."""
        *params, cov = self._params(draw)
        own = [np.broadcast_to(p, (self._rows, self._size, *p.shape[2:]))[self._gaps, labels] for p in params]
        known, cos_mean, sin_mean = self._to_latent(draw, *own)
        corr = cov_to_corr(np.broadcast_to(cov[0], (self._size, *cov.shape[2:])))
        rows = Rows(np.where(self._missing, np.nan, known), cos_mean, sin_mean, corr, labels)
        latent, _ = draw_missing(stream, rows, draw_radii(stream, rows))
        return self._from_latent(draw, latent, *own)[0]


class Filler:
    def __init__(self, draws: Draws, batches: Sequence[Batch], angles: np.ndarray) -> None:
        """The graphs must be in the form that ``draws`` takes."""
        self._angles = angles
        self._gaps = np.flatnonzero(np.isnan(angles).any(axis=1))
        self._firsts = np.cumsum([0, *(batch.size for batch in batches)])
        self._fillers = [_BatchFiller(draws, batch, angles, self._gaps) for batch in batches if self._gaps.size]

    def __call__(self, draw: int, labels: np.ndarray, stream: np.ndarray) -> np.ndarray:
        filled, labels = self._angles.copy(), labels[self._gaps]
        for filler, first, stop in zip(self._fillers, self._firsts, self._firsts[1:], strict=False):
            own = (first <= labels) & (labels < stop)
            filled[self._gaps[own]] = filler(draw, np.where(own, labels - first, 0), stream)[own]
        return np.where(np.isnan(self._angles), filled, self._angles)
