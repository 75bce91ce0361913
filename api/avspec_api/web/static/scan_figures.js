// Many spectra in one figure. A curve has `omega`, `spectrum` and a `label`; on a map also a `position`.

import { aboutBeginning } from "./onset.js";
import { addWeightAxis, continuumHeight, deltaPeaks, stems } from "./onset_traces.js";
import { BLACK, axis, draw, largest, line, lineStyle, plain, ribbon, visibleRange } from "./plot.js";

const MOST_STYLES = 12;
// Beyond so many curves, the labels of their δ peaks would cover each other.
const MOST_LABELLED = 2;
// Above the highest curve, as Plotly leaves it where it sets the range itself.
const HEADROOM = 1.06;
const MAP_ROWS = 400;
// Stops of viridis, whose lightness rises steadily.
const RAMP = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [200, 224, 32],
];

export function evenlyChosen(items, most) {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, i) => items[Math.round((i * (items.length - 1)) / (most - 1))]);
}

function shade(share) {
  const place = share * (RAMP.length - 1);
  const stop = Math.min(Math.floor(place), RAMP.length - 2);
  return `rgb(${RAMP[stop].map((value, i) => Math.round(value + (place - stop) * (RAMP[stop + 1][i] - value)))})`;
}

export function drawOverlay(id, curves, quantity, withBands = false) {
  const named = evenlyChosen(curves, MOST_STYLES);
  const style = (i) =>
    named === curves ? lineStyle(i) : { color: shade(i / (curves.length - 1)), width: 1.3 };
  const lines = curves.map((curve, i) =>
    line(plain(curve.label), curve.omega, curve.spectrum, style(i), {
      showlegend: named.includes(curve),
      legendgroup: `${i}`,
    }),
  );
  const bands = curves.flatMap(({ band }, i) =>
    withBands && band
      ? ribbon("95% band", band.omega, band.low, band.high, style(i).color, {
          opacity: 0.16,
          showlegend: false,
          legendgroup: `${i}`,
        })
      : [],
  );
  const peaks = curves.flatMap(({ onset, label }, i) =>
    stems(onset, {
      color: style(i).color,
      labelled: curves.length <= MOST_LABELLED,
      prefix: `${plain(label)}<br>`,
      legendgroup: `${i}`,
    }),
  );
  const [range, onsets] = [visibleRange(curves), curves.map(({ onset }) => onset)];
  const top = onsets.some(Boolean) && largest(curves.map((curve) => heightOf(curve, range, withBands)));
  const layout = {
    uirevision: "overlay",
    showlegend: true,
    xaxis: axis("ω", { range }),
    yaxis: axis(quantity, top ? { range: [0, HEADROOM * top] } : { rangemode: "tozero" }),
  };
  addWeightAxis(layout, onsets);
  return draw(id, [...bands, ...lines, ...peaks], layout);
}

function heightOf(curve, range, withBand) {
  if (curve.onset) return continuumHeight(curve, range);
  return largest([...curve.spectrum, ...((withBand && curve.band?.high) || [])]);
}

/** The colours are the continuum's, so δ peaks are laid over them. */
function deltaMarks(curves) {
  const peaks = curves.flatMap((curve) =>
    deltaPeaks(curve.onset).map((peak) => ({ ...peak, place: curve.position })),
  );
  const marks = {
    name: "δ peak",
    x: peaks.map(({ place }) => place),
    y: peaks.map(({ position }) => position.mean),
    text: peaks.map(aboutBeginning),
    hoverinfo: "text",
    mode: "markers",
    marker: { color: "white", size: 8, line: { color: BLACK, width: 1 } },
    showlegend: true,
  };
  return peaks.length ? [marks] : [];
}

function resampled({ omega, spectrum }, mesh) {
  let i = 0;
  return mesh.map((at) => {
    if (at < omega[0] || at > omega.at(-1)) return 0;
    while (omega[i + 1] < at) i += 1;
    return spectrum[i] + ((spectrum[i + 1] - spectrum[i]) * (at - omega[i])) / (omega[i + 1] - omega[i]);
  });
}

/** A curve without a spectrum leaves a gap. */
export function drawMap(id, curves, quantity, along) {
  const [low, high] = visibleRange(curves.filter((curve) => curve.spectrum));
  const mesh = Array.from({ length: MAP_ROWS }, (_, i) => low + ((high - low) * i) / (MAP_ROWS - 1));
  const sorted = curves.toSorted((a, b) => a.position - b.position);
  const columns = sorted.map((curve) => (curve.spectrum ? resampled(curve, mesh) : []));
  const values = mesh.map((_, row) => columns.map((column) => column[row] ?? null));
  // On a linear scale one sharp peak would leave everything else dark.
  const roots = values.map((row) => row.map((value) => value && Math.sqrt(Math.max(value, 0))));
  const top = largest(
    sorted.map((curve, i) => (curve.onset ? continuumHeight(curve, [low, high]) : largest(columns[i]))),
  );
  const ticks = [0, 0.05, 0.2, 0.5, 0.9].map((share) =>
    Number((share * top).toPrecision(share < 0.9 ? 1 : 2)),
  );
  const title = { text: `${quantity}, square-root scale`, side: "right" };
  const trace = {
    type: "heatmap",
    x: sorted.map((curve) => curve.position),
    y: mesh,
    z: roots,
    zmin: 0,
    zmax: Math.sqrt(top),
    customdata: values,
    colorscale: "Viridis",
    colorbar: {
      title,
      thickness: 14,
      outlinewidth: 0,
      tickvals: ticks.map(Math.sqrt),
      ticktext: ticks.map(String),
    },
    hoverongaps: false,
    hovertemplate: "at %{x}, ω = %{y}<br>%{customdata:.4~g}<extra></extra>",
  };
  const layout = {
    uirevision: `map ${along}`,
    xaxis: axis(plain(along), { showgrid: false }),
    yaxis: axis("ω", { showgrid: false }),
  };
  return draw(id, [trace, ...deltaMarks(sorted)], layout, "yaxis");
}
