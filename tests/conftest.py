"""Fixtures that start real servers. `tests/service/harness.py` has the classes and the quick specs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from tests.service.harness import Postgres, Server


@pytest.fixture(scope="session")
def server(tmp_path_factory: pytest.TempPathFactory) -> Iterator["Server"]:
    """`avspec serve` with two ranks. Tests share it, so each cancels what it leaves running."""
    from tests.service.harness import Server

    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def postgres() -> Iterator["Postgres"]:
    from tests.service.harness import own_postgres, postgres_programs

    pytest.importorskip("psycopg")
    if postgres_programs() is None:
        pytest.skip("PostgreSQL is not installed (Debian: apt-get install postgresql)")
    with own_postgres() as cluster:
        yield cluster
