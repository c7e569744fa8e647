"""The phase on real data: whether chains agree, whether LOO prefers it, and what it costs.

Chains agree if none has a mean further than half a posterior sd from the mean of all, for any μ, concentration,
correlation or phase. LOO takes the rows as independent, which hourly rows are not, so its standard errors are too small
on the buoy years. The last table is simulated from the plain fit of tim8, and so has no phase.
"""

import time
import warnings
from typing import Any

import arviz as az
import common
import numpy as np
import pandas as pd
import pymc as pm
from chain_means import chain_distances
from threadpoolctl import threadpool_limits

import pymc_torus as tor

PARAMETERS = ("mu", "kappa", "lam", "corr", "phase")
TABLES = ("44014", "46026", "tim8", "simulated")
FAMILIES = ("tpn", "ctpn")
AGREEMENT = 0.5  # posterior sds, which is 5 Monte Carlo errors for 100 independent draws
LOO_CHAINS = 4  # the log likelihood of a buoy year takes 7 MB for each hundred draws
QUIET = {"cores": 1, "progressbar": False, "compute_convergence_checks": False, "check_fit": False}


def loo_by_row(idata: Any, model: pm.Model) -> np.ndarray:
    few = idata.isel(chain=slice(LOO_CHAINS))
    tor.compute_log_likelihood(few, model=model, progressbar=False)
    loo = az.loo(few, pointwise=True)
    return np.asarray(loo.elpd_i if hasattr(loo, "elpd_i") else loo.loo_i)


def compare(angles: pd.DataFrame, family: str, chains: int, draws: int, seed: int) -> dict[str, Any]:
    plain, phased = (tor.build_model(angles, family, phase=phase) for phase in (False, True))
    options = {"tune": 100, "random_seed": seed} | QUIET
    without = tor.sample(draws, chains=LOO_CHAINS, model=plain, **options)
    idata = tor.sample(draws, chains=chains, model=phased, **options)
    gain = loo_by_row(idata, phased) - loo_by_row(without, plain)
    statistics = idata["sample_stats"]
    distances = chain_distances(idata, idata, [name for name in PARAMETERS if name in idata["posterior"]])
    return {
        "chains that agree": f"{np.sum(distances < AGREEMENT)} of {chains}",
        "furthest, in sds": round(distances.max(), 2),
        "searches that agree": f"{int(statistics['found_by'].min())} of {int(statistics['searches'].max())}",
        "first μ": round(np.degrees(tor.summary(idata, ["mu"])["mean"].iloc[0]) % 360),
        "first μ without": round(np.degrees(tor.summary(without, ["mu"])["mean"].iloc[0]) % 360),
        "LOO gain": f"{gain.sum():.1f} ± {np.sqrt(gain.size * gain.var()):.1f}",
    }


def without_phase(angles: pd.DataFrame, family: str, seed: int) -> pd.DataFrame:
    model = tor.build_model(angles, family)
    idata = tor.sample(10, tune=10, chains=1, model=model, random_seed=seed, **QUIET)
    drawn = pm.sample_posterior_predictive(idata, model=model, random_seed=seed, progressbar=False)
    return pd.DataFrame(drawn["posterior_predictive"]["theta"].values[0, -1])


def load(table: str, family: str, seed: int) -> pd.DataFrame:
    if table.isdigit():
        return tor.datasets.load_buoy_year(table)
    return tor.datasets.load_tim8() if table == "tim8" else without_phase(tor.datasets.load_tim8(), family, seed)


def speed(family: str, phase: bool, seed: int) -> float:
    """The least bulk ESS for each CPU second of a default fit of the buoys, after one that loads the kernels."""
    model = tor.build_model(tor.datasets.load_gulf_buoys(), family, phase=phase)
    tor.sample(10, tune=10, chains=1, model=model, **QUIET)
    start = time.process_time()
    idata = tor.sample(model=model, random_seed=seed, **QUIET)
    seconds = time.process_time() - start
    table = tor.summary(idata)
    return table.ess_bulk[table["sd"] > 0].min() / seconds


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--chains", type=int, default=16)
    parser.add_argument("--draws", type=int, default=100)
    parser.add_argument("--only", choices=["fits", "speed"])
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=FAMILIES)
    args = parser.parse_args()
    for family in args.families if args.only != "speed" else []:
        tables = {name: load(name, family, args.seed) for name in args.tables}
        rows = {name: compare(angles, family, args.chains, args.draws, args.seed) for name, angles in tables.items()}
        print(f"{family}\n{pd.DataFrame(rows).T.to_string()}", flush=True)
    for family in args.families if args.only != "fits" else []:
        plain, phased = (speed(family, phase, args.seed) for phase in (False, True))
        print(
            f"{family} on the buoys: {phased:.0f} ESS/s with the phase, {plain:.0f} without, {phased / plain:.2f} times"
        )


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        main()
