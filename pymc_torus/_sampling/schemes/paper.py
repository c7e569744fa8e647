"""One chain of the paper's algorithm (its section 5), with the slips of the printed formulas corrected.

Missing cells are drawn, the radii get a slice update, each location and marginal parameter an adaptive
Metropolis step, each κ a truncated normal draw, and Σ an inverse Wishart Metropolis step.
"""

from typing import Any, cast

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pymc_torus._distributions.truncated import inverse_wishart
from pymc_torus._kernels.density.conditional import draw_missing
from pymc_torus._kernels.marginals.wrapped_cauchy import cauchy_to_latent
from pymc_torus._kernels.moves.radii import SLICE, update_radii
from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kernels.table.wiring import LOCATION, Marginal
from pymc_torus._kinds.independent.term import IndependentTerm
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.modes.guesses import Guesser
from pymc_torus._sampling.schemes.paper_roles import Roles
from pymc_torus._sampling.schemes.start import jitter

_THINNING = 10  # the paper's


def _coordinates(cov: np.ndarray) -> tuple[np.ndarray, float]:
    """The unconstrained coordinates of ``cov``, and the log Jacobian of the map from them, up to a constant."""
    d, sd = len(cov), np.sqrt(np.diag(cov))
    factor, lower = np.linalg.cholesky(cov) / sd[:, None], np.tri(d, k=-1, dtype=bool)
    y = np.arcsinh(factor[lower] / np.sqrt((factor**2 @ lower)[lower]))
    return np.concatenate([np.log(sd), y]), (d + 1) * np.log(sd).sum() - (d - np.nonzero(lower)[1]) @ np.log(np.cosh(y))


def _log_proposal(to: np.ndarray, start: np.ndarray, nu: float) -> float:
    """The log density of IW(ν, (ν − d − 1) · start) at ``to``, up to a constant."""
    d = len(to)
    log_dets = nu * np.linalg.slogdet(start)[1] - (nu + d + 1) * np.linalg.slogdet(to)[1]
    return 0.5 * (log_dets - (nu - d - 1) * np.trace(np.linalg.solve(to, start)))


