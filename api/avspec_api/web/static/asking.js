// Questions to a finished job, from the form or by dragging across its spectrum. The server checks them.

import { describeAnswers, marksOf } from "./answers.js";
import { Problem, get, post } from "./api.js";
import { byId } from "./dom.js";
import { sentence } from "./format.js";
import { report } from "./page.js";
import { largest } from "./plot.js";
import { markRanges, offerRanges } from "./range_choice.js";

const form = byId("question");
const typed = (name) => form.elements[name].value.trim();

// A refusal goes on from the name of a key. These are what the form calls it, and the control to mend.
const SUBJECTS = [
  [/^windows/, "The range", "from"],
  [/^quantiles/, "The share", "shares"],
  [/^gap.*share/, "The share at an edge", "share"],
  [/^gap/, "The frequency", "around"],
  [/^integrals.*omega/, "The column of ω", "rows"],
  [/^integrals/, "c(ω)", "rows"],
  [/^result/, "This result"],
];

/** Each kind of question as the parameters of a GET, or as the `body` of a POST. */
const QUESTIONS = {
  weight() {
    const odd = ["from", "to"].map(typed).find((end) => /[,:]/.test(end));
    if (odd) throw new Problem(422, `must have one number at each end, such as 0.5, not '${odd}'`, "windows");
    return { windows: `${typed("from")}:${typed("to")}`, bounds: form.elements.bounds.checked };
  },
  quantile: () => ({ quantiles: typed("shares") }),
  gap: () => ({ gap: typed("around") || "0", gap_share: typed("share") }),
  integral: () => ({ body: { integrals: [table(form.elements.rows.value)] } }),
};

/** Rows of `omega value`, in any order. As in a file, comments and further columns are passed over. */
function table(text) {
  const rows = text.split("\n").flatMap((line, index) => {
    const words = line
      .replace(/#.*/, "")
      .replaceAll("−", "-")
      .match(/[^\s,;]+/g);
    if (!words) return [];
    // In `0,5 1,5` the commas are decimal points, and would be taken for four columns.
    const ambiguous = /\d,\d/.test(line) && /\d[\s;]+[-−\d]/.test(line);
    const row = [words[0], words[1]].map((word) => Number(word?.replace(/d/i, "e")));
    if (row.every(Number.isFinite) && !ambiguous) return [row];
    const message = `needs two numbers in each row, such as 0.5 1.2; row ${index + 1} is '${line.trim().slice(0, 40)}'`;
    throw new Problem(422, message, "integrals");
  });
  if (rows.length < 2)
    throw new Problem(422, "needs at least two rows of omega and the value there", "integrals");
  rows.sort(([a], [b]) => a - b);
  return { omega: rows.map(([omega]) => omega), factor: rows.map(([, value]) => value) };
}

function showRefusal({ field, message }) {
  const [, subject, control] = SUBJECTS.find(([key]) => key.test(field)) ?? [];
  const text = message.startsWith(`${field}: `) ? message.slice(field.length + 2) : message;
  const continues = subject && /^[a-z]/.test(text);
  byId("ask-error").textContent = continues ? `${subject} ${text}` : sentence(message);
  if (control) form.elements[control].ariaInvalid = "true";
}

function clearRefusal() {
  byId("ask-error").textContent = "";
  for (const control of form.elements) control.ariaInvalid = null;
}

function showKind(kind) {
  form.elements.kind.value = kind;
  for (const fields of form.querySelectorAll("fieldset")) fields.hidden = fields.name !== kind;
  clearRefusal();
}

/** The spectrum must be drawn, with `range` as its range of ω. */
export function connectQuestions(path, { draws, omega, spectrum, onset }, [low, high]) {
  if (!draws) return;
  const limits = [Math.min(omega[0], low) - (high - low), Math.max(omega.at(-1), high) + (high - low)];
  // The label goes to the side that does not have the highest peak.
  const highest = onset?.weight ? onset.position.mean : omega[spectrum.indexOf(largest(spectrum))];
  const left = highest > (low + high) / 2;
  const mark = ({ ranges, text }) => markRanges("spectrum", ranges, { limits, text, left });
  let latest;

  async function ask() {
    latest?.abort();
    const { signal } = (latest = new AbortController());
    clearRefusal();
    byId("answers").ariaBusy = "true";
    try {
      const { body, ...query } = QUESTIONS[typed("kind")]();
      const answers = await (body
        ? post(`${path}/ask`, body, signal)
        : get(`${path}/ask?${new URLSearchParams(query)}`, signal));
      if (signal.aborted) return;
      byId("answers").replaceChildren(...describeAnswers(answers));
      mark(marksOf(answers));
    } catch (error) {
      if (signal.aborted) return;
      byId("answers").replaceChildren();
      mark({ ranges: [], text: "No answer; the reason is below" });
      if (error instanceof Problem) showRefusal(error);
      if (!(error instanceof Problem) || error.status === 401) report(error);
    }
    byId("answers").ariaBusy = "false";
  }

  const allowDragging = offerRanges("spectrum", (from, to) => {
    showKind("weight");
    [form.elements.from.value, form.elements.to.value] = [from, to];
    mark({ ranges: [{ from, to }], text: "Asking…" });
    ask();
  });
  byId("drag").onchange = () => allowDragging(byId("drag-asks").checked);
  form.elements.kind.onchange = () => showKind(typed("kind"));
  form.onsubmit = (event) => {
    event.preventDefault();
    ask();
  };
  byId("ask").hidden = byId("drag").hidden = false;
  allowDragging(true);
}
