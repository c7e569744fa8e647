"""Files that announce their format. The layouts are the publishers'; the values are made up."""

import io
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pymc_torus._data.read import load_table, read_angles
from tests.data.angles import assert_degrees

nan = np.nan
CASES = Path(__file__).with_name("cases")
XVG = '# "Unclosed (a quotation)\n@    title "{}"\n@    xaxis  label "{}"\n@    yaxis  label "{}"\n@TYPE xy\n'
COLVAR = "#! FIELDS time d phi\n#! SET min_phi {}\n#! SET max_phi {}\n"
TOA5 = '"TOA5","mast","CR1000","1","os","CPU:a.CR1","1","ten"\n"TIMESTAMP","RECORD",'
RULE = "-" * 42 + "\n"
SOUNDING = (
    "<H2>11111 XXX Nowhere Observations at 00Z 02 Apr 2031</H2>\n<PRE>\n"
    f"{RULE}   PRES   HGHT   TEMP   DRCT   SKNT   THTA\n    hPa     m      C     deg   knot     K \n{RULE}"
    " 1000.0     91                            \n"
    "  979.0    288   24.0      0      0  299.0\n"
    "  925.0    780           165      9\n"
    "  100.0  16000  -60.1                411.3\n"
    "</PRE><H3>Station information and sounding indices</H3><PRE>\n"
    "                             Station number: 11111\n"
)
DWD = "STATIONS_ID;MESS_DATUM;  QN;FF_10;DD_10;eor\n" + "".join(
    f"  77;2031040200{minute}0;  3;{cells};eor\n"
    for minute, cells in enumerate(["  2.0; 250", "  0.0;   0", " -999;-999", "  1.0; 990"])
)

