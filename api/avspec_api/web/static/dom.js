// Building the page. Strings always become text nodes, so nothing that a user wrote is read as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child != null));
  return node;
}

export const link = (href, text) => element("a", { href }, text);
export const wrapped = (content) => element("span", { className: "text" }, content);
export const stacked = (above, below) => element("span", {}, above, element("small", {}, below));
export const smallButton = (text, onclick) =>
  element("button", { type: "button", className: "small", onclick }, text);

// Shapes as well as colours tell the verdicts apart.
export const MARKS = { ok: "✓", caution: "▲", unreliable: "✕" };

export function badge(word, text = word) {
  return (
    word && element("span", { className: `badge ${word}` }, word in MARKS ? `${MARKS[word]} ${text}` : text)
  );
}

/** Leaves an unchanged part alone, so that a refresh takes away neither the focus nor a selection. */
export function fill(parent, ...children) {
  const fresh = element("div", {}, ...children);
  if (fresh.innerHTML === parent.innerHTML) return;
  const stops = () => [...parent.querySelectorAll("a, button, input")];
  const focused = stops().indexOf(document.activeElement);
  parent.replaceChildren(...fresh.childNodes);
  stops()[focused]?.focus({ preventScroll: true });
}

/** Each column is a heading and a function from a row to the content of its cell. */
export function showTable(parent, columns, rows, whenEmpty = "") {
  if (!rows.length) return fill(parent, element("p", { className: "muted" }, whenEmpty));
  const headings = columns.map(([heading]) => element("th", { scope: "col" }, heading));
  const lines = rows.map((row) =>
    element("tr", {}, ...columns.map(([, cell]) => element("td", {}, cell(row)))),
  );
  fill(
    parent,
    element(
      "table",
      {},
      element("thead", {}, element("tr", {}, ...headings)),
      element("tbody", {}, ...lines),
    ),
  );
}

export function showFacts(list, facts) {
  const known = Object.entries(facts).filter(([, value]) => value);
  fill(list, ...known.flatMap(([term, value]) => [element("dt", {}, term), element("dd", {}, value)]));
}

export function showNotes(list, notes) {
  const item = ({ level, message }) =>
    element("li", {}, ...(level === "ok" ? [] : [badge(level), " "]), message);
  fill(list, ...notes.map(item));
}

export const PAGE_SIZE = 25;

export function showPager({ offset, shown, more }, turnTo) {
  const [previous, label, next] = byId("pager").children;
  byId("pager").hidden = !offset && !more;
  label.textContent = shown ? `${offset + 1} to ${offset + shown}` : "";
  Object.assign(previous, { disabled: !offset, onclick: () => turnTo(Math.max(0, offset - PAGE_SIZE)) });
  Object.assign(next, { disabled: !more, onclick: () => turnTo(offset + PAGE_SIZE) });
}

export function saveFile(content, name) {
  const href = URL.createObjectURL(content);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function debounced(action, milliseconds = 350) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  };
}
