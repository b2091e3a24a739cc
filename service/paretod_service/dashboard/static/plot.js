// What the plots share: the library, the theme, and text that stays text.

/* global Plotly -- loaded on first use, or inside a report */

import { el, fill, note } from "./dom.js";

let library = globalThis.Plotly && Promise.resolve();

function loaded() {
  library ??= new Promise((onload) => document.head.append(el("script", { src: "static/plotly.min.js", onload })));
  return library;
}

export function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

// plotly.js reads some HTML in every label.
export function plain(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function axis(title, more = {}) {
  const lines = { gridcolor: colour("grid"), linecolor: colour("line"), zeroline: false };
  return { title: { text: plain(title), standoff: 8 }, automargin: true, exponentformat: "e", ...lines, ...more };
}

// A place for a plot, or for the reason that there is none. `handlers` are by plotly.js's names of events.
export class Plot {
  constructor(label, signal, handlers = {}) {
    this.canvas = el("div", { role: "img", "aria-label": label });
    this.message = el("div", { class: "empty" });
    this.element = el("div", { class: "plot" }, this.canvas, this.message);
    this.handlers = handlers;
    this.signal = signal;
    this.figure = null;
    addEventListener("themechange", () => this.paint(), { signal });
    // A redraw in the middle of a drag would end it.
    this.canvas.addEventListener("pointerdown", () => (this.held = true), true);
    for (const event of ["pointerup", "pointercancel"]) addEventListener(event, () => this.release(), { signal });
    new ResizeObserver(
      () => this.canvas.data && this.canvas.offsetWidth && Plotly.Plots.resize(this.canvas),
    ).observe(this.element);
    signal?.addEventListener("abort", () => globalThis.Plotly?.purge(this.canvas));
  }

  // `figure` returns { data, layout }, or a message. It is called again for each change of theme.
  show(figure) {
    this.figure = figure;
    this.isStale = this.held;
    return this.held ? null : this.paint();
  }

  release() {
    if (!this.held) return;
    this.held = false;
    if (this.isStale) setTimeout(() => this.paint(), 100);
  }

  async paint() {
    let figure = this.figure?.();
    if (figure?.data) {
      await loaded();
      figure = this.figure();
    }
    if (!figure || this.signal?.aborted) return;
    this.canvas.hidden = !figure.data;
    this.message.hidden = Boolean(figure.data);
    if (!figure.data) return fill(this.message, note(figure));
    const layout = {
      paper_bgcolor: colour("panel"),
      plot_bgcolor: colour("panel"),
      font: { color: colour("text"), family: "system-ui, sans-serif", size: 12 },
      margin: { l: 10, r: 10, t: 10, b: 10 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      hovermode: "closest",
      hoverlabel: {
        bgcolor: colour("panel"),
        bordercolor: colour("line"),
        font: { color: colour("text") },
        align: "left",
      },
      ...figure.layout,
    };
    this.canvas.style.height = `${layout.height}px`;
    await Plotly.react(this.canvas, figure.data, layout, { displayModeBar: false, showTips: false });
    for (const [event, handler] of Object.entries(this.handlers)) this.canvas.on(event, handler);
    this.handlers = {};
  }
}
