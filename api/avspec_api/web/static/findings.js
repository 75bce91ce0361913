// What a result says of its peaks and of MaxEnt, in words and in a table.

import { byId, element, showTable } from "./dom.js";
import { measured, rangeText, span } from "./format.js";

/** A peak's position in the form of any other interval. */
export function positionOf({ position, position_low: low, position_high: high }) {
  return { mean: position, low, high, sd: (high - low) / 4 };
}

/** `words` are the server's sentences. */
export function showFindings({ band, peaks, maxent, windows }, words) {
  byId("first-release").hidden = Boolean(band);
  byId("band-key").hidden = byId("findings").hidden = !band;
  byId("maxent-key").hidden = !maxent;
  byId("posterior-key").hidden = !windows.length;
  byId("about-maxent").textContent = words.maxent;
  byId("about-peaks").textContent = words.peaks;
  const stacked = (above, below) => element("span", {}, above, element("small", {}, below));
  const figure = (interval) => stacked(measured(interval.mean, interval.sd), span(interval));
  const columns = [
    ["Position", (peak) => figure(positionOf(peak))],
    ["Weight", ({ weight }) => figure(weight)],
    ["Established", ({ established }) => (established ? element("strong", {}, "▼ yes") : "○ no")],
    ["Range", ({ weight }) => rangeText(weight, 3)],
  ];
  showTable(byId("peaks"), columns, peaks ?? [], "The curve has no maximum.");
}