# The text, and the degrees of each column.
FILES = {
    "ndbc continuous winds": (
        "#YY  MM DD hh mm WDIR WSPD GDR GST GTIME\n#yr  mo dy hr mn degT m/s degT m/s hhmm\n"
        "2031 04 02 00 10 181  1.0 999 99.0 9999\n2031 04 02 00 00 000  0.0 99  2.1 2218\n",
        {"WDIR": [nan, 181], "GDR": [99, nan]},
    ),
    "ndbc drifter": (
        "#YY  MM DD hhmm LAT LON WDIR WSPD\n#yr mo dy hrmn deg deg degT m/s\n2031 04 02 1205 36.1 -74.2 40 3.0\n",
        {"WDIR": [40]},
    ),
    "ndbc latest": (
        "#STN LAT LON YYYY MM DD hh mm WDIR WSPD MWD\n#text deg deg yr mo day hr mn degT m/s degT\n"
        "41000 33.4 -77.7 2031 04 02 19 40 120 4.0 MM\nABCD1 30.1 -80.2 2031 04 02 19 50 MM MM 80\n",
        {"WDIR": [120, nan], "MWD": [nan, 80]},
    ),
    "ndbc spectral directions": (
        "#YY  MM DD hh mm alpha1_1 (freq_1) alpha1_2 (freq_2) alpha1_3 (freq_3) ... >\n"
        "2031 04 02 01 00 999.0 (0.033) 172.0 (0.038)\n2031 04 02 00 00 20.0 (0.033) 160.0 (0.038)\n",
        {"alpha1_0.033": [20, nan], "alpha1_0.038": [160, 172]},
    ),
    "gmx angle -all": (
        XVG.format("Average Angle: dih", "Time (ps)", "Angle (degrees)") + "0 20 -60 100\n2 25 -70 120\n",
        {"Angle_1": [-60, -70], "Angle_2": [100, 120]},
    ),
    "gmx gangle": (
        XVG.format("Average angle", "Time (ns)", "Angle (degrees)") + '@ s0 legend "a"\n@ s1 legend "b"\n0 20 30\n&\n',
        {"a": [20], "b": [30]},
    ),
    "gmx chi": (XVG.format(r"\xf\f{} ALA2", "Time (ps)", "Degrees") + "0 -60\n1 -70\n", {"angle": [-60, -70]}),
    "gmx chi -rad": (XVG.format("phi", "Time (ps)", "rad") + f"0 {np.pi / 2}\n", {"angle": [90]}),
    "greek axes": (XVG.format("", r"\xf\f{} (deg)", r"\8y\4 (deg)") + "-60 140\n", {"phi": [-60], "psi": [140]}),
    "plumed restarted": (2 * (COLVAR.format("0", "2*pi") + f" 0 0.3 {np.pi}\n"), {"phi": [180, 180]}),
    "plumed in degrees": (COLVAR.format("-180", "180") + " 0 0.3 -60\n", {"phi": [-60]}),
    "plumed hills": (
        "#! FIELDS time phi sigma_phi height biasf\n#! SET multivariate false\n#! SET min_phi -pi\n#! SET max_phi pi\n"
        "1 0 0.35 1.2 6\n",
        {"phi": [0]},
    ),
    "toa5 wind vector": (
        TOA5 + '"AirTC_Avg","BattV","WS_ms_S_WVT","WindDir_D1_WVT","WindDir_SD1_WVT","Vane_Std"\n'
        '"TS","RN","Deg C","Volts","meters/second","Deg","Deg","Deg"\n"","","Avg","Smp","WVc","WVc","WVc","Std"\n'
        '"2031-04-02 00:00:00",0,5,12,3.0,253,12,9\n"2031-04-02 01:00:00",1,5,12,0,0,0,9\n'
        '"2031-04-02 02:00:00",2,5,12,"NAN","NAN",0,9\n"2031-04-02 03:00:00",3,5,12,2,-7999,0,9\n',
        {"WindDir_D1_WVT": [253, nan, nan, nan]},
    ),
    "toa5 unnamed wind vector": (
        TOA5 + '"WS_WVc(1)","WS_WVc(2)","WS_WVc(3)"\n"TS","RN","m/s","m/s","m/s"\n"","","WVc","WVc","WVc"\n'
        '"2031-04-02 00:00:00",0,3.0,253,12\n"2031-04-02 01:00:00",1,0,0,0\n',
        {"WS_WVc(2)": [253, nan]},
    ),
    "knmi hourly": (
        'BRON: "KNMI\n# DD = Windrichting (360=noord, 0=windstil, 990=veranderlijk)\n\n'
        "# STN,YYYYMMDD,   HH,   DD,   FH,   FF,    T\n#\n"
        "  260,20310401,   22,  360,   20,   20,     \n  260,20310401,   23,    0,   10,    0,   50\n"
        "  260,20310401,   24,  990,   10,   10,   50\n  260,20310402,    1,   90,   10,   10,   50\n",
        {"DD": [0, nan, nan, 90]},
    ),
    "knmi daily": ("# STN,YYYYMMDD,DDVEC,FHVEC\n  260,20310401,  229,   63\n", {"DDVEC": [229]}),
    "dwd ten minutes": (DWD, {"DD_10": [250, nan, nan, nan]}),
    "tmy3": (
        '700000,"NOWHERE",XX,-5.0,36.1,-79.9,273\n'
        "Date (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C),Wdir (degrees),Wdir source,Wspd (m/s)\n"
        "01/02/1988,23:00,10.0,200,E,6.2\n01/02/1988,24:00,10.0,0,E,0.0\n01/03/1988,01:00,10.0,-9900,?,1.0\n",
        {"Wdir (degrees)": [200, nan, nan]},
    ),
    "asos": (
        "#DEBUG: Format Typ -> comma\nstation,valid,tmpf,relh,drct,sknt,p01i,peak_wind_drct\n"
        "XXX,2031-04-02 00:53,68.00,50.00,170.00,10.00,T,M\nXXX,2031-04-02 01:53,M,M,0.00,0.00,M,M\n"
        "XXX,2031-04-02 02:53,M,M,M,3.00,M,200\n",
        {"drct": [170, nan, nan]},
    ),
    "lcd": (
        "STATION,DATE,NAME,SOURCE,DailyPeakWindDirection,HourlyWindDirection,HourlyWindSpeed,SOURCE\n"
        + "".join(
            f'1,2031-04-02T0{hour}:51:00,"NOWHERE, XX US",7,{cells},7\n'
            for hour, cells in enumerate([",040,5", ",000,0", ",VRB,3", ",180s,9", "200,,"])
        ),
        {"HourlyWindDirection": [40, nan, nan, nan, nan]},
    ),
    "wyoming": (2 * SOUNDING, {"DRCT": 2 * [nan, nan, 165, nan]}),
}


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("saved", ["as it is", "on Windows"])
def test_formats(write, name, saved):
    text, degrees = FILES[name]
    content = text if saved == "as it is" else text.replace("\n", "\r\n").encode("utf-16")
    angles = load_table(write(content)).frame
    assert list(angles) == list(degrees)
    assert_degrees(angles, pd.DataFrame(degrees))


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("knmi hourly", pd.date_range("2031-04-01 22:00", periods=4, freq="h")),
        ("dwd ten minutes", pd.date_range("2031-04-02", periods=4, freq="10min")),
        ("tmy3", pd.date_range("1988-01-02 23:00", periods=3, freq="h")),
        ("ndbc drifter", [pd.Timestamp("2031-04-02 12:05")]),
    ],
)
def test_times(write, name, times):
    assert list(read_angles(write(FILES[name][0])).index) == list(times)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (XVG.format("Dihedral Distribution: x", "Degrees", "") + "-180 0.01\n-179 0.02\n", "a distribution"),
        (XVG.format("RMSD", "Time (ps)", "RMSD (nm)") + "0 0.1\n1 0.2\n", r"no column of angles.*RMSD \(nm\)"),
        (XVG.format("", "Time (ps)", "Angle") + "0 1.5\n", "does not give the units"),
        (XVG.format("", "Time (ps)", "Degrees") + "0 10\n&\n0 20\n", "several data sets"),
        ("#! FIELDS time d\n0 0.3\n", "no column of angles.*not periodic"),
        (COLVAR.format("-pi", "pi") + "#! SET nbins_phi 50\n0 0 0\n", "grid"),
        (COLVAR.format("-pi", "pi") + "0 0 0\n#! FIELDS time phi d\n1 0 0\n", "columns change on line 5"),
        (COLVAR.format("-pi", "pi") + "0 0 0\n1 0\n2 0 0\n", "line 5 has 2 cells"),
        (COLVAR.format("-pi", "x") + "0 0 0\n", "no period"),
        ("#YY MM DD hh mm OTMP\n#yr mo dy hr mn degC\n2031 04 02 00 00 12.5\n", "no column of angles"),
        (SOUNDING.replace("   165      9", " 165 9"), "do not line up"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_angles(write(text))


DAMAGEABLE = [text for text, _ in FILES.values()] + [
    path.read_text("utf-8") for path in sorted(CASES.iterdir()) if path.suffix != ".nc"
]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=200)
@given(st.sampled_from(DAMAGEABLE), st.floats(0, 1), st.integers(0, 400), st.sampled_from([*' ,"#\n-x', "", "inf"]))
def test_a_damaged_file_gives_angles_or_a_message(write, text, where, lost, put):
    start = int(where * len(text))
    path = write(text[:start] + put + text[start + lost :])
    warnings.simplefilter("ignore", UserWarning)
    try:
        angles = read_angles(path)
    except ValueError as error:
        assert re.fullmatch(rf"{re.escape(str(path))}: .*\.", str(error))
    else:
        assert angles.size and not (angles.abs() > np.pi).any(axis=None)


