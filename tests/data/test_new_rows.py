"""The command reads a history as it read the fitted file, and forecasts the series that is asked for."""

import io
import warnings

import pandas as pd
import pytest

from pymc_torus._command import figures
from pymc_torus._command.main import main
from tests.data.test_cases import CASES

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """One fit serves both tests: the two animals, with the day first in their dates."""
    folder = tmp_path_factory.mktemp("animals")
    animals = pd.read_csv(CASES / "two_animals.csv", parse_dates=["timestamp"])
    animals.to_csv(folder / "animals.csv", index=False, date_format="%d/%m/%Y %H:%M")
    short = ["--draws", "10", "--chains", "1", "--seed", "1", "--no-progress", "--out", str(folder / "fit")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "write_figures", lambda *args: None)
        assert main(["fit", str(folder / "animals.csv"), "--serial", "--series", "ID", *short]) == 0
    return folder / "fit"


def predict(*words):
    return main(["predict", *map(str, words), "--steps", "2", "--seed", "1", "--no-progress"])


def printed(capsys):
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_a_history_takes_the_fitted_order_of_day_and_month(result, write, capsys):
    rows = pd.read_csv(CASES / "dayfirst_new.csv").set_axis(["timestamp", "heading (deg)"], axis=1)
    path = write(rows.assign(ID="A").to_csv(index=False))
    assert predict(result, path) == 1
    assert "(--step 1h)" in capsys.readouterr().err
    with warnings.catch_warnings(action="default"):  # that rows were left out
        assert predict(result, path, "--step", "1h") == 0
    assert list(printed(capsys).timestamp) == ["2022-04-02 02:00:00", "2022-04-02 03:00:00"]


@pytest.mark.parametrize(("flags", "animals"), [(["--series", "A"], "AA"), ([], "AABB")])
def test_each_animal_has_its_own_forecast(result, capsys, flags, animals):
    assert predict(result, *flags) == 0
    rows = printed(capsys)
    assert list(rows.ID) == list(animals)
    assert rows["heading (deg)"][0] == pytest.approx(254, abs=40)  # B heads for about 43°
