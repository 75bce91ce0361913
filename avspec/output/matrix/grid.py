"""The grid of elements in a matrix result's figure."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from avspec.base.arrays import Array
from avspec.output.drawing import BAND, BLUE, GREY, ORANGE
from avspec.output.matrix.layout import Element, Panel, distinct_blocks, panels
from avspec.output.matrix.text import about_blocks
from avspec.physics.conventions import convention
from avspec.schema.result import MatrixResult, Orbital, ResultDocument, Window

# In inches: the least width of a panel, the most height, and the room for the caption and the legend.
_LEAST_WIDTH, _MOST_HEIGHT, _CAPTION_LINE, _LEGEND = 1.7, 2.6, 0.16, 0.35
_ASPECT = 0.72
# In inches: between panels, for their ticks and titles, and below the last row, for its axis.
_GAP_ACROSS, _GAP_DOWN, _FOOT = 0.5, 0.5, 0.2
_LETTERS_TO_AN_INCH = 14
# Of the height of curve and band: from a peak up to its mark.
_LIFT = 0.07
# In widths of the range shown. The mean height of a longer window says nothing of what is in view.
_LONGEST_WINDOW = 2
# The outline keeps an interval in sight that is thinner than a line.
_WINDOW: dict[str, Any] = {"color": ORANGE, "alpha": 0.5, "lw": 0.8}


class Grid(NamedTuple):
    panels: list[Panel]
    rows: int
    columns: int
    caption: list[str]
    width: float
    """Of the figure, in inches, as is the grid's `height`."""
    height: float


def plan_grid(result: ResultDocument, least_width: float) -> Grid:
    assert result.matrix is not None
    matrix = result.matrix.model_dump(exclude={"trace"})
    placed = panels(distinct_blocks(matrix))
    rows, columns = (1 + max(getattr(each, key) for each in placed) for key in ("down", "across"))
    width = max(least_width, _LEAST_WIDTH * columns)
    spec = result.provenance.spec
    # Off the diagonal, this is not the imaginary part of an element.
    of_sigma = "A = i(Σ − Σ†)" + "/2π" * (spec.normalization != "2pi")
    subject = of_sigma if spec.self_energy else convention(spec).spectrum
    text = f"The elements of {subject}: {about_blocks(matrix)}"
    caption = textwrap.wrap(text, int(_LETTERS_TO_AN_INCH * width))
    height = rows * min(_ASPECT * width / columns, _MOST_HEIGHT)
    return Grid(placed, rows, columns, caption, width, height + _head(caption) + _FOOT)


def _head(caption: Sequence[str]) -> float:
    return _CAPTION_LINE * len(caption) + _LEGEND


def draw_grid(area: Axes, result: ResultDocument, grid: Grid, limits: tuple[float, float]) -> None:
    """The panels are insets, placed by hand: a constrained layout takes many seconds for a hundred."""
    assert result.matrix is not None
    area.set_axis_off()
    area.text(0, 1, "\n".join(grid.caption), va="top", size=8.5, parse_math=False, in_layout=False)
    gap_across, gap_down = _GAP_ACROSS / grid.width, _GAP_DOWN / grid.height
    top = 1 - _head(grid.caption) / grid.height
    across, down = (1 + gap_across) / grid.columns, (top - _FOOT / grid.height) / grid.rows
    places = {(panel.down, panel.across) for panel in grid.panels}
    windows = [each for each in result.windows if each.matrix and _is_shown(each, limits)]
    for panel in grid.panels:
        corner = (panel.across * across, top - (panel.down + 1) * down + gap_down / 2)
        axes = area.inset_axes((*corner, across - gap_across, down - gap_down))
        axes.set_in_layout(False)
        _draw_element(axes, result.omega, result.matrix, panel.element, windows, limits)
        axes.set_title(panel.title, loc="left", y=1, fontsize=9, pad=3)
        if (panel.down + 1, panel.across) not in places:
            axes.set_xlabel("ω", fontsize=9, labelpad=0)
    keys = [
        Line2D([], [], color=BLUE, label="curve"),
        Patch(label="95% band of the average over a box", **BAND),
        Line2D([], [], color="black", marker="v", ls="", ms=5, label="established peak"),
        *[Patch(label="95% interval of the mean height in a window", **_WINDOW)] * bool(windows),
    ]
    below = 1 - _CAPTION_LINE * len(grid.caption) / grid.height
    legend = area.legend(
        handles=keys, ncols=len(keys), loc="upper left", bbox_to_anchor=(0, below), fontsize=8, frameon=False
    )
    legend.set_in_layout(False)


def _is_shown(window: Window, limits: tuple[float, float]) -> bool:
    short = window.to - window.from_ <= _LONGEST_WINDOW * (limits[1] - limits[0])
    return short and window.from_ < limits[1] and window.to > limits[0]


def _draw_element(
    axes: Axes,
    omega: Array,
    matrix: MatrixResult,
    element: Element,
    windows: Sequence[Window],
    limits: tuple[float, float],
) -> None:
    place = element.row, element.column
    # Only what is in view may set the heights.
    shown = np.unique(omega.clip(*limits))
    curve = np.interp(shown, omega, getattr(matrix, element.part)[:, *place])
    axes.plot(shown, curve, color=BLUE, lw=1.3, zorder=3)
    for window in windows:
        interval, ends = getattr(window.matrix, element.part), [window.from_, window.to]
        low, high = np.array([interval.low[place], interval.high[place]]) / np.diff(ends)
        axes.fill_between(ends, low, high, zorder=2, **_WINDOW)
    if element.row == element.column:
        _draw_findings(axes, shown, curve, matrix.orbitals[element.row])
        axes.set_ylim(bottom=0)
    else:
        axes.axhline(0, color=GREY, lw=0.6)
    axes.set_xlim(limits)
    axes.tick_params(labelsize=7.5, length=2.5, pad=2)
    axes.locator_params(nbins=4)
    # A common factor would stand where the title is.
    axes.yaxis.set_major_formatter("{x:.3g}")
    axes.spines[["top", "right"]].set_visible(False)


def _draw_findings(axes: Axes, omega: Array, curve: Array, orbital: Orbital) -> None:
    if band := orbital.band:
        low, high = (np.interp(omega, band.omega, end) for end in (band.low, band.high))
        axes.fill_between(omega, low, high, **BAND)
        curve = np.maximum(curve, high)
    places = [each.position for each in orbital.peaks if each.established]
    places = [place for place in places if omega[0] <= place <= omega[-1]]
    axes.plot(places, np.interp(places, omega, curve) + _LIFT * curve.max(), "v", color="black", ms=5)
