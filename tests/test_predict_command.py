"""``pymc-torus predict``, on results of ``fit --out``."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pymc_torus import _provenance
from pymc_torus._circle import shortest_arc
from pymc_torus._command import figures
from pymc_torus._command.main import main
from pymc_torus._command.options import parse
from tests import simulate

RNG = np.random.default_rng(1)
HOURS = pd.date_range("2031", periods=80, freq="h", name="time")
ANGLES = simulate.tpn(RNG, 80, [0, 2], 3.0, simulate.corr2(0.9))
TABLE = pd.DataFrame(np.degrees(ANGLES) % 360, HOURS, ["=wind", "wave"]).round(1)
TABLE.iloc[:3, 0] = np.nan


def fitted(folder, *options):
    TABLE.to_csv(folder / "table.csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "write_figures", lambda *args: None)
        patch.setattr(_provenance, "_models", {})
        short = ["--draws", "100", "--chains", "1", "--seed", "1", "--no-progress", "--out", str(folder / "fit")]
        assert main(["fit", str(folder / "table.csv"), "--units", "degrees", *options, *short]) == 0
    return folder / "fit"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("plain"))


def predicted(capsys, *arguments):
    capsys.readouterr()
    assert main(["predict", *map(str, arguments), "--seed", "1", "--no-progress"]) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_gaps_are_filled_in_the_files_units_and_names_stay_text(result, capsys):
    table = predicted(capsys, result)
    assert list(table.columns) == ["time", "'=wind", "'=wind_low", "'=wind_high", "wave", "wave_low", "wave_high"]
    np.testing.assert_allclose(table["'=wind"][3:], TABLE["=wind"][3:] % 360)
    assert list(table["'=wind_low"].notna()) == [True] * 3 + [False] * 77
    width = (table["'=wind_high"] - table["'=wind_low"])[:3] % 360
    assert ((np.degrees(ANGLES[:3, 0]) - table["'=wind_low"][:3] + 10) % 360 < width + 20).all()
    assert (width < 60).all()  # alone, this angle's interval is about 75° wide


def test_a_new_file_may_lack_angles_and_have_other_units(result, tmp_path, capsys):
    (tmp_path / "new.csv").write_text("wave (rad)\n1.7\n2.3\n")
    table = predicted(capsys, result, tmp_path / "new.csv")
    np.testing.assert_allclose(table["'=wind"], [-0.27, 0.27], atol=0.12)
    (tmp_path / "other.csv").write_text("swell (deg)\n17\n23\n")
    assert main(["predict", str(result), str(tmp_path / "other.csv")]) == 1
    assert "was fitted to =wind, wave" in capsys.readouterr().err


def test_refusals(result, tmp_path, capsys):
    out = tmp_path / "filled.csv"
    assert main(["predict", str(result), "--out", str(out), "--no-progress"]) == 0
    before = out.read_bytes()
    assert main(["predict", str(result), "--out", str(out)]) == 1
    assert out.read_bytes() == before
    assert main(["predict", str(result), "--steps", "3"]) == 1
    assert "Fit it with --serial" in capsys.readouterr().err


@pytest.mark.slow
def test_a_forecast_goes_on_from_the_last_hour(tmp_path, capsys):
    table = predicted(capsys, fitted(tmp_path, "--serial"), "--steps", 3)
    assert list(pd.to_datetime(table["time"])) == list(HOURS.shift(3)[-3:])
    np.testing.assert_allclose(table["wave"], np.degrees(2), atol=25)


@pytest.mark.slow
def test_a_mixture_classifies(tmp_path, capsys):
    result = fitted(tmp_path, "--components", "2", "--axial", "wave")
    table, saved = predicted(capsys, result), pd.read_csv(result / "components.csv")
    assert list(table["component"]) == list(saved["component"])
    np.testing.assert_allclose(table.filter(like="p_").sum(axis=1), 1, atol=1e-3)
    np.testing.assert_allclose(table["wave"], TABLE["wave"] % 180, atol=1e-5)


@given(st.floats(-4, 4))
def test_the_shortest_arc_turns_with_the_draws(turn):
    draws = np.linspace(-1, 1, 201)[:, None] ** 3
    ends = simulate.wrap(shortest_arc(draws + turn, 0.5)[:, 0] - turn)
    np.testing.assert_allclose(ends, [-0.125, 0.125], atol=1e-9)


def test_axial_takes_names_or_leaves_the_file(tmp_path):
    file = tmp_path / "strikes.csv"
    file.touch()
    for words, axial in [([file, "--axial"], True), (["--axial", file], True), (["--axial", "a,b", file], ["a", "b"])]:
        args = parse(["fit", *map(str, words)])
        assert (args.files, args.axial) == ([str(file)], axial)


@pytest.mark.parametrize("words", [["--help"], ["fit", "no-such-file.csv"], ["fit", "--components", "0"]])
def test_options_and_file_names_are_checked_before_numpy_is_imported(words):
    script = "import atexit, runpy, sys; atexit.register(lambda: print('numpy' in sys.modules))\n"
    script += "runpy.run_module('pymc_torus', run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "False"
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("terminal", [False, True])
def test_only_a_terminal_gets_a_progress_bar(terminal, result, monkeypatch):
    def impute(idata, progressbar, **options):
        assert progressbar == terminal
        raise KeyboardInterrupt

    monkeypatch.setattr("pymc_torus._command.predict.impute", impute)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    assert main(["predict", str(result)]) == 130
