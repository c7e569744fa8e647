import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymc_torus._clock import FIRST, Clock

START = pd.Timestamp("2017-03-01 00:50")


def minutes(values):
    return START + pd.to_timedelta(values, unit="min")


@pytest.mark.parametrize(
    ("index", "steps", "step", "following"),
    [
        (minutes([0, 60, 115, 180, 356, 420]), [1, 1, 1, 3, 1], (1, "hours"), minutes(480)),
        (minutes([0, 60, 120, 180, 190, 200]), [6, 6, 6, 1, 1], (10, "minutes"), minutes(210)),
        (minutes([0, 60, 120, 60 * 24 * 3650 + 145]), [1, 1, 87600], (1, "hours"), minutes(60 * 24 * 3650 + 205)),
        (pd.to_timedelta([0, 2, 5, 7, 10], unit="s"), [2, 3, 2, 3], (1, "seconds"), pd.Timedelta("11s")),
        (
            pd.to_datetime(["2020-01-31", "2020-02-29", "2024-01-31"]),
            [1, 47],
            (1, "months"),
            pd.Timestamp("2024-02-29"),
        ),
        (pd.to_datetime(["2020-07-01", "2021-07-01", "2023-07-01"]), [1, 2], (1, "years"), pd.Timestamp("2024-07-01")),
        (pd.PeriodIndex(["2020Q1", "2020Q2", "2021Q1"], freq="Q"), [1, 3], (1, "quarters"), pd.Period("2021Q2")),
        (pd.Index(["2020-01-01", "2020-01-02", "2020-01-05"]), [1, 3], (1, "days"), pd.Timestamp("2020-01-06")),
        (pd.Index([0.1, 0.2, 0.1 * 3, 0.5], name="t"), [1, 1, 2], (0.1, "units of t"), 0.6),
        (pd.Index([3, 4, 50, 90]), [1, 46, 40], (1, "rows"), 91),
        (pd.Index(["c", "a", "a"]), [1, 1], (1, "rows"), 3),
        (pd.RangeIndex(1), [], (1, "rows"), 1),
    ],
)
def test_steps_units_and_coming_times(index, steps, step, following):
    clock = Clock.from_index(index)
    assert clock.order.tolist() == list(range(len(index)))
    assert clock.steps.tolist() == [FIRST, *steps]
    assert (clock.step_length, clock.unit) == step
    assert clock.coming(2)[0] == following


def test_days_keep_their_hour_through_summer_time():
    days = pd.date_range("2021-03-20 12:00", periods=230, freq="D", tz="Europe/Rome")
    assert set(Clock.from_index(days).steps[1:]) == {1}
    assert list(Clock.from_index(days[:5]).coming(10)) == list(days[5:15])


def test_a_table_names_the_unit_of_its_numbers():
    table = pd.DataFrame({"phi": 0.0}, index=[0, 2, 4, 8])
    table.attrs["time_unit"] = "ps"
    clock = Clock.from_table(table)
    assert (clock.step_length, clock.unit) == (2, "ps")


def test_series_are_kept_apart():
    index = pd.MultiIndex.from_arrays([list("babab"), minutes([180, 0, 60, 60, 0])])
    clock = Clock.from_index(index)
    assert clock.order.tolist() == [4, 2, 0, 1, 3]
    assert clock.steps.tolist() == [FIRST, 1, 2, FIRST, 1]
    assert clock.coming(1, "b")[0] == minutes(240)
    assert clock.coming(1)[0] == minutes(120)
    with pytest.raises(ValueError, match="no series 'c'"):
        clock.span("c")


def test_new_rows_are_counted_in_the_fitted_step():
    fitted = Clock.from_index(minutes([0, 60, 120]))
    assert Clock.from_index(minutes([0, 180, 360]), like=fitted).steps.tolist() == [FIRST, 3, 3]
    assert Clock.from_index(minutes([0]), like=fitted).coming(1)[0] == minutes(60)
    assert Clock.from_index(pd.RangeIndex(3), like=fitted).steps.tolist() == [FIRST, 1, 1]
    with pytest.raises(ValueError, match="fitted step, which is 1 hour,"):
        Clock.from_index(minutes([0, 10, 20]), like=fitted)


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (minutes([0, 60, 60, 120]), r"Duplicate times.*2017-03-01 01:50.*series=.*duplicated\(\)"),
        (minutes([0, 60, 120, 137, 180, 240, 300]), r"no common step.*02:50:00 to 2017-03-01 03:07.*round\('1h'\)"),
        (pd.Index(np.random.default_rng(0).exponential(size=50).cumsum()), "no common step"),
        (minutes(np.random.default_rng(0).integers(7, 200, size=50).cumsum()), "no common step"),
        (pd.DatetimeIndex(["2020-01-01", None]), "no time, the first being row 1"),
        (pd.MultiIndex.from_arrays([[1], [2], [3]]), "3 levels"),
        (pd.MultiIndex.from_arrays([minutes([0, 60]), ["a", "a"]]), "swaplevel"),
        (pd.MultiIndex.from_arrays([["a", None], [0, 1]]), "Row 1 belongs to no series"),
    ],
)
def test_errors_name_the_rows_and_the_mend(index, message):
    with pytest.raises(ValueError, match=message):
        Clock.from_index(index)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([1, 600, 3600, 86400]), st.sampled_from([0.0, 0.02, 0.08]))
