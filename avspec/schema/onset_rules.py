"""What an onset cannot be combined with. The constraints take a fit, and are tested later."""

from avspec.base.errors import SpecError
from avspec.kernels import kernel_named
from avspec.schema.spec_keys import SpecKeys

# At −1 the weight diverges, and beyond the upper end nothing is left of an edge that data could place.
_EXPONENTS = (-1, 5)
OWN_GRID = "cannot be given with an onset, since the grid must begin where the fit puts that; leave one out"


def check_onset(spec: SpecKeys) -> None:
    if (onset := spec.onset) is None:
        return
    kernel, peak, position, exponent = (
        kernel_named(spec.kernel),
        onset.kind == "peak",
        onset.position,
        onset.exponent,
    )
    refusals = [
        (spec.data.orbitals, "onset", "applies to single functions; give the diagonal elements one by one"),
        (
            spec.custom_kernel,
            "onset",
            "needs the kernel at any frequency, but a custom one has a fixed grid; leave the onset out",
        ),
        # The grid of a resolved spec comes with its pilot.
        (spec.grid and not spec.pilot, "grid", OWN_GRID),
        (spec.measure, "measure", OWN_GRID),
        (
            peak and spec.self_energy,
            "onset",
            "cannot be a δ peak in a self-energy, since Σ(ω) on a mesh would lose it; use edge, or none",
        ),
        (peak and exponent is not None, "onset.exponent", "belongs to an edge; leave it out for a δ peak"),
        (
            exponent is not None and not _EXPONENTS[0] < exponent <= _EXPONENTS[1],
            "onset.exponent",
            f"must be above {_EXPONENTS[0]}, where the weight diverges, and at most {_EXPONENTS[1]}",
        ),
        (
            onset.monotonic and (exponent or 0) > 0,
            "onset.exponent",
            "is positive, so the continuum rises and is not monotonic; leave one of the two out",
        ),
        (
            (position or 0) < 0 and (spec.symmetric or not kernel.whole_axis),
            "onset.position",
            "must not be negative, since this spectrum is given by its half on ω ≥ 0",
        ),
        (
            peak and position == 0 and kernel.statistics == "boson",
            "onset.position",
            "is 0, and a bosonic δ peak there is a constant in the data; give --constant instead",
        ),
    ]
    for refused, field, message in refusals:
        if refused:
            raise SpecError(field, message)
