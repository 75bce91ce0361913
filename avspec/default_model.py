"""`avspec.fit_default_model`: the paper's practical method, without any sampling."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from avspec.base.errors import SpecError
from avspec.base.threads import one_blas_thread
from avspec.data.problem import finest
from avspec.models.bells import DensityFitter
from avspec.physics.grids import SHAPES
from avspec.schema.density_fits import DensityFits
from avspec.schema.spec import Spec, parse_spec

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class DefaultModelFit(DensityFits):
    """A misfit is the distance between the data and a model's data, over the data's size, not weighted."""

    def plot(self) -> Figure:
        """A matplotlib figure of the misfits and the best models."""
        from avspec.output.density_figure import plot_default_model

        return plot_default_model(self)


def fit_default_model(spec: Spec | Mapping[str, Any]) -> DefaultModelFit:
    """Fit the uniform, Gaussian, exponential and Lorentzian densities to a spec's data."""
    spec = parse_spec(spec)
    if spec.custom_kernel is not None:
        raise SpecError("kernel", "a custom kernel brings its own grid, so there is no default model to fit")
    if spec.data.orbitals:
        raise SpecError("data", "are matrices, which take no default model; give one diagonal element")
    with one_blas_thread():
        fitter = DensityFitter(*finest(spec))
        fits = [fitter.fit(name) for name in SHAPES]
    return DefaultModelFit(best=min(fits, key=lambda fit: fit.misfit).density, densities=fits)
