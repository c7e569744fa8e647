"""Small models that a user might write, each of which takes another path through the sampler."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

import pymc_torus as tor
from tests import simulate

ROWS = 30
CORR = np.array([simulate.corr2(0.6), simulate.corr2(-0.4)])
CENTRES = np.array([[0.0, 1.0], [1.2, 2.0]])
COVARIATE = np.linspace(-1, 1, ROWS)


def clusters(rng, sizes, centres, kappa=4.0):
    """Rows in random order, and their labels."""
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    d = np.shape(centres)[1]
    return simulate.tpn(rng, labels.size, np.array(centres)[labels], kappa, 0.4 + 0.6 * np.eye(d)), labels


def angles():
    rng = np.random.default_rng(3)
    table = simulate.with_gaps(rng, clusters(rng, [18, 12], CENTRES, 2.0)[0], 0.15)
    table[4] = np.nan
    return table


def _observe(weights, components):
    pm.Mixture("theta", weights, components, observed=tor.AngleData("angles", angles()))


# Each has one scalar unknown, ``a``, so that its posterior can be had by quadrature.
def shared_concentration(a):
    _observe([0.6, 0.4], tor.TPN.dist(CENTRES, pt.exp(a), CORR))


def covariate_in_the_weights(a):
    share = pt.sigmoid(a * pm.Data("x", COVARIATE))
    _observe(pt.stack([share, 1 - share], axis=-1), tor.TPN.dist(CENTRES, 2.0, CORR))


def covariate_in_a_component(a):
    moving = tor.TPN.dist(CENTRES[0] + a * COVARIATE[:, None], np.exp(1 + COVARIATE[:, None]), CORR[0])
    _observe([0.5, 0.5], [moving, tor.TPN.dist(CENTRES[1], 2.0, CORR[1], phase=[0.0, 1.0])])


def von_mises_marginals(a):
    _observe([0.5, 0.5], tor.CTPN.dist(pm.VonMises.dist(CENTRES, pt.stack([pt.exp(a), 3.0])[:, None]), CORR))


def mixed_families(a):
    marginals = [tor.WrappedNormal.dist(1.2, pt.exp(0.3 * a - 0.5)), tor.WrappedCauchy.dist(2.0, 0.6)]
    _observe([0.5, 0.5], [tor.TPN.dist(CENTRES[0], 2.0, CORR[0]), tor.CTPN.dist(marginals, CORR[1], phase=[0.0, 0.5])])


def beside_a_plain_table(a):
    shared_concentration(a)
    tor.TPN("other", 0.5, pt.exp(a), CORR[0], observed=angles()[:6])


def off_the_tape(a):
    scale = pt.linalg.eigh(pt.stack([[2.0, 0.3 * a], [0.3 * a, 0.5 * a]]))[0][1]
    _observe([0.6, 0.4], tor.TPN.dist(CENTRES, scale, CORR))


def transitions_with_gaps(a):
    stay = pt.sigmoid(a)
    times = pd.Index(np.cumsum(np.resize([1, 1, 1, 3, 1, 1, 7], ROWS)), name="hour")
    transition = pt.stack([[stay, 1 - stay], [0.3, 0.7]])
    tor.HiddenMarkov("theta", transition, tor.TPN.dist(CENTRES, 2.0, CORR), observed=pd.DataFrame(angles(), times))


ZOO = [
    shared_concentration,
    covariate_in_the_weights,
    covariate_in_a_component,
    von_mises_marginals,
    mixed_families,
    beside_a_plain_table,
    off_the_tape,
    transitions_with_gaps,
]


def build(add):
    with pm.Model() as model:
        add(pm.Normal("a", 0.5, 1))
    return model
