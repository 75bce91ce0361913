// The words and numbers of a finished job.

import { MARKS, byId, element, fill, showFacts, showNotes, showTable } from "./dom.js";
import { anyValue, count, duration, measured, number, rangeText, span, time } from "./format.js";
import { isOnsetNote } from "./onset.js";

const VERDICTS = {
  ok: [
    "OK: no check found a problem",
    "Trust the spectrum as far as its 95% intervals allow; finer detail may not be real.",
  ],
  caution: ["Caution: read this before you use the spectrum", ""],
  unreliable: ["Unreliable: do not use this spectrum as it is", ""],
};

export function describeResult(result) {
  showVerdict(result.verdict);
  showWeights(result);
  showProvenance(result);
  // This note says how to read the curve, so it stands right below it.
  const origin = result.notes.find(({ code }) => code === "default_model_from_data");
  byId("origin").textContent = origin?.message ?? "";
  const isReason = (note) => result.verdict.reasons.some(({ message }) => message === note.message);
  showNotes(
    byId("notes"),
    result.notes.filter((note) => note !== origin && !isReason(note) && !isOnsetNote(note)),
  );
}

function showVerdict({ level, reasons }) {
  const [title, meaning] = VERDICTS[level];
  byId("verdict").className = `callout ${level}`;
  byId("verdict-title").textContent = `${MARKS[level]} ${title}`;
  byId("verdict-meaning").textContent = meaning;
  fill(
    byId("reasons"),
    ...reasons.map(({ code, message }) => element("li", {}, `${message} `, element("code", {}, code))),
  );
}

function showWeights({ windows, moments, self_energy, constant }) {
  const weight = self_energy?.quasiparticle_weight;
  const rows = [
    ...windows.map((window) => ({
      ...window,
      name: `ω from ${rangeText(window, 3)}`,
    })),
    ...moments.map((moment) => ({
      ...moment,
      name: moment.order ? `Moment ${moment.order}` : "Total weight",
    })),
    ...(weight ? [{ ...weight, name: "Quasiparticle weight Z" }] : []),
    ...(constant ? [{ ...constant, name: "Constant, apart from the spectrum" }] : []),
  ];
  const columns = [
    ["Quantity", ({ name }) => name],
    ["Mean", ({ mean, sd }) => measured(mean, sd)],
    ["95% interval", span],
  ];
  showTable(byId("weights"), columns, rows, "None were asked for.");
}

function showProvenance({ provenance, diagnostics, chi2, families, matrix }) {
  const { spec } = provenance;
  const labels = Object.fromEntries(Object.entries(spec.metadata).filter(([key]) => key !== "file_layout"));
  const pairs = (object, sign) =>
    Object.entries(object)
      .map(([key, value]) => key + sign + anyValue(value))
      .join(", ");
  const grid = (part) =>
    part &&
    [
      part.density,
      ...["width", "center"].map((key) => part[key] && `${key} ${number(part[key])}`),
      part.points && `N = ${part.points}`,
    ]
      .filter(Boolean)
      .join(", ");
  showFacts(byId("provenance"), {
    Data: `${spec.kernel}, ${spec.beta ? `β = ${number(spec.beta, 10)}, ` : ""}${count(spec.data.axis.length, "point")}`,
    "Data SHA-256": element("code", {}, provenance.data_sha256),
    Matrix: matrix && `${matrix.orbitals.length} × ${matrix.orbitals.length}`,
    Grid: grid((matrix?.trace ?? spec).grid),
    "Pilot’s families": Object.entries(families ?? {})
      .filter(([, share]) => share >= 0.005)
      .map(([name, share]) => `${name} ${Math.round(100 * share)}%`)
      .join(", "),
    Measure: grid((matrix?.trace ?? spec).measure),
    Fit: `χ² = ${measured(chi2.mean, chi2.sd)} ± ${number(chi2.sd, 2)} over the sampled spectra, ${number(chi2.nnls)} at best`,
    Sampling: `${count(diagnostics.chains, "chain")} of ${count(diagnostics.steps, "step")}, seed ${provenance.seed}`,
    Convergence:
      `R-hat ${diagnostics.rhat.toFixed(3)}, ${count(Math.round(diagnostics.ess), "effective sample")}, ` +
      `Monte Carlo error ${number(100 * diagnostics.relative_error, 2)}%`,
    Run: `${duration(provenance.seconds)} on ${count(provenance.ranks, "MPI rank")}, finished ${time(provenance.finished)}`,
    Machine: `${provenance.hosts.join(", ")} (${provenance.cpu})`,
    Versions: pairs(provenance.versions, " "),
    Metadata: pairs(labels, " = "),
  });
}
