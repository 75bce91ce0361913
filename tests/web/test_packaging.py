from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_every_template_and_static_file():
    builder = pytest.importorskip("hatchling.builders.wheel").WheelBuilder(str(ROOT))
    shipped = {Path(file.distribution_path) for file in builder.recurse_included_files()}
    folders = [ROOT / "api/avspec_api/web" / name for name in ("static", "templates")]
    needed = {path.relative_to(ROOT / "api") for folder in folders for path in folder.rglob("*.*")}
    assert Path("avspec_api/web/static/pages/job.js") in needed
    assert needed <= shipped
