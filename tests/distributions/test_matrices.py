import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.distribution import support_point
from scipy import stats

import pymc_torus as tor
from pymc_torus._distributions import truncated
from pymc_torus._distributions.matrices import PartialCorrelations
from tests import simulate
from tests.simulate import CORR3, corr2

# Positive definite, with an absolute value that is not.
FRUSTRATED = np.eye(4) + 0.6 * np.array([[0, 1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1], [-1, 0, 1, 0]])


def test_inverse_wishart_density_inside_and_outside():
    values = np.stack([np.eye(4) + 0.3, FRUSTRATED, np.eye(4) - 0.5, np.tri(4)])
    logp = pm.logp(tor.TruncatedInverseWishart.dist(6, np.eye(4) + 0.1), values).eval()
    np.testing.assert_allclose(logp, [stats.invwishart.logpdf(values[0], 6, np.eye(4) + 0.1), *[-np.inf] * 3])


def test_lkj_density_inside_and_outside():
    assert pm.logp(tor.TruncatedLKJ.dist(2, 3), corr2(0.4)).eval() == pytest.approx(
        stats.beta.logpdf(0.7, 3, 3) - np.log(2)
    )
    assert pm.logp(tor.TruncatedLKJ.dist(3, 1), CORR3).eval() == pytest.approx(-np.log(np.pi**2 / 2))  # the volume
    assert (pm.logp(tor.TruncatedLKJ.dist(4, 2), np.stack([FRUSTRATED, 2 * np.eye(4)])).eval() == -np.inf).all()


def test_draws_are_the_truncated_distribution():
    scale = np.eye(7) + 0.2
    ours = pm.draw(tor.TruncatedInverseWishart.dist(9, scale, size=3000), random_seed=1)
    theirs = simulate.truncated_inverse_wishart(np.random.default_rng(2), 3000, 9, scale)
    for feature in (lambda s: s[:, 0, 0], lambda s: s[:, 5, 2], lambda s: np.linalg.eigvalsh(np.abs(s))[:, 0]):
        assert stats.ks_2samp(feature(ours), feature(theirs)).pvalue > 1e-3
    lkj = pm.draw(tor.TruncatedLKJ.dist(3, [1, 4], size=(3000, 2)), random_seed=3)  # at d = 3 nothing is cut
    for j, shape in enumerate([1.5, 4.5]):
        assert stats.kstest((lkj[:, j, 2, 0] + 1) / 2, stats.beta(shape, shape).cdf).pvalue > 1e-3


def test_hopeless_rejection_sampling_says_so(monkeypatch):
    monkeypatch.setattr(truncated, "_MAX_PROPOSALS", 300)
    with pytest.raises(ValueError, match="Raise nu"):
        pm.draw(tor.TruncatedInverseWishart.dist(61, np.eye(60)), random_seed=0)


@pytest.mark.parametrize(("d", "scales"), [(1, True), (2, False), (4, False), (4, True)])
def test_transform_inverts_and_has_the_right_jacobian(d, scales):
    transform, lower = PartialCorrelations(d, scales), np.tril_indices(d, scales - 1)
    y, value = pt.vector(shape=lower[0].shape), np.random.default_rng(0).normal(size=lower[0].size)
    matrix = transform.backward(y)
    evaluate = pytensor.function([y], [matrix, transform.forward(matrix), transform.log_jac_det(y)])
    np.testing.assert_allclose(evaluate(value)[1], value)
    jacobian = [(evaluate(value + h)[0] - evaluate(value - h)[0])[lower] / 2e-6 for h in 1e-6 * np.eye(value.size)]
    assert evaluate(value)[2] == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-6)


def test_support_points_are_in_the_support():
    for dist in (tor.TruncatedInverseWishart.dist([5, 9], FRUSTRATED), tor.TruncatedLKJ.dist(4, 2, size=2)):
        logp = pm.logp(dist, support_point(dist)).eval()
        assert logp.shape == (2,)
        assert np.isfinite(logp).all()


def test_cov_to_corr():
    cov = CORR3 * np.outer([1, 2, 3], [1, 2, 3])
    np.testing.assert_allclose(tor.cov_to_corr(cov), CORR3)
    np.testing.assert_allclose(tor.cov_to_corr(pt.as_tensor(np.stack([cov, cov]))).eval(), [CORR3, CORR3])
