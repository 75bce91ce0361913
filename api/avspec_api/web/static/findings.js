// What a result says of its peaks and of MaxEnt, in words and in a table.

import { byId, element, showTable, stacked } from "./dom.js";
import { measured, rangeText, span } from "./format.js";
import { KINDS, estimate } from "./onset.js";

/** A peak's position in the form of any other interval. */
export function positionOf({ position, position_low: low, position_high: high }) {
  return { mean: position, low, high, sd: (high - low) / 4 };
}

/** The plot marks an onset in its own way, so that gets its name instead of ▼ or ○. */
function standing({ established, onset }) {
  if (onset)
    return stacked(
      element("strong", {}, KINDS[onset]),
      established ? "yes" : onset === "peak" ? "assumed" : "no",
    );
  return established ? element("strong", {}, "▼ yes") : "○ no";
}

/** `words` are the server's sentences. */
export function showFindings({ band, peaks, maxent, windows }, words) {
  byId("first-release").hidden = Boolean(band);
  byId("band-key").hidden = byId("findings").hidden = !band;
  byId("maxent-key").hidden = !maxent;
  byId("posterior-key").hidden = !windows.length;
  byId("about-maxent").textContent = words.maxent;
  byId("about-peaks").textContent = words.peaks;
  const figure = (interval) => stacked(measured(interval.mean, interval.sd), span(interval));
  const columns = [
    ["Position", (peak) => (peak.onset ? stacked(...estimate(positionOf(peak))) : figure(positionOf(peak)))],
    ["Weight", ({ weight, onset }) => (onset === "peak" ? stacked(...estimate(weight)) : figure(weight))],
    ["Established", standing],
    ["Range", ({ weight, onset }) => (onset === "peak" ? "" : rangeText(weight, 3))],
  ];
  showTable(byId("peaks"), columns, peaks ?? [], "The curve has no maximum.");
}
