"""The kernels' log density and gradient are PyMC's own, whatever the model: no term is dropped."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import pymc_torus as tor
from pymc_torus._tape import scalar_rules
from tests import simulate
from tests.distributions.test_marginals import custom

RNG = np.random.default_rng(0)
N = 21
ANGLES = simulate.with_gaps(RNG, simulate.tpn(RNG, N, 1, 1.0, simulate.CORR3), 0.25)
X, GROUP = RNG.normal(size=(N, 2)), RNG.integers(3, size=N)


def priors():
    mu, kappa = tor.CircularUniform("mu", shape=3), pm.Gamma("kappa", 2, 1, shape=3)
    return mu, kappa, tor.TruncatedInverseWishart("cov", 5, np.eye(3) + 0.2)


def potential_and_second_likelihood():
    mu, kappa, cov = priors()
    tor.TPN("theta", mu, kappa, cov, observed=ANGLES)
    pm.Potential("pull", -3 * pt.cos(mu[0] - mu[1]) - abs(cov[0, 1]) - pt.tanh(kappa).prod())
    pm.StudentT("height", 4, mu=kappa[0] * X[:, 0], sigma=pm.HalfCauchy("sigma", 1), observed=X[:, 1])


def regression():
    mu, kappa, cov = priors()
    slope, x = pm.Normal("slope", shape=(2, 3)), pm.Data("x", X)
    tor.TPN("theta", mu + 2 * pt.arctan(x @ slope), kappa * pt.exp(x[:, 0, None] * slope[0]), cov, observed=ANGLES)


def hierarchy():
    top, spread = tor.WrappedCauchy("top", 1, 0.3, shape=3), pm.LogNormal("spread")
    mu, lam = tor.WrappedNormal("mu", top, spread, shape=(3, 3)), pm.Beta("lam", 2, 2, shape=(3, 3))
    tor.CTPN("theta", tor.WrappedCauchy.dist(mu[GROUP], lam[GROUP]), tor.TruncatedLKJ("corr", 3, 2), observed=ANGLES)


def space():
    cov = pm.gp.cov.Matern32(2, pm.InverseGamma("length", 3, 3))(X[:3]) + pm.Uniform("nugget") * np.eye(3)
    tor.TPN("theta", pm.VonMises("mu", 1, 2), pm.TruncatedNormal("kappa", 1, 1, lower=0), cov, observed=ANGLES)


def marginals(*makers):
    def build():
        mu, kappa, cov = priors()
        dists = [make(mu[j] + (j == 1) * X[:, 0] if j == 1 else mu[j], kappa[j]) for j, make in enumerate(makers)]
        tor.CTPN("theta", dists, cov, observed=ANGLES)

    return build


def phased(family, by_row=False):
    def build():
        mu, kappa, cov = priors()
        phase = tor.CircularUniform("phase", shape=3) + (X[:, :1] * mu if by_row else 0)
        if family == "tpn":
            tor.TPN("theta", mu, kappa, cov, phase=phase, observed=np.tile(ANGLES, (1 if by_row else 9, 1)))
            return
        dists = [tor.WrappedCauchy.dist(mu[0], kappa[0] / (1 + kappa[0])), pm.VonMises.dist(mu[1], kappa[1])]
        tor.CTPN("theta", [*dists, tor.WrappedNormal.dist(mu[2], kappa[2])], cov, phase=phase, observed=ANGLES)

    return build


def black_box():
    mu, kappa, cov = priors()
    tor.TPN("theta", mu + pm.MvNormal("offset", cov=cov), kappa, cov, observed=ANGLES)


def tpn_as_prior():
    mu = tor.TPN("mu", 1, 2, simulate.CORR3)
    tor.TPN("theta", mu, 1, tor.TruncatedLKJ("corr", 3, 1, shape=(2, 3, 3))[1], observed=ANGLES)


def discrete_parent():
    mu, kappa, cov = priors()
    tor.TPN("theta", mu + pm.Bernoulli("switch", pm.Beta("p", 2, 2)), kappa, cov, observed=ANGLES)


MODELS = {
    "potential and second likelihood": potential_and_second_likelihood,
    "regression": regression,
    "hierarchy": hierarchy,
    "space": space,
    "von Mises": marginals(pm.VonMises.dist, pm.VonMises.dist, lambda mu, kappa: pm.VonMises.dist(mu, 0 * kappa + 300)),
    "closed forms": marginals(
        tor.ProjectedNormal.dist, tor.WrappedNormal.dist, lambda mu, k: tor.KatoJones.dist(mu, 0.2, k / (1 + k) / 2, k)
    ),
    "quadrature": marginals(
        custom, lambda mu, k: pm.VonMises.dist(mu, k * np.exp(X[:, 1])), lambda *_: tor.CircularUniform.dist()
    ),
    "phase": phased("tpn"),
    "phase by row": phased("tpn", by_row=True),
    "phase in a copula": phased("ctpn"),
    "black box": black_box,
    "TPN as a prior": tpn_as_prior,
    "discrete parent": discrete_parent,
}
CALLED_BACK = {"black box", "TPN as a prior"}


def compare(model, scale=0.3, tolerance=1e-6):
    rng, start = np.random.default_rng(1), model.initial_point()
    step = tor.TorusStep(model=model, initial_point=start)
    problem, moving = step._problem, [var.name for var in step.vars]
    evaluate = model.compile_fn(
        [model.logp(), model.dlogp([model.values_to_rvs[var] for var in step.vars[:-1]])], inputs=model.value_vars
    )
    start |= {name: start[name] + scale * rng.standard_normal(start[name].shape) for name in moving}
    gaps = []
    for _ in range(3):
        point = start | {name: start[name] + scale * rng.standard_normal(start[name].shape) for name in problem.slots}
        logp, gradient = evaluate(point)
        gaps.append(problem.log_density(problem.read(point)) - logp)
        np.testing.assert_allclose(problem.gradient[: problem.size], gradient, rtol=tolerance, atol=tolerance)
    np.testing.assert_allclose(gaps, gaps[0], rtol=0, atol=tolerance)
    return problem


SLOW = ("von Mises", "closed forms", "quadrature", "phase in a copula")


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in MODELS])
def test_same_density_as_pymc(name):
    with pm.Model() as model:
        MODELS[name]()
    assert bool(compare(model).target.tape.forward_call) == (name in CALLED_BACK)


@pytest.mark.parametrize("options", [{}, {"family": "ctpn"}, {"serial": True}, {"components": 2}], ids=str)
@pytest.mark.parametrize("empty_columns", [0, 1])
def test_a_gradient_owes_nothing_to_what_its_array_held(options, empty_columns):
    """A sweep hands over uninitialised memory, and one NaN left in it would reject the path."""
    angles = np.where(np.arange(3) < empty_columns, np.nan, ANGLES)
    model = tor.build_model(angles, **options)
    problem = tor.TorusStep(model=model)._problem
    x = problem.read(model.initial_point(random_seed=1))
    problem.gradient[:] = np.nan
    assert np.isfinite(problem.log_density(x))
    assert np.isfinite(problem.gradient).all()


def test_same_density_when_nothing_can_be_traced(monkeypatch):
    monkeypatch.delitem(scalar_rules.SCALAR_RULES, "Exp")
    assert compare(tor.build_model(ANGLES)).target.tape.forward_call


@pytest.mark.parametrize("kappa", [9e4, 2e5])
def test_very_sharp_von_mises_marginals(kappa):
    with pm.Model() as model:
        marginal = pm.VonMises.dist(pm.Normal("mu", shape=3) / 500, kappa * pm.LogNormal("ratio", 0, 0.01, shape=3))
        tor.CTPN("theta", marginal, simulate.CORR3, observed=ANGLES / 500)
    compare(model, scale=0.02, tolerance=1e-5)


def test_every_scalar_rule_against_pytensor():
    with pm.Model() as model:
        a, b = pm.Normal("a", 0.3, shape=3), pm.Normal("b", -0.4, shape=3)
        tor.TPN("theta", a + b, 1, np.eye(3), observed=ANGLES)
        terms = [
            pt.expm1(a), pt.log1p(a**2), (1 + a**2) ** b, pt.tan(a / 3), pt.arcsinh(b), pt.erf(a), pt.erfc(b),
            pt.softplus(a), pt.sigmoid(b), pt.maximum(a, b), pt.minimum(a, 0.2), pt.clip(a, -0.1, 0.4),
            pt.mod(a, 0.7), pt.sign(a) * b, 1 / (2 + a**2), pt.where((a > b) | ~(a <= 0) & pt.neq(a, b), a, b**3),
            pt.where(pt.isnan(a) | pt.isinf(b), 0, a), pt.cumsum(a * b), pt.max(a) * b, pt.outer(a, b).T[0] * a,
            pt.set_subtensor(a[1], b[2]) ** 2, pt.concatenate([a, b])[::2] ** 2,
        ]  # fmt: skip
        pm.Potential("all", sum((term * np.array([1, 2, 3])).sum() * (i + 1) for i, term in enumerate(terms)))
    assert not compare(model).target.tape.forward_call
