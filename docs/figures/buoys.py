"""Draw the README's figure."""

from pathlib import Path

import pymc_torus as tor

if __name__ == "__main__":
    idata = tor.sample(model=tor.build_model(tor.datasets.load_gulf_buoys()), random_seed=1, progressbar=False)
    axes = tor.plot_pairs(idata, columns=["42019_wind", "42019_wave", "42020_wave"], compass=True)
    axes[0, 0].figure.savefig(Path(__file__).with_suffix(".png"), dpi=120)