def test_any_order_of_wandering_times_gives_the_true_steps(seed, seconds, wander):
    rng = np.random.default_rng(seed)
    steps = rng.choice([1, 2, 7], size=200, p=[0.8, 0.15, 0.05])
    times = START + pd.to_timedelta(seconds * (steps.cumsum() + rng.uniform(-wander, wander, 200)), unit="s")
    shuffle = rng.permutation(200)
    clock = Clock.from_index(times[shuffle])
    assert clock.rank.tolist() == shuffle.tolist()
    assert clock.steps[1:].tolist() == steps[1:].tolist()
    assert clock.step == seconds


DAYS = pd.date_range("2025-01-01", periods=3)
MONTH_STARTS = pd.date_range("2025-01-01", periods=3, freq="MS")
NUMBERS = pd.Index([0.0, 10.0, 20.0], name="time")


@pytest.mark.parametrize(
    ("fitted", "new", "steps"),
    [
        ((minutes([0, 60]),), (DAYS.to_period("D"),), [24, 24]),
        ((DAYS.to_period("h"),), (DAYS[::2],), [2]),
        ((DAYS.to_period("D"),), (pd.period_range("2025", periods=2, freq="W"),), [7]),
        ((DAYS,), (MONTH_STARTS.to_period("M"),), [31, 28]),
        ((MONTH_STARTS,), (pd.period_range("2025", periods=2, freq="Q"),), [3]),
        ((MONTH_STARTS.to_period("M"),), (pd.to_datetime(["2025-01-15", "2025-03-14"]),), [2]),
        ((NUMBERS, "ps"), (NUMBERS, "ns"), [1000, 1000]),
        ((NUMBERS, "ps"), (NUMBERS * 2,), [2, 2]),
        ((NUMBERS, "min"), (DAYS,), [144, 144]),
        ((pd.to_timedelta([0, 5], unit="h"),), (NUMBERS, "hours"), [2, 2]),
        ((pd.Index([0, 2, 4]),), (pd.RangeIndex(3),), [1, 1]),
    ],
)
def test_new_rows_on_another_kind_of_clock_are_converted(fitted, new, steps):
    assert Clock.from_index(*new, like=Clock.from_index(*fitted)).steps[1:].tolist() == steps


@pytest.mark.parametrize(
    ("fitted", "new", "message"),
    [
        ((MONTH_STARTS,), (pd.to_datetime(["2025-01-31", "2025-02-01"]),), "fitted step, which is 1 month"),
        ((MONTH_STARTS,), (DAYS.to_period("D"),), "fitted step, which is 1 month"),
        ((MONTH_STARTS,), (pd.to_timedelta([0, 30], unit="D"),), "durations, which cannot be counted"),
        ((NUMBERS, "ns"), (NUMBERS, "ps"), "fitted step, which is 10,000 ps"),
        ((NUMBERS, "ps"), (NUMBERS, "frames"), "numbers in frames, which cannot be counted.*10 ps"),
        ((DAYS,), (NUMBERS,), "no stated unit"),
        ((NUMBERS,), (DAYS,), "cannot be counted"),
    ],
)
def test_new_rows_never_get_a_step_of_their_own(fitted, new, message):
    with pytest.raises(ValueError, match=message):
        Clock.from_index(*new, like=Clock.from_index(*fitted))


def test_after_a_fit_with_no_times_dated_rows_keep_their_own_step():
    days = pd.to_datetime(["2025-01-01", "2025-01-02", "2025-01-03", "2025-01-06"])
    assert Clock.from_index(days, like=Clock.regular(3)).steps.tolist() == [0, 1, 1, 3]
