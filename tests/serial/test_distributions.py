import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import stats

import pymc_torus as tor
from pymc_torus._distributions.serial.density import SerialLogDensity
from pymc_torus._distributions.serial.law import is_valid
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import claimable, find_likelihoods
from tests.serial import reference

CORR, LAG, NOISE = reference.CORR[:2, :2], reference.LAG[:2, :2], reference.NOISE[:2]
MU, KAPPA, PHASE = np.array([0.5, -2.0]), np.array([0.8, 1.5]), np.array([0.0, 0.7])
TIMES, STEPS = [5, 0, 2, 1], np.array([0, 1, 1, 3])
ORDER = np.argsort(TIMES)


def distribution(family, cov, *args, **kwargs):
    """With a lag, a series; without, one row whose angles repeat the series' parameters."""
    mu, kappa, lam, phase = (np.resize(x, len(cov)) for x in (MU, KAPPA, [0.3, 0.7], PHASE))
    if family == "tpn":
        return (tor.SerialTPN if args else tor.TPN).dist(mu, kappa, cov, *args, phase=phase, **kwargs)
    return (tor.SerialCTPN if args else tor.CTPN).dist(
        tor.WrappedCauchy.dist(mu, lam), cov, *args, phase=phase, **kwargs
    )


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
@pytest.mark.slow
def test_the_density_is_that_of_one_row_of_all_the_angles(family):
    """With balanced signs, the cosines' whole covariance is the absolute value of the sines'."""
    cos_cov, sin_cov = reference.covariances(reference.example_law(2), STEPS)
    assert np.allclose(cos_cov, np.abs(sin_cov))
    series = distribution(family, CORR, LAG, NOISE, times=TIMES)
    row = distribution(family, sin_cov)
    angles = pm.draw(series, random_seed=1)
    angles[2, 1] = np.nan
    # Both are by expectation propagation, and only the plain one corrects it for skewness.
    assert pm.logp(series, angles).eval() == pytest.approx(pm.logp(row, angles[ORDER].ravel()).eval(), abs=0.03)

    with pm.Model() as serial_model:
        tor.SerialTPN("theta", MU, KAPPA, CORR, LAG, NOISE, phase=PHASE, times=TIMES, observed=angles)
    with pm.Model() as plain_model:
        tor.TPN(
            "theta", *np.tile([MU, KAPPA], 4), sin_cov, phase=np.tile(PHASE, 4), observed=angles[ORDER].reshape(1, 8)
        )
    logs = np.random.default_rng(0).normal(size=(4, 2)) / 3
    joint = serial_model.compile_logp()({"theta_radii_log__": logs})
    assert joint == pytest.approx(
        plain_model.compile_logp()({"theta_radii_log__": logs[ORDER].reshape(1, 8)}), abs=1e-9
    )


@pytest.mark.parametrize("family", ["tpn", "ctpn"])
def test_draws_are_those_of_one_row_of_all_the_angles(family):
    """Many short series in one table."""
    count = 4000
    times = pd.MultiIndex.from_product([range(count), TIMES])
    series = pm.draw(distribution(family, CORR, LAG, NOISE, times=times), random_seed=1)
    row = distribution(family, reference.covariances(reference.example_law(2), STEPS)[1], shape=(count, 8))

    def features(x):
        j, k = np.tril_indices(8, -1)
        x = np.hstack([x, x[:, j] - x[:, k], x[:, j] + x[:, k]])
        return np.hstack([np.cos(x), np.sin(x)])

    ours = features(series.reshape(count, 4, 2)[:, ORDER].reshape(count, 8))
    assert np.abs(stats.ttest_ind(ours, features(pm.draw(row, random_seed=2))).statistic).max() < 4.2


def varied_model(family):
    """Parameters that vary by row, a phase, two series out of order, and gaps."""
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_arrays([list("abababaabb"), [3, 1, 2, 0, 0, 2, 9, 10, 5, 6]])
    table = pd.DataFrame(rng.uniform(-3, 3, (10, 3)), index).mask(rng.random((10, 3)) < 0.2)
    table.iloc[4] = np.nan
    x = rng.normal(size=(10, 1))
    with pm.Model() as model:
        mu = tor.CircularUniform("mu", shape=3) + x * pm.Normal("slope", shape=3)
        cov, lag = tor.LaggedCovariance("cov", 3)
        options = {"noise": pm.Beta("noise", 1, 5, shape=3), "phase": pm.Normal("phase", shape=3), "observed": table}
        if family == "tpn":
            tor.SerialTPN("theta", mu, pm.math.exp(x * pm.Normal("c", shape=3)), cov, lag, **options)
        else:
            c = pm.Beta("c", 3, 6, shape=3)
            marginals = [tor.WrappedCauchy.dist(mu[:, 0], c[0]), pm.VonMises.dist(mu[:, 1], c[1])]
            tor.SerialCTPN("theta", [*marginals, tor.Cardioid.dist(mu[:, 2], c[2] / 2)], cov, lag, **options)
    return model


