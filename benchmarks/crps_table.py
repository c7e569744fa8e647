"""The CRPS of both families on the buoys: on the authors' held-out cells, and over ten folds."""

import common
import numpy as np
import pandas as pd

import pymc_torus as tor


def main() -> None:
    args = common.parser(__doc__, data=True, workers=True).parse_args()
    degrees = pd.read_csv(args.data / "gulf_buoys_2020.csv", index_col=0)
    cells, rows = pd.read_csv(args.data / "gulf_buoys_holdout.csv"), {}
    with common.executor(args) as pool:
        options = {"executor": pool, "random_seed": args.seed, "progressbar": False}
        for turn in (350, 360):  # the authors' scripts divide by 350
            for split, own in cells.groupby("split", sort=False):
                angles, held = degrees * 2 * np.pi / turn, np.zeros(degrees.shape, dtype=bool)
                held[own.row, own.column] = True
                if split == "ctpn":  # that script blanks the first row
                    angles.iloc[0] = np.nan
                rows[f"authors' {split} split", turn] = tor.cross_validate(angles, folds=held, **options)
        rows["ten folds", 360] = tor.cross_validate(np.radians(degrees), folds=10, draws=500, **options)
    table = {key: {**scores.crps, **scores.iloc[1][["difference", "difference_se"]]} for key, scores in rows.items()}
    print(pd.DataFrame(table).T.round(4).to_string())


if __name__ == "__main__":
    main()
