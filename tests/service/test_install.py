"""`avspec demo` outside the checkout. The dependencies are borrowed from the tests' own environment."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.service.harness import clean_environment

ROOT = Path(__file__).parents[2]
PARTS = ("avspec", "api", "cli", "migrations", "service", "worker")


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_an_installed_copy(origin, tmp_path):
    source, home = tmp_path / "source", tmp_path / "venv"
    for part in PARTS:
        shutil.copytree(ROOT / part, source / part, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if origin == "wheel":
        subprocess.run(
            [*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, source], check=True
        )
        (package,) = tmp_path.glob("*.whl")
    else:
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for words in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "Snapshot"]):
            subprocess.run([*git, *words], check=True)
        package = f"git+{source.as_uri()}"

    venv.create(home, symlinks=True)
    site = next(home.glob("lib/python*/site-packages"))
    # A plain path, so the .pth files in it, which point at the checkout, are not followed.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = ["install", "--no-deps", "--no-build-isolation", "--ignore-installed", package]
    subprocess.run([home / "bin/python", *pip[1:], *install], check=True, cwd=tmp_path)
    shutil.rmtree(source)
    assert (site / "avspec_migrations/versions").is_dir()

    environment = clean_environment(tmp_path) | {"PYTHONPATH": "", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    demo = subprocess.run(
        [home / "bin/avspec", "demo"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert demo.returncode == 0, demo.stderr
    assert "Verdict" in demo.stdout
    assert (tmp_path / "avspec-demo.png").read_bytes().startswith(b"\x89PNG")
