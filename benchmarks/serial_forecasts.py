"""Forecasts of two buoys' wind and waves, beside persistence and a linear peer.

Each is fitted to the first 6,570 hours of 2017, and forecasts 1, 6 and 24 hours ahead from every later hour. The score
is the mean circular CRPS. The peer is least squares of exp(iθ) on both angles' cosines and sines in the last three
hours, with gaps carried forward, fitted for each horizon apart: it optimises this very score. Arcs are central, counted
from the draws' mean direction.

So that one call serves many origins, each is a series of its own in tor.predict, which draws as tor.forecast does.
"""

from typing import Any

import common
import numpy as np
import pandas as pd

import pymc_torus as tor

FITTED_HOURS, HORIZONS, HISTORY_HOURS, ORIGINS_A_CALL = 6570, np.array([1, 6, 24]), 72, 200


def linear_peer(pairs: np.ndarray, carried: np.ndarray, horizon: int) -> np.ndarray:
    """The expected exp(iθ) so long after each hour."""
    recent = np.hstack([np.roll(carried, back, axis=0) for back in range(3)])
    design = np.column_stack([np.ones(len(pairs)), recent.real, recent.imag])
    rows, expected = np.arange(2, FITTED_HOURS - horizon), []
    for target in pairs.T:
        known = rows[~np.isnan(target[rows + horizon])]
        expected.append(design @ np.linalg.lstsq(design[known], target[known + horizon])[0])
    return np.transpose(expected)


def draw_forecasts(idata: Any, hourly: pd.DataFrame, origins: np.ndarray, draws: int, seed: int) -> np.ndarray:
    """(draws, origins, horizons, angles)."""
    offsets, parts = np.concatenate([np.arange(1 - HISTORY_HOURS, 1), HORIZONS]), []
    for some in np.array_split(origins, -(-len(origins) // ORIGINS_A_CALL)):
        rows = (some[:, None] + offsets).ravel()
        index = pd.MultiIndex.from_arrays([np.repeat(some, len(offsets)), hourly.index[rows]])
        table = pd.DataFrame(hourly.to_numpy()[rows], index, hourly.columns)
        table.loc[np.tile(offsets > 0, len(some))] = np.nan
        drawn = tor.predict(idata, table, draws=draws, random_seed=[seed, some[0]], progressbar=False).values
        parts.append(drawn.reshape(-1, len(some), len(offsets), 2)[:, :, HISTORY_HOURS:].copy())
    return np.concatenate(parts, axis=1)


def score_buoy(buoy: str, args: Any) -> pd.DataFrame:
    angles = tor.datasets.load_buoy_year(buoy)
    hourly = angles.set_axis(angles.index.round("h")).asfreq("h")
    model = tor.build_model(
        hourly.iloc[:FITTED_HOURS], args.family, serial=True, phase=args.phase, formula=args.formula
    )
    idata = tor.sample(200, chains=2, cores=1, model=model, random_seed=args.seed, progressbar=False)
    origins = np.arange(FITTED_HOURS, len(hourly) - HORIZONS.max(), args.every)
    drawn = np.exp(1j * draw_forecasts(idata, hourly, origins, args.draws // 2, args.seed))

    pairs, carried, rows = np.exp(1j * hourly.to_numpy()), np.exp(1j * hourly.ffill().bfill().to_numpy()), {}
    for h, horizon in enumerate(HORIZONS):
        truth, own = pairs[origins + horizon], drawn[:, :, h]
        mean = own.mean(axis=0)
        # The draws' own noise adds its variance to the squared distance, and is taken off.
        ours = np.abs(truth - mean) ** 2 - (1 - np.abs(mean) ** 2) / (len(own) - 1)
        rank = (np.angle(own * mean.conj()) < np.angle(truth * mean.conj())).sum(axis=0)
        place = np.abs((rank + 0.5) / (len(own) + 1) - 0.5)
        cells = {
            "persistence": np.abs(truth - carried[origins]) ** 2 / 2,
            "peer": np.abs(truth - linear_peer(pairs, carried, horizon)[origins]) ** 2 / 2,
            "serial": ours / 2,
            "80% arc": place < 0.4,
            "95% arc": place < 0.475,
        }
        for j, name in enumerate(hourly.columns):
            rows[buoy, name, horizon] = {label: x[~np.isnan(truth[:, j]), j].mean() for label, x in cells.items()}
    return pd.DataFrame(rows).T.sort_index()


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--family", default="tpn")
    parser.add_argument("--formula", help="such as '~ yearly() + daily()'")
    parser.add_argument("--no-phase", dest="phase", action="store_false")
    parser.add_argument("--draws", type=int, default=200, help="of each forecast")
    parser.add_argument("--every", type=int, default=1, help="hours between origins")
    args = parser.parse_args()
    table = pd.concat([score_buoy(buoy, args) for buoy in ("44014", "46026")])
    print(table.round(3).to_string())
    print(f"Better than persistence in {(table.serial < table.persistence).sum()} of {len(table)} cells.")
    print(f"Mean ratio to the peer {(table.serial / table.peer).mean():.3f}.")
    print(f"Mean coverage {table['80% arc'].mean():.3f} and {table['95% arc'].mean():.3f}.")


if __name__ == "__main__":
    main()
