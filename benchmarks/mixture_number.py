"""How often components="auto" finds the true number, on tables drawn from one TPN and from three."""

import common
import numpy as np
import pymc as pm

import pymc_torus as tor

WEIGHTS = {1: [1.0], 3: [0.5, 0.3, 0.2]}


def simulate(rng: np.random.Generator, count: int, rows: int, d: int) -> np.ndarray:
    """Locations a third of a turn apart in the first angle, κ from 2 (0.5 if alone) to 8, and any correlations."""
    mu = rng.uniform(-np.pi, np.pi, (count, d))
    mu[:, 0] = mu[0, 0] + 2 * np.pi * np.arange(count) / count
    kappa = np.exp(rng.uniform(np.log(0.5 if count == 1 else 2), np.log(8), (count, d)))
    corr = pm.draw(tor.TruncatedLKJ.dist(d, 1, size=count), random_seed=rng, mode="FAST_COMPILE")
    labels = rng.choice(count, rows, p=WEIGHTS[count])
    return pm.draw(tor.TPN.dist(mu[labels], kappa[labels], corr[labels]), random_seed=rng, mode="FAST_COMPILE")


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--replicates", type=int, default=12)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    for count in WEIGHTS:
        modes, chances = [], []
        for replicate in range(args.replicates):
            model = tor.build_model(
                simulate(rng, count, (200, 600, 2000)[replicate % 3], 2 + replicate % 2), components="auto"
            )
            options = {
                "tune": 300,
                "chains": 1,
                "progressbar": False,
                "compute_convergence_checks": False,
                "check_fit": False,
            }
            used = tor.sample(200, model=model, random_seed=rng, **options)["posterior"]["n_components"].values.ravel()
            modes.append(int(np.bincount(used).argmax()))
            chances.append(np.mean(used == count))
        print(
            f"{count} true: most probable {modes}; median probability of the truth {np.median(chances):.2f}", flush=True
        )


if __name__ == "__main__":
    main()
