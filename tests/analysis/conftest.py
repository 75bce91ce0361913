import pytest

import avspec
from tests.problems import insulator_spec


@pytest.fixture(scope="session")
def insulator():
    return avspec.solve(insulator_spec(windows=[[-3, -1.5], [-1.5, -0.3], [-0.3, 0.3], [1, 2], [8, 9]]))
