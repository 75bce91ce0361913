import { get } from "../api.js";
import { byId } from "../dom.js";
import { allFields, setValue } from "../fields.js";
import { startForm } from "../form.js";
import { start } from "../page.js";

// These say what the data are, so they stay with the data.
const STAYING = ["kernel", "beta"];

/** A spec's value as it is typed into a field, if it can be. */
function typed(key, value) {
  if (key === "windows") return value.map((window) => window.join(":")).join(",");
  if (key === "metadata") return Object.keys(value).length ? JSON.stringify(value) : "";
  if (key === "tags" || key === "derived")
    return value.some((item) => item.includes(",")) ? "" : value.join(",");
  return typeof value === "object" || value === "tabulated" ? "" : value;
}

/** Move settings out of a spec and into their fields, where they can be cleared as well as changed. */
function unpack(spec) {
  // What was chosen for an onset stays in the spec, so that the server chooses anew if the onset is changed.
  const staying = [...STAYING, ...Object.keys((spec.onset && spec.chosen?.keys) || {})];
  for (const { dataset } of allFields().filter(
    ({ dataset }) => dataset.key && !staying.includes(dataset.key),
  )) {
    const [section, inner] = dataset.key.split(".");
    const [holder, key] = inner ? [spec[section], inner] : [spec, section];
    const value = holder?.[key] == null ? "" : typed(key, holder[key]);
    if (value === "" || value === false) continue;
    setValue(dataset.field, value);
    delete holder[key];
    if (inner && !Object.keys(holder).length) spec[section] = section === "self_energy" || undefined;
  }
}

/** MaxEnt's default model becomes a file again, which can be removed or replaced like any other. */
function unpackModel(spec, sources, name) {
  if (!spec.maxent?.omega) return;
  const { omega, values } = spec.maxent;
  sources.attachMade("maxent-model", omega.map((at, i) => `${at} ${values[i]}\n`).join(""), name);
  spec.maxent = true;
}

start(async () => {
  const sources = await startForm();
  const id = new URLSearchParams(location.search).get("from");
  if (!id) return;
  const path = `/jobs/${encodeURIComponent(id)}`;
  const [job, spec] = await Promise.all([get(path), get(`${path}/spec`)]);
  unpackModel(spec, sources, `${job.id}.model.dat`);
  unpack(Object.assign(spec, { name: job.name ?? undefined, tags: job.tags }));
  byId("private").checked = job.private;
  byId("advanced").open = true;
  sources.addMade(JSON.stringify(spec), `${job.id}.data.json`);
});