def test_a_known_format_edited_in_a_spreadsheet(write):
    header, rows = DWD.split("\n", 1)
    text = f"{header.lower()}\n-;-;-;m/s;deg;-\n{rows}Total;;;;250;\n".replace(" ", "\xa0")
    with pytest.warns(UserWarning, match="totals"):
        pd.testing.assert_frame_equal(read_angles(write(text)), read_angles(write(DWD, "clean.txt")))


def test_a_running_simulation(write):
    with pytest.warns(UserWarning, match="last line, 5, is cut short"):
        assert len(read_angles(write(COLVAR.format("-pi", "pi") + "0 0.3 1\n1 0."))) == 1


def test_another_period(write):
    with pytest.warns(UserWarning, match="period of 1"):
        assert_degrees(read_angles(write(COLVAR.format("-0.5", "0.5") + "0 0.3 0.25\n")), [[90]])


def test_a_file_for_each_torsion(write):
    head = XVG.format("", "Time (ps)", "Degrees")
    phi = write(head + "0 -60\n1 -70\n", "phi.xvg")
    angles = read_angles([phi, write(head + "1 140\n", "psi.xvg")])
    assert_degrees(angles, [[-60, nan], [-70, 140]])
    assert angles.attrs == {"time_unit": "ps"}
    with pytest.raises(ValueError, match="no common unit"):
        read_angles([phi, write(head.replace("ps", "ns") + "1 140\n", "psi.xvg")])


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.txt", text)
    return content.getvalue()


