"""The panels that show how a result came about: its fit, its sampling and its grids."""

import numpy as np
from matplotlib.axes import Axes

from avspec.base.arrays import Array
from avspec.kernels import kernel_named
from avspec.output.drawing import BLUE, GREY, ORANGE, STYLES, finish
from avspec.output.onset_marks import draw_arrow
from avspec.output.spectrum_panel import curve_label, shown_height, spectrum_label
from avspec.schema.onset import OnsetFit
from avspec.schema.result import Histogram, ResultDocument, Rung

# Of the curve's height. Low enough for the Monte Carlo error of a long run; the room above is the legend's.
_LOG_RANGE = (1e-6, 1e3)


def draw_residuals(axes: Axes, result: ResultDocument) -> None:
    fit, axis = result.fit, kernel_named(result.provenance.spec.kernel).axis
    axes.axhspan(-2, 2, color="0.92", lw=0)
    axes.axhline(0, color=GREY, lw=0.6)
    size, many = (3 if fit.axis.size < 300 else 1.5), fit.axis.size > 3000
    for residuals, colour, marker, label in (
        (fit.residuals, BLUE, "o", "real part"),
        (fit.imag_residuals, ORANGE, "^", "imaginary part"),
    ):
        if residuals is not None:
            axes.plot(fit.axis, residuals, marker, color=colour, ms=size, label=label, rasterized=many)
    if axis.domain == "matsubara" and fit.axis.min() > 0 and fit.axis.max() > 300 * fit.axis.min():
        axes.set_xscale("log")
    finish(
        axes,
        "Residuals",
        axis.symbol,
        "(data − fit) / error" + "\nof the trace" * bool(result.matrix),
        legend=False,
    )
    if fit.imag_residuals is not None:
        axes.legend(
            fontsize=8, frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0
        )


def _histogram(axes: Axes, histogram: Histogram, label: str, colour: str, dashes: str) -> None:
    axes.stairs(histogram.density, histogram.edges, color=colour, ls=dashes, lw=1.2, label=label)


def draw_chi(axes: Axes, result: ResultDocument) -> None:
    own = result.chi2.histogram
    axes.stairs(own.density, own.edges, color=BLUE, alpha=0.3, fill=True, label="result")
    for number, rung in enumerate(result.ladder):
        _histogram(axes, rung.chi2.histogram, f"N = {rung.points}", *STYLES[number % len(STYLES)])
    axes.axvline(np.sqrt(result.chi2.nnls), color="black", lw=1, label="best fit")
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=5)
    left, right = axes.get_xlim()
    axes.set_xlim(left, right + 0.25 * (right - left))
    title = f"χ of the sampled spectra (√{result.chi2.points} = {np.sqrt(result.chi2.points):.1f})"
    finish(axes, title, "χ", "density")


def _continuum(rung: Rung, fit: OnsetFit | None) -> tuple[Array, Array]:
    """A grid holds a δ peak as a few very tall points, and has none in a gap, where the line must be zero."""
    if fit is None:
        return rung.omega, rung.spectrum
    kept = ~fit.in_a_peak(rung.omega)
    borders = sorted(position for position, _ in fit.found.borders)
    places = np.searchsorted(rung.omega[kept], borders)
    return np.insert(rung.omega[kept], places, borders), np.insert(rung.spectrum[kept], places, 0)


def draw_ladder(axes: Axes, result: ResultDocument, limits: tuple[float, float]) -> None:
    fit, highest = result.provenance.spec.onset_fit, 0.0
    for number, rung in enumerate(result.ladder):
        omega, spectrum = _continuum(rung, fit)
        highest = max(highest, spectrum.max(initial=0))
        colour, dashes = STYLES[number % len(STYLES)]
        label = f"N = {rung.points}" + ("" if rung.converged else " (short run)")
        axes.plot(omega, spectrum, color=colour, ls=dashes, lw=1.1, label=label)
    # A grid that is too coarse has spikes, which would dwarf the rest.
    top = min(highest, 2.5 * result.spectrum.max())
    if result.onset:
        top = shown_height(result, limits)
        weights = {each.position.mean: each.weight.mean for each in result.onset.beginnings if each.weight}
        for position, weight in weights.items():
            draw_arrow(axes, position, weight / (max(weights.values()) or 1), top, "black")
    axes.set(xlim=limits, ylim=(0, 1.05 * top or 1))
    finish(axes, "The plain average for each N", "ω", spectrum_label(result))


def draw_sampling(axes: Axes, result: ResultDocument, limits: tuple[float, float]) -> None:
    """The Monte Carlo error is a line of its own, so that nobody takes it for an error bar."""
    for values, colour, dashes, label in (
        (result.spectrum, BLUE, "-", curve_label(result)),
        (result.default_model, GREY, "--", "default model"),
        (result.mc_error, ORANGE, "-.", "Monte Carlo error (run time; no error bar)"),
    ):
        axes.plot(result.omega, values, color=colour, ls=dashes, lw=1.1, label=label)
    # The limits come first, since a curve of zeros would leave the logarithmic scale without any.
    axes.set(xlim=limits, ylim=np.multiply(_LOG_RANGE, result.spectrum.max() or 1))
    axes.set_yscale("log")
    axes.minorticks_off()
    symbol = spectrum_label(result)
    finish(axes, "Default model and Monte Carlo error", "ω", symbol, legend=False)
    axes.legend(fontsize=8, frameon=False, loc="upper left", borderaxespad=0, labelspacing=0.2)
