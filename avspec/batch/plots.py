"""The spectra of a scan in one figure: overlaid, as a colour map such as A(k, ω), or by their onsets."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.batch.dispersion import has_onset, plot_dispersion
from avspec.batch.settings import Row, is_axis, label_of, settings, thinned
from avspec.batch.table import Results, Table
from avspec.output.drawing import SKY
from avspec.output.extent import frequency_range, highest
from avspec.output.findings import beginnings, further_peaks, of_trace
from avspec.output.onset_marks import draw_arrow
from avspec.physics.conventions import convention
from avspec.schema.spec import Spec

MOST_CURVES = 100
MOST_COLUMNS = 1000
MOST_LABELS = 12
MOST_BANDS = 4
MOST_MARKED = 64
SHORTEST_SERIES = 8
# In points²: the dots of the lightest and of the heaviest δ peak on a map.
_DOT_AREAS = (6, 70)
# Room above the highest of the spectra, as a factor.
_HEADROOM = 1.05


class _Curve(NamedTuple):
    omega: Array
    spectrum: Array
    band: Array | None
    """Rows of ω, low and high."""
    peaks: list[float]
    """The positions of those that are established, the onset apart."""
    onset: Mapping[str, Any] | None

    @classmethod
    def of(cls, result: Mapping[str, Any]) -> "_Curve":
        band = result.get("band")
        return cls(
            np.array(result["omega"]),
            np.array(result["spectrum"]),
            np.array([band["omega"], band["low"], band["high"]]) if band else None,
            [peak["position"] for peak in further_peaks(result.get("peaks") or ())],
            result.get("onset"),
        )

    @property
    def deltas(self) -> list[tuple[float, float]]:
        """The position and the weight of each δ peak."""
        ends = beginnings(self.onset)
        return [(each["position"]["mean"], each["weight"]["mean"]) for each in ends if each.get("weight")]

    def height(self, span: tuple[float, float], with_band: bool = False) -> float:
        """The greatest that is worth showing."""
        own = highest(self.omega, self.spectrum, span, self.onset)
        if self.band is None or not with_band:
            return own
        return max(own, highest(self.band[0], self.band[2], span, self.onset))


def plot_scan(table: Table, results: Results, kind: str = "auto", x: str | None = None) -> Figure:
    """`kind` is overlay, map, dispersion or auto; `x` names the table's column along the last two."""
    rows = table.succeeded()
    if kind == "dispersion" or (kind == "auto" and len(table.rows) > 1 and all(map(has_onset, rows))):
        return plot_dispersion(table, x)
    if kind == "auto":
        series = len({row["dataset"] for row in table.rows}) == len(table.rows) >= SHORTEST_SERIES
        kind = "map" if series or x else "overlay"
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    label = _map(figure, axes, table, results, x) if kind == "map" else _overlay(axes, table, results)
    left_out = [f"{len(table.rows) - len(rows)} of {len(table.rows)} jobs have no result"] * (
        rows != table.rows
    )
    axes.set_title("; ".join(filter(None, [label, *left_out])), fontsize="medium", loc="left")
    return figure


def _overlay(axes: Axes, table: Table, results: Results) -> str:
    rows = thinned(table.succeeded(), MOST_CURVES)
    curves, symbol, span = _curves(rows, results)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(rows)))
    dashes = ("-", "--", "-.") if len(rows) <= MOST_LABELS else ("-",)
    lines = [
        axes.plot(curve.omega, curve.spectrum, color=colour, ls=dashes[index % len(dashes)], lw=1.3)[0]
        for index, (curve, colour) in enumerate(zip(curves, colours, strict=True))
    ]
    banded = len(rows) <= MOST_BANDS and _bands(axes, curves, colours)
    labels = [label_of(row, table) for row in thinned(rows, MOST_LABELS)]
    for text in axes.legend(thinned(lines, MOST_LABELS), labels, fontsize="small", frameon=False).get_texts():
        text.set_parse_math(False)
    axes.set(xlabel="ω", ylabel=symbol, xlim=span, ylim=(0, None))
    height = max(curve.height(span, banded) for curve in curves) or 1
    if any(curve.onset for curve in curves):
        axes.set_ylim(0, _HEADROOM * height)
    total = len(table.succeeded())
    remarks = {
        "Shaded: the 95% band of each spectrum's average over its resolution": banded,
        f"{len(rows)} of {total} spectra, evenly chosen": len(rows) < total,
        "Arrows: δ peaks, whose lengths compare their weights": _arrows(axes, curves, colours, height),
    }
    return "\n".join(remark for remark, applies in remarks.items() if applies)


def _arrows(axes: Axes, curves: list[_Curve], colours: Array, height: float) -> bool:
    """Returns whether any of the curves has a δ peak."""
    weights = [weight for curve in curves for _, weight in curve.deltas]
    for curve, colour in zip(curves, colours, strict=True):
        for position, weight in curve.deltas:
            draw_arrow(axes, position, weight / (max(weights) or 1), height, colour)
    return bool(weights)


