"""From where ozone comes, and London's roses of hours and of energy beside the data's.

Least squares puts the ozone's peak at 68.9°. London is a mixture whose number the data choose, with Weibull speeds. Its
fitted roses are those of rows drawn afresh, in 12 sectors with the first centred on north. Its directions were written
down in steps of 10°, so three of those fill each sector exactly.
"""

import time
import warnings
from typing import Any

import common
import numpy as np
import pandas as pd

import pymc_torus as tor

SECTORS, DRAWN_ROWS = 12, 2000


def ozone(table: pd.DataFrame, args: Any) -> None:
    model = tor.build_model(table, linear={"ozone": "normal"}, units="degrees")
    idata = tor.sample(args.draws, model=model, random_seed=args.seed, progressbar=False)
    print(tor.summary(idata, ["ozone_peak", "ozone_mean", "ozone_sigma"], units="degrees").round(2).to_string())


def roses(degrees: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """The percentages of the hours and of the speed cubed, among the rows that have both."""
    known = ~np.isnan(degrees + speeds)
    sectors = np.floor(degrees[known] * SECTORS / 360 + 0.5).astype(int) % SECTORS
    totals = np.array([np.bincount(sectors, weights, SECTORS) for weights in (None, speeds[known] ** 3)])
    return 100 * totals / totals.sum(axis=1, keepdims=True)


def london(table: pd.DataFrame, args: Any) -> None:
    begun, table = time.perf_counter(), table[["wd", "ws"]].iloc[:: args.every]
    model = tor.build_model(table, linear={"ws": "weibull"}, components="auto", units="degrees")
    with warnings.catch_warnings(record=True, action="always", category=tor.ConvergenceWarning) as doubts:
        options = {"tune": args.draws, "chains": args.chains, "random_seed": args.seed, "check_fit": False}
        idata = tor.sample(args.draws, model=model, progressbar=False, cores=args.cores, **options)
    components = idata["posterior"]["n_components"].mean("draw").values.round(1)
    print(f"London: {len(table):,} rows in {time.perf_counter() - begun:.0f} s; components by chain {components}.")
    print(*[doubt.message for doubt in doubts] or ["There were no warnings."], sep="\n")
    blank = pd.DataFrame({"wd": np.full(DRAWN_ROWS, np.nan)})
    drawn = tor.predict(idata, blank, draws=100, random_seed=args.seed, progressbar=False).values.reshape(-1, 2)
    seen, fitted = roses(table["wd"].to_numpy(), table["ws"].to_numpy()), roses(np.degrees(drawn[:, 0]), drawn[:, 1])
    labels = ["hours, data", "hours, fit", "energy, data", "energy, fit"]
    both = np.stack([seen, fitted], axis=1).reshape(4, -1)
    print(pd.DataFrame(both, labels, np.arange(SECTORS) * 360 // SECTORS).round(1).to_string())
    print(f"The largest differences, in points: {np.abs(fitted - seen).max(axis=1).round(2)}")


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--chains", type=int, default=4, help="for London")
    parser.add_argument("--cores", type=int, help="for London")
    parser.add_argument("--every", type=int, default=1, help="keep one of so many of London's hours")
    args = parser.parse_args()
    for name, study in [("ozone.csv", ozone), ("london_2003.csv", london)]:
        if (path := common.local_file(name)) is not None:
            study(pd.read_csv(path), args)


if __name__ == "__main__":
    main()
