from pathlib import Path

import pytest

from tests.readers.samples import ERRORS, TAU, green_tau, text


@pytest.fixture(autouse=True)
def kept(tmp_path, monkeypatch):
    """Works in a folder with three data files, and lists the members that are kept for resuming."""
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    for k in range(3):
        Path(f"k{k}.dat").write_text(text(TAU, green_tau(shift=k / 4), 30 * ERRORS))
    return lambda: sorted((tmp_path / "state").rglob("*.member"))
