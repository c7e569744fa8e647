"""A file's times are used rightly, or the clock stops and names a mend. Each mend is tested by following it."""

import json
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymc_torus._clock import FIRST, Clock
from pymc_torus._clock.written import readings
from pymc_torus._command.options import parse
from pymc_torus._command.reading import describe, read_table
from pymc_torus._data.read import load_table, read_angles
from tests.data.angles import assert_degrees
from tests.data.test_cases import CASES

HOURS = np.array([0, 1, 2, 3, 4, 5, 9, 10, 11, 12, 13, 14])  # with a gap, and through midnight
TIMES = pd.Timestamp("2022-03-31 20:00") + pd.to_timedelta(HOURS, unit="h")
STEPS = [FIRST, *np.diff(HOURS)]
SERIALS = (TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


def by_command(path, *flags, stored=None):
    return read_table(parse(["fit", str(path), *flags]), stored)


def text_of(header, cells):
    return f"{header},dir (deg)\n" + "".join(f"{cell},{200 + k}\n" for k, cell in enumerate(cells))


def error_of(path, **options):
    with pytest.raises(ValueError, match=r"\(--") as caught, warnings.catch_warnings(action="ignore"):
        Clock.from_table(read_angles(path, **options))
    return str(caught.value)


def follow(path, only=None, **options):
    """The clock after each mend that the error offers, or ``only`` one. Python and the command must agree."""
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    clocks = {}
    for name, value, flag in re.findall(r'(\w+)=("[^"]+"|[\d.]+) \((--[^)]+)\)', error_of(path, **options)):
        if only not in (None, json.loads(value)):
            continue
        with warnings.catch_warnings(action="ignore"):
            angles = read_angles(path, **options, **{name: json.loads(value)})
            pd.testing.assert_frame_equal(by_command(path, *flags, *shlex.split(flag)).frame, angles)
            clocks[json.loads(value)] = Clock.from_table(angles)
    return clocks


@pytest.mark.parametrize(
    ("name", "step", "gap"),
    [
        ("space_dates_gap.csv", 600, 643),
        ("year_doy_gap.csv", 600, 643),
        ("dst_abbrev.csv", 3600, 4),
        ("hour24_one.csv", 3600, 1),
        ("isd_lite.txt", 3600, 4),
        ("swan_table.tab", 86400, 1),
    ],
)
def test_the_true_clock(name, step, gap):
    for angles in (read_angles(CASES / name), by_command(CASES / name).frame):
        clock = Clock.from_table(angles)
        assert (clock.step, clock.steps.max(), angles.index.dtype.kind) == (step, gap, "M")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("time", "%d/%m/%Y %H:%M"),
        ("time", "%m/%d/%Y %I:%M:%S %p"),
        ("when", "%d-%b-%y %H.%M"),
        ("when", "%a %d %B %Y %H:%M GMT"),
        ("time", "%Y/%m/%d %H:%M UTC+0"),
        ("time", "%Y%m%d.%H%M%S"),
        ("TIMESTAMP_START", "%Y%m%d%H%M"),
        ("date,time", "%d.%m.%Y,%H:%M"),
        ("date,time", "%Y%m%d,%H%M"),
        ("date,local clock", "%Y-%m-%d,%H:%M"),
        ("Year_RTM,Day_RTM,Hour_Minute_RTM", "%Y,%j,%H%M"),
        ("year,month,day,hour", "%Y,%b,%d,%H00"),
        ("Jahr,Monat,Tag,Stunde", "%Y,%m,%d,%H"),
    ],
)
def test_spellings_that_need_no_option(write, header, form):
    assert list(load_table(write(text_of(header, TIMES.strftime(form))), columns="dir (deg)").frame.index) == list(
        TIMES
    )


