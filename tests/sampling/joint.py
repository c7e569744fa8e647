"""The joint distribution of parameters, angles and radii, drawn by independent code, for Geweke tests."""

import numpy as np
import pymc as pm
from scipy import special, stats

import pymc_torus as tor
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import claimable, find_likelihoods
from pymc_torus._sampling.schemes import paper, paper_roles
from pymc_torus._sampling.schemes.sweeper import Sweeper
from tests import simulate


class Joint:
    """Informative priors, and a table with missing cells and an empty row."""

    def __init__(self, family, n, fill_missing=False, *, d=3, phase=False):
        self.family, self.d, self.phase, self.rng = family, d, phase, np.random.default_rng(1)
        self.nu, self.scale = 7, 0.7 * np.eye(3) + 0.3 * simulate.CORR3
        if d > 3:  # firmer, so that the truncation leaves most draws
            self.nu, self.scale = 3 * d, 4 * (0.7 * np.eye(d) + 0.3 * np.outer(*[(-1.0) ** np.arange(d)] * 2))
        self.missing = np.zeros((n, d), dtype=bool)
        self.missing[0] = self.missing[1, 0] = self.missing[2, 1:] = self.missing[10:20, -1] = True
        observed = np.where(self.missing, np.nan, self.rng.normal(size=(n, d)))
        with pm.Model() as model:
            mu, cov = pm.VonMises("mu", 2.5, 2, shape=d), tor.TruncatedInverseWishart("cov", self.nu, self.scale)
            c = pm.HalfNormal("c", 0.7, shape=d) if family == "tpn" else pm.Beta("c", 3, 3, shape=d)
            options = {"observed": observed, "phase": pm.VonMises("phase", 1, 1, shape=d) if phase else None}
            if family == "tpn":
                tor.TPN("theta", mu, c / pm.math.sqrt(cov.diagonal()), cov, **options)
            else:
                tor.CTPN("theta", tor.WrappedCauchy.dist(mu, c), cov, **options)
        likelihoods = [paper_roles.CompletedRows(model, model["theta"])] if fill_missing else find_likelihoods(model)
        parts = (model, claimable(model)[:-1], likelihoods)
        self.problem = Problem(*parts, model.initial_point(), {})
        self.term, self.sweeper = self.problem.terms[0], Sweeper(self.problem, self.rng)
        self.table = self.term.table
        if fill_missing:
            self.paper = paper.PaperChain(self.problem, self.rng, 1, paper_roles.assign_roles(*parts))

    def draw(self, cov):
        rng, n, d = self.rng, self.term.rows, self.d
        cells, _, radii, _ = self.term.columns
        mu, corr = rng.vonmises(2.5, 2, d), tor.cov_to_corr(cov)
        c = 0.7 * np.abs(rng.normal(size=d)) if self.family == "tpn" else rng.beta(3, 3, d)
        phase = rng.vonmises(1, 1, d) if self.phase else np.zeros(d)
        kappa = c / np.sqrt(np.diag(cov)) if self.family == "tpn" else 0.0
        z = simulate.latent(rng, n, kappa * np.exp(1j * phase), corr)
        u = np.angle(z * np.exp(-1j * phase))
        theta = mu + (u if self.family == "tpn" else simulate.cauchy_quantile(u, c))
        cells.cos[:, :n], cells.sin[:, :n] = np.array([np.cos(theta).T, np.sin(theta).T]) * cells.seen[:, :n]
        radii[:, :n] = np.where(cells.seen[:, :n], np.abs(z).T, rng.rayleigh(size=(d, n)))
        self.term.note_new_radii()
        free = np.log(c) if self.family == "tpn" else special.logit(c)
        return np.concatenate([mu, paper._coordinates(cov)[0], free, phase[: d * self.phase], np.zeros(d)])

    def features(self, x):
        logp, columns, n, d = self.problem.log_density(x), self.term.columns, self.term.rows, self.d
        self.problem.load_views(x)
        lower = np.tril_indices(d, -1)
        radii, corr = columns.radii[:, :n], self.table.correlation.corr[lower]
        cos, sin = columns.work.angle[:, :, :n] * radii
        concentration, phase = np.split(x[2 * d + corr.size : -d], [d])
        return np.concatenate([
            np.cos(x[:d] - 2.5), x[d : 2 * d], concentration, np.cos(phase - 1), corr, corr**2,
            np.log(radii).mean(axis=1), cos.mean(axis=1), (sin @ sin.T)[lower] * corr, [logp, (radii**2).mean()],
        ])  # fmt: skip

    def largest_z(self, move, times=3, replicates=2000):
        changes = []
        for cov in simulate.truncated_inverse_wishart(self.rng, replicates, self.nu, self.scale):
            x = self.draw(cov)
            before = self.features(x)
            for _ in range(times):
                move(self, x)
            changes.append(self.features(x) - before)
        changes = np.array(changes)
        assert (np.abs(changes) > 1e-4).any(axis=1).mean() > 0.1, "the move hardly ever moves"
        return np.abs(changes.mean(axis=0) / (stats.sem(changes) + 1e-7)).max()
