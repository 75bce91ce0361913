"""How a file would be read, for `avspec inspect` and the web form."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from avspec.base.errors import SpecError
from avspec.readers.formats.source import Source
from avspec.readers.pipeline import build_specs
from avspec.readers.series import Candidate, Findings, Series
from avspec.readers.settings import parse_settings
from avspec.schema.document import Document, Note, Vector

PREVIEW_POINTS = 2_000


class Preview(Document):
    """The data as they were read, with bins averaged and a long axis thinned for plotting."""

    axis: Vector
    values: Vector | None = None
    imag: Vector | None = None
    errors: Vector | None = None


class Problem(Document):
    """Why the file cannot be run as it is, and the option that would help."""

    field: str
    message: str


class Inspection(Document):
    """What reading found out. Where there is a `problem`, the keys that it did not get to are unset."""

    format: str | None = None
    kernel: str | None = None
    beta: float | None = None
    columns: str | None = Field(None, description="As the option `columns` would give them")
    sign: int = Field(1, description="−1 if the data were multiplied by that")
    points: int | None = None
    orbitals: int | None = Field(None, description="The d of a matrix; `data` is the mean of its diagonal")
    bins: int | None = None
    uncertainty: str | None = Field(None, description="errors, covariance or bins")
    datasets: list[str] = Field([])
    blocks: list[str] = Field([])
    block: str | None = Field(None, description="The one that `data` shows")
    candidates: list[Candidate] = Field([])
    suggested: dict[str, str] = Field({}, description="Likely values of options that the user must confirm")
    notes: list[Note] = Field([])
    data: Preview | None = None
    problem: Problem | None = None


def inspect(source: Source, options: Mapping[str, str], files: Mapping[str, Source]) -> Inspection:
    """Read a file as `read_specs` does, but report what stops it under `problem` instead of raising."""
    findings, problem = Findings(), None
    try:
        build_specs(source, parse_settings(options, files), findings)
    except SpecError as error:
        problem = Problem(field=error.field, message=error.message)
    series = findings.series
    kinds = [] if series is None else list(series.arrays(("bins", "covariance", "errors", "imag_errors")))
    return Inspection(
        format=findings.format,
        kernel=findings.kernel,
        beta=findings.beta,
        columns=findings.columns,
        sign=findings.sign,
        points=None if series is None else series.axis.size,
        orbitals=findings.orbitals,
        bins=None if series is None or series.bins is None else len(series.bins),
        uncertainty=kinds[0].removeprefix("imag_") if kinds else None,
        datasets=findings.datasets,
        blocks=findings.blocks,
        block=None if series is None else series.name,
        candidates=findings.candidates,
        suggested=findings.suggested,
        notes=findings.notes,
        data=None if series is None else _preview(series),
        problem=problem,
    )


def _preview(series: Series) -> Preview | None:
    size = series.axis.size
    # The first points in full, since that is where Matsubara data vary.
    spread = np.linspace(0, size - 1, min(size, PREVIEW_POINTS * 3 // 4)).round().astype(np.intp)
    shown = np.union1d(np.arange(min(size, PREVIEW_POINTS // 4)), spread)
    sigma = series.sigma()
    whole = (series.axis, *series.means(), sigma if sigma.any() else None)
    axis, values, imag, errors = (None if array is None else array[shown] for array in whole)
    if axis is None or not np.isfinite(axis).all():
        return None
    return Preview(axis=axis, values=values, imag=imag, errors=errors)
