"""`avspec.solve`: a run on the cores of this process."""

from collections.abc import Mapping
from typing import Any

from avspec.base.errors import SpecError
from avspec.base.pool import ThreadPool
from avspec.result import Result
from avspec.run.dispatch import run
from avspec.run.progress import Observer
from avspec.schema.spec import Spec, parse_spec


def solve(
    spec: Spec | Mapping[str, Any], workers: int | None = None, progress: Observer | None = None
) -> Result:
    """Continue the data of a spec, given as a dict or a `Spec`, to real frequencies.

    `workers` is the number of cores, by default all; the numbers do not depend on it. `progress` is called
    after each round. Bad input raises `SpecError`.
    """
    if workers is not None and workers < 1:
        raise SpecError("workers", "must be at least 1")
    return Result.model_construct(**dict(run(parse_spec(spec), ThreadPool(workers), progress)))
