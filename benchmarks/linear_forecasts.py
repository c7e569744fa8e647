"""Forecasts of two buoys' wind speeds, beside persistence and a least-squares autoregression.

Each is fitted to the first 6,570 hours of 2017, with the wind's direction, and forecasts 1, 6 and 24 hours ahead from
later hours. The score is the mean CRPS in m/s, which for persistence is its absolute error. The peer regresses the
speed on those of the last three hours, with gaps carried forward, for each horizon apart; its forecast is that plus
its own residuals. Intervals are central.

So that one call serves many origins, each is a series of its own in tor.predict, which draws as tor.forecast does.
"""

import time
from typing import Any

import common
import numpy as np
import pandas as pd

import pymc_torus as tor

FITTED_HOURS, HORIZONS, HISTORY_HOURS, ORIGINS_A_CALL = 6570, np.array([1, 6, 24]), 24, 200


def draw_forecasts(idata: Any, hourly: pd.DataFrame, origins: np.ndarray, draws: int, seed: int) -> np.ndarray:
    """(draws, origins, horizons)."""
    offsets, parts = np.concatenate([np.arange(1 - HISTORY_HOURS, 1), HORIZONS]), []
    for some in np.array_split(origins, -(-len(origins) // ORIGINS_A_CALL)):
        rows = (some[:, None] + offsets).ravel()
        index = pd.MultiIndex.from_arrays([np.repeat(some, len(offsets)), hourly.index[rows]])
        table = pd.DataFrame(hourly.to_numpy()[rows], index, hourly.columns)
        table.loc[np.tile(offsets > 0, len(some))] = np.nan
        drawn = tor.predict(idata, table, draws=draws, random_seed=[seed, some[0]], progressbar=False).sel(angle="WSPD")
        parts.append(drawn.values.reshape(-1, len(some), len(offsets))[:, :, HISTORY_HOURS:].copy())
    return np.concatenate(parts, axis=1)


def autoregression(speeds: pd.Series, origins: np.ndarray, horizon: int, draws: int) -> np.ndarray:
    """(draws, origins)."""
    carried, rows = speeds.ffill().bfill().to_numpy(), np.arange(2, FITTED_HOURS - horizon)
    design = np.column_stack([np.ones(len(speeds)), *(np.roll(carried, back) for back in range(3))])
    rows = rows[speeds.notna().to_numpy()[rows + horizon]]
    expected = design @ np.linalg.lstsq(design[rows], carried[rows + horizon])[0]
    residuals = np.quantile(carried[rows + horizon] - expected[rows], (np.arange(draws) + 0.5) / draws)
    return np.maximum(expected[origins] + residuals[:, None], 0)


def judge(name: str, truth: np.ndarray, drawn: np.ndarray) -> dict[str, float]:
    """The CRPS leaves out each draw's distance from itself, which would favour neither method but raise both."""
    count = len(drawn)
    spread = (2 * np.arange(count) + 1 - count) @ np.sort(drawn, axis=0) / (count * (count - 1))
    place = np.abs(((drawn < truth).sum(axis=0) + 0.5 * (drawn == truth).sum(axis=0) + 0.5) / (count + 1) - 0.5)
    crps = np.mean(np.abs(drawn - truth).mean(axis=0) - spread)
    return {name: crps, f"{name} 80%": np.mean(place < 0.4), f"{name} 95%": np.mean(place < 0.475)}


def score_buoy(buoy: str, args: Any) -> pd.DataFrame:
    if (path := common.local_file(f"ndbc_{buoy}_2017.txt")) is None:
        return pd.DataFrame()
    table = tor.read_angles(path, columns=["WDIR"], keep=["WSPD"])
    hourly, begun = table.set_axis(table.index.round("h")).asfreq("h"), time.perf_counter()
    fitted = hourly.iloc[FITTED_HOURS - args.hours : FITTED_HOURS]
    model = tor.build_model(fitted, serial=True, linear={"WSPD": args.family}, formula=args.formula)
    idata = tor.sample(args.draws // 2, chains=2, cores=1, model=model, random_seed=args.seed, progressbar=False)
    print(f"{buoy}: {len(fitted):,} hours fitted in {time.perf_counter() - begun:.0f} s.", flush=True)
    origins, speeds = np.arange(FITTED_HOURS, len(hourly) - HORIZONS.max(), args.every), hourly["WSPD"]
    drawn, rows = draw_forecasts(idata, hourly, origins, args.draws // 2, args.seed), {}
    for h, horizon in enumerate(HORIZONS):
        known = speeds.notna().to_numpy()[origins + horizon]
        truth = speeds.to_numpy()[origins[known] + horizon]
        rows[buoy, horizon] = {"persistence": np.abs(truth - speeds.ffill().to_numpy()[origins[known]]).mean()}
        rows[buoy, horizon] |= judge("ours", truth, drawn[:, known, h])
        rows[buoy, horizon] |= judge("peer", truth, autoregression(speeds, origins[known], horizon, len(drawn)))
    return pd.DataFrame(rows).T


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--family", default="weibull")
    parser.add_argument("--formula", help="such as 'WSPD ~ angle(WDIR, 2) + yearly()'")
    parser.add_argument("--draws", type=int, default=400, help="of the fit, and of each forecast")
    parser.add_argument("--hours", type=int, default=FITTED_HOURS, help="fit only the last so many")
    parser.add_argument("--every", type=int, default=1, help="hours between origins")
    args = parser.parse_args()
    print(pd.concat([score_buoy(buoy, args) for buoy in ("44014", "46026")]).round(3).to_string())


if __name__ == "__main__":
    main()
