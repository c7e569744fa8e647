"""Effective draws per CPU second on the buoys, beside nutpie on a hand-written model.

The measure is the least bulk ESS over μ, concentrations, correlations and any slopes, from chains of 1,000
tuning steps and 1,000 draws on one core. The clock runs from the first step to the finished result, so tuning
and the search for modes are counted. Building and compiling graphs, which comes before, is reported apart.
Nutpie is credited with its best seed among those with no stuck chain, and we with our median seed.
"""

import time
import warnings
from collections.abc import Callable
from typing import Any
from unittest import mock

import common
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
from peer import hand_written
from threadpoolctl import threadpool_limits

import pymc_torus as tor


def seasons(angles: pd.DataFrame) -> np.ndarray:
    phase = 2 * np.pi * angles.index.day_of_year.to_numpy() / 366
    return np.column_stack([np.cos(phase), np.sin(phase)])


def own_model(angles: pd.DataFrame, family: str, covariates: np.ndarray | None = None) -> pm.Model:
    """The paper's priors, with a seasonal μ or with von Mises marginals."""
    d = angles.shape[1]
    with pm.Model() as model:
        mu, cov = tor.CircularUniform("mu", shape=d), tor.TruncatedInverseWishart("cov", d + 2, np.eye(d))
        pm.Deterministic("corr", tor.cov_to_corr(cov))
        if covariates is not None:
            mu = mu + covariates @ pm.Normal("slope", 0, 1, shape=(covariates.shape[1], d))
        if family == "tpn":
            raw = pm.HalfNormal("kappa_raw", np.sqrt(1e5), shape=d, initval=np.full(d, 0.25))
            tor.TPN("theta", mu, pm.Deterministic("kappa", raw / pm.math.sqrt(cov.diagonal())), cov, observed=angles)
        elif family == "ctpn":
            tor.CTPN("theta", tor.WrappedCauchy.dist(mu, pm.Uniform("lam", 0, 1, shape=d)), cov, observed=angles)
        else:
            tor.CTPN("theta", pm.VonMises.dist(mu, pm.HalfNormal("kappa", 5, shape=d)), cov, observed=angles)
    return model


def timed(run: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return run(), time.process_time() - start


def measure(idata: Any, seconds: float) -> dict[str, Any]:
    names = [name for name in ("mu", "kappa", "lam", "corr", "slope") if name in idata["posterior"]]
    table = tor.summary(idata, names, angles=["mu"])
    ess = table.ess_bulk.min()
    return {"ESS": ess, "CPU s": seconds, "ESS/s": ess / seconds, "R-hat": table.r_hat.max(), "table": table}


def ours(model: pm.Model, seed: int, **options: Any) -> dict[str, Any]:
    options |= {"model": model, "cores": 1, "progressbar": False, "compute_convergence_checks": False}
    tor.sample(**(options | {"draws": 10, "tune": 10, "chains": 1}))  # loads the kernels
    step, clock = tor.TorusStep.step, [time.process_time()]

    def first_step(*args: Any) -> Any:
        clock.append(time.process_time())
        tor.TorusStep.step = step
        return step(*args)

    with mock.patch.object(tor.TorusStep, "step", first_step):
        idata = tor.sample(random_seed=seed, **options)
    return measure(idata, time.process_time() - clock[1]) | {"compile s": clock[1] - clock[0]}


def median(model: pm.Model, seeds: range) -> dict[str, Any]:
    return sorted((ours(model, seed) for seed in seeds), key=lambda run: run["ESS/s"])[(len(seeds) - 1) // 2]


def peer(model: pm.Model, seeds: range, chains: int, reference: pd.DataFrame) -> dict[str, Any]:
    names = [name for name in ("mu", "kappa", "lam", "corr", "slope") if name in model.named_vars]
    compiled, compiling = timed(lambda: nutpie.compile_pymc_model(model, jitter_rvs=set(), var_names=names))
    options = {"draws": 1000, "tune": 1000, "chains": chains, "cores": 1, "progress_bar": False}
    runs = [measure(*timed(lambda seed=seed: nutpie.sample(compiled, seed=seed, **options))) for seed in seeds]
    # A stuck chain moves some pooled mean by several posterior sds.
    sound = [run for run in runs if (np.abs(run["table"]["mean"].values - reference["mean"]) < reference.sd).all()]
    if not sound:
        raise SystemExit("Every nutpie run had a stuck chain. Raise --seeds.")
    return max(sound, key=lambda run: run["ESS/s"]) | {"compile s": compiling}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer-chains", type=int, default=2)
    parser.add_argument("--paper-draws", type=int, default=1000, help="of 10 sweeps each")
    args = parser.parse_args()
    angles, seeds, rows = tor.datasets.load_gulf_buoys(), range(args.seed, args.seed + args.seeds), {}
    for label, covariates in [("", None), (" seasonal", seasons(angles))]:
        for family in ("tpn", "ctpn"):
            case = family + label
            model = tor.build_model(angles, family) if covariates is None else own_model(angles, family, covariates)
            rows[case, "fast"] = median(model, seeds)
            if case == "ctpn":
                rows[case, "fast, von Mises"] = median(own_model(angles, "von mises"), seeds)
            if covariates is None:
                rows[case, "paper"] = ours(model, args.seed, scheme="paper", chains=2, tune=200, draws=args.paper_draws)
            by_hand = hand_written(angles.to_numpy(), family, covariates)
            rows[case, "nutpie"] = peer(by_hand, seeds, args.peer_chains, rows[case, "fast"]["table"])
    table = pd.DataFrame(rows).T.drop(columns="table").astype(float)
    table["× nutpie"] = [speed / rows[case, "nutpie"]["ESS/s"] for (case, _), speed in table["ESS/s"].items()]
    print(table.round(2).to_string())


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        main()