@pytest.mark.parametrize("family", ["tpn", pytest.param("ctpn", marks=pytest.mark.slow)])
@pytest.mark.slow
def test_the_sampler_sees_the_models_own_density(family):
    model, rng = varied_model(family), np.random.default_rng(1)
    start = model.initial_point()
    start["theta_radii_log__"] = rng.normal(size=(10, 3)) / 3
    problem = Problem(model, claimable(model)[:-1], find_likelihoods(model), start, {})
    assert not problem.target.tape.forward_call, "the lag's graph should fit on the tape"
    logp, dlogp, offsets = model.compile_logp(), model.compile_dlogp(), []
    for _ in range(2):
        point = start | {name: start[name] + 0.1 * rng.normal(size=start[name].shape) for name in problem.slots}
        offsets.append(logp(point) - problem.log_density(problem.read(point)))
        np.testing.assert_allclose(problem.gradient[: problem.size], dlogp(point)[: problem.size], rtol=1e-5, atol=1e-6)
    assert offsets[0] == pytest.approx(offsets[1], abs=1e-7)

    push = 1e-6 * rng.normal(size=(10, 3))
    up, down = (logp(point | {"theta_radii_log__": point["theta_radii_log__"] + s * push}) for s in (1, -1))
    assert dlogp(point)[problem.size :] @ push.ravel() == pytest.approx((up - down) / 2, rel=1e-4)


def test_other_samplers_are_spared_the_marginal_density():
    graph = pm.pytensorf.rewrite_pregrad(varied_model("tpn").logp())
    ops = [var.owner.op for var in pytensor.graph.traversal.ancestors([graph]) if var.owner]
    assert {op.kind for op in ops if isinstance(op, SerialLogDensity)} == {"joint", "support"}


def test_invalid_parameters_have_no_density():
    with pm.Model() as model:
        tor.SerialTPN("theta", MU, KAPPA, CORR, pm.Normal("phi"), observed=np.ones((3, 2)))
    point = model.initial_point() | {"phi": np.array(1.01)}
    assert [float(x) for x in model.compile_logp(sum=False)(point)[1:]] == [-np.inf, -np.inf]


@pytest.mark.parametrize("d", [1, 2, 6])
@pytest.mark.slow
def test_prior_draws_are_valid(d):
    model = tor.build_model(np.random.default_rng(0).uniform(-3, 3, (5, d)), "ctpn", serial=True)
    corr, lag, noise, theta, radii = pm.draw(
        [model[name] for name in ("corr", "lag_corr", "noise", "theta", "theta_radii")], 10, random_seed=0
    )
    assert is_valid(corr - noise[:, :, None] * np.eye(d), lag).all()
    assert theta.shape == radii.shape == (10, 5, d)
    assert np.isfinite(theta).all() and (radii > 0).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lag": 1.0}, "lag does not suit cov"),
        ({"lag": [[0.6, 0.6], [-0.6, 0.6]], "cov": np.eye(2)}, "absolute value"),
        ({"lag": [0.5, 0.5]}, "one number or a 2 by 2 matrix"),
        ({"noise": 1.0}, "at least 0 and below 1"),
        ({"noise": np.zeros((4, 2))}, "cannot vary by row"),
        ({"times": [0, 1, 2]}, "3 for the times, 4 for the angles"),
        ({"mu": np.zeros((5, 2))}, "4 for the angles, 5 for a parameter"),
        ({"shape": None}, "number of rows is not known"),
        ({"shape": (3, 4, 2)}, r"shape must be \(rows, 2\)"),
        ({"cov": np.array([CORR] * 4)}, "one cov"),
        ({"times": [0, 1, 1, 2]}, "Duplicate times"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        tor.SerialTPN.dist(**{"mu": MU, "kappa": KAPPA, "cov": CORR, "lag": 0.5, "shape": (4, 2)} | arguments)
