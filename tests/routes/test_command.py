"""``pymc-torus predict`` reads new rows as the fitted ones were read, and labels what it forecasts."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest

import pymc_torus as tor
from pymc_torus import _provenance
from pymc_torus._command import figures
from pymc_torus._command.main import main
from tests.routes.cases import HOURS, series, true_result


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr(figures, "write_figures", lambda *_: None)


def command(*words):
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()) as printed:
        patch.setattr(_provenance, "_models", {})  # as in a process of its own
        assert main([*map(str, words), "--seed", "1", "--no-progress"]) == 0
    return printed.getvalue()


def predicted(*words, **options):
    return pd.read_csv(io.StringIO(command("predict", *words)), **options)


def fitted(folder, table, *options):
    table.to_csv(folder / "old.csv")
    command("fit", folder / "old.csv", *options, "--draws", 10, "--chains", 1, "--out", folder / "fit")
    return folder / "fit"


def bearings(**options):
    return pd.DataFrame(np.degrees(series(60, **options)) % 360, HOURS[:60], ["wind", "wave"]).round(1)


@pytest.mark.slow
def test_a_given_angle_is_kept_in_any_letter_case(tmp_path):
    result = fitted(tmp_path, bearings(phi=0, rho=0.9), "--units", "degrees")
    (tmp_path / "new.csv").write_text("Wind,wave\n41.7,\n10,120\n")
    table = predicted(result, tmp_path / "new.csv")
    assert list(table["wind"]) == [41.7, 10]
    assert table["wind_low"].isna().all()
    assert list(table["wave_low"].notna()) == [True, False]


@pytest.mark.slow
def test_units_that_are_given_beat_a_stored_turn(tmp_path):
    result = fitted(tmp_path, (bearings(phi=0) / 10).round(), "--turn", 36)
    (tmp_path / "new.csv").write_text("wind\n0.1\n2.5\n")
    assert list(predicted(result, tmp_path / "new.csv", "--units", "radians")["wind"]) == [0.1, 2.5]


@pytest.mark.slow
def test_the_series_named_is_the_one_forecast(tmp_path):
    both = pd.concat({"a": bearings(), "b": bearings(seed=3).shift(freq="30D")}, names=["buoy"])
    result = fitted(tmp_path, both, "--units", "degrees", "--serial", "--series", "buoy")
    table = predicted(result, "--steps", 1, "--series", "a")
    assert table[["buoy", "time", "step"]].values.tolist() == [["a", "2024-01-03 12:00:00", 1]]


CLOCKS = {  # twelve times, and the two that follow the first ten and all twelve
    "zoned dates": (
        pd.date_range("2024-03-30 15:00", periods=12, freq="h", tz="Europe/Rome"),
        [f"2024-03-31 {time}" for time in ("01:00:00+01:00", "03:00:00+02:00", "04:00:00+02:00", "05:00:00+02:00")],
    ),
    "durations": (
        pd.timedelta_range(0, periods=12, freq="30min"),
        [f"0 days {time}:00" for time in ("05:00", "05:30", "06:00", "06:30")],
    ),
    "fractions": (pd.Index(np.arange(12) / 10), ["1.0", "1.1", "1.2", "1.3"]),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_forecast_covers_every_series_with_readable_times(clock, tmp_path):
    """The series end far apart, and the memory is so long that each forecast stays by its own series."""
    times, coming = CLOCKS[clock]
    ends = {"south": (10, -0.8), "north": (12, 0.8)}
    rng = np.random.default_rng(0)
    parts = {name: pd.DataFrame({"wind": rng.normal(end, 0.02, n)}, times[:n]) for name, (n, end) in ends.items()}
    result = true_result(pd.concat(parts, names=["buoy", "time"]), 25, phi=0.99, serial=True)
    table = predicted(tor.save(result, tmp_path), "--steps", 2, dtype={"time": str})
    assert list(table.columns) == ["buoy", "time", "step", "wind", "wind_low", "wind_high"]
    assert list(table["buoy"]) == ["south", "south", "north", "north"]
    assert (list(table["time"]), list(table["step"])) == (coming, [1, 2, 1, 2])
    assert list(np.sign(table["wind"])) == [-1, -1, 1, 1]  # 0.8 is over ten Monte Carlo errors
