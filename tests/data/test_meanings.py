"""What a table of no known format says of itself: units, calms, languages, components, counts and series."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymc_torus._data.read import load_table, read_angles
from pymc_torus._data.units import as_radians
from tests.data.angles import assert_degrees
from tests.real_data import real_file

nan = np.nan


@pytest.mark.parametrize(
    ("unit", "cell"),
    [("10's deg", 27), ("tens of degrees", 27), ("0.1 deg", 2700), ("degrees_true", 270), ("gon", 300), ("°N", 270)],
)
def test_units_and_multiples(write, unit, cell):
    for text in (f"a ({unit})\n{cell}\n", f"time,a,b\nUTC,{unit},1\n2031-04-02,{cell},3\n"):
        assert_degrees(load_table(write(text)).frame, [[270]])


@pytest.mark.parametrize("units", [None, "degrees"])
@pytest.mark.parametrize(
    "other", ["T (C°)", "ozone (ppb)", "lag (h)", "SD (deg)", "dir_std (deg)", "Sigma Theta (deg)"]
)
def test_beside_a_marked_angle(write, other, units):
    assert list(load_table(write(f"wind (deg),{other}\n200,12\n"), units).frame) == ["wind (deg)"]


@pytest.mark.parametrize("units", [None, "degrees"])
def test_a_canadian_station(write, units):
    text = (
        '"Longitude (x)","Station Name","Climate ID","Date/Time (LST)","Year","Month","Day","Time (LST)","Temp (°C)",'
        '"Wind Dir (10s deg)","Wind Dir Flag","Wind Spd (km/h)","Wind Spd Flag","Stn Press (kPa)","Hmdx","Wind Chill"\n'
    )
    for hour, wind in enumerate(['"36","E","11",""', '"0","","0","E"', '"","M","","M"']):
        text += f'"-75.6","X A","61","2031-04-02 0{hour}:00","2031","04","02","0{hour}:00","9",{wind},"100","25","-4"\n'
    table = load_table(write(text), units)
    assert_degrees(table.frame, [[0], [nan], [nan]])
    assert table.calms == {"Wind Dir (10s deg)": 1}


def test_a_row_of_units_that_look_like_values(write):
    text = "station,time,wd,wd_qc_agg,period,ratio\n,UTC,degrees_true,,s,1\n41001,2031-04-02T00:00:00Z,200,1,8,3\n"
    assert_degrees(load_table(write(text)).frame, [[200]])


def test_a_table_of_coordinates_above_the_record(write):
    text = "latitude,longitude,elevation,zone\n52.5,13.4,38,GMT\n\ntime,wave (°)\n"
    with pytest.warns(UserWarning, match="values above it were left out"):
        assert_degrees(read_angles(write(text + "2031-04-02T00:00,10\n2031-04-02T01:00,20\n")), [[10], [20]])


def test_a_repeated_name_can_be_chosen(write):
    assert_degrees(read_angles(write("Direction,Direction\n100,E\n"), "degrees", "Direction"), [[100]])


def test_an_unmarked_angle_beside_a_marked_one_is_kept(write):
    with pytest.warns(UserWarning, match="only other columns say that they are: 'b'"):
        assert list(read_angles(write("wind (deg),b\n200,12\n"), "degrees")) == ["wind (deg)", "b"]


def test_beside_many_quantities_only_likely_angles_are_kept(write):
    path = write("lat,lon,depth,heading,pitch,swell,x,volt\n40,3,12,200,-20,80,300,12\n")
    with pytest.warns(UserWarning, match="only other columns say that they are: 'pitch', 'swell', 'x'"):
        assert list(load_table(path, "degrees").frame) == ["heading", "pitch", "swell", "x"]


def test_real_stress_azimuths():
    path = real_file("stress_san_andreas.csv")
    assert_degrees(load_table(path, "degrees", "azi").frame, pd.read_csv(path)[["azi"]])
    assert list(load_table(path, "degrees").frame) == ["azi"]


@pytest.mark.parametrize(
    ("header", "calms"),
    [
        ("wd,ws,id", ["wd"]),
        ("wind,wind_speed,wave", ["wind"]),
        ("WD10m,WS10m,WD50m", ["WD10m"]),
        ("Windrichtung,Windgeschwindigkeit,Temp", ["Windrichtung"]),
        ("Dir. du vent,Vit. du vent (km/h),Temp", ["Dir. du vent"]),
        ("direction,F (m/s),temp", ["direction"]),
        ("heading,ground-speed,depth", ["heading"]),
        ("wind direction_degree,wind speed_m/s,temp", ["wind direction_degree"]),
        ("heading,speed,depth", ["heading"]),
        ("wind_dir,current_speed,current_dir", ["current_dir"]),
        ("wind_dir,speed,wave_dir", []),
        ("wave_dir,wind_speed,temp", []),
        ("heading,wind_speed,temp", []),
        ("wind_dir,wind_gust_speed,temp", []),
        ("wind_dir,wind_speed_sd,temp", []),
    ],
)
def test_which_direction_a_speed_belongs_to(write, header, calms):
    path = write(f"{header}\n200,3,210\n40,0,50\n")
    table = load_table(path, "degrees")
    assert table.calms == dict.fromkeys(calms, 1)
    assert list(table.frame.columns[table.frame.isna().any()]) == calms
    assert load_table(path, "degrees", header.split(",")[0]).calms.keys() <= set(calms)
    assert load_table(path, "degrees", keep_calms=True).frame.notna().all(axis=None)


def test_zeros_with_no_plain_speed(write):
    tens = 10 * np.random.default_rng(0).integers(0, 36, 2000)
    read_angles(write(pd.DataFrame({"a": tens}).to_csv(index=False)), "degrees")
    tens[:200] = 0
    path = write(pd.DataFrame({"a": tens}).to_csv(index=False))
    with pytest.warns(UserWarning, match="exactly 0.*calm"):
        read_angles(path, "degrees")
    assert read_angles(path, "degrees", na_values=0)["a"].isna().sum() == (tens == 0).sum()


@pytest.mark.parametrize(
    "points",
    [
        "NO O SSO W",
        "NO O ZZO W",
        "N.O. O. S.S.O. W.",
        "NE E SSE O",
        "NO O SSO V",
        "NØ Ø SSØ V",
        "SV V JJV Z",
        "СВ В ЮЮВ З",
        "Nordost Ost Südsüdost West",
        "nord-est est sud-sud-est ouest",
        "noreste este sursureste oeste",
    ],
)
def test_languages(write, points):
    assert_degrees(as_radians(points.split()), [45, 90, 157.5, 270])
    assert_degrees(read_angles(write("\n".join(["x", *points.split()]))), [[45], [90], [157.5], [270]])


def test_an_o_that_nothing_settles(write):
    path = write("direction\nN\nO\nSO\n")
    with pytest.raises(ValueError, match=r"'O' is 90°.*270°.*language=") as caught:
        read_angles(path)
    assert "missing" not in str(caught.value)
    assert_degrees(read_angles(path, language="de"), [[0], [90], [135]])
    assert_degrees(read_angles(path, language="fr"), [[0], [270], [225]])
    assert_degrees(read_angles(write("wind,wave\nO,W\nN,NO\n")), [[90, 270], [0, 45]])
    with pytest.raises(ValueError, match="not all of one language"):
        as_radians(["E", "W", "O"])
    with pytest.raises(ValueError, match="not an angle in English"):
        as_radians([10, "O"], "degrees")


def test_codes_are_not_compass_points(write):
    assert list(read_angles(write("a,seen,type\nN,NO,O\nE,NO,V\nS,YES,O\n"))) == ["a"]


@given(st.integers(1, 89), st.sampled_from(["{}{}{}", "{} {}° {}", "{}{:02d}.0{}"]))
def test_quadrant_bearings(angle, form):
    cells = [form.format(start, angle, side) for start, side in ("NE", "SE", "SW", "NW")]
    assert_degrees(as_radians(cells), [angle, 180 - angle, 180 + angle, 360 - angle])


@pytest.mark.parametrize(
    "stamp", ["2031-04-01T22:30:00+02:00", "01/02/2031 10:30 PM", "20310401:2230", "1 Apr 2031 22:30:00"]
)
def test_the_time_of_day_is_taken_as_written(write, stamp):
    assert_degrees(read_angles(write(f"animal,seen\nfox,{stamp}\n"), "hours", "seen"), [[337.5]])


def test_a_date_has_no_time_of_day(write):
    for text in ("seen\n2031-04-01\n", "seen\n2031-04-01 00:00\n2031-04-02 00:00\n"):
        with pytest.raises(ValueError, match="is a date"):
            read_angles(write(text), "hours", "seen")


def test_components(write):
    path = write("water_u,water_v,uwnd,vwnd\n1,0,0,-2\n0,0,,1\n")
    table = load_table(path, vectors="towards")
    assert_degrees(table.frame, [[90, 180], [nan, nan]])
    assert table.calms == {"water_u_water_v": 1}
    for text, message in [("u,v\n1,2\n-999,-999\n", "far larger"), ("u (m/s),v (cm/s)\n1,2\n", "different units")]:
        with pytest.raises(ValueError, match=message):
            read_angles(write(text), vectors="from")
    with pytest.warns(UserWarning, match="Left out: 'u10'.*vectors="):
        assert list(read_angles(write("mwd (deg),u10,v10\n200,1,2\n"))) == ["mwd (deg)"]
    with pytest.warns(UserWarning, match="read as two angles"):
        assert list(read_angles(write("u,v\n1,2\n"), "radians")) == ["u", "v"]


@pytest.mark.parametrize("count", ["2.5", "-1", "", "many"])
def test_what_is_no_count(write, count):
    with pytest.raises(ValueError, match=r"'n', row 2.*not a count"):
        read_angles(write(f"a,n\n10,1\n20,{count}\n30,2\n"), "degrees", counts="n")


def test_numbered_bins(write):
    angles = read_angles(write("sector,n\n0,1\n1,0\n2,2\n"), turn=8, counts="n")
    assert_degrees(angles, [[0], [90], [90]])


def test_series(write):
    path = write("bird,leg,time (s),a\nMM,1,0,10\nMM,1,5,20\nb,2,0,30\n")
    angles = read_angles(path, "degrees", "a", series="bird")
    assert (angles.index.names, list(angles.index)) == (["bird", "time (s)"], [("MM", 0), ("MM", 5), ("b", 0)])
    assert angles.attrs == {"time_unit": "s"}
    assert read_angles(path, "degrees", series=["bird", "leg"]).index[2] == ("b/2", 0)
    with pytest.raises(ValueError, match=r"series=.*'nest'"):
        read_angles(path, "degrees", series="nest")
    with pytest.raises(ValueError, match=r"row 2.*no series"):
        read_angles(write("run,a\n1,10\n,20\n"), "degrees", series="run")


def test_real_segments():
    angles = read_angles(real_file("ala2_302K.csv"), "degrees", series="segment")
    assert (list(angles), angles.index.names, angles.index[20]) == (["phi", "psi"], ["segment", "row"], (1, 20))
    assert angles.index.levels[0].dtype == np.int64


def test_fixed_widths(write):
    text = (
        "Winds at 2 masts\n\n"
        "time              Wind Dir   wave  gust\n"
        "                       deg    deg   m/s\n"
        "=======================================\n"
        "2031-04-02 00:00        10             \n"
        "2031-04-02 01:00              200   4.0\n"
        "2031-04-02 02:00       350    210   5.0\n"
    )
    angles = read_angles(write(text))
    assert list(angles) == ["Wind Dir", "wave"]
    assert list(angles.index) == list(pd.date_range("2031-04-02", periods=3, freq="h"))
    assert_degrees(angles, [[10, nan], [nan, 200], [350, 210]])


@pytest.mark.parametrize("text", ["aaa bbb\n100 200\n300\n", "a    b\n10    20\n  300\n40    50\n"])
def test_a_short_line_that_alignment_does_not_explain(write, text):
    with pytest.raises(ValueError, match="line 3 has 1 cells"):
        read_angles(write(text), "degrees")


def test_a_long_legend_under_a_short_table(write):
    legend = "".join(f"x{i}: another quantity, in its units (W/m2)\n" for i in range(12))
    warnings.filterwarnings("ignore", ".*notes were left out")
    angles = read_angles(write(f"a;b\n10;20\n30;40\n\nb: the warmth (°C)\na: the wind (degree)\n{legend}"))
    assert_degrees(angles, [[10], [30]])


def test_beside_a_plain_angle_another_column_is_never_taken_in_silence(write):
    rows = "".join(f"{30 * k},{20 + 7 * k},{350 - 25 * k},{k % 2}\n" for k in range(12))
    path = write("wind_deg,ozone,mast,wind_deg_ok\n" + rows)
    with (
        pytest.warns(UserWarning, match="Left out: 'wind_deg_ok' .a flag of wind_deg"),
        pytest.warns(UserWarning, match="only other columns say that they are: 'ozone', 'mast'"),
    ):
        assert list(read_angles(path, "degrees")) == ["wind_deg", "ozone", "mast"]
    assert list(read_angles(path, "degrees", ["wind_deg", "ozone"])) == ["wind_deg", "ozone"]