def test_zip_files(write):
    assert list(read_angles(write(zipped(Metadaten_Geographie="a;b\n1;2\n", produkt_ff=DWD)))) == ["DD_10"]
    both = write(zipped(north="a\nN\n", south="b\nS\n"))
    assert list(read_angles(both, member="south.txt")) == ["b"]
    for member in (None, "east.txt"):
        with pytest.raises(ValueError, match=r"'north\.txt', 'south\.txt'.*member="):
            read_angles(both, member=member)


TIMES = pd.date_range("2031-04-02", periods=3, freq="h")


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf(tmp_path, engine):
    def variable(values, units, **attrs):
        return ("station", "time"), np.array(values, dtype=float), {"units": units, **attrs}

    dataset = xr.Dataset(
        {
            "D": variable([[10, nan, 0], [350, 0, 20]], "degree", standard_name="wind_from_direction"),
            "F": variable([[1, 1, 0], [1, 1, 1]], "m s-1", standard_name="wind_speed"),
            "S": variable(np.ones((2, 3)), "degree", standard_name="sea_surface_wave_directional_spread"),
            "D_qc": variable(np.ones((2, 3)), "1", standard_name="wind_from_direction status_flag"),
            "T": variable(np.ones((2, 3)), "degree_Celsius"),
            "lat": ("station", [40.0, 41.0], {"units": "degrees_north"}),
        },
        {"time": TIMES, "station": ["a", "b"]},
    )
    packing = {"D": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -32767}}
    dataset.to_netcdf(path := tmp_path / "wind.nc", engine=engine, encoding=packing)
    table = load_table(path)
    assert list(table.frame) == ["D[a]", "D[b]"]
    assert list(table.frame.index) == list(TIMES)
    assert_degrees(table.frame, [[10, 350], [nan, 0], [nan, 20]])
    assert list(load_table(path, columns="D").frame) == ["D[a]", "D[b]"]
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match="not a readable netCDF"):
        read_angles(path)


def test_components_on_a_grid(tmp_path):
    dims = ("time", "latitude", "longitude")
    dataset = xr.Dataset(
        {"u10": (dims, np.ones((3, 1, 2))), "v10": (dims, np.zeros((3, 1, 2)) + np.array([0, 1]))},
        {"time": TIMES, "latitude": [40.0], "longitude": [3.0, 3.25]},
    )
    dataset.to_netcdf(path := tmp_path / "era.nc", engine="h5netcdf")
    assert_degrees(read_angles(path, vectors="from"), 3 * [[270, 225]])


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    frame = pd.DataFrame(
        {"wind (deg)": pd.array([10, None, 350], dtype="Int64"), "wave": pd.Categorical(["N", "SW", None]), "ok": True},
        index=TIMES.tz_localize("Etc/GMT-2").rename("time"),
    )
    frame.to_parquet(path := tmp_path / "table.parquet")
    angles = read_angles(path)
    assert list(angles.index) == list(TIMES - pd.Timedelta(hours=2))
    assert_degrees(angles, [[10, 0], [nan, 225], [350, nan]])
    assert_degrees(read_angles(path, columns="time"), [[0], [15], [30]])
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="damaged or cut short"):
        read_angles(path)
