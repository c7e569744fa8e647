"""Simulation-based calibration at d = 3, with 30 rows and 20% of the cells missing.

Parameters are drawn from the prior and angles from the model. If the sampler is right, the rank of each true
value among its posterior draws is uniform. The rank of the log likelihood, which involves all the parameters
and the data, is tested too. With --phase, the last two angles have a uniform phase.
"""

from functools import cache, partial
from typing import Any

import common
import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import pymc_torus as tor
from pymc_torus._kernels.density.log_density import log_density
from pymc_torus._kernels.density.row import as_rows

ROWS, KEPT, THINNING, BINS = 30, 99, 3, 10


@cache
def generative(family: str, phased: bool) -> tuple[pm.Model, list[Any]]:
    with pm.Model() as model:
        angles = tor.AngleData("angles", np.full((ROWS, 3), np.nan))
        mu, cov = tor.CircularUniform("mu", shape=3), tor.TruncatedInverseWishart("cov", 5, np.eye(3))
        corr = pm.Deterministic("corr", tor.cov_to_corr(cov))
        free = tor.CircularUniform("free", shape=2) if phased else pm.math.zeros(2)
        phase = pm.math.concatenate([pm.math.zeros(1), free])
        options = {"observed": angles, "phase": phase if phased else None}
        if family == "tpn":  # the paper's prior on κ would put nearly every draw above 100
            concentration = pm.HalfNormal("concentration", 2, shape=3)
            theta = tor.TPN("theta", mu, concentration, cov, **options)
        else:
            concentration = pm.Uniform("concentration", 0, 1, shape=3)
            theta = tor.CTPN("theta", tor.WrappedCauchy.dist(mu, concentration), cov, **options)
    return model, [mu, concentration, corr, phase, theta]


def features(
    family: str, angles: np.ndarray, mu: np.ndarray, concentration: np.ndarray, corr: np.ndarray, phase: np.ndarray
) -> np.ndarray:
    kappa, lam = (concentration, 0.0) if family == "tpn" else (np.zeros(3), concentration)
    z = np.exp(1j * (angles - mu))
    with np.errstate(invalid="ignore"):
        rows = as_rows(np.angle((z - lam) / (1 - lam * z)) + phase, kappa * np.cos(phase), kappa * np.sin(phase), corr)
    logp = log_density(rows, rows.angles[:0], False).logp.sum() + np.nansum(np.log((1 - lam**2) / np.abs(z - lam) ** 2))
    return np.array([*mu, *concentration, *corr[np.tril_indices(3, -1)], logp, *phase[1:]])


@cache
def fitter(family: str, phased: bool) -> tuple[tor.TorusStep, dict[str, np.ndarray], Any]:
    """The step, its starting point, and a function from a point to the parameters."""
    model, variables = generative(family, phased)
    start, outputs = model.initial_point(), model.replace_rvs_by_values(variables[:-1])
    parameters = model.compile_fn(outputs, inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE")
    return tor.TorusStep(model=model, initial_point=start, disperse=True), start, parameters


def replicate(family: str, phased: bool, seed: np.random.SeedSequence, *simulated: np.ndarray) -> np.ndarray:
    """The step is driven directly, since ``sample`` would spend most of its time preparing the same model."""
    rng, (*truth, angles), (step, point, parameters) = np.random.default_rng(seed), simulated, fitter(family, phased)
    angles = np.where(rng.random(angles.shape) < 0.2, np.nan, angles)
    pm.set_data({"angles": angles}, model=generative(family, phased)[0])
    step.rng, step.tune, draws = rng, False, []  # a new chain, which then tunes within its first step
    for _ in range(KEPT):
        for _ in range(THINNING):
            point = step.step(point)[0]
        draws.append(features(family, angles, *parameters(point)))
    return (np.array(draws) < features(family, angles, *truth)).sum(axis=0)


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("--replicates", type=int, default=1500)
    parser.add_argument("--phase", action="store_true")
    args = parser.parse_args()
    phased = args.phase
    names = [f"{name} {j}" for name in ("mu", "concentration", "corr") for j in range(3)] + ["log likelihood"]
    names += ["phase 1", "phase 2"] if phased else []
    p_values = {}
    with common.executor(args) as pool:
        for k, family in enumerate(("tpn", "ctpn")):
            seeds = np.random.SeedSequence([args.seed, k]).spawn(args.replicates)
            simulated = pm.draw(
                generative(family, phased)[1], args.replicates, random_seed=args.seed + k, mode="FAST_COMPILE"
            )
            ranks = np.array(list(pool.map(partial(replicate, family, phased), seeds, *simulated)))
            counts = [np.bincount(column * BINS // (KEPT + 1), minlength=BINS) for column in ranks.T[: len(names)]]
            p_values[family] = stats.chisquare(counts, axis=1).pvalue
    table = pd.DataFrame(p_values, names)
    print(f"p-values of a chi-square test for uniform ranks, {args.replicates} replicates\n{table.round(3)}")
    if table.min(axis=None) < 0.01 / table.size:
        raise SystemExit("The ranks are not uniform.")


if __name__ == "__main__":
    main()
