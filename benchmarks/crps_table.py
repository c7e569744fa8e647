"""The CRPS of both families on the buoys: on the authors' held-out cells, and over ten folds."""

import common
import numpy as np
import pandas as pd

import pymc_torus as tor


def main() -> None:
    args = common.parser(__doc__, workers=True).parse_args()
    degrees = np.degrees(tor.datasets.load_gulf_buoys()).round(6) % 360
    holdout = common.local_file("gulf_buoys_holdout.csv")
    splits = list(pd.read_csv(holdout).groupby("split", sort=False)) if holdout else []
    rows = {}
    with common.executor(args) as pool:
        options = {"executor": pool, "random_seed": args.seed, "progressbar": False}
        for turn in (350, 360):  # the authors' scripts divide by 350
            for split, own in splits:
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
