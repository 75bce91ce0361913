"""The maxima of the curve as the result lists them, with intervals of their positions and weights."""

import numpy as np

from avspec.analysis.curve import Curve
from avspec.analysis.establishing import ESTABLISHING, losses
from avspec.analysis.faint_windows import Sampled
from avspec.analysis.maxima import hills, maxima
from avspec.analysis.onset_curve import first_cell, with_peaks
from avspec.sampler.statistics import INTERVAL_ENDS
from avspec.schema.document import Note
from avspec.schema.onset import Beginning, Onset
from avspec.schema.onset_terms import OnsetKind
from avspec.schema.result import Band, Peak, Window

# In units of the resolution. Each sampled spectrum is smoothed by the sum of these boxes before its top is
# sought. Wider ones would miss the top of a skewed peak, and narrower ones would find only noise.
_BOXES = (0.15, 0.3, 0.45)
# The top is sought within so many resolutions, in this many steps.
_REACH, _STEPS = 3, 81
# A maximum is the onset if it lies within the widest of so many cells about that.
_NEAREST_CELLS = 2


def find_peaks(
    run: Sampled, curve: Curve, band: Band, trusted: bool, onset: Onset | None = None
) -> list[Peak]:
    """By rising frequency. Where the result is not `trusted`, nothing is established."""
    symmetric = run.ensemble.spec.symmetric
    if onset:
        curve = with_peaks(curve, onset, run.problem().likelihood.whole_axis)
    if symmetric:
        # Rounding can put the middle point a hair below zero.
        curve = Curve._make(column[curve.omega >= -1e-9 * curve.widths] for column in curve)
    slightest_first = maxima(curve)
    if onset and onset.weight:
        # A hill that merged with the δ peak would have its top there, so it is the hill that can be spared.
        cell = first_cell(curve, onset.position.mean, run.problem().likelihood.whole_axis)
        slightest_first.sort(key=lambda top: top == cell)
    lost = losses(run.problem(), curve, run.ensemble.total, slightest_first) if trusted else {}
    kept = sorted(top for top, loss in lost.items() if loss is None or loss > ESTABLISHING)
    ranges = hills(curve, sorted(slightest_first)) | hills(curve, kept)
    places = []
    for top in slightest_first:
        position, (start, end) = float(curve.omega[top]), ranges[top]
        if symmetric and top == 0:
            places.append((0.0, -end, end, top))
        elif symmetric:
            start *= start > curve.omega[0]
            places += [(position, start, end, top), (-position, -end, 0 - start, top)]
        else:
            places.append((position, start, end, top))
    places.sort()
    peaks = [
        Peak(
            position=position,
            **_position_interval(run, band, position, start, end),
            height=curve.spectrum[top],
            weight=run.completed(run.sampled_windows([(start, end)]))[0][0],
            established=top in kept,
            delta_chi2=lost.get(top),
        )
        for position, start, end, top in places
    ]
    for each in onset.beginnings if onset else ():
        assert onset is not None
        peaks = _with_the_onset(peaks, curve, each, onset.kind)
    return peaks


def _with_the_onset(peaks: list[Peak], curve: Curve, beginning: Beginning, kind: OnsetKind) -> list[Peak]:
    """A maximum at the onset is the onset itself, and takes its figures."""
    position, weight = beginning.position, beginning.weight
    figures: dict[str, object] = {
        "position": position.mean,
        "position_low": position.low,
        "position_high": position.high,
        "onset": kind,
    }
    if weight:
        figures |= {"height": 0.0, "weight": Window(from_=position.low, to=position.high, **dict(weight))}
    reach = curve.widths[abs(abs(curve.omega) - abs(position.mean)).argsort()[:_NEAREST_CELLS]].max()
    nearest = min(peaks, key=lambda each: abs(each.position - position.mean), default=None)
    return [
        each.model_copy(update=figures)
        if each is nearest and abs(each.position - position.mean) <= reach
        else each
        for each in peaks
    ]


def unsure_opposite(onset: Onset | None, peaks: list[Peak]) -> list[Note]:
    """The fit gives each side of a gap a δ peak, though the user may have meant only the heavier."""
    if not (onset and onset.opposite and onset.opposite.weight):
        return []
    place = onset.opposite.position.mean
    if any(peak.established and peak.position == place for peak in peaks):
        return []
    message = (
        f"The data do not demand a peak on the other side of the gap, at ω = {place:.3g}. Its figures, and "
        "the width of the gap, hold only if you know that there is one."
    )
    return [Note(code="onset_opposite", message=message)]


def _position_interval(
    run: Sampled, band: Band, position: float, start: float, end: float
) -> dict[str, float]:
    """Of where the sampled spectra are highest, between the valleys."""
    resolution = float(np.interp(position, band.omega, band.to - band.from_))
    omega = np.linspace(
        max(start, position - _REACH * resolution), min(end, position + _REACH * resolution), _STEPS
    )
    # A spectrum on the half axis is mirrored, so that a top at zero keeps its height.
    centers = [omega] if run.problem().likelihood.whole_axis else [omega, -omega]
    heights = sum(
        run.ensemble.weights(center - box * resolution / 2, center + box * resolution / 2, peaks=False)
        for box in _BOXES
        for center in centers
    )
    low, high = np.quantile(omega[np.argmax(heights, axis=0)], INTERVAL_ENDS)
    if start == -end and not position:
        low, high = min(low, -high), max(high, -low)
    return {"position_low": min(low, position), "position_high": max(high, position)}