class PaperChain:
    def __init__(self, problem: Problem, rng: np.random.Generator, sweeps: int | None, roles: Roles) -> None:
        self.problem, self.rng, self.stream, self.roles = problem, rng, new_stream(rng), roles
        self._bind()
        self.sweeps = sweeps or _THINNING
        self.tuned = 0
        self.walkers = np.array([i for name in roles.others for i in problem.slots[name].ravel()], dtype=int)
        self.log_steps = np.full(self.walkers.size, np.log(0.1))
        self.log_excess = np.log(10.0 * roles.missing.size + 10.0)  # of the proposal's τ over d + 1
        self.missing = np.zeros(self.columns.radii.shape, dtype=bool)  # laid out like the columns
        self.missing[:, : len(roles.missing)] = roles.missing.T

    def _bind(self) -> None:
        """Set the attributes that are the problem's, and no part of the chain's state."""
        self.term = cast(IndependentTerm, self.problem.terms[0])
        table = self.term.table
        self.columns, self.correlation = table.columns, table.correlation
        self._slice = (table.columns, table.patterns, table.correlation, table.tile, self.stream, np.array([SLICE]))
        self._update_radii = bind(update_radii, *self._slice)

    def __getstate__(self) -> dict[str, Any]:
        bound = ("term", "columns", "correlation", "_slice", "_update_radii")
        return {name: value for name, value in vars(self).items() if name not in bound}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._bind()

    def start(self, x: np.ndarray, disperse: bool, pool: object = None) -> None:
        """These updates never leave a mode, so unless told otherwise they start where the data point."""
        self.problem.load_views(x)
        if np.array_equal(self.correlation.corr, np.eye(len(self.correlation.corr))):
            self.columns.cells.seen[self.missing] = 0.0
            x[:] = next(Guesser(self.problem, self.term.views[0], x).plain_starts())
            self.columns.cells.seen[self.missing] = 1.0
        jitter(self.problem, x, self.rng, 0.1 if disperse else 0.01)

    def _accepts(self, log_ratio: float) -> bool:
        return bool(np.log(self.rng.random()) < log_ratio)

    def draw_missing_cells(self, x: np.ndarray) -> None:
        cells, wiring, radii, work = self.columns
        n = self.term.rows
        missing = self.missing[:, :n]
        self.problem.load_views(x)
        rows = self.term.latent_rows()
        rows.angles[missing.T] = np.nan
        latent, drawn_radii = draw_missing(self.stream, rows, radii[:, :n].T.copy())
        cos, sin = np.cos(latent.T, order="C"), np.sin(latent.T, order="C")
        for j in np.flatnonzero(wiring.marginal == Marginal.WRAPPED_CAUCHY):  # its map with −λ is its inverse
            cauchy_to_latent(cos[j], sin[j], -work.concentration[j], cells.seen[j], work.by_angle)
        z = (cos + 1j * sin) * np.exp(1j * self.problem.values[wiring.slots[LOCATION, :, :n]])
        for array, drawn in [(cells.cos, z.real), (cells.sin, z.imag), (radii, drawn_radii.T)]:
            np.copyto(array[:, :n], drawn, where=missing)

    def update_radii(self, x: np.ndarray) -> None:
        self.problem.load_views(x)
        self._update_radii(*self._slice)

    def update_walkers(self, x: np.ndarray, gain: float) -> None:
        logp = self.problem.log_density(x)
        for k, i in enumerate(self.walkers):
            old = x[i]
            x[i] += np.exp(self.log_steps[k]) * self.rng.standard_normal()
            proposed = self.problem.log_density(x)
            accepted = self._accepts(proposed - logp)
            x[i], logp = (x[i], proposed) if accepted else (old, logp)
            self.log_steps[k] = min(self.log_steps[k] + gain * (accepted - 0.44), 3.0)

    def _kappa_conditional(self, j: int, value: float) -> tuple[float, float]:
        """The mean and sd, before truncation, of the variable behind κ_j, from the last log density's workspace."""
        work = self.columns.work
        mean, sd = self.roles.kappa_prior[:, j]
        ratio = work.concentration[j, 0] / value  # 1/σ_j under the paper's prior
        precision = ratio**2 * self.columns.cells.counts[j] * self.correlation.precision[0, j, j] + sd**-2
        return value + (ratio * work.pull[0, j].sum() - (value - mean) / sd**2) / precision, precision**-0.5

    def update_kappa(self, x: np.ndarray) -> None:
        """Gibbs draws. Their Metropolis ratio is 1 unless another term involves κ, which it then honours."""

        def log_proposal(value: float, mean: float, sd: float) -> float:
            return np.log(value / sd) - 0.5 * ((value - mean) / sd) ** 2 - log_ndtr(mean / sd)

        logp = self.problem.log_density(x)
        for j, i in enumerate(self.problem.slots[self.roles.kappa]):
            old = np.exp(x[i])
            mean, sd = self._kappa_conditional(j, old)
            new = max(mean - sd * ndtri_exp(np.log(self.rng.random()) + log_ndtr(mean / sd)), 1e-300)
            x[i] = np.log(new)
            proposed = self.problem.log_density(x)
            back = log_proposal(old, *self._kappa_conditional(j, new))
            if self._accepts(proposed - logp + back - log_proposal(new, mean, sd)):
                logp = proposed
            else:
                x[i] = np.log(old)
                self.problem.log_density(x)

    def update_cov(self, x: np.ndarray, gain: float) -> bool:
        """The paper holds the radii fixed on the scale of Σ, so ours, on the scale of R, move with its diagonal."""
        slots, scales = self.problem.slots[self.roles.cov], self.columns.wiring.scale_index
        d = scales.size
        logp, first = self.problem.log_density(x), self.problem.target.matrices.slot[0]
        cov = self.problem.values[first : first + d * d].reshape(d, d).copy()
        nu = d + 1 + np.exp(self.log_excess)
        new = inverse_wishart(self.rng, np.array([nu]), (nu - d - 1) * cov[None])[0]
        proposal = x.copy()
        proposal[slots], log_jacobian = _coordinates(new)
        proposal[scales] = x[slots[:d]] - proposal[slots[:d]]
        log_ratio = self.problem.log_density(proposal) - log_jacobian - logp + _coordinates(cov)[1]
        accepted = self._accepts(log_ratio + _log_proposal(cov, new, nu) - _log_proposal(new, cov, nu))
        if accepted:
            x[slots] = proposal[slots]
            self.columns.radii[:] *= np.exp(proposal[scales, None] * self.columns.cells.seen)
        self.log_excess = max(self.log_excess - gain * (accepted - 0.234), 1.0)
        return accepted

    def _advance(self, x: np.ndarray, gain: float) -> dict[str, float]:
        accepted = 0
        for _ in range(self.sweeps):
            if self.missing.any():
                self.draw_missing_cells(x)
            self.update_radii(x)
            self.update_walkers(x, gain)
            if self.roles.kappa:
                self.update_kappa(x)
            if self.roles.cov:
                accepted += self.update_cov(x, gain)
        # Outside this chain a missing cell's radius is a placeholder.
        self.columns.radii[self.missing] = self.rng.rayleigh(size=self.missing.sum())
        return {"acceptance_rate": accepted / self.sweeps, "sweeps": self.sweeps}

    def is_tuned(self) -> bool:
        return False

    def tune(self, x: np.ndarray) -> dict[str, float]:
        self.tuned += self.sweeps
        return self._advance(x, min(0.3, 2 / np.sqrt(self.tuned)))

    def finish_tuning(self, x: np.ndarray) -> None:
        """The proposals stay as they are."""

    def draw(self, x: np.ndarray) -> dict[str, float]:
        return self._advance(x, 0.0)
