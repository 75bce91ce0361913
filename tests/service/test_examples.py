"""The examples that talk to a server."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.service.harness import write_green_function

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(server, token: str, *command) -> subprocess.CompletedProcess:
    environment = server.environment | {"AVSPEC_URL": server.url, "AVSPEC_TOKEN": token, "NO_PROXY": "*"}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.slow
def test_the_qmc_simulation_agrees_with_its_exact_answer(server):
    simulation = run(server, server.add_user(), sys.executable, EXAMPLES / "qmc_oscillator.py")
    assert simulation.returncode == 0, simulation.stderr
    _, _, weight, _, _, exact = np.loadtxt(simulation.stdout.splitlines()[2:]).T
    # The bins fix the weight to 0.3%; the bound is five times that.
    assert weight == pytest.approx(exact, abs=0.015 * exact.sum())


@pytest.mark.skipif(shutil.which("curl") is None, reason="needs curl")
def test_the_curl_script_submits_once_however_often_it_runs(server, tmp_path):
    data, spectrum = write_green_function(tmp_path / "G tau.dat"), tmp_path / "A.dat"
    script, token = ["sh", EXAMPLES / "submit_with_curl.sh", data, spectrum], server.add_user()
    fields = ["kernel=fermion_tau", "beta=5", "points=32", "steps=50"]
    first, second = (run(server, token, *script, *fields) for _ in range(2))
    assert (first.returncode, first.stdout) == (0, second.stdout), first.stderr
    columns = np.loadtxt(spectrum)
    assert columns[:, 1] @ columns[:, 3] == pytest.approx(1, abs=0.01)
    refused = run(server, token, *script, "kernel=fermion_tau", "beta=-5")
    assert (refused.returncode, '"field":"beta"' in refused.stderr) == (2, True)
