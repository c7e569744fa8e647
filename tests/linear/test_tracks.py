"""Fixes to steps and turns, the command that goes from those to states, and the figures of speeds."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pymc_torus as tor
from pymc_torus._command.main import main
from pymc_torus._command.options import parse
from tests.real_data import real_file

NAN, QUARTER = np.nan, np.pi / 2


def square(**columns):
    return pd.DataFrame({"x": [0, 2, 2, 0, 0], "y": [0, 0, 3, 3, 2]} | columns)


def assert_moves(moves, **expected):
    for name, values in expected.items():
        np.testing.assert_allclose(moves[name], values, atol=1e-9, err_msg=name)


def test_a_walk_round_a_square_turns_left():
    moves = tor.tracks(square(), "x", "y")
    assert_moves(moves, step=[2, 3, 2, 1, NAN], turn=[NAN, QUARTER, QUARTER, QUARTER, NAN])
    np.testing.assert_allclose(np.exp(1j * moves["heading"][:4]), [1, 1j, -1, -1j], atol=1e-12)


HOURS = pd.Timestamp("2024-03-01") + pd.to_timedelta([0, 1, 2, 5, 6], unit="h")
BROKEN = {
    "gap in the index": square().set_index(HOURS),
    "gap in a column of dates": square(when=HOURS),
    "gap in dates as text": square(when=HOURS.strftime("%Y-%m-%d %H:%M")),
    "gap in numbered times": square(time=[0, 1, 2, 5, 6]),
    "rows dropped": square().set_index(pd.Index([0, 1, 2, 5, 6])),
    "the animal in the index": square(when=HOURS).set_axis(["a"] * 5).iloc[::-1],
    "names of fixes in the index": square(when=HOURS).set_axis(list("edcba")),
    "shuffled": square(when=HOURS).iloc[[3, 0, 4, 2, 1]],
}


@pytest.mark.parametrize("name", BROKEN)
def test_no_step_crosses_a_gap(name):
    assert_moves(tor.tracks(BROKEN[name], "x", "y"), step=[2, 3, NAN, 1, NAN], turn=[NAN, QUARTER, NAN, NAN, NAN])


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [0, 3, 1, 2, 4]])
def test_no_step_leads_from_one_animal_to_another(order):
    moves = tor.tracks(square(id=list("aaabb")).iloc[order].reset_index(drop=True), "x", "y", series="id")
    assert_moves(moves, step=[2, 3, NAN, 1, NAN], turn=[NAN, QUARTER, NAN, NAN, NAN])
    assert moves.index.names[0] == "id"


def test_a_missing_fix_has_no_steps_and_a_rest_has_no_heading():
    fixes = pd.DataFrame({"x": [0, 1, 1, 2, 3, NAN, 5, 6], "y": 0.0})
    assert_moves(tor.tracks(fixes, "x", "y"), step=[1, 0, 1, 1, NAN, NAN, 1, NAN], turn=[NAN] * 3 + [0] + [NAN] * 4)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), by=st.floats(-3, 3))
def test_turning_and_shifting_the_map_changes_only_the_headings(seed, by):
    points = np.random.default_rng(seed).normal(size=(8, 2)) @ [1, 1j]
    first, second = (
        tor.tracks(pd.DataFrame({"x": z.real, "y": z.imag}), "x", "y") for z in (points, points * np.exp(1j * by) + 5)
    )
    assert_moves(second, step=first["step"], turn=first["turn"])
    np.testing.assert_allclose(np.exp(1j * (second["heading"] - first["heading"])[:-1]), np.exp(1j * by))


def test_a_geodesic_across_the_date_line_has_no_turns():
    pyproj = pytest.importorskip("pyproj")
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd([175.0] * 5, [60.0] * 5, [70.0] * 5, 2e5 * np.arange(5))
    moves = tor.tracks(pd.DataFrame({"lon": lon, "lat": lat}), "lon", "lat", lonlat=True)
    assert_moves(moves / 1e3, step=[200] * 4 + [NAN], turn=[NAN, 0, 0, 0, NAN])
    assert moves["heading"].iloc[0] == pytest.approx(np.radians(20))
    assert moves["heading"].iloc[3] < np.radians(15)


def test_a_stray_fix_that_would_cost_all_the_steps_is_warned_of():
    times = pd.Timestamp("2024") + pd.to_timedelta([0, 1, 2, 2.5, 3, 4, 5, 6, 7], unit="h")
    with pytest.warns(UserWarning, match="Only 2 of 9 fixes"):
        tor.tracks(pd.DataFrame({"x": range(9), "y": 0}, times), "x", "y")


def test_animals_taken_for_one_are_warned_of():
    with pytest.warns(UserWarning, match="series='id'"):
        tor.tracks(pd.DataFrame({"x": range(10), "y": 0, "id": np.repeat([1, 2], 5)}), "x", "y")


def test_a_tracks_headings_are_not_drawn_as_bearings(capsys):
    with pytest.raises(SystemExit):
        parse(["fit", "fixes.csv", "--track", "x,y", "--compass"])
    assert "anticlockwise" in capsys.readouterr().err


def test_a_heading_of_the_tags_own_is_kept():
    with pytest.warns(UserWarning, match="heading_given"):
        assert tor.tracks(square(heading=7), "x", "y")["heading_given"].eq(7).all()


@pytest.mark.parametrize(
    ("fixes", "arguments", "words"),
    [
        (square(), ("x", "z"), "no such column"),
        (square().rename(columns={"x": "lon", "y": "lat"}), ("lon", "lat"), "lonlat=True"),
        (square().rename(columns={"x": "lon", "y": "lat"}), ("lat", "lon", True), "Swap"),
        (square() * 1000, ("x", "y", True), "no longitude"),
        (square(y=[0, 0, "lost", 3, 2]), ("x", "y"), "must hold numbers"),
        (square(sent=HOURS, received=HOURS), ("x", "y"), "time="),
        (square(when=HOURS[[0, 1, 1, 3, 4]]), ("x", "y"), "series="),
    ],
)
def test_bad_fixes_are_refused(fixes, arguments, words):
    with pytest.raises(ValueError, match=words):
        tor.tracks(fixes, *arguments)


def test_the_elk_have_the_published_steps_and_turns():
    fixes = pd.read_csv(real_file("elk.csv"))
    moves = tor.tracks(fixes, "easting", "northing", series="id")
    np.testing.assert_allclose(moves["step"] / 1000, fixes["step_km"], atol=1e-6)
    np.testing.assert_allclose(np.exp(1j * moves["turn"]), np.exp(1j * fixes["turn_rad"]), atol=1e-6)


@pytest.mark.slow
@pytest.mark.compiled
def test_the_elk_go_from_coordinates_to_states_in_one_command(tmp_path):
    words = [
        "fit",
        real_file("elk.csv"),
        "--track",
        "easting,northing",
        "--series",
        "id",
        "--components",
        2,
        "--serial",
    ]
    words += [
        "--formula",
        "transition ~ dist_water",
        "--units",
        "degrees",
        "--draws",
        250,
        "--chains",
        2,
        "--cores",
        1,
        "--seed",
        1,
    ]
    assert main([*map(str, words), "--out", str(tmp_path / "fit"), "--no-progress"]) == 0
    means = pd.read_csv(tmp_path / "fit/summary.csv", index_col=0).loc[["step_mean[0]", "step_mean[1]"], "mean"]
    np.testing.assert_allclose(means, [355, 3360], rtol=0.1)
    assert (tmp_path / "fit/track.png").exists()
    words = ["predict", tmp_path / "fit", real_file("elk.csv"), "--out", tmp_path / "states.csv", "--no-progress"]
    assert main([*map(str, words)]) == 0
    states = [pd.read_csv(tmp_path / name) for name in ("states.csv", "fit/components.csv")]
    assert states[0]["component"].equals(states[1]["component"])
    assert states[0]["turn"].max() > 90


def petals(axis):
    """The area of each band in each sector."""
    return np.array([[b.get_width() * ((b.get_y() + b.get_height()) ** 2 - b.get_y() ** 2) for b in bars]
                     for bars in axis.containers])  # fmt: skip


def test_a_rose_gives_each_band_its_share_of_the_hours_or_of_the_energy():
    mast = pd.DataFrame({"wind": [0, 0, 0, np.pi, np.pi, NAN], "speed": [1, 1, 3, 2, NAN, 0]})
    (hours,) = tor.plot_rose(mast, speed="speed", bands=[2], bins=2)
    np.testing.assert_allclose(petals(hours), np.array([[2, 0], [1, 1], [0, 1]]) / 5, atol=1e-12)
    assert hours.get_xlabel() == "16.7% of the rows are calm"
    (energy,) = tor.plot_rose(
        mast.assign(site="A"), columns=["wind"], speed=mast["speed"][::-1], bands=[2], bins=2, energy=True
    )
    np.testing.assert_allclose(petals(energy), np.array([[2, 0], [27, 8]]) / 37, atol=1e-12)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"energy": True}, "speed="),
        ({"speed": [1, 2]}, "one for each"),
        ({"speed": [1, -2, 3]}, "not negative"),
        ({"speed": [1, 2, 3], "bands": [3, 1]}, "rising"),
        ({"speed": "gust"}, "no such column"),
    ],
)
def test_bad_speeds_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        tor.plot_rose(pd.DataFrame({"wind": [0.1, 0.5, 2]}), **options)
