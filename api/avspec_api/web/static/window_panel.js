// The weights of a job's own windows, in a panel below its spectrum. They are no heights, so they get their own axis.

import { byId } from "./dom.js";
import { measured, number, span } from "./format.js";
import { BLACK, ORANGE, axis, largest, line } from "./plot.js";

const MOST_OUTLINED = 24;

export function addWindowPanel(traces, layout, windows) {
  const top = 1.35 * largest(windows.map(({ high }) => high)) || 1;
  traces.push(...windowTraces(windows, layout.xaxis.range));
  layout.xaxis.anchor = "y2";
  layout.yaxis.domain = [0.3, 1];
  layout.yaxis2 = axis("Weight", { domain: [0, 0.22], range: [0, top], fixedrange: true });
  const edges = new Set(windows.slice(0, MOST_OUTLINED).flatMap((window) => [window.from, window.to]));
  const style = {
    type: "line",
    yref: "paper",
    y0: 0,
    y1: 1,
    line: { color: ORANGE, width: 1, dash: "2px,3px" },
  };
  layout.shapes = [...edges].map((edge) => ({ ...style, x0: edge, x1: edge }));
}

function windowTraces(windows, [left, right]) {
  // Gaps keep neighbouring boxes from merging into a band.
  const gap = ({ from, to }) => Math.min(0.004 * (right - left), (to - from) / 10);
  const boxes = windows.map((window) => ({
    ...window,
    from: window.from + gap(window),
    to: window.to - gap(window),
  }));
  const outline = (corners) => boxes.flatMap((box) => [...corners(box), null]);
  const pixels = ({ from, to }) =>
    ((Math.min(to, right) - Math.max(from, left)) / (right - left)) * (byId("spectrum").clientWidth - 70);
  const labelled = windows.filter((window) => pixels(window) > 115);
  const middle = ({ from, to }) =>
    (to < left || from > right ? from + to : Math.max(from, left) + Math.min(to, right)) / 2;
  const describe = ({ from, to, mean, sd, low, high }) =>
    `Weight from ${number(from)} to ${number(to)}: ${measured(mean, sd)}<br>95% interval ${measured(low, sd)} to ${measured(high, sd)}`;
  const below = { yaxis: "y2", hoverinfo: "skip", legendgroup: "windows" };
  return [
    line(
      "Windows, 95%",
      outline(({ from, to }) => [from, to, to, from, from]),
      outline(({ low, high }) => [low, low, high, high, low]),
      { color: ORANGE, width: 1 },
      { ...below, fill: "toself", fillcolor: "rgba(230, 159, 0, 0.55)" },
    ),
    line(
      "",
      outline(({ from, to }) => [from, to]),
      outline(({ mean }) => [mean, mean]),
      { color: BLACK, width: 1 },
      { ...below, showlegend: false },
    ),
    {
      ...below,
      x: windows.map(middle),
      y: windows.map(({ mean }) => mean),
      text: windows.map(describe),
      hoverinfo: "text",
      mode: "markers",
      marker: { color: BLACK, size: 4 },
      showlegend: false,
    },
    {
      ...below,
      x: labelled.map(middle),
      y: labelled.map(({ high }) => high),
      text: labelled.map(span),
      mode: "text",
      textposition: "top center",
      textfont: { size: 12 },
      showlegend: false,
    },
  ];
}
