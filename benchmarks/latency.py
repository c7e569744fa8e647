"""What a user waits for on the buoys: the whole command, cold and warm, Ctrl-C, and the log likelihood."""

import os
import signal
import subprocess
import sys
import tempfile
import time

import common
import numpy as np

import pymc_torus as tor


def main() -> None:
    args = common.parser(__doc__).parse_args()
    angles = tor.datasets.load_gulf_buoys()
    with tempfile.TemporaryDirectory() as empty:
        file = os.path.join(empty, "buoys.csv")
        (np.degrees(angles).round(6) % 360).to_csv(file)
        command = [sys.executable, "-m", "pymc_torus", "fit", file, "--units", "degrees", "--seed", str(args.seed)]
        for label, words in [("--help", ["--help"]), ("mistyped file", ["fit", file + "x"])]:
            start = time.time()
            subprocess.run([*command[:3], *words], capture_output=True)
            print(f"{label}: {time.time() - start:.2f} s")

        caches = os.environ | {"NUMBA_CACHE_DIR": empty, "PYTENSOR_FLAGS": f"base_compiledir={empty}"}
        for label, family, repeats in [("first run", "tpn", 1), ("warm", "tpn", 5), ("warm", "ctpn", 5)]:
            seconds = []
            for _ in range(repeats):
                start = time.time()
                subprocess.run([*command, "--family", family], env=caches, check=True, capture_output=True)
                seconds.append(time.time() - start)
            print(f"{label}, {family}: median {np.median(seconds):.1f} s, {min(seconds):.1f} to {max(seconds):.1f}")

        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "start_new_session": True}
        listen = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
        with subprocess.Popen([*command, "--draws", "100000"], env=caches, **quiet, **listen) as process:
            time.sleep(10)
            os.killpg(process.pid, signal.SIGINT)
            start = time.time()
        print(f"exit after Ctrl-C: {time.time() - start:.1f} s")

    idata = tor.sample(model=tor.build_model(angles, "ctpn"), random_seed=args.seed, progressbar=False)
    tor.compute_log_likelihood(idata.isel(draw=[0]), progressbar=False)
    start = time.time()
    tor.compute_log_likelihood(idata, progressbar=False)
    print(f"log likelihood of 4,000 draws: {time.time() - start:.1f} s")


if __name__ == "__main__":
    main()
