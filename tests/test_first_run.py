"""What a first run compiles, and where."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numba.core import event
from numba.core.dispatcher import Dispatcher

import pymc_torus as tor
from pymc_torus._command import waiting
from pymc_torus._kernels import ahead
from pymc_torus._kernels.density import conditional
from tests import simulate

ANGLES = simulate.with_gaps(RNG := np.random.default_rng(1), simulate.tpn(RNG, 40, 1, 2.0, simulate.corr2(0.6)), 0.1)


def test_what_is_compiled_ahead_has_the_types_that_a_fit_uses():
    tor.check(simulate.fit(tor.build_model(ANGLES), 20, chains=1))
    kernels = [x for x in vars(ahead).values() if isinstance(x, Dispatcher)]
    kernels += [conditional._fill_radii, conditional._fill_missing]
    used = [kernel.signatures for kernel in kernels]
    ahead.compile_ahead()
    assert len(used) == 5
    assert [kernel.signatures for kernel in kernels] == used


@pytest.mark.parametrize(("cores", "compilations", "helpers"), [(2, 0, 0), (2, 3, 1), (1, 3, 0)])
def test_a_second_process_helps_only_a_run_that_compiles(cores, compilations, helpers, monkeypatch, capsys):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(waiting, "usable_cores", lambda: cores)
    monkeypatch.setattr(subprocess, "Popen", lambda *args, **kw: started.append(start(*args, **kw)) or started[-1])
    with waiting.helping_a_first_run():
        for _ in range(compilations):
            with event.trigger_event("numba:compile", data={"dispatcher": ahead.run_sweeps}):
                pass
    assert capsys.readouterr().out.count("being compiled") == bool(compilations)
    assert len(started) == helpers
    assert all(process.poll() is not None for process in started)


def test_the_second_process_imports_no_pymc():
    code = "import sys, pymc_torus._kernels.ahead; sys.exit('pytensor' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.compiled
def test_a_ready_made_fit_compiles_no_c(monkeypatch):
    from pytensor.link.c.cmodule import ModuleCache

    asked = []
    monkeypatch.setattr(ModuleCache, "module_from_key", lambda *args, **kw: asked.append(args) or 1 / 0)
    simulate.fit(tor.build_model(ANGLES), 5, chains=1)
    assert not asked


@pytest.mark.parametrize("zone", [None, "Europe/Rome"])
def test_times_reach_the_result_as_they_do_through_pymc(zone):
    model = tor.build_model(pd.DataFrame(ANGLES, index=pd.date_range("2020", periods=len(ANGLES), freq="h", tz=zone)))
    theirs = pm.sample_prior_predictive(1, model=model, random_seed=1)["observed_data"]["row"]
    ours = simulate.fit(model, 5, chains=1)["observed_data"]["row"]
    assert ours.dtype == theirs.dtype
    assert ours.equals(theirs)
