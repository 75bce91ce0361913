import { byId } from "../dom.js";
import { startForm } from "../form.js";
import { start } from "../page.js";

function isJson(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Values between commas as a JSON list. Words need no quotes, and numbers keep all their digits. */
function jsonList(text) {
  if (/[[{"]/.test(text) && isJson(`[${text}]`)) return `[${text}]`;
  const items = text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);
  const asJson = (item) =>
    isJson(item) ? item : JSON.stringify(Number.isFinite(Number(item)) ? Number(item) : item);
  return `[${items.map(asJson).join(",")}]`;
}

/** Rows that name the same setting add up. */
function variations() {
  const values = new Map();
  for (const row of byId("variations").children) {
    const [key, text] = [...row.children].map((input) => input.value.trim());
    if (key || text) values.set(key, values.has(key) ? `${values.get(key)},${text}` : text);
  }
  return [...values].map(([key, text]) => [key, jsonList(text)]);
}

function addRow() {
  byId("variations").append(byId("variation").content.cloneNode(true));
  return byId("variations").lastElementChild;
}

start(() => {
  addRow();
  byId("add-variation").onclick = () => addRow().firstElementChild.focus();
  return startForm(variations);
});
