"""Whole fits of evenly spaced channels of EEG phases, which are strongly related and have no mean direction."""

import logging
import time
import warnings

import common
import numpy as np
import pandas as pd

import pymc_torus as tor


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("--channels", type=int, nargs="*", default=[16, 32, 61])
    parser.add_argument("--draws", type=int, default=1000)
    args = parser.parse_args()
    logging.getLogger("pymc.torus").setLevel(logging.INFO)
    if (file := common.local_file("eeg_alpha_phase.csv")) is None:
        return
    phases = pd.read_csv(file).drop(columns=["subject", "trial", "sample"])
    options = {"cores": args.workers, "random_seed": args.seed, "progressbar": False, "check_fit": False}
    for count in args.channels:
        start = time.time()
        model = tor.build_model(phases.iloc[:, np.linspace(0, phases.shape[1] - 1, count).round().astype(int)])
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", tor.ConvergenceWarning)
            idata = tor.sample(args.draws, model=model, **options)
        seconds, table = time.time() - start, tor.summary(idata)
        print(f"{count} channels: {seconds:.0f} s, R-hat {table.r_hat.max():.3f}, ESS {table.ess_bulk.min():.0f}")
        print({name: idata["sample_stats"][name].values[:, 0] for name in ("sweeps", "modes", "searches", "found_by")})
        print(*(doubt.message for doubt in doubts), sep="\n", flush=True)


if __name__ == "__main__":
    main()
