// Choosing a range of ω by dragging across a figure, and marking it there.
// Plotly's own selection would keep a touch screen from scrolling, and stays behind as a box to be edited.

import { byId, element } from "./dom.js";
import { GREEN, ZOOMING, amend } from "./plot.js";

// In pixels. Anything shorter is a click.
const SHORTEST_DRAG = 5;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** `onRange` gets both ends, rounded to what a pixel tells. Returns a function that turns this on and off. */
export function offerRanges(id, onRange) {
  const area = byId(id).querySelector(".plot");
  area.addEventListener("pointerdown", (event) => {
    const wanted = area.classList.contains("choosing") && event.isPrimary && event.button === 0;
    if (wanted && event.target.matches(".nsewdrag")) follow(area, event, onRange);
  });
  return (choosing) => {
    area.classList.toggle("choosing", choosing);
    return amend(id, { dragmode: !choosing && ZOOMING });
  };
}

function follow(area, press, onRange) {
  const [panel, frame] = [press.target, area].map((node) => node.getBoundingClientRect());
  const ends = ({ clientX }) =>
    [press.clientX, clientX].map((x) => clamp(x - panel.left, 0, panel.width)).sort((a, b) => a - b);
  const sweep = area.appendChild(element("div", { className: "sweep" }));
  const dragging = new AbortController();
  const on = (type, action) => addEventListener(type, action, { signal: dragging.signal });
  const stop = () => {
    dragging.abort();
    sweep.remove();
  };
  on("pointermove", (event) => {
    const [start, end] = ends(event);
    const place = {
      left: panel.left - frame.left + start,
      width: end - start,
      top: panel.top - frame.top,
      height: panel.height,
    };
    for (const [name, pixels] of Object.entries(place)) sweep.style[name] = `${pixels}px`;
  });
  on("pointercancel", stop);
  on("keydown", ({ key }) => key === "Escape" && stop());
  on("pointerup", (event) => {
    stop();
    const [start, end] = ends(event);
    if (end - start < SHORTEST_DRAG) return;
    const [low, high] = area.layout.xaxis.range;
    const pixel = (high - low) / panel.width;
    const step = 10 ** Math.floor(Math.log10(2 * pixel));
    onRange(
      ...[start, end].map((x) => Number((Math.round((low + x * pixel) / step) * step).toPrecision(12))),
    );
  });
}

/** Shade the `ranges`, as far as they lie within `limits`, and write `text` in the `left` or right corner. */
export function markRanges(id, ranges, { limits, text, left }) {
  const shapes = ranges.map(({ from, to }) => ({
    type: "rect",
    name: "asked",
    x0: clamp(from, ...limits),
    x1: clamp(to, ...limits),
    yref: "paper",
    y0: 0,
    y1: 1,
    layer: "below",
    fillcolor: "rgba(0, 158, 115, 0.12)",
    line: { color: GREEN, width: 1 },
  }));
  const label = {
    text,
    xref: "paper",
    yref: "paper",
    x: left ? 0.01 : 0.99,
    y: 0.99,
    xanchor: left ? "left" : "right",
    yanchor: "top",
    align: "left",
    showarrow: false,
    bgcolor: "rgba(255, 255, 255, 0.9)",
    bordercolor: GREEN,
    borderpad: 4,
  };
  return amend(id, { shapes, annotations: text ? [label] : [] });
}
