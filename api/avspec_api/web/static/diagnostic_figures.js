// The figures that tell whether a run went well.

import { byId } from "./dom.js";
import { count, number } from "./format.js";
import { continuumHeight, deltaPeaks } from "./onset_traces.js";
import {
  BLACK,
  BLUE,
  GREY,
  ORANGE,
  SKY,
  axis,
  caption,
  draw,
  hide,
  largest,
  line,
  lineStyle,
  ribbon,
} from "./plot.js";

export const DIAGNOSTICS = [residuals, noise, ladder, chi];

function noise(result, { labels, range }) {
  const { omega, spectrum, mc_error, default_model, onset } = result;
  const [lower, upper] = [-1, 1].map((sign) => spectrum.map((value, i) => value + sign * mc_error[i]));
  const hovertemplate = "ω = %{x}<br>%{y}<br>Monte Carlo error %{customdata:.2~g}<extra></extra>";
  const traces = [
    ribbon("Monte Carlo error", omega, lower, upper, SKY, { opacity: 0.7 }),
    line(
      "Default model",
      omega,
      default_model,
      { color: GREY, width: 1.3, dash: "6px,3px" },
      { hoverinfo: "skip" },
    ),
    line("Average", omega, spectrum, { width: 1 }, { customdata: mc_error, hovertemplate, legendrank: 1 }),
  ];
  // The default model can have a spike at ω = 0, so it does not set the scale.
  const top = onset ? continuumHeight(result, range) : largest(upper);
  const yaxis = axis(labels.spectrum, { range: [0, 1.15 * top || 1] });
  return draw("noise", traces, { hovermode: "x", xaxis: axis("ω", { range }), yaxis });
}

function residuals({ fit, chi2 }, { labels }) {
  const traces = [
    { name: "Real part", y: fit.residuals, marker: { color: BLUE, size: 5 } },
    {
      name: "Imaginary part",
      y: fit.imag_residuals,
      marker: { color: ORANGE, size: 6, symbol: "triangle-up" },
    },
  ].filter(({ y }) => y);
  const logarithmic = labels.axis === "ωₙ" && fit.axis[0] > 0 && fit.axis.at(-1) > 300 * fit.axis[0];
  caption(
    "residuals",
    `The average has χ² = ${number(chi2.of_average)} for ${count(chi2.points, "number")}. ` +
      "With good error bars, about 19 points in 20 lie in the grey band, with no trend.",
  );
  return draw(
    "residuals",
    traces.map((trace) => ({ ...trace, x: fit.axis, mode: "markers" })),
    {
      xaxis: axis(labels.axis, logarithmic ? { type: "log", dtick: 1 } : {}),
      yaxis: axis("(data − fit) / error"),
      shapes: [
        {
          type: "rect",
          xref: "paper",
          x0: 0,
          x1: 1,
          y0: -2,
          y1: 2,
          layer: "below",
          fillcolor: "rgba(0, 0, 0, 0.07)",
          line: { width: 0 },
        },
      ],
    },
  );
}

/** A rung has each δ peak as a few grid points of enormous height. */
function withoutDeltaPeaks(rung, { found, width }) {
  const peaks = deltaPeaks(found);
  const beside = (_, i) => peaks.every(({ position }) => Math.abs(rung.omega[i] - position.mean) > width);
  return { ...rung, omega: rung.omega.filter(beside), spectrum: rung.spectrum.filter(beside) };
}

function ladder(result, { labels, range }) {
  const { spectrum, onset, provenance } = result;
  const ladder = result.ladder.map((rung) =>
    onset ? withoutDeltaPeaks(rung, provenance.spec.pilot.onset) : rung,
  );
  if (!ladder.length) return hide("ladder");
  const name = (rung) => `N = ${rung.points}${rung.converged ? "" : " (short run)"}`;
  const traces = ladder.map((rung, i) =>
    line(name(rung), rung.omega, rung.spectrum, { ...lineStyle(i + 1), width: 1.6 }),
  );
  // A grid that is too coarse has spikes, which would dwarf the rest.
  const own = onset ? continuumHeight(result, range) : largest(spectrum);
  const tallest = largest([...ladder.map((rung) => largest(rung.spectrum)), onset ? own : 0]);
  const top = Math.min(tallest, 2.5 * own);
  const yaxis = axis(labels.spectrum, { range: [0, 1.05 * top || 1] });
  return draw("ladder", traces, { showlegend: true, xaxis: axis("ω", { range }), yaxis });
}

function chi({ chi2, ladder }) {
  const stairs = (name, { edges, density }, style, more) =>
    line(name, [edges[0], ...edges], [0, ...density, 0], { ...style, shape: "hv" }, more);
  const best = Math.sqrt(chi2.nnls);
  // A grid that is far too coarse would squeeze all other histograms into a line.
  const reach = best + 8 * (chi2.histogram.edges.at(-1) - best);
  const far = ladder.filter((rung) => rung.chi2.histogram.edges[0] > reach);
  byId("far-rungs").textContent = far
    .map((rung) => `N = ${rung.points} is off the scale, at χ ≈ ${number(Math.sqrt(rung.chi2.mean), 3)}.`)
    .join(" ");
  const rungs = ladder.flatMap((rung, i) =>
    far.includes(rung)
      ? []
      : stairs(`N = ${rung.points}`, rung.chi2.histogram, { ...lineStyle(i + 1), width: 1.6 }),
  );
  const top = largest([...chi2.histogram.density, ...rungs.flatMap(({ y }) => y)]);
  const traces = [
    stairs("Result", chi2.histogram, { width: 0 }, { fill: "tozeroy", fillcolor: "rgba(0, 114, 178, 0.25)" }),
    ...rungs,
    line("Best fit", [best, best], [0, top], { color: BLACK, width: 1.3 }),
  ];
  const spans = traces.flatMap(({ x }) => [x[0], x.at(-1)]);
  const margin = 0.04 * (largest(spans) - best);
  const xaxis = axis("χ", { range: [Math.min(...spans) - margin, largest(spans) + margin] });
  return draw("chi", traces, { xaxis, yaxis: axis("Probability density", { rangemode: "tozero" }) });
}
