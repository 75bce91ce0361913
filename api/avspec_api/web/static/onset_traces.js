// Onsets in a plot of spectra: δ peaks as stems, the position's interval, and the height that suits the continuum.

import { aboutBeginning, beginnings, isStated } from "./onset.js";
import { PURPLE, axis, largest, line, ribbon } from "./plot.js";

// Room above the tallest stem for its label.
const HEADROOM = 1.18;
// A singular edge stretches the axis to at most so many times the band's highest mean.
const MOST_ABOVE_THE_BAND = 1.6;
// Where there is no band, the curve stands in for it, but for this share of the plot's width about an edge.
const SINGULAR_REACH = 0.015;
// The axis has room for a flat continuum with this share of the δ peaks' weight, so that none looks like none.
const FAINT = 0.05;
// Longer labels would cover the curve on a phone. Pointing at a stem gives all digits, and the interval.
const LABEL_DIGITS = 3;

export const deltaPeaks = (onset) => beginnings(onset).filter(({ weight }) => weight);

/** The height that shows the continuum of a curve with an onset. Next to an onset, the band's top can be huge. */
export function continuumHeight({ omega, spectrum, band, onset }, [low, high]) {
  const weight = deltaPeaks(onset).reduce((sum, peak) => sum + peak.weight.mean, 0);
  const least = (FAINT * weight) / (high - low);
  if (weight && !band) return Math.max(least, largest(spectrum));
  const apart = (at) =>
    beginnings(onset).every(({ position }) => Math.abs(at - position.mean) > SINGULAR_REACH * (high - low));
  const regular = largest(band?.mean ?? spectrum.filter((_, i) => apart(omega[i])));
  const all = largest([...spectrum, ...(band?.high ?? [])]);
  return Math.max(least, largest(weight ? spectrum : []), Math.min(all, MOST_ABOVE_THE_BAND * regular));
}

/** The stems of an onset's δ peaks, for the axis of `addWeightAxis`. `more` goes into each trace. */
export function stems(onset, { color, labelled, prefix = "", ...more }) {
  const peaks = deltaPeaks(onset);
  if (!peaks.length) return [];
  const [x, y] = ["position", "weight"].map((key) => peaks.map((peak) => peak[key].mean));
  const shared = { yaxis: "y3", showlegend: false, ...more };
  const shafts = line(
    "δ peak",
    x.flatMap((at) => [at, at, null]),
    y.flatMap((weight) => [0, weight, null]),
    { color, width: 2.4 },
    { ...shared, hoverinfo: "skip" },
  );
  const heads = {
    ...shared,
    name: "δ weight",
    x,
    y,
    mode: labelled ? "markers+text" : "markers",
    marker: { color, size: 8 },
    text: y.map((weight) => weight.toPrecision(LABEL_DIGITS)),
    // Those of a gap's two sides point away from each other.
    textposition: x.map((at) => (peaks.length < 2 ? "top center" : at < 0 ? "top left" : "top right")),
    hovertext: peaks.map((peak) => prefix + aboutBeginning(peak)),
    hoverinfo: "text",
  };
  return [shafts, heads];
}

/** A weight is no height, so stems get their own axis, on the right. */
export function addWeightAxis(layout, onsets) {
  const weights = onsets.flatMap(deltaPeaks).map(({ weight }) => weight.mean);
  if (!weights.length) return;
  const place = { overlaying: "y", side: "right", showgrid: false, tickmode: "auto" };
  layout.yaxis3 = axis("Weight of a δ peak", { ...place, range: [0, HEADROOM * largest(weights) || 1] });
}

/** A strip up to `top` over each position's interval. Its outline shows where it is thinner than a pixel. */
export function positionStrips(onset, top) {
  return beginnings(onset).map(({ position }, opposite) =>
    ribbon(
      isStated(position) ? "Onset, as stated" : "Onset, 95%",
      [position.low, position.high],
      [0, 0],
      [top, top],
      PURPLE,
      {
        line: { color: PURPLE, width: 1.5 },
        opacity: 0.35,
        legendgroup: "onset",
        showlegend: !opposite,
        legendrank: 3,
      },
    ),
  );
}
