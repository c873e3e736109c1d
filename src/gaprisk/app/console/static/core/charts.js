// Charts, drawn by Plotly. It is large, so it loads when the first chart is shown.

import { fill, h, note, problem } from "./dom.js";

export const BLUE = "#1f5a8f",
  RED = "#b3372f",
  AMBER = "#b26b00",
  GREY = "#66717e",
  PALE = "#8fb4d6";
export const PALETTE = [BLUE, "#d9822b", "#2a8c6e", "#8659a8", "#c2506e", "#5aa9d6", "#8a7a2e", GREY];

let library;

function plotly() {
  library ??= new Promise((resolve, reject) => {
    const onerror = () => {
      library = null;
      reject(new Error("The chart library could not be loaded."));
    };
    document.head.append(h("script", { src: "console/plotly.min.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return library;
}

/** Plotly reads tags and entities in labels. */
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

class Plot extends HTMLElement {
  #sizes = new ResizeObserver(() => this.#draw().catch((error) => fill(this, problem(error))));

  connectedCallback() {
    this.#sizes.observe(this);
  }

  disconnectedCallback() {
    this.#sizes.disconnect();
    window.Plotly?.purge(this);
  }

  async #draw() {
    const Plotly = await plotly();
    if (!this.clientWidth) return;
    const [width, height] = [this.clientWidth, this.clientHeight];
    await Plotly.react(
      this,
      this.traces,
      { ...this.design, width, height },
      { displayModeBar: false, showTips: false },
    );
    // Printing gives no time to draw again, so the picture must be able to scale.
    for (const svg of this.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  }
}
customElements.define("gaprisk-plot", Plot);

function axis({ title, ...options } = {}) {
  return {
    title: { text: plain(title ?? ""), standoff: 8, font: { size: 12 } },
    ticklabelstandoff: 3,
    automargin: true,
    zeroline: false,
    gridcolor: "#edf0f3",
    linecolor: "#c9d0d8",
    exponentformat: "none",
    separatethousands: true,
    ...options,
  };
}

/** `marks` are lines across the chart: {x or y, text, color}. `lower` is the axis "y2" of a strip under it. */
export function chart(title, traces, { x, y, lower, marks = [], caption, tall, ...layout } = {}) {
  traces = traces
    .filter(Boolean)
    .map((trace) => ({ showlegend: "name" in trace, ...trace, name: plain(trace.name ?? "") }));
  const design = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#44505c" },
    margin: { l: 10, r: 14, t: 14, b: 10 },
    colorway: PALETTE,
    showlegend: traces.some((trace) => trace.showlegend),
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    // On a touch screen, a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    xaxis: axis({
      showline: true,
      showgrid: false,
      ticks: "outside",
      tickcolor: "#c9d0d8",
      anchor: lower ? "y2" : "y",
      ...x,
    }),
    yaxis: axis({ ...y, domain: [lower ? 0.3 : 0, 1] }),
    ...(lower && { yaxis2: axis({ ...lower, domain: [0, 0.24] }) }),
    shapes: marks.map(markLine),
    annotations: marks.map(markLabel),
    ...layout,
  };
  const plot = h("gaprisk-plot", { traces, design, role: "img", ariaLabel: `Chart: ${title}` });
  return h(tall ? "figure.card.tall" : "figure.card", h("h2", title), plot, caption && h("figcaption", note(caption)));
}

function markLine({ x, y, color = GREY }) {
  const ends =
    x == null ? { xref: "paper", x0: 0, x1: 1, y0: y, y1: y } : { yref: "paper", y0: 0, y1: 1, x0: x, x1: x };
  return { type: "line", line: { color, width: 1.5, dash: "dash" }, ...ends };
}

function markLabel({ x, y, text, color = GREY, side = "left" }, index) {
  const place =
    x == null
      ? { xref: "paper", x: 0, y, xanchor: "left", yanchor: "bottom" }
      : {
          yref: "paper",
          x,
          y: 1,
          yshift: -18 * index,
          xanchor: side,
          yanchor: "top",
          xshift: side === "left" ? 2 : -2,
        };
  return { text: plain(text), showarrow: false, font: { color }, bgcolor: "rgba(255,255,255,0.85)", ...place };
}

export const line = (x, y, more = {}) => ({ x, y, mode: "lines", ...more, line: { width: 1.8, ...more.line } });
export const dots = (x, y, more = {}) => ({ x, y, mode: "markers", ...more, marker: { size: 6, ...more.marker } });

/** Values with bars of two standard errors. */
export function measured(figures) {
  const errors = figures.map((each) => 2 * (each?.standard_error ?? 0));
  const bars = { array: errors, visible: errors.some(Boolean), thickness: 1, width: 3, color: GREY };
  return [figures.map((each) => each?.value), bars];
}

/** A horizontal bar for each name, the first on top. */
export function bars(title, names, figures, unit, caption) {
  const [x, error_x] = measured(figures);
  const places = [...names.keys()];
  const short = names.map((name) => plain(name.length > 26 ? `${name.slice(0, 25)}…` : name));
  const trace = { type: "bar", orientation: "h", x, y: places, error_x, marker: { color: PALE }, hoverinfo: "x" };
  return chart(title, [trace], {
    x: { title: unit, showgrid: true, tickformat: Math.max(...x) > 1e4 ? "~s" : "" },
    y: { tickvals: places, ticktext: short, autorange: "reversed", showgrid: false },
    bargap: 0.35,
    caption,
  });
}

export const centres = (edges) => edges.slice(1).map((edge, index) => (edge + edges[index]) / 2);
export const charts = (...figures) => h(".charts", figures);

/** A logarithmic axis with a label at each power of ten. Plotly's own raised digits need inline styles. */
export function decades(label) {
  const tickvals = Array.from({ length: 50 }, (_, index) => Number(`1e${9 - index}`));
  return { type: "log", tickvals, ticktext: tickvals.map(label) };
}