def _bands(axes: Axes, curves: list[_Curve], colours: Array) -> bool:
    """Returns whether any of the curves has one."""
    for curve, colour in zip(curves, colours, strict=True):
        if curve.band is not None:
            # A band can reach beyond a mesh of the user's, and rise there far above all that is shown.
            omega = np.unique(curve.band[0].clip(curve.omega[0], curve.omega[-1]))
            low, high = (np.interp(omega, curve.band[0], end) for end in curve.band[1:])
            axes.fill_between(omega, low, high, color=colour, alpha=0.2, lw=0)
    return any(curve.band is not None for curve in curves)


def _map(figure: Figure, axes: Axes, table: Table, results: Results, x: str | None) -> str:
    if x is not None and not is_axis(table.succeeded(), x):
        usable = ", ".join(name for name in settings(table) if is_axis(table.succeeded(), name)) or "none"
        raise SpecError("x", f"must name a column with a different number for each job; such are: {usable}")
    x = x or next((name for name in settings(table) if is_axis(table.succeeded(), name)), None)
    # Jobs without a result leave a gap, unless there are too many jobs to show anyway.
    gaps = len(table.rows) <= MOST_COLUMNS and (x is None or is_axis(table.rows, x))
    rows = table.rows if gaps else table.succeeded()
    placed = {float(row[x] if x else index): row for index, row in enumerate(rows)}
    positions = thinned(sorted(placed), MOST_COLUMNS)
    done = [index for index, position in enumerate(positions) if placed[position]["state"] == "succeeded"]
    curves, symbol, span = _curves([placed[positions[index]] for index in done], results)
    omega = np.linspace(*span, 400)
    image = np.full((omega.size, len(positions)), np.nan)
    for index, curve in zip(done, curves, strict=True):
        image[:, index] = np.interp(omega, curve.omega, curve.spectrum, left=0, right=0)
    top = max(curve.height(span) for curve in curves) if any(curve.onset for curve in curves) else None
    # On a linear scale one sharp peak would leave everything else black.
    mesh = axes.pcolormesh(
        _edges(np.array(positions)),
        _edges(omega),
        image,
        cmap="magma",
        norm=PowerNorm(0.5, 0, top),
        rasterized=True,
    )
    peaks = [
        (positions[index], peak)
        for index, curve in zip(done, curves, strict=True)
        for peak in curve.peaks
        if span[0] <= peak <= span[1]
    ]
    if peaks and len(positions) <= MOST_MARKED:
        # White with a dark rim shows on every colour of the map.
        axes.plot(
            *np.transpose(peaks), "v", ms=5, mfc="white", mec="black", mew=0.6, label="established peak"
        )
    _mark_onsets(axes, [positions[index] for index in done], curves)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower right", ncols=3, fontsize="small", frameon=False)
    figure.colorbar(mesh, label=f"{symbol}, on a square-root scale")
    axes.set_xlabel((x or "job of the scan").removeprefix("metadata."), parse_math=False)
    axes.set_ylabel("ω")
    return f"{len(positions)} of {len(placed)} spectra, evenly chosen" if len(positions) < len(placed) else ""


def _mark_onsets(axes: Axes, places: list[float], curves: list[_Curve]) -> None:
    """However many there are, since the colours do not show a δ peak at all."""
    placed = list(zip(places, curves, strict=True))
    # Marks that overlap would be all rim.
    rim = 0.6 * (len(places) <= MOST_MARKED)
    if deltas := [(place, *delta) for place, curve in placed for delta in curve.deltas]:
        x, omega, weights = np.transpose(deltas)
        areas = np.maximum(_DOT_AREAS[1] * weights / (weights.max() or 1), _DOT_AREAS[0])
        axes.scatter(x, omega, areas, SKY, edgecolors="black", lw=rim, label="δ peak, its area by its weight")
    if edges := [
        (place, each["position"]["mean"])
        for place, curve in placed
        for each in beginnings(curve.onset)
        if each.get("exponent")
    ]:
        axes.plot(*np.transpose(edges), "D", color=SKY, ms=4, mec="black", mew=rim, label="edge")


def _curves(rows: Sequence[Row], results: Results) -> tuple[list[_Curve], str, tuple[float, float]]:
    """Each row's curve, what the spectra are called, and the range of ω that holds their weight."""
    curves, symbols, traces = [], set(), False
    ends: list[float] = []
    for result in results([row["job"] for row in rows]):
        curves.append(_Curve.of(result))
        symbol = convention(Spec.model_construct(**result["provenance"]["spec"])).spectrum
        symbols.add(of_trace(symbol, result.get("matrix")))
        traces |= bool(result.get("matrix"))
        ends += frequency_range(
            curves[-1].omega, curves[-1].spectrum, np.array(result["widths"]), curves[-1].onset
        )
    mixed = "spectrum, or a matrix's trace" if traces else "spectrum"
    return curves, symbols.pop() if len(symbols) == 1 else mixed, (min(ends), max(ends))


def _edges(centres: Array) -> Array:
    steps = np.diff(centres) if centres.size > 1 else np.ones(1)
    return np.concatenate(
        [centres[:1] - steps[0] / 2, (centres[1:] + centres[:-1]) / 2, centres[-1:] + steps[-1] / 2]
    )
