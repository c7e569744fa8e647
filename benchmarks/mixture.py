"""A user's own mixture of two TPNs on the backbone torsions of tim8: TorusStep against NUTS on the marginal density.

It compares their smallest effective sample size for each second of CPU, tuning included. TorusStep's posterior must
match an importance sampler's on the exact density. NUTS's distance from that is only shown, since its chain is short.
"""

import time

import common
import numpy as np
import pandas as pd
import pymc as pm
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import special, stats

import pymc_torus as tor

# The α-helix and the β-sheet. NUTS needs priors centred on them to keep the labels apart.
CENTRES = np.radians([[-63, -43], [-120, 135]])
NAMES, LIMIT = ["mu", "kappa", "rho", "weight"], 4.0


def mixture(angles: pd.DataFrame, initval: np.ndarray | None = None) -> pm.Model:
    with pm.Model() as model:
        mu, kappa = pm.VonMises("mu", CENTRES, 4), pm.HalfNormal("kappa", 10, shape=(2, 2), initval=initval)
        corr = np.eye(2) + pm.Uniform("rho", -1, 1, shape=2)[:, None, None] * (1 - np.eye(2))
        pm.Mixture("theta", pm.Dirichlet("weight", np.ones(2)), tor.TPN.dist(mu, kappa, corr), observed=angles)
    return model


def fit(model: pm.Model, nuts: bool, draws: int, chains: int, seed: int) -> tuple[np.ndarray, pd.DataFrame, float]:
    """The draws, their summary and the CPU time. The last weight is left out, since it follows from the first."""
    options = {"cores": 1, "progressbar": False, "compute_convergence_checks": False, "check_fit": False}
    start = time.process_time()
    with model:
        options |= {"step": pm.NUTS()} if nuts else {}
        idata = tor.sample(draws, tune=draws, chains=chains, random_seed=seed, **options)
    seconds = time.process_time() - start
    values = np.column_stack([idata["posterior"][name].values.reshape(chains * draws, -1) for name in NAMES])
    return values[:, :-1], tor.summary(idata, NAMES, model=model)[:-1], seconds


def reference(angles: pd.DataFrame, draws: np.ndarray, points: int, seed: int) -> dict[str, np.ndarray]:
    """Means and sds with their errors, by importance sampling. The draws only place its heavy-tailed proposal."""
    logp = remove_value_transforms(mixture(angles)).compile_logp()
    proposal = stats.multivariate_t(draws.mean(axis=0), np.cov(draws.T), df=6, seed=seed)
    sample = proposal.rvs(points)
    heights = np.full(points, -np.inf)
    for i, x in enumerate(sample):
        mu, kappa, rho, weight = x[:4].reshape(2, 2), x[4:8].reshape(2, 2), x[8:10], np.array([x[10], 1 - x[10]])
        if (kappa > 0).all() and (np.abs(rho) < 1).all() and (weight > 0).all():
            heights[i] = logp({"mu": mu, "kappa": kappa, "rho": rho, "weight": weight})
    weights = special.softmax(heights - proposal.logpdf(sample))
    print(f"Importance sampler: ESS {1 / (weights @ weights):.0f}")
    mean = weights @ sample
    squares = (sample - mean) ** 2
    sd = np.sqrt(weights @ squares)
    mcse_sd = np.sqrt(weights**2 @ (squares - sd**2) ** 2) / (2 * sd)
    return {"mean": mean, "sd": sd, "mcse_mean": np.sqrt(weights**2 @ squares), "mcse_sd": mcse_sd}


def largest_z(summary: pd.DataFrame, exact: dict[str, np.ndarray]) -> float:
    return max(
        (np.abs(summary[name] - exact[name]) / np.hypot(summary[f"mcse_{name}"], exact[f"mcse_{name}"])).max()
        for name in ("mean", "sd")
    )


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--draws", type=int, default=500, help="of each chain of NUTS, after as many of tuning")
    parser.add_argument("--chains", type=int, default=1, help="of NUTS")
    parser.add_argument("--seeds", type=int, default=10, help="fits by TorusStep, each with every default")
    parser.add_argument("--points", type=int, default=10_000, help="of the importance sampler")
    args = parser.parse_args()
    angles = tor.datasets.load_tim8()
    model = mixture(angles, np.full((2, 2), 3))
    fit(model, False, 10, 1, args.seed)  # loads the kernels
    fits = [fit(model, False, 1000, 4, seed) for seed in range(args.seed, args.seed + args.seeds)]
    exact = reference(angles, fits[0][0], args.points, args.seed)
    fits.append(fit(model, True, args.draws, args.chains, args.seed))
    table = pd.DataFrame(
        [(seconds, rows.ess_bulk.min(), rows.r_hat.max(), largest_z(rows, exact)) for _, rows, seconds in fits],
        index=["TorusStep"] * args.seeds + ["NUTS"],
        columns=["CPU s", "ESS", "R-hat", "largest z"],
    )
    table["ESS a second"] = rates = table["ESS"] / table["CPU s"]
    print(table.round(3), f"The median ratio is {rates.iloc[:-1].median() / rates.iloc[-1]:.0f}.", sep="\n")
    if table["largest z"].iloc[:-1].max() > LIMIT:
        raise SystemExit("TorusStep's posterior differs from the importance sampler's.")


if __name__ == "__main__":
    main()
