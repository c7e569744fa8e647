"""One chain of the paper's algorithm (its section 5), with the slips of the printed formulas corrected.

Missing cells are drawn, the radii get a slice update, each location and marginal parameter an adaptive
Metropolis step, each κ a truncated normal draw, and Σ an inverse Wishart Metropolis step.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm
from pymc.logprob.transforms import IntervalTransform, LogTransform
from pytensor.tensor import TensorVariable
from scipy.special import log_ndtr, ndtri_exp

from pymc_torus._distributions.checks import known_value, value_of
from pymc_torus._distributions.ctpn import Copula
from pymc_torus._distributions.matrices import PartialCorrelations
from pymc_torus._distributions.truncated import TruncatedInverseWishartRV, inverse_wishart
from pymc_torus._kernels.density.conditional import draw_missing
from pymc_torus._kernels.moves.radii import SLICE, update_radii
from pymc_torus._kernels.runtime.jit import bind
from pymc_torus._kernels.runtime.random import new_stream
from pymc_torus._kernels.table.block import Column
from pymc_torus._kernels.table.columns import LOCATION
from pymc_torus._sampling.lowering.problem import Problem, latent_rows
from pymc_torus._sampling.lowering.structure import Likelihood, parents
from pymc_torus._sampling.modes.guesses import Guesser
from pymc_torus._sampling.schemes.start import jitter

_THINNING = 10  # the paper's


class Roles(NamedTuple):
    """Which update each variable gets, by the name of its value in a point."""

    missing: np.ndarray  # (n, d)
    cov: str | None
    kappa: str | None
    kappa_prior: np.ndarray  # (2, d) the mean and sd of the truncated normal
    others: list[str]


def _unfit(reason: str) -> ValueError:
    return ValueError(
        f'scheme="paper" does not fit this model: {reason}. The default, scheme="fast", has no such limit.'
    )


def _truncated_normal(model: pm.Model, rv: TensorVariable, d: int) -> np.ndarray:
    params = [value for param in rv.owner.op.dist_params(rv.owner) if (value := known_value(param)) is not None]
    kind = (rv.owner.op.name, len(params))  # a parameter that is not constant is missing from the count
    on_half_line = kind == ("halfnormal", 2) or (
        kind == ("truncated_normal", 4) and not params[2].any() and np.isinf(params[3]).all()
    )
    if not (on_half_line and isinstance(model.rvs_to_transforms[rv], LogTransform | IntervalTransform)):
        raise _unfit(
            f"its update of kappa needs a normal prior truncated to the positive half-line (pm.HalfNormal, or "
            f"pm.TruncatedNormal with lower=0) with constant parameters, which {rv.name!r} does not have"
        )
    if rv.ndim != 1:
        raise _unfit(f"{rv.name!r} must have one value for each angle")
    return np.array([np.broadcast_to(param, d) for param in params[:2]])


def assign_roles(model: pm.Model, variables: Sequence[TensorVariable], likelihoods: Sequence[Likelihood]) -> Roles:
    if len(likelihoods) != 1:
        raise _unfit(f"it takes one observed TPN or CTPN, and there are {len(likelihoods)}")
    *params, cov = likelihoods[0].params
    link, d = likelihoods[0].angles.owner.op.link, cov.type.shape[-1]
    missing = np.isnan(value_of(model.rvs_to_values[likelihoods[0].angles])).reshape(-1, d)
    if isinstance(link, Copula) and missing.any() and any(f.name != "WrappedCauchy" for f in link.families):
        raise _unfit("it draws missing cells of a CTPN only for wrapped Cauchy marginals")

    matrices = [rv for rv in variables if rv in parents(model, [cov])]
    for rv in matrices:
        wishart = isinstance(rv.owner.op, TruncatedInverseWishartRV) and rv.type.shape == (d, d)
        if len(matrices) > 1 or not wishart or not isinstance(model.rvs_to_transforms[rv], PartialCorrelations):
            raise _unfit(f"its update of cov needs one TruncatedInverseWishart prior, but cov depends on {rv.name!r}")
    means = (
        [] if isinstance(link, Copula) else [rv for rv in variables if rv in parents(model, params[1:]) - {*matrices}]
    )
    if len(means) > 1 or (means and not all(params[1].type.broadcastable[:-1])):
        raise _unfit("kappa must be the same in every row, and come from one variable with a truncated normal prior")

    def names(rvs: Sequence[TensorVariable]) -> list[str]:
        return [model.rvs_to_values[rv].name for rv in rvs]

    return Roles(
        missing,
        names(matrices)[0] if matrices else None,
        names(means)[0] if means else None,
        _truncated_normal(model, means[0], d) if means else np.empty((2, 0)),
        names([rv for rv in variables if rv not in {*matrices, *means}]),
    )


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
        self.block, self.sweeps, self.tuned = problem.target.blocks[0], sweeps or _THINNING, 0
        self.walkers = np.array([i for name in roles.others for i in problem.slots[name].ravel()], dtype=int)
        self.log_steps = np.full(self.walkers.size, np.log(0.1))
        self.log_excess = np.log(10.0 * roles.missing.size + 10.0)  # of the proposal's τ over d + 1
        self.missing = np.zeros(self.block.seen.shape, dtype=bool)  # laid out like the block
        self.missing[:, : len(roles.missing)] = roles.missing.T
        self._programme = np.array([SLICE])
        self._update_radii = bind(update_radii, self.block, self.stream, self._programme)

    def start(self, x: np.ndarray, disperse: bool) -> None:
        """These updates never leave a mode, so unless told otherwise they start where the data point."""
        self.problem.log_density(x)
        if np.array_equal(self.block.corr, np.eye(len(self.block.corr))):
            self.block.seen[self.missing] = 0.0
            x[:] = next(Guesser(self.problem, self.block, x).plain_starts())
            self.block.seen[self.missing] = 1.0
        jitter(self.problem, x, self.rng, 0.1 if disperse else 0.01)

    def _accepts(self, log_ratio: float) -> bool:
        return bool(np.log(self.rng.random()) < log_ratio)

    def draw_missing_cells(self, x: np.ndarray) -> None:
        block, missing = self.block, self.missing
        self.problem.log_density(x)
        rows = latent_rows(block)
        rows.angles[missing.T] = np.nan
        latent, radii = draw_missing(self.stream, rows, block.radii.T.copy())
        lam = block.concentration * (block.kind == Column.WRAPPED_CAUCHY)[:, None]
        w = np.exp(1j * latent.T)
        z = (w + lam) / (1 + lam * w) * np.exp(1j * self.problem.target.tape.values[block.slots[LOCATION]])
        for array, drawn in [(block.cos, z.real), (block.sin, z.imag), (block.radii, radii.T)]:
            np.copyto(array, drawn, where=missing)

    def update_radii(self, x: np.ndarray) -> None:
        self.problem.log_density(x)
        self._update_radii(self.block, self.stream, self._programme)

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
        """The mean and sd, before truncation, of the variable behind κ_j, from the loaded block."""
        block, (mean, sd) = self.block, self.roles.kappa_prior[:, j]
        ratio = block.concentration[j, 0] / value  # 1/σ_j under the paper's prior
        precision = ratio**2 * block.cells[j] * block.precision[0, j, j] + sd**-2
        return value + (ratio * block.pull[0, j].sum() - (value - mean) / sd**2) / precision, precision**-0.5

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
        block, slots, d = self.block, self.problem.slots[self.roles.cov], len(self.block.corr)
        logp, first = self.problem.log_density(x), self.problem.target.matrices.slot[0]
        cov = self.problem.target.tape.values[first : first + d * d].reshape(d, d).copy()
        nu = d + 1 + np.exp(self.log_excess)
        new = inverse_wishart(self.rng, np.array([nu]), (nu - d - 1) * cov[None])[0]
        proposal = x.copy()
        proposal[slots], log_jacobian = _coordinates(new)
        proposal[block.scale_index] = x[slots[:d]] - proposal[slots[:d]]
        log_ratio = self.problem.log_density(proposal) - log_jacobian - logp + _coordinates(cov)[1]
        accepted = self._accepts(log_ratio + _log_proposal(cov, new, nu) - _log_proposal(new, cov, nu))
        if accepted:
            x[slots] = proposal[slots]
            block.radii[:] *= np.exp(proposal[block.scale_index, None] * block.seen)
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
        self.block.radii[self.missing] = self.rng.rayleigh(size=self.missing.sum())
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
