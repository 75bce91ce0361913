"""The spectra of a scan in one figure: overlaid, or as a colour map such as A(k, ω)."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.batch.table import Results, Table, as_text
from avspec.output.extent import frequency_range
from avspec.output.findings import of_trace
from avspec.physics.conventions import convention
from avspec.schema.spec import Spec

Row = Mapping[str, Any]

MOST_CURVES = 100
MOST_COLUMNS = 1000
MOST_LABELS = 12
MOST_BANDS = 4
MOST_MARKED = 64
SHORTEST_SERIES = 8


class _Curve(NamedTuple):
    omega: Array
    spectrum: Array
    band: Array | None
    """Rows of ω, low and high."""
    peaks: list[float]
    """The positions of those that are established."""

    @classmethod
    def of(cls, result: Mapping[str, Any]) -> "_Curve":
        band = result.get("band")
        return cls(
            np.array(result["omega"]),
            np.array(result["spectrum"]),
            np.array([band["omega"], band["low"], band["high"]]) if band else None,
            [peak["position"] for peak in result.get("peaks") or () if peak["established"]],
        )


def plot_scan(table: Table, results: Results, kind: str = "auto", x: str | None = None) -> Figure:
    """`kind` is overlay, map or auto; `x` names the table's column along a map."""
    rows = table.succeeded()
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
    rows = _thinned(table.succeeded(), MOST_CURVES)
    curves, symbol, span = _curves(rows, results)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(rows)))
    dashes = ("-", "--", "-.") if len(rows) <= MOST_LABELS else ("-",)
    lines = [
        axes.plot(curve.omega, curve.spectrum, color=colour, ls=dashes[index % len(dashes)], lw=1.3)[0]
        for index, (curve, colour) in enumerate(zip(curves, colours, strict=True))
    ]
    banded = len(rows) <= MOST_BANDS and _bands(axes, curves, colours)
    labels = [_label(row, table) for row in _thinned(rows, MOST_LABELS)]
    for text in axes.legend(
        _thinned(lines, MOST_LABELS), labels, fontsize="small", frameon=False
    ).get_texts():
        text.set_parse_math(False)
    axes.set(xlabel="ω", ylabel=symbol, xlim=span, ylim=(0, None))
    if banded:
        return "Shaded: the 95% band of each spectrum's average over its resolution"
    total = len(table.succeeded())
    return f"{len(rows)} of {total} spectra, evenly chosen" if len(rows) < total else ""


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
    if x is not None and not _is_axis(table.succeeded(), x):
        usable = ", ".join(name for name in _settings(table) if _is_axis(table.succeeded(), name)) or "none"
        raise SpecError("x", f"must name a column with a different number for each job; such are: {usable}")
    x = x or next((name for name in _settings(table) if _is_axis(table.succeeded(), name)), None)
    # Jobs without a result leave a gap, unless there are too many jobs to show anyway.
    gaps = len(table.rows) <= MOST_COLUMNS and (x is None or _is_axis(table.rows, x))
    rows = table.rows if gaps else table.succeeded()
    placed = {float(row[x] if x else index): row for index, row in enumerate(rows)}
    positions = _thinned(sorted(placed), MOST_COLUMNS)
    done = [index for index, position in enumerate(positions) if placed[position]["state"] == "succeeded"]
    curves, symbol, span = _curves([placed[positions[index]] for index in done], results)
    omega = np.linspace(*span, 400)
    image = np.full((omega.size, len(positions)), np.nan)
    for index, curve in zip(done, curves, strict=True):
        image[:, index] = np.interp(omega, curve.omega, curve.spectrum, left=0, right=0)
    # On a linear scale one sharp peak would leave everything else black.
    mesh = axes.pcolormesh(
        _edges(np.array(positions)),
        _edges(omega),
        image,
        cmap="magma",
        norm=PowerNorm(0.5, 0),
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
        figure.legend(loc="outside lower right", fontsize="small", frameon=False)
    figure.colorbar(mesh, label=f"{symbol}, on a square-root scale")
    axes.set_xlabel((x or "job of the scan").removeprefix("metadata."), parse_math=False)
    axes.set_ylabel("ω")
    return f"{len(positions)} of {len(placed)} spectra, evenly chosen" if len(positions) < len(placed) else ""


def _curves(rows: Sequence[Row], results: Results) -> tuple[list[_Curve], str, tuple[float, float]]:
    """Each row's curve, what the spectra are called, and the range of ω that holds their weight."""
    curves, symbols, traces = [], set(), False
    ends: list[float] = []
    for result in results([row["job"] for row in rows]):
        curves.append(_Curve.of(result))
        symbol = convention(Spec.model_construct(**result["provenance"]["spec"])).spectrum
        symbols.add(of_trace(symbol, result.get("matrix")))
        traces |= bool(result.get("matrix"))
        ends += frequency_range(curves[-1].omega, curves[-1].spectrum, np.array(result["widths"]))
    mixed = "spectrum, or a matrix's trace" if traces else "spectrum"
    return curves, symbols.pop() if len(symbols) == 1 else mixed, (min(ends), max(ends))


def _settings(table: Table) -> list[str]:
    """The columns that the user set, the data set's bare index last."""
    names = table.columns[: table.columns.index("state")]
    return [*(name for name in names if name not in ("job", "name", "dataset", "seed")), "dataset"]


def _label(row: Row, table: Table) -> str:
    def differs(name: str) -> bool:
        return len({as_text(each[name]) for each in table.succeeded()}) > 1

    named = differs("name")
    varying = [
        name for name in _settings(table)[:-1] if differs(name) and not (named and "metadata." in name)
    ]
    if not (named or varying):
        varying = ["dataset"]
    parts = [as_text(row["name"])] * named + [
        f"{key.removeprefix('metadata.')} = {as_text(row[key])}" for key in varying
    ]
    return " ".join(", ".join(parts).split())[:70]


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e100


def _is_axis(rows: Sequence[Row], name: str) -> bool:
    return all(_number(row.get(name)) for row in rows) and len({float(row[name]) for row in rows}) == len(
        rows
    )


def _edges(centres: Array) -> Array:
    steps = np.diff(centres) if centres.size > 1 else np.ones(1)
    return np.concatenate(
        [centres[:1] - steps[0] / 2, (centres[1:] + centres[:-1]) / 2, centres[-1:] + steps[-1] / 2]
    )


def _thinned(items: Sequence[Any], most: int) -> list[Any]:
    return [items[index] for index in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]