@pytest.mark.parametrize(
    ("header", "cells", "mend"),
    [
        ("time", SERIALS.round(4), "excel"),
        ("ob_time", SERIALS, "excel"),
        ("date,time", [f"{day // 1:.0f},{day % 1:.5f}" for day in SERIALS], "excel"),
        ("stamp", TIMES.as_unit("s").asi8, "unix"),
        ("time", TIMES.strftime("%y%m%d%H"), "%y%m%d%H"),
        ("obs_time", TIMES.strftime("%Y%j%H"), "%Y%j%H"),
        ("date,time", TIMES.strftime("%d %m %Y,%H:%M"), "%d %m %Y"),
        ("when", TIMES.strftime("%a %b %d %H:%M:%S %Y"), "%a %b %d %H:%M:%S %Y"),
        ("time", TIMES.strftime("%H%M"), "%H%M"),
        ("time", TIMES.strftime("%H:%M"), "elapsed"),
        ("month,day,hour", TIMES.strftime("%m,%d,%H"), "elapsed"),
        ("time_s", HOURS * 3600, "elapsed"),
    ],
)
def test_times_that_need_a_format_stop_and_name_it(write, header, cells, mend):
    path = write(text_of(header, cells))
    with warnings.catch_warnings(action="ignore"):
        assert len(read_angles(path)) == len(HOURS)
    clock = follow(path, only=mend)[mend]
    assert (clock.steps.tolist(), clock.step, clock.order.tolist()) == (STEPS, 3600, list(range(len(HOURS))))


@pytest.mark.parametrize(
    ("header", "form"), [("time", "%H:%M"), ("day,hour", "%j,%H"), ("time", "%d/%m/%y %H:%M"), ("time_s", "%H")]
)
def test_rows_that_are_consecutive_on_every_reading_still_fit(write, header, form):
    path = write(text_of(header, pd.date_range("2022-03-05", periods=12, freq="h").strftime(form)))
    assert Clock.from_table(load_table(path).frame).steps.tolist() == [FIRST] + [1] * 11


def test_a_format_of_the_users(write):
    path = write(text_of("when", TIMES.strftime("%Y年%m月%d日 %H:%M")))
    assert follow(path)["rows"].unit == "rows"
    assert list(by_command(path, "--date-format", "%Y年%m月%d日 %H:%M").frame.index) == list(TIMES)
    with pytest.raises(ValueError, match=r"'when', row 1 \(line 2\).*does not suit"):
        read_angles(path, date_format="%d/%m/%Y")


def test_one_impossible_date_does_not_turn_the_rest_into_numbers(write):
    path = write(text_of("time", [*TIMES.strftime("%Y%m%d%H"), "2022043109"]))
    assert 'date_format="%Y%m%d%H"' in error_of(path)
    assert "row 13 (line 14): '2022043109' does not suit" in error_of(path, date_format="%Y%m%d%H")


def test_ambiguous_dates():
    clocks = follow(CASES / "ambiguous_dates_gap.csv")
    assert clocks["%d/%m/%Y"].describe() == (
        "The clock has a step of 10 minutes and runs from 2022-03-05 00:00:00 to 2022-03-09 12:50:00, with one gap of "
        "4.465 days."
    )
    assert clocks["%m/%d/%Y"].coming(1)[0] == pd.Timestamp("2022-09-03 13:00")
    newest_first = Clock.from_table(by_command(CASES / "ambiguous_newest_first.csv").frame)
    assert (newest_first.order.tolist(), newest_first.unit) == (list(range(11, -1, -1)), "hours")


def test_the_only_regular_reading_is_taken_and_said(write):
    times = pd.date_range("2022-03-05", periods=72, freq="h").delete([5, 6])
    labels = times.strftime("%m/%d/%Y %H:%M")
    path = write(text_of("time", labels))
    with pytest.warns(UserWarning, match="read as %m/%d/%Y, since only"):
        assert list(read_angles(path).index) == list(times)
    assert "read as %m/%d/%Y" in describe(by_command(path))[-1]
    apart = load_table(write(text_of("date,hour", times.strftime("%m/%d/%Y,%H"))))
    assert (list(apart.frame.index), apart.reading) == (list(times), {"date_format": "%m/%d/%Y"})
    with pytest.warns(UserWarning, match="read as %m/%d/%Y, since only"):
        assert Clock.from_index(labels).coming(1)[0] == pd.Timestamp("2022-03-08")


