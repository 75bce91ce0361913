// A result's sharp onset in words and figures.

import { byId, element, fill, showNotes, stacked } from "./dom.js";
import { measured, number, span } from "./format.js";

export const KINDS = { edge: "edge", peak: "δ peak" };
// The notes that tell of an onset without entering the verdict.
const NOTES = ["onset_favoured", "onset_rival"];
// What the user typed is shown with up to so many digits.
const STATED_DIGITS = 12;

export const isOnsetNote = ({ code }) => NOTES.includes(code);
export const isStated = ({ low, high }) => low === high;

/** The onset, and that on the other side of the gap if there is one. */
export const beginnings = (onset) => [onset, onset?.opposite].filter(Boolean);

/** A figure and what goes below it. The interval sets the digits, since far tails can inflate `sd`. */
export function estimate({ mean, low, high }) {
  if (isStated({ low, high })) return [number(mean, STATED_DIGITS), "as stated"];
  const sd = (high - low) / 4;
  return [measured(mean, sd), span({ low, high, sd })];
}

function estimateText(interval) {
  const [value, rest] = estimate(interval);
  return `${value} (${isStated(interval) ? "" : "95%: "}${rest})`;
}

/** For a plot's label. */
export const aboutBeginning = ({ position, weight, exponent }) =>
  `${weight ? "δ peak" : "Edge"} at ω = ${estimateText(position)}<br>` +
  `${weight ? "Weight" : "Exponent"} ${estimateText(weight ?? exponent)}`;

// The figures of an onset, each with its name.
const FIGURES = {
  Position: (onset) => onset.position,
  "δ weight": (onset) => onset.weight,
  Exponent: (onset) => onset.exponent,
  "Opposite position": (onset) => onset.opposite?.position,
  "Opposite δ weight": (onset) => onset.opposite?.weight,
  "Opposite exponent": (onset) => onset.opposite?.exponent,
  "Width of the gap": (onset) => onset.gap,
};

/** The onset that a row of a scan's table holds, if any. */
export function onsetInRow(row) {
  const interval = (name) =>
    row[name] == null ? null : { mean: row[name], low: row[`${name}_low`], high: row[`${name}_high`] };
  const beginning = (name) =>
    interval(`${name}_position`) &&
    Object.fromEntries(["position", "weight", "exponent"].map((key) => [key, interval(`${name}_${key}`)]));
  const onset = beginning("onset");
  return onset && { ...onset, opposite: beginning("onset_opposite"), gap: interval("onset_gap") };
}

/** A table's columns for those figures that any of the `rows` has. */
export function onsetColumns(rows, onsetOf) {
  return Object.entries(FIGURES).flatMap(([name, figure]) => {
    const of = (row) => onsetOf(row) && figure(onsetOf(row));
    const cell = (row) => (of(row) ? stacked(...estimate(of(row))) : "");
    return rows.some(of) ? [[name === "Position" ? "Onset" : name, cell]] : [];
  });
}

function tile(name, interval) {
  const [value, rest] = estimate(interval);
  const below = element("small", {}, isStated(interval) ? rest : `95%: ${rest}`);
  return element("p", {}, name, element("strong", {}, value), below);
}

const tiles = (onset) =>
  Object.entries(FIGURES).flatMap(([name, figure]) => (figure(onset) ? tile(name, figure(onset)) : []));

function title({ kind, gapped, opposite }) {
  if (!gapped) return "Onset: a δ peak on a background, with no gap";
  const one = kind === "edge" ? "an edge" : "a δ peak";
  return `Onset: ${one}${opposite ? " on each side of a gap" : ""}`;
}

/** `evidence` is the server's sentence. A plain run has no onset, but may have a note that suggests one. */
export function showOnset({ onset, notes }, evidence) {
  const own = notes.filter(isOnsetNote);
  byId("onset").hidden = !onset && !own.length;
  byId("onset-title").textContent = onset ? title(onset) : "A sharp onset?";
  fill(byId("onset-figures"), ...(onset ? tiles(onset) : []));
  byId("onset-evidence").textContent = evidence;
  showNotes(byId("onset-notes"), own);
  byId("onset-offer").hidden = Boolean(onset);
  byId("onset-key").hidden = !onset;
  for (const kind of Object.keys(KINDS))
    for (const part of document.querySelectorAll(`[data-onset=${kind}]`)) part.hidden = onset?.kind !== kind;
}
