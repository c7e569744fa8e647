"""Six analyses from the manuals of other packages, each by one command and in three statements.

docs/validation.md has the sources of the data and of the figures.
"""

import arviz as az
import numpy as np
import pandas as pd
import pytest

import pymc_torus as tor
from pymc_torus._command.main import main
from tests.real_data import real_file

pytestmark = [pytest.mark.slow, pytest.mark.compiled]


def rows(table, quantity):
    return table[table["quantity"] == quantity]


def holds(rows, directions):
    """Whether each 94% interval, in degrees, holds its direction."""
    return ((np.asarray(directions) - rows["low"]) % 360 <= (rows["high"] - rows["low"]) % 360).all()


def largest_r_hat(idata):
    """A mixture's is that of its densities. Components that overlap exchange rows slowly, which changes no answer."""
    if "component" not in idata["posterior"].dims:
        return tor.summary(idata)["r_hat"].max()
    curves = tor.density(idata, np.arange(24), "species", units="hours", draws=1000)
    return float(az.rhat(curves.to_dataset(name="density"))["density"].max())


def motor(idata):
    """bpnreg's mean directions, from a short run."""
    found = rows(tor.describe(idata, "condition"), "mean_direction").set_index("condition")
    assert holds(found.loc[["exp", "semi.imp", "imp"]], np.degrees([0.81, 0.30, 0.59]))


def watson_williams(idata):
    """The test finds 11.0°, with a two-sided p of 0.008."""
    found = rows(tor.contrast(idata, "group"), "mean_direction").iloc[0]
    assert abs(found["mean"]) == pytest.approx(11.0, abs=found["sd"])
    assert 2 * min(found["prob_positive"], 1 - found["prob_positive"]) < 0.05


def pigeons(idata):
    """The data's own lengths. Rayleigh's test gives p = 0.8 for the birds whose olfactory nerves were cut."""
    table = tor.describe(idata, "treatment").set_index("treatment")
    assert holds(rows(table, "resultant_length").loc[["c", "v1", "on"]], [0.75, 0.74, 0.09])
    is_oriented = rows(table, "mean_direction")["note"] == "there is a preferred direction"
    assert is_oriented.to_dict() == {"c": True, "on": False, "v1": True}


def periwinkles(idata):
    """Fisher and Lee's regression has the curve 2.43 + 2 atan(-0.0083 x)."""
    turn = np.diff(np.degrees(2 * np.arctan(-0.0083 * np.array([20, 100]))))
    found = rows(tor.contrast(idata, "distance", at={"distance": [20, 100]}), "mean_direction")
    assert holds(found, turn) and found["high"].item() < 0


def maps(idata):
    """The data's own cells."""
    assert holds(rows(tor.describe(idata, ["maze", "trial_type"]), "mean_direction"), [-4.9, 4.5, -17.6, 37.3])


def kerinci(idata):
    """The R package overlap gives 0.42, from 0.32 to 0.53."""
    found = rows(tor.contrast(idata, "species", at={"species": ["tiger", "macaque"]}), "overlap")
    assert 0.32 < found["mean"].item() < 0.53 and holds(found, [0.42])


ANALYSES = {
    motor: (["phase_deg ~ condition"], {"units": "degrees"}),
    watson_williams: (["angle_deg ~ group"], {"units": "degrees"}),
    pigeons: (["bearing_deg ~ treatment"], {"units": "degrees"}),
    periwinkles: (["direction_deg ~ distance"], {"units": "degrees"}),
    maps: (["error_deg ~ maze * trial_type + learn_centred + (1 | subject)"], {"units": "degrees"}),
    kerinci: (["hour_of_day ~ 1", "weight ~ species"], {"units": "hours", "components": 8}),
}
DRAWS = dict.fromkeys(ANALYSES, 1000) | {kerinci: 3000}  # at the default, that fit warns that it needs more


@pytest.fixture(params=ANALYSES, ids=lambda judge: judge.__name__)
def analysis(request, tmp_path):
    path = real_file(f"{request.param.__name__}.csv")
    if request.param is kerinci:
        pd.read_csv(path).query("zone == 2").to_csv(path := tmp_path / "zone2.csv", index=False)
    return request.param, path, *ANALYSES[request.param]


def test_in_python(analysis):
    judge, path, formulas, options = analysis
    model = tor.build_model(pd.read_csv(path), formula=formulas, **options)
    idata = tor.sample(DRAWS[judge], model=model, cores=1, random_seed=1, progressbar=False)
    assert largest_r_hat(idata) <= 1.01
    judge(idata)


def test_by_the_command(analysis, tmp_path, capsys):
    judge, path, formulas, options = analysis
    flags = [f"--formula={formula}" for formula in formulas] + [f"--{name}={value}" for name, value in options.items()]
    flags += [f"--draws={DRAWS[judge]}", "--seed=1", "--cores=1", "--no-progress"]
    assert main(["fit", str(path), *flags, f"--out={tmp_path / 'out'}"]) == 0
    printed = capsys.readouterr().out
    assert printed.index("Differences by") < printed.index("r_hat")
    assert len(pd.read_csv(tmp_path / "out/contrast.csv")) and list((tmp_path / "out").glob("effects_*.png"))
    idata = tor.load(tmp_path / "out/posterior.nc")
    assert largest_r_hat(idata) <= 1.01
    judge(idata)