def test_new_rows_are_read_as_the_fitted_ones_were(write):
    fitted = by_command(CASES / "dayfirst_fit.csv")
    stored = json.loads(json.dumps(fitted.reading))
    assert describe(fitted, serial=True)[-1] == "Dates were read as %d/%m/%Y."
    new = by_command(CASES / "dayfirst_new.csv", stored=stored).frame
    assert new.index[0] == pd.Timestamp("2022-04-02")
    for rows in (new, read_angles(CASES / "dayfirst_new.csv")):
        with pytest.raises(ValueError, match="fitted step, which is 1 hour"):
            Clock.from_table(rows, like=Clock.from_table(fitted.frame))
    for date_format in ("%d/%m/%Y", "excel", "%y%m%d%H"):
        assert list(by_command(write(text_of("time", TIMES)), stored={"date_format": date_format}).frame.index) == list(
            TIMES
        )
    explicit = by_command(CASES / "dayfirst_new.csv", "--date-format", "%m/%d/%Y", stored=stored)
    assert explicit.frame.index[0] == pd.Timestamp("2022-02-04")


def test_an_explicit_option_beats_a_stored_one(write):
    path = write("time,wind\n2024-01-01 00:01,3\n2024-01-01 01:00,99\n")
    reading = load_table(path, turn=36, na_values=np.array([99]), step=pd.Timedelta("1h"), timezone="+01:00").reading
    stored = json.loads(json.dumps(reading))
    again = by_command(path, stored=stored).frame
    assert_degrees(again["wind"], [30, np.nan])
    assert again.index[0] == pd.Timestamp("2023-12-31 23:00")
    assert by_command(path, "--units", "radians", stored=stored).frame["wind"].iloc[0] == 3


def test_summer_time(write):
    assert "summer time" in error_of(CASES / "dst_naive.csv")
    assert follow(CASES / "dst_naive.csv")["Europe/Berlin"].steps.tolist() == [FIRST] + [1] * 11
    utc = pd.date_range("2021-11-07 03:00", periods=30, freq="10min")
    local = utc.tz_localize("UTC").tz_convert("America/New_York").strftime("%Y-%m-%d %H:%M")
    path = write(text_of("id,time", [f"{name},{time}" for time in local[::-1] for name in "ab"]))
    assert list(follow(path, series="id")["America/New_York"].scale.index) == list(utc[::-1].repeat(2))
    with pytest.raises(ValueError, match=r"line 2.*no 2021-03-28 02:30:00 in Europe/Rome"):
        read_angles(write(text_of("time", ["2021-03-28 02:30"])), timezone="Europe/Rome")


@pytest.mark.parametrize("rows", [3, 6000])
def test_a_zone_is_only_for_times_that_have_none(write, rows):
    times = pd.date_range("2024-01-01", periods=rows, freq="min")
    for ending, shift in [("Z", 0), ("", -1)]:
        path = write("time,dir (deg)\n" + "".join(times.strftime(f"%Y-%m-%dT%H:%M{ending},10\n")))
        assert (read_angles(path, timezone="Europe/Berlin").index == times + pd.Timedelta(hours=shift)).all()


def test_series_at_two_rates():
    path = CASES / "two_rates_jitter.csv"
    clock = follow(path, series="animal")["5min"]
    assert clock.steps.tolist() == [FIRST] + [2] * 11 + [FIRST] + [3] * 7
    code = re.search(r"use (angles.*first\(\))", error_of(path, series="animal"))[1]
    mended = eval(code, {"angles": read_angles(path, series="animal")})
    assert Clock.from_table(mended).steps.tolist() == clock.steps.tolist()


def test_a_step_keeps_the_nearest_full_row(write):
    path = write(
        "time,dir (deg)\n2024-01-01 00:00,\n2024-01-01 00:04,20\n2024-01-01 00:55,30\n2024-01-01 01:01,40\n,50\n"
    )
    with pytest.warns(UserWarning, match="1 row.* no time"), pytest.warns(UserWarning, match="2 of 4 rows"):
        assert_degrees(read_angles(path, step="1h")["dir (deg)"], [20, 40])
    half_past = pd.Timestamp("2024-01-01") + pd.to_timedelta([29, 91, 149, 210, 271], unit="min")
    assert Clock.from_table(read_angles(write(text_of("time", half_past)), step="h")).steps[1:].tolist() == [1] * 4


