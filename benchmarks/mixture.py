"""A mixture of two TPNs against a single TPN, by LOO, on the backbone torsions of tim8."""

import time

import arviz as az
import common
import numpy as np
import pandas as pd
import pymc as pm

import pymc_torus as tor

# The α-helix and the β-sheet. Priors centred on them keep the labels apart.
CENTRES = np.radians([[-63, -43], [-120, 135]])


def mixture(angles: pd.DataFrame) -> pm.Model:
    with pm.Model() as model:
        mu, kappa = pm.VonMises("mu", CENTRES, 4), pm.HalfNormal("kappa", 10, shape=(2, 2), initval=np.full((2, 2), 3))
        corr = np.eye(2) + pm.Uniform("rho", -1, 1, shape=2)[:, None, None] * (1 - np.eye(2))
        pm.Mixture("theta", pm.Dirichlet("weight", np.ones(2)), tor.TPN.dist(mu, kappa, corr), observed=angles)
    return model


def main() -> None:
    args = common.parser(__doc__, data=True).parse_args()
    angles, fits = tor.read_angles(args.data / "tim8.csv", units="radians"), {}
    for name, model in {"single": tor.build_model(angles), "mixture": mixture(angles)}.items():
        start = time.time()
        fits[name] = tor.sample(500, tune=500, chains=2, model=model, random_seed=args.seed, progressbar=False)
        print(f"{name}: {time.time() - start:.0f} s\n{tor.summary(fits[name]).round(2).to_string()}")
        tor.compute_log_likelihood(fits[name], progressbar=False)
    print(az.compare(fits).to_string())


if __name__ == "__main__":
    main()
