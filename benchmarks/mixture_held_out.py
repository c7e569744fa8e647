"""Held-out log densities of protein torsions, beside a Gaussian mixture and a sine-model mixture.

Every fourth row is held out, or for "segments" every fourth of ala2's segments. The peers get whichever number of
components scores best on the held-out rows, which flatters them.
"""

import argparse
from typing import Any

import common
import mixture_peers
import numpy as np
import pandas as pd

import pymc_torus as tor

ALA2 = "ala2_302K.csv"
PEER_COUNTS = {"tim8": (3, 4, 5, 6, 8), "ala2": (8, 12, 16), "ILE": (20, 30, 40)}


def load(name: str) -> pd.DataFrame:
    if name in ("tim8", "ILE"):
        return tor.datasets.load_tim8() if name == "tim8" else tor.datasets.load_isoleucine()
    table = pd.read_csv(common.local_file(ALA2))
    return np.radians(table.set_index(["segment", table.groupby("segment").cumcount().rename("frame")]))


def fit(train: pd.DataFrame, args: argparse.Namespace, seed: int, serial: bool = False) -> Any:
    model = tor.build_model(train, components="auto", serial=serial)
    options = {
        "tune": args.draws,
        "chains": args.chains,
        "cores": args.workers,
        "progressbar": False,
        "check_fit": False,
        "compute_convergence_checks": False,
    }
    return tor.sample(args.draws, model=model, random_seed=seed, **options)


def scores(idata: Any, test: pd.DataFrame, args: argparse.Namespace) -> np.ndarray:
    """Of each chain alone, at each row."""
    chains = [idata.sel(chain=[chain]) for chain in range(args.chains)]
    return np.array([tor.log_predictive(one, test, draws=args.draws // 10, progressbar=False) for one in chains])


def pooled(by_chain: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(by_chain) - np.log(len(by_chain))


def rows(name: str, args: argparse.Namespace) -> None:
    angles = load(name).reset_index(drop=True)
    held = np.arange(len(angles)) % 4 == 3
    for seed in range(args.seed, args.seed + args.seeds):
        idata = fit(angles[~held], args, seed)
        by_chain, used = scores(idata, angles[held], args), idata["posterior"]["n_components"].values
        each = ", ".join(f"{score:.3f}" for score in by_chain.mean(axis=1))
        print(
            f"{name}, seed {seed}: {pooled(by_chain).mean():.3f}; chains {each}; {used.mean():.1f} in use", flush=True
        )
    train, test = angles.to_numpy()[~held], angles.to_numpy()[held]
    for peer in [mixture_peers.gaussian] + [mixture_peers.sine] * (angles.shape[1] == 2):
        best, count = max((peer(train, test, count, args.seed).mean(), count) for count in PEER_COUNTS[name])
        print(f"{name}, {peer.__name__}: {best:.3f} with {count} components", flush=True)


def segments(args: argparse.Namespace) -> None:
    angles = load("ala2")
    held = angles.index.get_level_values("segment") % 4 == 3
    mixture, markov = (
        pooled(scores(fit(angles[~held], args, args.seed, s), angles[held], args)) for s in (False, True)
    )
    gains = pd.Series(markov - mixture, angles.index[held]).groupby("segment").mean()
    print(f"ala2's segments: mixture {mixture.mean():.3f}, hidden Markov {markov.mean():.3f} ± {gains.sem():.3f}")


def main() -> None:
    parser = common.parser(__doc__, workers=True)
    parser.add_argument("--cases", nargs="+", default=[*PEER_COUNTS, "segments"], choices=[*PEER_COUNTS, "segments"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--chains", type=int, default=4)
    args = parser.parse_args()
    for name in args.cases:
        if name in ("ala2", "segments") and common.local_file(ALA2) is None:
            continue
        if name == "segments":
            segments(args)
        else:
            rows(name, args)


if __name__ == "__main__":
    main()