@pytest.mark.parametrize(
    "cells",
    [
        [*TIMES, TIMES[-1]],
        [*TIMES, ""],
        [*TIMES, TIMES[-1] + pd.Timedelta("17min")],
        [0, 1, 2, 2, 3],
        [0, 1, 2, 2.43, 3, 4],
    ],
)
def test_a_step_mends_repeated_absent_and_stray_times(write, cells):
    clocks = follow(write(text_of("time", cells)))
    assert any(clock.unit != "rows" for clock in clocks.values())


def test_a_dropped_identifier_is_named_to_a_model_of_time(write):
    path = CASES / "two_animals_staggered.csv"
    with pytest.warns(UserWarning, match='series="animal_id"'):
        Clock.from_table(read_angles(path))
    with pytest.warns(UserWarning, match='--series "animal_id"'):
        Clock.from_table(by_command(path).frame)
    assert "in 2 series, with no gaps" in Clock.from_table(by_command(path, "--series", "animal_id").frame).describe()
    assert "series=" in error_of(CASES / "two_animals.csv")
    assert list(Clock.from_table(by_command(CASES / "two_animals.csv", "--series", "ID").frame).series) == ["A", "B"]
    with pytest.warns(UserWarning, match='series="bird"'):
        assert "consecutive" in Clock.from_table(read_angles(write(text_of("bird", "aaabbb")))).describe()


def test_restarts_and_walkers(write):
    with pytest.warns(UserWarning, match="restarted, and 2 frame"):
        angles = read_angles(CASES / "COLVAR_restart")
    assert (list(angles.index), angles.loc[5.0, "phi"]) == (list(range(11)), -1.2163)
    assert len(read_angles(write((CASES / "COLVAR.1").read_text() * 2))) == 16  # two runs from time 0
    both = read_table(parse(["fit", str(CASES / "COLVAR.0"), str(CASES / "COLVAR.1")])).frame
    assert (len(both), list(both)) == (8, ["COLVAR.0_phi", "COLVAR.0_psi", "COLVAR.1_phi", "COLVAR.1_psi"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "Mars/Olympus"}, "timezone= .* takes a name"),
        ({"step": "soon"}, "step= .* takes a length"),
        ({"step": -1}, "step= .* takes a length"),
        ({"step": 5}, "needs a unit"),
        ({"date_format": "dd/mm/yyyy"}, "takes a strptime format"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        read_angles(CASES / "hour24_one.csv", **options)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.lists(st.datetimes(pd.Timestamp("1970"), pd.Timestamp("2068")), min_size=1, max_size=5),
    st.sampled_from(["%d/%m/%Y", "%m-%d-%y", "%d.%m.%y", "%y/%m/%d", "%Y %m %d", "%d %m %Y", "%b %d, %Y", "%Y%m%d"]),
    st.sampled_from([" %H:%M:%S", "T%H%M%SZ", " %I:%M:%S %p", "_%H.%M.%S +00:00"]),
)
def test_the_true_times_are_among_the_readings_and_a_format_picks_them(times, day, clock):
    times = pd.DatetimeIndex(times).floor("s")
    texts = times.strftime(day + clock).to_numpy(object)
    assert list(times) in [list(reading.times) for reading in readings(texts)]
    assert [list(reading.times) for reading in readings(texts, date_format=day)] == [list(times)]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.text("0123456789/-.: TZapm+", max_size=18), min_size=1, max_size=3))
def test_any_text_gives_a_clock_or_a_clear_error(labels):
    try:
        with warnings.catch_warnings(action="ignore"):
            assert sorted(Clock.from_index(labels).order) == list(range(len(labels)))
    except ValueError as error:
        assert re.search(r"\(--|notna", str(error))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 2**32))
def test_the_step_offered_for_irregular_times_works(tmp_path_factory, seed):
    seconds = np.random.default_rng(seed).integers(60, 7200, 40).cumsum()
    path = tmp_path_factory.mktemp("times") / "a.csv"
    path.write_text(text_of("time", TIMES[0] + pd.to_timedelta(seconds, unit="s")))
    assert [clock.scale.kind for clock in follow(path).values()] == ["seconds", "rows"]
