// The elements of a matrix result: all in a grid, or one at a time, and their weights.

import { byId, element, showTable } from "./dom.js";
import { measured, number, rangeText, span } from "./format.js";
import { BLACK, BLUE, GREY, ORANGE, axis, draw, largest, line, lineStyle, ribbon } from "./plot.js";

// In pixels: the least width of a panel, its height, and the room between panels for ticks and titles.
const [LEAST_WIDTH, ROW_HEIGHT, GAP] = [170, 210, 56];
// Plotly takes seconds for more.
const MOST_PANELS = 40;
// In widths of the range shown. The mean height of a longer window says nothing of what is in view.
const LONGEST_WINDOW = 2;
// Of a panel's height: from a peak up to its mark.
const LIFT = 0.07;
const PARTS = { real: "Re", imag: "Im" };

const pairOf = ({ row, column }) => `[${Math.min(row, column)},${Math.max(row, column)}]`;
const along = (matrices, { row, column }) => matrices.map((matrix) => matrix[row][column]);

function intervalOf({ matrix }, { row, column, part }) {
  const [mean, low, high] = ["mean", "low", "high"].map((key) => matrix[part][key][row][column]);
  return { mean, low, high, sd: (high - low) / 4 };
}

/** `panels` are the server's layout, which the saved figure has too. */
export function showMatrix(result, { about, panels }, range) {
  byId("matrix").hidden = byId("of-trace").hidden = byId("elements").hidden = false;
  byId("about-matrix").textContent = about;
  const [chooser, quantity] = [byId("element"), byId("element-quantity").querySelector("select")];
  byId("element-quantity").hidden = !result.self_energy?.matrix;
  const area = byId("elements").querySelector(".plot");
  const room = Math.max(Math.floor(area.clientWidth / LEAST_WIDTH), 1);
  const fits = panels.length <= MOST_PANELS && panels.every(({ across }) => across < room);
  const pairs = [...new Set(panels.map((panel) => pairOf(panel.element)))];
  chooser.replaceChildren(
    ...(fits ? [new Option("all elements", "")] : []),
    ...pairs.map((pair) => new Option(`element ${pair}`, pair)),
  );
  const show = () => {
    const chosen = panels.filter((panel) => !chooser.value || pairOf(panel.element) === chooser.value);
    const shown = chooser.value ? chosen.map((panel, down) => ({ ...panel, down, across: 0 })) : chosen;
    const ofSigma = quantity.value === "sigma";
    byId("element-keys").hidden = ofSigma;
    showWeights(result, chosen);
    return drawPanels(area, result, shown, range, ofSigma);
  };
  chooser.onchange = quantity.onchange = show;
  return show();
}

