"""Simulation-based calibration of a mixture and of a hidden Markov model, with two components of three angles.

There are 40 rows, with 20% of the cells missing. The priors are exchangeable, so the ranks tested are those of
quantities that do not depend on the labels: sums over the components, weighted and plain.
"""

from functools import cache
from typing import Any

import common
import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import pymc_torus as tor
from pymc_torus._distributions.markov_chain import stationary

ROWS, KEPT, SWEEPS, BINS = 40, 99, 20, 10
TIMES = pd.MultiIndex.from_arrays([np.arange(ROWS) // 25, np.cumsum(np.resize([1, 1, 1, 2, 1, 1, 1, 6], ROWS))])
KINDS = ("mixture", "hidden Markov")


@cache
def generative(kind: str) -> tuple[pm.Model, dict[str, Any]]:
    with pm.Model() as model:
        angles = tor.AngleData("angles", np.full((ROWS, 3), np.nan))
        mu, kappa = tor.CircularUniform("mu", shape=(2, 3)), pm.LogNormal("kappa", 0.7, 0.5, shape=(2, 3))
        corr = tor.TruncatedLKJ("corr", 3, 2, shape=(2, 3, 3))
        if kind == "mixture":
            chances = weight = pm.Dirichlet("weight", np.ones(2))
            pm.Mixture("theta", weight, tor.TPN.dist(mu, kappa, corr), observed=angles)
        else:
            transition = pm.Dirichlet("transition", 1 + 2 * np.eye(2))
            chances, weight = transition.diagonal(), stationary(transition)
            tor.HiddenMarkov("theta", transition, tor.TPN.dist(mu, kappa, corr), observed=angles, times=TIMES)
    own = {"cos mu": np.cos(mu[:, 0]), "log kappa": np.log(kappa[:, 1]), "corr": corr[:, 2, 0], "chances": chances**2}
    features = {f"{name}, plain": values.sum() for name, values in own.items()}
    features |= {f"{name}, weighted": weight @ values for name, values in own.items()}
    return model, features | {"separation": np.cos(mu[0] - mu[1]).sum(), "all kappa": np.log(kappa).sum()}


@cache
def fitter(kind: str) -> tuple[tor.TorusStep, dict[str, np.ndarray], Any]:
    """The step, its starting point, and a function from a point to the features."""
    model, features = generative(kind)
    start, outputs = model.initial_point(), model.replace_rvs_by_values(list(features.values()))
    function = model.compile_fn(outputs, inputs=model.value_vars, on_unused_input="ignore", mode="FAST_COMPILE")
    return tor.TorusStep(model=model, initial_point=start, sweeps=SWEEPS), start, function


def replicate(kind: str, seed: np.random.SeedSequence, angles: np.ndarray, *truth: float) -> np.ndarray:
    rng, (step, point, features) = np.random.default_rng(seed), fitter(kind)
    pm.set_data({"angles": np.where(rng.random(angles.shape) < 0.2, np.nan, angles)}, model=generative(kind)[0])
    step.rng, step.tune = rng, False  # a new chain, which then tunes within its first step
    draws = []
    for _ in range(KEPT):
        point = step.step(point)[0]
        draws.append(features(point))
    return (np.array(draws) < truth).sum(axis=0)


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("--replicates", type=int, default=500)
    args = parser.parse_args()
    p_values = {}
    with common.executor(args) as pool:
        for k, kind in enumerate(KINDS):
            model, features = generative(kind)
            seeds = np.random.SeedSequence([args.seed, k]).spawn(args.replicates)
            wanted = [model["theta"], *features.values()]
            simulated = pm.draw(wanted, args.replicates, random_seed=args.seed + k, mode="FAST_COMPILE")
            ranks = np.array(list(pool.map(replicate, [kind] * args.replicates, seeds, *simulated)))
            counts = [np.bincount(column * BINS // (KEPT + 1), minlength=BINS) for column in ranks.T]
            p_values[kind] = stats.chisquare(counts, axis=1).pvalue
            print(f"{kind}: smallest p-value {p_values[kind].min():.3f}", flush=True)
    table = pd.DataFrame(p_values, list(features))
    print(f"p-values of a chi-square test for uniform ranks, {args.replicates} replicates\n{table.round(3)}")
    if table.min(axis=None) < 0.01 / table.size:
        raise SystemExit("The ranks are not uniform.")


if __name__ == "__main__":
    main()
