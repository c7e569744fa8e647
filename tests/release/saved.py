"""The results that commit 620904d saved, and the questions that were put to each.

That commit wrote ``620904d/results``, by running this file once under each stack:

    PYTHONPATH=CHECKOUT_OF_620904d python tests/release/saved.py

Each ``NAME.nc`` is a short fit to the first 30 rows of the made-up ``620904d/angles.csv``; the last 6 serve as new
rows. ``NAME.json`` holds that commit's ``answers`` from the reopened file. It could not reopen a file with a dateutil
zone, so there they come from the result before it was saved, and the command has none.
"""

import contextlib
import io
import json
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

import dateutil.tz
import numpy as np
import pandas as pd
import pymc as pm

import pymc_torus as tor
from pymc_torus._command.main import main

RECORD = Path(__file__).parent / "620904d"
RESULTS = RECORD / "results"
FITTED, STEPS = 30, 3
QUIET = {"progressbar": False}

# A row is absent after the tenth, and summer time begins in Rome during the forecast.
TICKS = np.delete(np.arange(37), 10)
HOURS = pd.DatetimeIndex(pd.Timestamp("2024-03-29 17:00") + pd.to_timedelta(TICKS, unit="h"), name="time")
INDEXES = {
    "plain": pd.RangeIndex(36),
    "dates": HOURS,
    "zone": HOURS.tz_localize("UTC").tz_convert("Europe/Rome"),
    "dateutil": HOURS.tz_localize("UTC").tz_convert(dateutil.tz.gettz("Europe/Rome")),
    "series": pd.MultiIndex.from_arrays([np.repeat(["north", "east"], [14, 22]), HOURS], names=["buoy", "time"]),
    "ps": pd.Index(2.5 * TICKS, name="time"),
}


class Case(NamedTuple):
    index: str
    options: dict  # of build_model
    flags: str | None = None  # those that mean the same, if the command made the file


CASES = {
    "serial_zone_pymc5": Case("zone", {"serial": True}),
    "serial_dateutil_pymc6": Case("dateutil", {"serial": True, "phase": False}),
    "serial_series_pymc6": Case("series", {"serial": True, "family": "ctpn"}, "--serial --family ctpn --series buoy"),
    "mixture_dates_pymc5": Case("dates", {"components": 2}, "--components 2"),
    "auto_plain_pymc6": Case("plain", {"components": "auto"}),
    "markov_ps_pymc6": Case("ps", {"serial": True, "components": 2}),
    "markov_series_pymc5": Case("series", {"serial": True, "components": 2}, "--serial --components 2 --series buoy"),
    "axial_plain_pymc6": Case("plain", {"axial": ["wind"]}, "--axial wind"),
    "axial_zone_pymc5": Case("zone", {"axial": True, "family": "ctpn", "phase": True}),
}


def degrees(case):
    return pd.read_csv(RECORD / "angles.csv").set_axis(INDEXES[case.index])


def radians(case):
    table = np.radians((degrees(case) + 180) % 360 - 180)
    table.attrs = {"time_unit": "ps"} if case.index == "ps" else {}
    return table


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*map(str, words), "--seed", "1", "--no-progress"]) == 0
    return printed.getvalue().splitlines()


def summary(idata):
    return tor.summary(idata, units="degrees", signed=False).to_csv(index_label="parameter").splitlines()


def scores(idata, case):
    return tor.log_predictive(idata, radians(case)[FITTED:], **QUIET).values.tolist()


def shares(idata, case):
    return [tor.classify(idata, rows, **QUIET).values.tolist() for rows in (None, radians(case)[FITTED:])]


def forecast(idata, case):
    """Its times, and the mean cosine and sine of its draws."""
    options = {"series": "east"} if case.index == "series" else {}
    draws = tor.forecast(idata, STEPS, random_seed=1, **options, **QUIET)
    means = [part(draws).mean(("chain", "draw")).values.tolist() for part in (np.cos, np.sin)]
    return {"times": [str(time) for time in draws["time"].to_index()], "means": means}


def answers(idata, file, case):
    found = {"summary": summary(idata), "log_predictive": scores(idata, case)}
    if "components" in case.options:
        found["classify"] = shares(idata, case)
    if "serial" in case.options:
        found["forecast"] = forecast(idata, case)
    if case.index != "dateutil":
        found["predict"] = command("predict", file)
        if "serial" in case.options:
            found["predict --steps"] = command("predict", file, "--steps", STEPS)
    return found


def record(name, case):
    file = RESULTS / f"{name}.nc"
    if case.flags:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            degrees(case)[:FITTED].to_csv("table.csv", index=case.index != "plain")
            command(*f"fit table.csv --units degrees {case.flags} --draws 20 --chains 2 --out fit".split())
            shutil.copy("fit/posterior.nc", file)
    else:
        model = tor.build_model(radians(case)[:FITTED], **case.options)
        idata = tor.sample(20, tune=200, chains=2, cores=1, model=model, random_seed=1, check_fit=False, **QUIET)
        tor.save(idata, file)
    if case.index != "dateutil":
        tor._provenance._models.clear()  # as in a new process
        idata = tor.load(file)
    file.with_suffix(".json").write_text(json.dumps(answers(idata, file, case), indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    for name, case in CASES.items():
        if name.endswith(f"pymc{pm.__version__[0]}") and not (RESULTS / f"{name}.json").exists():
            record(name, case)
