"""Simulation-based calibration of a hidden Markov model with gamma steps, zeros, gaps and varying transitions.

There are 60 rows in two series, with 20% of the turns and of the steps missing. The priors are exchangeable, so the
ranks tested are those of quantities that do not depend on the labels: sums over the two states, plain and weighted by
their mean steps.
"""

from typing import Any

import common
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

import pymc_torus as tor

ROWS, KEPT, SWEEPS, BINS = 60, 99, 20, 10
TIMES = pd.MultiIndex.from_arrays([np.arange(ROWS) // 35, np.cumsum(np.resize([1, 1, 1, 2, 1, 1, 1, 6], ROWS))])
WATER = np.sin(np.arange(ROWS) / 2) * 1.5
PARAMETERS = ["mu", "kappa", "base", "slope", "mean", "shape", "zero"]


def generative(turns: np.ndarray, steps: np.ndarray) -> pm.Model:
    with pm.Model() as model:
        mu, kappa = tor.CircularUniform("mu", shape=(2, 1)), pm.LogNormal("kappa", 0, 0.5, shape=(2, 1))
        logits = pm.Normal("base", -1, 0.7, shape=(2, 1)) + WATER[:, None, None] * pm.Normal("slope", shape=(2, 1))
        transition = pt.special.softmax((1 - np.eye(2)) * logits, axis=-1)
        theta = tor.HiddenMarkov("theta", transition, tor.TPN.dist(mu, kappa, [[1.0]]), observed=turns, times=TIMES)
        mean, shape = pm.LogNormal("mean", 0, 1, shape=2), pm.LogNormal("shape", 0.7, 0.5, shape=2)
        tor.Linear(
            "step", "gamma", mean, shape=shape, zero=pm.Beta("zero", 2, 10, shape=2), given=theta, observed=steps
        )
    return model


def features(values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """From stacks of each parameter."""
    own = {name: x.reshape(-1, 2) for name, x in values.items()}
    own["mu"], weights = np.cos(own["mu"]), own["mean"] / own["mean"].sum(axis=1, keepdims=True)
    plain = {f"{name}, plain": x.sum(axis=1) for name, x in own.items()}
    return plain | {f"{name}, weighted": (weights * x).sum(axis=1) for name, x in own.items()}


def replicate(seed: np.random.SeedSequence, turns: np.ndarray, steps: np.ndarray, *truth: np.ndarray) -> dict[str, int]:
    rng = np.random.default_rng(seed)
    model = generative(*(np.where(rng.random(x.shape) < 0.2, np.nan, x) for x in (turns, steps)))
    options: dict[str, Any] = {"progressbar": False, "compute_convergence_checks": False, "check_fit": False}
    posterior = tor.sample(KEPT, tune=0, chains=1, sweeps=SWEEPS, model=model, random_seed=rng, **options)["posterior"]
    drawn = features({name: posterior[name].values for name in PARAMETERS})
    return {
        name: int((drawn[name] < x).sum()) for name, x in features(dict(zip(PARAMETERS, truth, strict=True))).items()
    }


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("--replicates", type=int, default=500)
    args = parser.parse_args()
    model = generative(np.zeros((ROWS, 1)), np.ones(ROWS))
    wanted = [model[name] for name in ("theta", "step", *PARAMETERS)]
    simulated = pm.draw(wanted, args.replicates, random_seed=args.seed, mode="FAST_COMPILE")
    with common.executor(args) as pool:
        ranks = pd.DataFrame(pool.map(replicate, np.random.SeedSequence(args.seed).spawn(args.replicates), *simulated))
    p_values = ranks.apply(lambda own: stats.chisquare(np.bincount(own * BINS // (KEPT + 1), minlength=BINS)).pvalue)
    print(f"p-values of a chi-square test for uniform ranks, {args.replicates} replicates\n{p_values.round(3)}")
    if p_values.min() < 0.01 / p_values.size:
        raise SystemExit("The ranks are not uniform.")


if __name__ == "__main__":
    main()