function drawPanels(area, result, panels, range, ofSigma) {
  const [rows, columns] = ["down", "across"].map((key) => 1 + largest(panels.map((panel) => panel[key])));
  const height = ROW_HEIGHT * Math.max(rows, 1.5);
  area.style.height = `${height + GAP}px`;
  const [gapX, gapY] = [GAP / area.clientWidth, GAP / height];
  const domain = (place, count, gap) => [
    (place * (1 + gap)) / count,
    Math.min(((place + 1) * (1 + gap)) / count - gap, 1),
  ];
  const layout = { showlegend: ofSigma, annotations: [], margin: { l: 45, r: 12, t: 28, b: 10 } };
  if (ofSigma) layout.legend = { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom" };
  const traces = panels.flatMap((panel, i) => {
    const [x, y] = ["x", "y"].map((letter) => (i ? `${letter}${i + 1}` : letter));
    const isLast = !panels.some(({ down, across }) => across === panel.across && down === panel.down + 1);
    const small = { tickfont: { size: 11 }, nticks: 6 };
    const across = { ...small, range, anchor: y, domain: domain(panel.across, columns, gapX) };
    layout[x.replace("x", "xaxis")] = axis(isLast ? "ω" : "", { ...across, ...(i && { matches: "x" }) });
    layout[y.replace("y", "yaxis")] = axis("", {
      ...small,
      anchor: x,
      domain: domain(rows - 1 - panel.down, rows, gapY),
      rangemode: "tozero",
      zeroline: true,
      zerolinecolor: GREY,
    });
    layout.annotations.push({
      text: ofSigma ? `Σ[${panel.element.row},${panel.element.column}]` : panel.title,
      ...{ xref: `${x} domain`, x: 0, xanchor: "left", yref: `${y} domain`, y: 1, yanchor: "bottom" },
      showarrow: false,
    });
    const own = ofSigma ? sigmaTraces(result, panel.element, !i) : spectrumTraces(result, panel, range);
    return own.map((trace) => ({ ...trace, xaxis: x, yaxis: y }));
  });
  return draw("elements", traces, layout);
}

function sigmaTraces({ omega, self_energy }, place, showlegend) {
  return Object.entries(PARTS).map(([part, name], i) =>
    line(`${name} Σ`, omega, along(self_energy.matrix[part], place), lineStyle(i), {
      showlegend,
      legendgroup: part,
    }),
  );
}

function spectrumTraces({ omega, matrix, windows }, { element: place, title }, [left, right]) {
  const boxes = windows
    .filter(({ from, to, matrix }) => matrix && to - from <= LONGEST_WINDOW * (right - left))
    .map((window) => ({ ...window, ...intervalOf(window, place) }));
  const outline = (corners) => boxes.flatMap((box) => [...corners(box), null]);
  const traces = [
    line(
      `${title}, windows`,
      outline(({ from, to }) => [from, to, to, from, from]),
      outline(({ from, to, low, high }) => [low, low, high, high, low].map((end) => end / (to - from))),
      { color: ORANGE, width: 1 },
      { fill: "toself", fillcolor: "rgba(230, 159, 0, 0.5)", hoverinfo: "skip" },
    ),
    line(title, omega, along(matrix[place.part], place), { width: 1.8 }),
  ];
  if (place.row !== place.column) return traces;
  const { band, peaks } = matrix.orbitals[place.row];
  const established = peaks.filter((peak) => peak.established);
  const curve = traces[1].y;
  const heightAt = (position) => curve[omega.findIndex((at) => at >= position)];
  const marks = {
    name: `${title}, established peak`,
    x: established.map(({ position }) => position),
    y: established.map(({ position }) => heightAt(position) + LIFT * largest(curve)),
    mode: "markers",
    marker: { symbol: "triangle-down", size: 9, color: BLACK },
    hoverinfo: "x+name",
  };
  return [...(band ? [ribbon(`${title}, band`, band.omega, band.low, band.high, BLUE)] : []), ...traces, marks];
}

function showWeights({ windows, moments, matrix, self_energy }, panels) {
  const stacked = (above, below) => element("span", {}, above, element("small", {}, below));
  const weights = (heading, quantity) => [
    heading,
    (panel) => {
      const interval = intervalOf(quantity, panel.element);
      return stacked(measured(interval.mean, interval.sd), span(interval));
    },
  ];
  const sigma = self_energy?.matrix;
  const constant = ({ element: { row, column, part } }) => {
    const sd = sigma.constant_sd[row][column];
    // Blocks with equal spectra can differ in Σ∞, so the element is named.
    const below = `[${row},${column}], sd ${number(sd, 2)}`;
    return stacked(measured(sigma[`constant_${part}`][row][column], sd), below);
  };
  const columns = [
    ["Element", ({ title }) => title],
    ...windows.filter((each) => each.matrix).map((window) => weights(rangeText(window, 3), window)),
    ...moments.filter((each) => each.matrix && !each.order).map((moment) => weights("Total", moment)),
    ...(sigma ? [["Σ∞", constant]] : []),
    ["χ² for each number", ({ element: { row, column } }) => number(matrix.chi2[row][column], 3)],
  ];
  showTable(byId("element-weights"), columns, panels);
}
