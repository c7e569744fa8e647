"""Simulation-based calibration of the serial models at d = 2: two series of 40 rows in all, with gaps.

A fifth of the cells are missing. Parameters are drawn from the prior and angles from the model. If the sampler is
right, the rank of each true value among its posterior draws is uniform. The priors are build_model's, but for κ, whose
nearly flat prior would put almost every draw above 100.
"""

from functools import cache, partial
from typing import Any, NamedTuple

import common
import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

import pymc_torus as tor
from pymc_torus._sampling.lowering.problem import Problem
from pymc_torus._sampling.lowering.structure import claimable, find_likelihoods
from pymc_torus._sampling.modes.pool import Findings, merge
from pymc_torus._sampling.schemes.fast import FastChain
from pymc_torus._tape.engine import Evaluator

FAMILIES = ("tpn", "ctpn")
KEPT, BINS = 49, 10
TIMES = pd.MultiIndex.from_arrays([np.repeat([0, 1], [28, 12]), np.r_[0:12, 14:20, 25:32, 500:503, 0:6, 7:13]])
NAMES = [f"{name} {j}" for name in ("mu", "concentration", "noise") for j in range(2)]
NAMES += ["corr", "lag 00", "lag 01", "lag 10", "lag 11", "lead", "step slope"]


@cache
def generative(family: str) -> tuple[pm.Model, Any, Any]:
    with pm.Model() as model:
        rng = np.random.default_rng(0)
        angles = np.where(rng.random((len(TIMES), 2)) < 0.2, np.nan, rng.normal(size=(len(TIMES), 2)))
        mu, noise = tor.CircularUniform("mu", shape=2), pm.Beta("noise", 2, 12, shape=2)
        cov, lag = tor.LaggedCovariance("cov", 2)
        if family == "tpn":
            concentration = pm.HalfNormal("concentration", 2, shape=2)
            theta = tor.SerialTPN("theta", mu, concentration, cov, lag, noise, times=TIMES, observed=angles)
        else:
            concentration = pm.Uniform("concentration", 0, 1, shape=2)
            marginals = tor.WrappedCauchy.dist(mu, concentration)
            theta = tor.SerialCTPN("theta", marginals, cov, lag, noise, times=TIMES, observed=angles)
    parts = [mu, concentration, noise, tor.cov_to_corr(cov)[0, 1:], lag.ravel(), model["cov_change"][[0, 1], [1, 0]]]
    return model, pt.concatenate(parts), theta


class NoSearches(NamedTuple):
    """In place of a pool of searches for modes, so that the chain makes one of its own. A fit pools three or more."""

    origin: np.ndarray

    def findings(self, problem: Problem) -> Findings:
        return merge(problem, [])


@cache
def fitter(family: str) -> tuple[Problem, dict[str, np.ndarray], Evaluator]:
    """The lowered model, its starting point, and a function from a point to the features."""
    model, features, _ = generative(family)
    start = model.initial_point()
    evaluate = Evaluator({var: start[var.name] for var in model.value_vars}, model.replace_rvs_by_values([features]))
    return Problem(model, claimable(model)[:-1], find_likelihoods(model), start, {}), start, evaluate


def replicate(
    family: str, thinning: int, seed: np.random.SeedSequence, truth: np.ndarray, angles: np.ndarray
) -> np.ndarray:
    """The data go straight into the sampler's table: lowering the model again would take most of the time."""
    rng, (problem, start, features) = np.random.default_rng(seed), fitter(family)
    term = problem.terms[0]
    cells, angles = term.columns.cells, angles[term.order].T
    cells.cos[:, : term.rows] = np.cos(angles) * cells.seen[:, : term.rows]
    cells.sin[:, : term.rows] = np.sin(angles) * cells.seen[:, : term.rows]

    x, chain, draws = problem.read(start), FastChain(problem, rng, None, 0.8), []
    chain.start(x, True, NoSearches(x.copy()))
    chain.finish_tuning(x)
    for _ in range(KEPT):
        for _ in range(thinning):
            chain.draw(x)
        draws.append(features(*problem.write(x, start, rng).values())[0])
    return (np.array(draws) < truth).sum(axis=0)


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--thinning", type=int, default=8, help="at 2, autocorrelation piles up the extreme ranks")
    parser.add_argument("--families", nargs="+", default=FAMILIES, choices=FAMILIES)
    args = parser.parse_args()
    p_values = {}
    with common.executor(args) as pool:
        for family in args.families:
            k = FAMILIES.index(family)
            seeds = np.random.SeedSequence([args.seed, k]).spawn(args.replicates)
            simulated = pm.draw(generative(family)[1:], args.replicates, random_seed=args.seed + k, mode="FAST_COMPILE")
            ranks = np.array(list(pool.map(partial(replicate, family, args.thinning), seeds, *simulated)))
            print(
                f"{family}: share of ranks in the outer 4%", np.isin(ranks, [0, KEPT]).mean(axis=0).round(3), flush=True
            )
            counts = [np.bincount(column * BINS // (KEPT + 1), minlength=BINS) for column in ranks.T]
            p_values[family] = stats.chisquare(counts, axis=1).pvalue
            print(f"{family}: least p-value {p_values[family].min():.4f}", flush=True)
    table = pd.DataFrame(p_values, NAMES)
    print(f"p-values of a chi-square test for uniform ranks, {args.replicates} replicates\n{table.round(3)}")
    if table.min(axis=None) < 0.01 / table.size:
        raise SystemExit("The ranks are not uniform.")


if __name__ == "__main__":
    main()
