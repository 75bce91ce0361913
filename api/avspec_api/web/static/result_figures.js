// The figures of a finished job, and among them those of the functions that follow from its spectrum.

import { DIAGNOSTICS } from "./diagnostic_figures.js";
import { measured, number } from "./format.js";
import { axis, caption, draw, hide, labelsOf, line, lineStyle, ribbon } from "./plot.js";
import { drawSpectrum } from "./spectrum_figure.js";

/** The spectrum comes first, and `onSpectrum` is called as soon as it is there. */
export async function drawResult(result, range, onSpectrum) {
  const view = { labels: labelsOf(result.provenance.spec), range };
  await drawSpectrum(result, view);
  onSpectrum();
  for (const figure of [selfEnergy, derived, ...DIAGNOSTICS]) await figure(result, view);
}

function selfEnergy({ omega, band, self_energy: sigma, matrix }, { range }) {
  if (!sigma) return hide("sigma");
  const symbol = matrix ? "Tr Σ" : "Σ";
  const constant = `Re ${symbol} includes ${symbol}∞ = ${measured(sigma.constant, sigma.constant_sd)} ± ${number(sigma.constant_sd, 2)}.`;
  const bands =
    " The bands are 95% intervals of Σ averaged over the same boxes as the spectrum, so the curves can leave them where they change within a box.";
  caption("sigma", constant + (sigma.band ? bands : ""));
  const parts = [
    ["real", `Re ${symbol}`],
    ["imag", `Im ${symbol}`],
  ];
  const curves = parts.map(([key, name], i) =>
    line(name, omega, sigma[key], lineStyle(i), { legendgroup: key }),
  );
  const ribbons = (sigma.band ? parts : []).map(([key, name], i) =>
    ribbon(
      `${name}, 95% band`,
      band.omega,
      sigma.band[`${key}_low`],
      sigma.band[`${key}_high`],
      lineStyle(i).color,
      { legendgroup: key, showlegend: false },
    ),
  );
  return draw("sigma", [...ribbons, ...curves], { xaxis: axis("ω", { range }), yaxis: axis(`${symbol}(ω)`) });
}

function derived({ omega, derived, provenance, onset }, { range }) {
  const symbol = labelsOf(provenance.spec).function;
  const names = {
    green_real: `Re ${symbol}(ω)`,
    green_imag: `Im ${symbol}(ω)`,
    susceptibility: "χ″(ω)",
    structure_factor: "S(ω)",
  };
  const given = Object.entries(derived ?? {}).filter(([, values]) => values);
  if (!given.length) return hide("derived");
  caption("derived", onset?.weight ? "A δ peak is not drawn here, except as a pole of a real part." : "");
  const traces = given.map(([key, values], i) => line(names[key] ?? key, omega, values, lineStyle(i)));
  const yaxis = axis(traces.map(({ name }) => name).join(", "));
  return draw("derived", traces, { showlegend: true, xaxis: axis("ω", { range }), yaxis });
}
