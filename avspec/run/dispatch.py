"""Runs any spec: a function by the scalar engine, and a matrix by many runs of it."""

from avspec.base.pool import Pool
from avspec.run import engine
from avspec.run.matrix import engine as matrix_engine
from avspec.run.progress import Observer
from avspec.schema.result import ResultDocument
from avspec.schema.spec import Spec


def check(spec: Spec) -> None:
    """Raise the `SpecError` that running this spec would, without sampling."""
    (matrix_engine if spec.data.orbitals else engine).check(spec)


def run(
    spec: Spec, pool: Pool, observer: Observer | None = None, checkpoint: bytes | None = None
) -> ResultDocument:
    """From its start, or from a checkpoint."""
    chosen = matrix_engine if spec.data.orbitals else engine
    result: ResultDocument = chosen.run(spec, pool, observer, checkpoint)
    return result
