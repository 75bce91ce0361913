"""An onset on any axes that have ω to the right: a δ peak as an arrow, an edge as a line."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from avspec.output.drawing import GREEN
from avspec.output.findings import beginnings

# As shares of the height shown: the arrow of the heaviest δ peak, and the shortest that is still seen as one.
_LONGEST, _SHORTEST = 0.92, 0.06
# Of the range: a label that is centred on a place so near the frame would cross it.
_AT_THE_FRAME = 0.06
_LABEL: dict[str, Any] = {
    "textcoords": "offset points", "size": 8.5, "in_layout": False, "zorder": 6,
    "bbox": {"color": "white", "alpha": 0.8, "pad": 1},
}  # fmt: skip


def draw_arrow(
    axes: Axes, position: float, share: float, height: float, colour: Any, label: str | None = None
) -> float:
    """`share` is of the heaviest weight drawn, and `height` is that shown. Returns the height of the tip."""
    tip = height * max(_LONGEST * share, _SHORTEST)
    axes.plot(
        [position] * 2, [0, tip], "-^", color=colour, lw=1.8, markevery=[1], ms=7, zorder=4.5, label=label
    )
    return tip


def draw_onset(axes: Axes, onset: Mapping[str, Any], limits: tuple[float, float], height: float) -> None:
    """With the interval of each position, and the weight or the exponent written beside it."""
    ends = beginnings(onset)
    found = [each["position"] for each in ends if each["position"]["low"] < each["position"]["high"]]
    for index, interval in enumerate(found):
        label = None if index else "95% interval of the onset's position"
        axes.axvspan(interval["low"], interval["high"], color=GREEN, alpha=0.18, lw=0, label=label)
    for index, each in enumerate(ends):
        position = each["position"]["mean"]
        if weight := each.get("weight"):
            share = weight["mean"] / (max(other["weight"]["mean"] for other in ends) or 1)
            label = None if index else "δ peak; its length shows its weight, not a height"
            tip = draw_arrow(axes, position, share, height, GREEN, label)
            side = "left" if position - limits[0] < _AT_THE_FRAME * (limits[1] - limits[0]) else "center"
            axes.annotate(f"weight {weight['mean']:.3g}", (position, tip), (0, 7), ha=side, **_LABEL)
        else:
            axes.axvline(
                position, ls="--", color=GREEN, lw=1, label=None if index else "edge with exponent p"
            )
            # The lower edge of a gap has its spectrum to the left.
            upper = position >= max(0, *(other["position"]["mean"] for other in ends))
            offset, side = ((14, 0), "left") if upper else ((-14, 0), "right")
            axes.annotate(
                f"p = {each['exponent']['mean']:z.2g}", (position, height), offset, ha=side, **_LABEL
            )
