"""The serial model on real records: the sd of μ beside a block bootstrap's, each chain's ρ, and convergence."""

import time
from pathlib import Path

import common
import numpy as np
import pandas as pd

import pymc_torus as tor
from pymc_torus._analysis.fitted import Fitted

RESAMPLES = 2000
# The file, its units, and the bootstrap's block.
RECORDS = {
    "46097": ("ndbc_46097_historical.txt", None, "3D"),
    "44014": ("ndbc_44014_2017.txt", None, "14D"),
    "gulf": ("gulf_buoys_2020.csv", "degrees", "14D"),
}


def bootstrap(angles: pd.DataFrame, block: str, rng: np.random.Generator) -> pd.DataFrame:
    """Each column's mean direction and its sd in degrees, from blocks of time drawn with replacement."""
    sums = np.cos(angles).resample(block).sum().to_numpy() + 1j * np.sin(angles).resample(block).sum().to_numpy()
    total, resampled = sums.sum(axis=0), sums[rng.integers(len(sums), size=(RESAMPLES, len(sums)))].sum(axis=1)
    columns = {"data's mean": np.angle(total) % (2 * np.pi), "bootstrap sd": np.angle(resampled / total).std(axis=0)}
    return np.degrees(pd.DataFrame(columns, [f"mu[{name}]" for name in angles.columns]))


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the files")
    parser.add_argument("--records", nargs="+", default=list(RECORDS), choices=RECORDS)
    parser.add_argument("--family", default="tpn")
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--no-phase", dest="phase", action="store_false")
    parser.add_argument("--chains", type=int, default=4)
    args = parser.parse_args()
    for name in args.records:
        file, units, block = RECORDS[name]
        angles, start = tor.read_angles(args.data / file, units=units), time.process_time()
        model = tor.build_model(angles, args.family, serial=True, phase=args.phase)
        idata = tor.sample(
            args.draws, chains=args.chains, model=model, cores=1, random_seed=args.seed, progressbar=False
        )
        print(f"\n{name}, phase={args.phase}: {time.process_time() - start:.0f} CPU s")
        table = tor.summary(idata, units="degrees")[["mean", "sd", "ess_bulk", "r_hat"]]
        print(table.join(bootstrap(angles, block, np.random.default_rng(args.seed))).round(3).to_string(na_rep=""))
        print("Each chain's first ρ:", idata["posterior"]["corr"].values[:, :, 0, 1].mean(axis=1).round(3))
        stats, fitted = idata["sample_stats"], Fitted(idata, model)
        print(
            {
                key: stats[key].values.mean(axis=1).round(2).tolist()
                for key in ("sweeps", "n_steps", "modes", "diverging")
            }
        )
        print(*fitted.likelihood(None).notes(fitted.draws), sep="\n", flush=True)


if __name__ == "__main__":
    main()
