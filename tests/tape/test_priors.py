"""PyMC's common priors are on the tape, with free parameters, and have PyMC's density and gradient there."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.transforms import ordered
from pymc.pytensorf import rewrite_pregrad

from tests.simulate import CORR3
from tests.tape.compare import AS_WRITTEN, on_tape

STEPS = np.arange(3.0)


def correlated_effects(a, s):
    chol, _, _ = pm.LKJCholeskyCov("chol", n=3, eta=2, sd_dist=pm.Exponential.dist(s))
    pm.Normal("x", a + chol @ pm.Normal("z", shape=(3, 2)))


PRIORS = {
    "von Mises": lambda a, s: pm.VonMises("x", a, [1, 30] * s),
    "gamma, beta and t": lambda a, s: (pm.Gamma("x", s, 2), pm.Beta("y", s, 2), pm.StudentT("z", s, mu=a)),
    "truncated normal": lambda a, s: pm.TruncatedNormal("x", a + 4 * STEPS, s, lower=0, upper=3),
    "truncated Cauchy": lambda a, s: pm.Truncated("x", pm.Cauchy.dist(a, s), lower=0),
    "skewed": lambda a, s: (pm.SkewNormal("x", alpha=a), pm.Rice("y", s, 1), pm.Weibull("z", s, 1)),
    "Dirichlet": lambda a, s: pm.Dirichlet("x", s + STEPS, shape=(2, 3)),
    "stick breaking": lambda a, s: pm.StickBreakingWeights("x", s, 3),
    "mixture": lambda a, s: pm.NormalMixture("x", pm.Dirichlet("w", np.ones(3)), a * STEPS, s),
    "softmax": lambda a, s: pm.Categorical("x", p=pm.math.softmax(a * STEPS), observed=[0, 2]),
    "logsumexp": lambda a, s: pm.Potential("x", pm.math.logsumexp(900 * a * STEPS).sum() + pt.logaddexp(a, s)),
    "degrees": lambda a, s: pm.Normal("x", pt.deg2rad(a), pt.rad2deg(s)),
    "MvNormal": lambda a, s: pm.MvNormal("x", a * STEPS, CORR3, shape=(2, 3)),
    "MvNormal by precision": lambda a, s: pm.MvNormal("x", a * STEPS, tau=CORR3),
    "MvStudentT": lambda a, s: pm.MvStudentT("x", nu=s, mu=a * STEPS, scale=CORR3),
    "correlated effects": correlated_effects,
    "zero sum": lambda a, s: pm.ZeroSumNormal("x", s, shape=(2, 3), n_zerosum_axes=2),
    "ordered": lambda a, s: pm.Normal("x", a, shape=3, transform=ordered, initval=STEPS),
    "random walk": lambda a, s: pm.GaussianRandomWalk("x", a, s, init_dist=pm.Normal.dist(), steps=3),
    "counts": lambda a, s: pm.NegativeBinomial("x", pt.exp(a), s, observed=[0, 4]),
}


@pytest.mark.parametrize("name", PRIORS)
def test_same_density_and_gradient_as_pymc(name):
    with pm.Model() as model:
        PRIORS[name](pm.Normal("a"), pm.HalfNormal("s"))
    rng = np.random.default_rng(0)
    start = model.initial_point()
    point = {var: rng.normal(0, 0.5, start[var.name].shape) for var in model.value_vars}
    graph = model.logp()
    logp, gradients = on_tape(point, graph)(*point.values())
    graph = rewrite_pregrad(graph)  # as for NUTS
    outputs = [graph, *pt.grad(graph, list(point))]
    expected = pytensor.function(list(point), outputs, mode=AS_WRITTEN)(*point.values())
    assert np.isfinite(logp)
    np.testing.assert_allclose(logp, expected[0], rtol=1e-7)
    for ours, theirs in zip(gradients, expected[1:], strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-9)
