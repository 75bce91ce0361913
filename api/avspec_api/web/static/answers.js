// The server's answers in the words of `avspec ask`.

import { badge, element, showNotes } from "./dom.js";
import { measured, number, rangeText, span, withInterval } from "./format.js";

const percent = (share) => `${number(100 * share, 6)}%`;
const said = (subject, value, rest) => element("p", {}, subject, element("strong", {}, value), rest);
const figure = (subject, interval) =>
  said(subject, measured(interval.mean, interval.sd), ` (95%: ${span(interval)})`);

function aboutBounds({ least, most, chi2 }) {
  const limits = most == null ? `${number(least)} or more` : `${number(least)} to ${number(most)}`;
  return said("Bounds: ", limits, `, in any spectrum with χ² ≤ ${number(chi2, 5)}`);
}

function aboutGap(gap) {
  const rule = `Each edge is where ${percent(gap.share)} of the weight has gathered.`;
  const parts = Object.entries({ lower: "Lower edge", upper: "Upper edge", width: "Width" });
  return [
    said(
      "A gap is ",
      gap.established ? "established" : "not established",
      ` around ω = ${number(gap.around, 6)}. ${rule}`,
    ),
    ...parts.filter(([key]) => gap[key]).map(([key, name]) => figure(`${name}: `, gap[key])),
  ];
}

export function describeAnswers({ windows, bounds, quantiles, gaps, integrals, notes, verdict }) {
  const remarks = element("ul", { className: "notes" });
  showNotes(remarks, notes);
  const warning = element("p", {}, badge(verdict.level), " The verdict above holds for this answer as well.");
  return [
    ...windows.map((window) => figure(`Weight from ${rangeText(window, 8)}: `, window)),
    ...bounds.map(aboutBounds),
    ...quantiles.map((each) => figure(`${percent(each.share)} of the weight lies below ω = `, each)),
    ...gaps.flatMap(aboutGap),
    ...integrals.map((each) => figure("Integral: ", each)),
    remarks,
    ...(verdict.level === "ok" ? [] : [warning]),
  ];
}

/** The ranges of ω that the answers speak of, and a label for them on the plot. */
export function marksOf({ windows: [window], quantiles, gaps: [gap], notes }) {
  const noted = notes.length ? "<br>See the note below" : "";
  if (window)
    return {
      ranges: [window],
      text: `Weight from ${rangeText(window, 8)}<br>${withInterval(window)}${noted}`,
    };
  if (quantiles.length)
    return {
      ranges: quantiles.map(({ low, high }) => ({ from: low, to: high })),
      text: "Quantile, 95% interval",
    };
  if (gap?.width) {
    const text = `Gap, ${gap.established ? "established" : "not established"}`;
    return { ranges: [{ from: gap.upper.mean - gap.width.mean, to: gap.upper.mean }], text };
  }
  return { ranges: [] };
}
