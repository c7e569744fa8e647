"""How often a four-chain fit has a stuck chain, and whether such a fit warns.

Every fit has its own seed, and the mirrored and the isoleucine fits their own data too.

On mirrored data the two signs of a correlation have equal weight, and a chain is stuck if it spends under a quarter of
its draws at one. Elsewhere one mode has all the weight. Since a fit's chains share their searches, they could all miss
it together. So a chain is stuck if its data are much more likely under the draws of any other chain, in any fit.
"""

import warnings
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import common
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from regression import own_model, seasons

import pymc_torus as tor

CASES = ("mirrored", "isoleucine", "seasonal tpn", "seasonal ctpn")
LEAST_SHARE = 0.25
COMPARED_DRAWS = 5  # of each chain. Their mean log likelihood has an sd of about 2 nats in the largest model.
MARGIN = 15.0  # nats
RIVAL_FITS = 10  # are enough: hardly any is stuck
MODE_WARNINGS = ("chains disagree", "independent searches")  # and not that the chains are short


class Fit(NamedTuple):
    angles: np.ndarray
    posterior: dict[str, np.ndarray]
    searches: int
    warned: bool


def mirrored(seed: int) -> np.ndarray:
    rows = tor.TPN.dist(np.zeros(3), [1.5, 0.6, 1.0], 0.65 + 0.35 * np.eye(3), size=150)
    half = pm.draw(rows, random_seed=seed, mode="FAST_COMPILE")
    return np.vstack([half, half * [1, 1, -1]])


def fit(case: str, draws: int, seed: int) -> Fit:
    if case.startswith("seasonal"):
        angles = tor.datasets.load_gulf_buoys()
        model = own_model(angles, case.split()[1], seasons(angles))
    else:
        angles = (
            mirrored(seed) if case == "mirrored" else tor.datasets.load_isoleucine().sample(1000, random_state=seed)
        )
        model = tor.build_model(angles)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", tor.ConvergenceWarning)
        idata = tor.sample(draws, tune=50, model=model, random_seed=seed, cores=1, progressbar=False, check_fit=False)
    warned = any(words in str(warning.message) for warning in caught for words in MODE_WARNINGS)
    posterior = {str(name): values.to_numpy() for name, values in idata["posterior"].items()}
    return Fit(np.asarray(angles), posterior, int(idata["sample_stats"]["searches"].max()), warned)


@cache
def log_likelihood(case: str, d: int) -> Callable[..., Any]:
    angles, mu = pt.matrix(shape=(None, d)), pt.matrix(shape=(None, d))
    concentration, corr = pt.vector(shape=(d,)), pt.matrix(shape=(d, d))
    if case.endswith("ctpn"):
        distribution = tor.CTPN.dist(tor.WrappedCauchy.dist(mu, concentration), corr)
    else:
        distribution = tor.TPN.dist(mu, concentration, corr)
    total = pm.logp(distribution, angles).sum()
    return pytensor.function([angles, mu, concentration, corr], total, mode="FAST_COMPILE")


def height(case: str, angles: np.ndarray, posterior: dict[str, np.ndarray], chain: int) -> float:
    """The mean log likelihood of ``angles`` under a few of a chain's draws."""
    covariates = seasons(tor.datasets.load_gulf_buoys()) if "slope" in posterior else None
    values = []
    for i in np.linspace(0, posterior["mu"].shape[1] - 1, COMPARED_DRAWS).astype(int):
        draw = {name: array[chain, i] for name, array in posterior.items()}
        mu = draw["mu"] + (np.zeros(angles.shape) if covariates is None else covariates @ draw["slope"])
        concentration = draw["lam" if "lam" in draw else "kappa"]
        values.append(log_likelihood(case, angles.shape[1])(angles, mu, concentration, draw["corr"]))
    return float(np.mean(values))


def stuck_chains(case: str, own: Fit, rivals: list[Fit]) -> int:
    if case == "mirrored":
        shares = (own.posterior["corr"][..., 2, 1] > 0).mean(axis=1)
        return int(np.sum(np.minimum(shares, 1 - shares) < LEAST_SHARE))
    heights = np.array([height(case, own.angles, own.posterior, chain) for chain in range(len(own.posterior["mu"]))])
    best = max(heights.max(), *(height(case, own.angles, rival.posterior, 0) for rival in rivals))
    return int(np.sum(heights < best - MARGIN))


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("--fits", type=int, default=50, help="of each case, with seeds from --seed on")
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    args = parser.parse_args()
    seeds = np.arange(args.seed, args.seed + args.fits)
    with common.executor(args) as pool:
        for case in args.cases:
            fits = list(pool.map(partial(fit, case, args.draws), seeds.tolist()))
            stuck = np.array([stuck_chains(case, own, fits[:RIVAL_FITS]) for own in fits]) > 0
            warned = np.array([own.warned for own in fits])
            counts = {
                "fits": len(fits),
                "with a stuck chain": seeds[stuck].tolist(),
                "of those, silent": seeds[stuck & ~warned].tolist(),
                "sound but warned": seeds[~stuck & warned].tolist(),
                "mean searches": round(np.mean([own.searches for own in fits]), 2),
            }
            print(pd.Series(counts).to_string(), end=f"\n({case}; fits are listed by their seeds)\n\n", flush=True)


if __name__ == "__main__":
    main()
