"""The order of the tests, and fixtures that start real servers from `tests/service/harness.py`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from tests.service.harness import Postgres, Server

# The folders with long files go first, so that the processes of a parallel run end together, on short ones.
FIRST = [Path(__file__).parent / name for name in ("service", "web", "releases", "run", "analysis")]


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    places = {folder: place for place, folder in enumerate(FIRST)}
    items.sort(key=lambda item: places.get(item.path.parent, len(places)))


@pytest.fixture(scope="session", autouse=True)
def one_core() -> Iterator[None]:
    """A run in this process takes one thread unless it names its `workers`. Child processes see all cores.

    Other tests are using the cores, and threads that contend for the GIL make a small run cost more.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("avspec.base.pool.available_cores", lambda: 1)
        yield


@pytest.fixture(scope="session")
def server(tmp_path_factory: pytest.TempPathFactory) -> Iterator["Server"]:
    """`avspec serve` with two ranks. Tests share it, so each cancels what it leaves running."""
    from tests.service.harness import Server

    with Server(tmp_path_factory.mktemp("server"), checkpoint_seconds=1) as running:
        yield running


@pytest.fixture(scope="session")
def postgres() -> Iterator["Postgres"]:
    from tests.service.harness import own_postgres, postgres_programs

    pytest.importorskip("psycopg")
    if postgres_programs() is None:
        pytest.skip("PostgreSQL is not installed (Debian: apt-get install postgresql)")
    with own_postgres() as cluster:
        yield cluster
