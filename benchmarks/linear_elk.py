"""The elk's two behaviours on ten seeds, and the effective draws a CPU second beside nutpie's.

The model has gamma steps with a mass at 0, and transitions that depend on the distance to water. moveHMM gives mean
steps of 0.355 and 3.36 km, and a slope of 1.08 from travelling to encamped, by standard deviation of that distance.

The peer samples the same posterior, with the same priors, through a forward algorithm written as a PyTensor scan. It
starts at our posterior mean, which fixes its labels. Its compilation is not counted, and our search is. The ESS is the
least, in the bulk, over the mean steps and the slopes.
"""

import time
import warnings
from typing import Any

import arviz as az
import common
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

import pymc_torus as tor

MOVEHMM_MEANS, MOVEHMM_SLOPE = np.array([0.355, 3.36]), 1.08
JUDGED = ["step_km_mean", "transition_dist_water"]


def ready_made(elk: pd.DataFrame) -> pm.Model:
    formula = ["turn_rad ~ 1", "transition ~ dist_water"]
    return tor.build_model(elk, formula=formula, linear={"step_km": "gamma"}, components=2, serial=True, series="id")


def by_hand(elk: pd.DataFrame) -> pm.Model:
    """It leaves out the blur by the columns' resolution, as the elk's values are hardly rounded."""
    step, turn = elk["step_km"].to_numpy()[:, None], elk["turn_rad"].to_numpy()[:, None]
    water = ((elk["dist_water"] - elk["dist_water"].mean()) / elk["dist_water"].std(ddof=0)).to_numpy()
    centre, width = np.log(step[step > 0].mean()), np.log(step[step > 0]).std()
    with pm.Model() as model:
        mean = pm.LogNormal("step_km_mean", centre, 1.5 * width, shape=2)
        shape = pm.LogNormal("step_km_shape", -2 * np.log(0.7 * width), 2, shape=2)
        zero, leave = pm.Beta("step_km_zero", 1, 1, shape=2), pm.Beta("leave", 1, 1, shape=2)
        turns = tor.ProjectedNormal.dist(tor.CircularUniform("mu", shape=2), pm.LogNormal("kappa", 0, 1.5, shape=2))
        slope = pm.Normal("transition_dist_water", 0, 1.5, shape=2)
        moving = pt.log1p(-zero) + pm.logp(pm.Gamma.dist(shape, shape / mean), np.where(step > 0, step, 1))
        scores = pt.where(np.isnan(step), 0, pt.where(step == 0, pt.log(zero), moving))
        scores += pt.where(np.isnan(turn), 0, pm.logp(turns, np.nan_to_num(turn)))
        leaving = pt.sigmoid(pm.math.logit(leave) + water[:, None] * slope)

        def advance(odds: Any, leaves: Any, is_first: Any, belief: Any) -> tuple[Any, Any]:
            moved = belief * (1 - leaves) + (belief * leaves)[::-1]
            joint = pt.where(is_first, leaves[::-1] / leaves.sum(), moved) * odds
            return joint / joint.sum(), joint.sum()

        sequences = [pt.exp(scores), leaving, pt.as_tensor((~elk["id"].duplicated()).to_numpy())]
        _, evidence = pytensor.scan(advance, sequences, [pt.ones(2), None], return_updates=False)
        pm.Potential("forward", pt.log(evidence).sum())
    return model


def least_ess(posterior: xr.Dataset) -> float:
    columns = np.concatenate([posterior[name].values.reshape(*posterior[name].shape[:2], -1) for name in JUDGED], -1)
    varying = xr.Dataset({"x": (("chain", "draw", "column"), columns[..., np.ptp(columns, axis=(0, 1)) > 0])})
    return float(az.ess(varying)["x"].min())


def time_the_peer(elk: pd.DataFrame, ours: xr.Dataset, args: Any) -> float:
    import nutpie

    mean = ours.mean(("chain", "draw"))
    start = {name: mean[name].values.ravel() for name in ("step_km_mean", "step_km_shape", "kappa")}
    start |= {"mu": ours["mu"].values[0, 0, :, 0], "leave": 1 - np.diag(mean["transition"])}
    compiled = nutpie.compile_pymc_model(by_hand(elk), initial_points=start, jitter_rvs=set())
    begun = time.process_time()
    options = {"draws": args.draws, "tune": args.draws, "chains": 4, "cores": 1, "seed": args.seed}
    posterior = nutpie.sample(compiled, progress_bar=False, **options)["posterior"]
    seconds, ess = time.process_time() - begun, least_ess(posterior)
    means = posterior["step_km_mean"].mean(("chain", "draw")).values.round(3)
    print(f"nutpie: mean steps {means}, ESS {ess:.0f} in {seconds:.1f} CPU s")
    return ess / seconds


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--no-peer", dest="peer", action="store_false")
    args = parser.parse_args()
    if (path := common.local_file("elk.csv")) is None:
        return
    warnings.simplefilter("ignore", tor.ConvergenceWarning)
    elk, records = pd.read_csv(path), {}
    model, options = ready_made(elk), {"cores": 1, "progressbar": False, "check_fit": False}
    tor.sample(20, tune=0, chains=1, model=model, **options)  # loads or compiles the kernels
    for seed in range(args.seed, args.seed + args.seeds):
        begun = time.process_time()
        idata = tor.sample(args.draws, tune=args.draws, model=model, random_seed=seed, **options)
        seconds, table = time.process_time() - begun, tor.summary(idata)
        encamped, travelling = np.argsort(means := table.filter(like="step_km_mean", axis=0)["mean"].to_numpy())
        slope, low, high = table.loc[f"transition_dist_water[{travelling}, 0, {encamped}]"].iloc[[0, 2, 3]]
        records[seed] = {"encamped": means.min(), "travelling": means.max(), "slope": slope, "low": low, "high": high}
        records[seed] |= {"R-hat": table["r_hat"].max(), "ESS": least_ess(idata["posterior"]), "CPU s": seconds}
    table = pd.DataFrame(records).T.rename_axis("seed")
    is_near = (table[["encamped", "travelling"]] / MOVEHMM_MEANS - 1).abs().max(axis=1) < 0.1
    agrees = is_near & (table["low"] < MOVEHMM_SLOPE) & (table["high"] > MOVEHMM_SLOPE)
    print(table.round(3).to_string(), f"{agrees.sum()} of {len(table)} seeds agree with moveHMM.", sep="\n")
    if args.peer:
        rate = table["ESS"].sum() / table["CPU s"].sum()
        print(
            f"Our ESS a CPU second is {rate:.1f}: {rate / time_the_peer(elk, idata['posterior'], args):.1f} times its."
        )


if __name__ == "__main__":
    main()
