// What the plots share: the library, the theme, and text that stays text.

/* global Plotly -- loaded on first use, or inside a report */

import { Refusal } from "./api.js";
import { el, fill, note } from "./dom.js";

const LONGEST_WAIT = 60_000;
let library = globalThis.Plotly && Promise.resolve();

function loaded() {
  library ??= new Promise((onload, onerror) => {
    document.head.append(el("script", { src: "static/plotly.min.js", onload, onerror }));
    setTimeout(onerror, LONGEST_WAIT);
  }).catch(() => {
    library = null;
    throw new Refusal(null, "The library that draws the plots did not arrive. The page keeps trying.");
  });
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
  painted = null; // the figure that is on the screen

  constructor(label, signal, handlers = {}) {
    this.canvas = el("div", { role: "img", "aria-label": label });
    this.message = el("div", { class: "empty" });
    this.element = el("div", { class: "plot" }, this.canvas, this.message);
    this.handlers = handlers;
    this.signal = signal;
    this.figure = null;
    const repaint = () => globalThis.Plotly && this.paint();
    addEventListener("themechange", repaint, { signal });
    // A redraw in the middle of a drag would end it.
    this.canvas.addEventListener("pointerdown", (event) => (this.held = event.button === 0), true);
    const release = () => {
      if (this.held && this.isStale) setTimeout(repaint, 100);
      this.held = false;
    };
    for (const event of ["pointerup", "pointercancel"]) addEventListener(event, release, { signal, capture: true });
    for (const event of ["touchstart", "touchmove", "touchend"])
      this.canvas.addEventListener(event, leaveToThePage, { capture: true, passive: true });
    const resize = () => this.element.clientWidth !== this.width && requestAnimationFrame(repaint);
    new ResizeObserver(resize).observe(this.element);
    signal?.addEventListener("abort", () => globalThis.Plotly?.purge(this.canvas));
  }

  // `figure(width)` returns { data, layout }, or a message. It is called again for each change of theme or width.
  show(figure) {
    this.figure = figure;
    this.isStale = this.held;
    return this.held ? null : this.paint();
  }

  async paint() {
    const made = () => this.figure?.((this.width = this.element.clientWidth));
    if (!globalThis.Plotly && made()?.data) await loaded();
    const figure = made();
    if (!figure || !this.width || this.signal?.aborted) return;
    this.painted = figure;
    this.canvas.hidden = !figure.data;
    this.message.hidden = Boolean(figure.data);
    if (!figure.data) return fill(this.message, note(figure));
    const layout = {
      width: this.width,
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
    Object.assign(this.canvas.style, { width: `${layout.width}px`, height: `${layout.height}px` });
    await Plotly.react(this.canvas, figure.data, layout, { displayModeBar: false, showTips: false });
    for (const [event, handler] of Object.entries(this.handlers)) this.canvas.on(event, handler);
    this.handlers = {};
  }
}

// plotly.js would take every touch for itself, and the page could not be scrolled. Only a 3-D plot hears of them, so
// that a sideways swipe turns it.
function leaveToThePage(event) {
  if (!event.target.closest(".gl-container")) return event.stopPropagation();
  event.preventDefault = () => {};
  // It saves its camera only when a mouse lets go, and the next drawing would undo the turn.
  if (event.type === "touchend") event.target.dispatchEvent(new MouseEvent("mouseup"));
}
