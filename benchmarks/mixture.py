"""A user's own mixture of two TPNs on the backbone torsions of tim8: TorusStep against NUTS on the marginal density.

It compares their posteriors, and their smallest effective sample size for each second of CPU, tuning included.
"""

import time

import common
import numpy as np
import pandas as pd
import pymc as pm

import pymc_torus as tor

# The α-helix and the β-sheet. NUTS needs priors centred on them to keep the labels apart.
CENTRES = np.radians([[-63, -43], [-120, 135]])


def mixture(angles: pd.DataFrame) -> pm.Model:
    with pm.Model() as model:
        mu, kappa = pm.VonMises("mu", CENTRES, 4), pm.HalfNormal("kappa", 10, shape=(2, 2), initval=np.full((2, 2), 3))
        corr = np.eye(2) + pm.Uniform("rho", -1, 1, shape=2)[:, None, None] * (1 - np.eye(2))
        pm.Mixture("theta", pm.Dirichlet("weight", np.ones(2)), tor.TPN.dist(mu, kappa, corr), observed=angles)
    return model


def fit(model: pm.Model, nuts: bool, draws: int, tune: int, chains: int, seed: int) -> tuple[pd.DataFrame, float]:
    options = {"cores": 1, "progressbar": False, "compute_convergence_checks": False, "check_fit": False}
    start = time.process_time()
    with model:
        options |= {"step": pm.NUTS()} if nuts else {}
        idata = tor.sample(draws, tune=tune, chains=chains, random_seed=seed, **options)
    seconds = time.process_time() - start
    return tor.summary(idata, model=model), seconds


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--draws", type=int, default=1000, help="of each chain of NUTS, after as many of tuning")
    parser.add_argument("--chains", type=int, default=2)
    args = parser.parse_args()
    model = mixture(tor.datasets.load_tim8())
    fit(model, False, 10, 10, 1, args.seed)  # loads the kernels
    nuts, nuts_seconds = fit(model, True, args.draws, args.draws, args.chains, args.seed)
    nuts_rate = nuts["ess_bulk"].min() / nuts_seconds
    print(f"NUTS: {nuts_seconds:.0f} s, ESS {nuts['ess_bulk'].min():.0f}, {nuts_rate:.1f} a second")
    for draws in (1000, 5000):
        ours, seconds = fit(model, False, draws, 1000, 4, args.seed)
        rate = ours["ess_bulk"].min() / seconds
        print(f"TorusStep, 4 × {draws}: {seconds:.1f} s, {rate:.0f} a second, {rate / nuts_rate:.0f} times NUTS")
    scores = {
        name: (ours[name] - nuts[name]) / np.hypot(ours[f"mcse_{name}"], nuts[f"mcse_{name}"])
        for name in ("mean", "sd")
    }
    print(
        pd.DataFrame(
            {"mean": ours["mean"], "sd": ours["sd"], "z of mean": scores["mean"], "z of sd": scores["sd"]}
        ).round(3)
    )
    if np.abs(list(scores.values())).max() > 4:
        raise SystemExit("The posteriors differ.")


if __name__ == "__main__":
    main()
