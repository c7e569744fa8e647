"""Wave directions at twelve Adriatic sites: a free correlation matrix, then a spatial model.

The spatial model is scored by leaving out one site at a time, beside the nearest other site's direction.
"""

import re
import time
import warnings

import common
import numpy as np
import pandas as pd
import pymc as pm

import pymc_torus as tor


def kilometres(columns: pd.Index) -> np.ndarray:
    lon, lat = np.array([re.findall(r"\d+\.\d+", name) for name in columns], dtype=float).T
    return 111.2 * np.column_stack([lon * np.cos(np.radians(lat.mean())), lat])


def spatial(angles: pd.DataFrame) -> pm.Model:
    """One μ and κ for all sites, so that a site with no data has them too."""
    with pm.Model() as model:
        kernel = pm.gp.cov.Exponential(2, pm.LogNormal("length", np.log(200), 1))
        cov = kernel(kilometres(angles.columns)) + pm.HalfNormal("nugget", 0.5) * np.eye(angles.shape[1])
        tor.TPN("theta", tor.CircularUniform("mu"), pm.HalfNormal("kappa", 2), cov, observed=angles)
    return model


def main() -> None:
    args = common.parser(__doc__, workers=True).parse_args()
    if (file := common.local_file("adriatic_april_12sites.csv")) is None:
        return
    angles = tor.read_angles(file, units="degrees")
    for family in ("tpn", "ctpn"):
        start = time.time()
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", tor.ConvergenceWarning)
            idata = tor.sample(
                model=tor.build_model(angles, family), cores=args.workers, random_seed=args.seed, progressbar=False
            )
        table, modes = tor.summary(idata), idata["sample_stats"]["modes"].values[:, 0]
        print(f"Free {family}: {time.time() - start:.0f} s, modes found {modes}")
        print(f"R-hat {table.r_hat.max():.2f}, ESS {table.ess_bulk.min():.0f}")
        print(*(doubt.message for doubt in doubts), sep="\n")

    sites, d = kilometres(angles.columns), angles.shape[1]
    folds = np.broadcast_to(np.eye(d, dtype=bool)[:, None, :], (d, *angles.shape))
    with common.executor(args) as pool:
        options = {"executor": pool, "random_seed": args.seed, "progressbar": False, "draws": 500}
        cells = tor.cross_validate(angles, {"spatial TPN": spatial}, folds=folds, pointwise=True, **options)
    scores = cells.groupby("angle", sort=False).mean()
    nearest = np.linalg.norm(sites[:, None] - sites, axis=-1).argsort(axis=1)[:, 1]
    scores["nearest site"] = tor.crps(angles, angles.to_numpy()[None, :, nearest]).mean()
    scores["all other sites"] = [tor.crps(angles[site], angles.drop(columns=site).T).mean() for site in angles]
    print(scores.round(3), scores.mean().round(3), sep="\n")


if __name__ == "__main__":
    main()
