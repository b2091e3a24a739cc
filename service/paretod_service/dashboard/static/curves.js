// Trials' intermediate values against their steps, with a plot for each name.

import { own } from "./columns.js";
import { el } from "./dom.js";
import { shortened } from "./format.js";
import { Plot, axis, colour } from "./plot.js";

const HEIGHT = 240;
const INFINITE = 1e100; // the server keeps an infinity as a number beyond this
const LOG_FROM = 100; // times the least value

// From back to front. A curve's last point has the `symbol`.
const OUTCOMES = {
  complete: { hue: "dominated", width: 1, symbol: "circle-open" },
  failed: { hue: "infeasible", width: 1, symbol: "x", dash: "dot" },
  aborted: { hue: "chosen", width: 1.5, symbol: "square", dash: "dash" },
  running: { hue: "front", width: 2, symbol: "circle" },
};

export class Curves {
  element = el("div", { class: "curves" });
  #plots = new Map(); // by name

  // With `open(number)`, a click on a curve opens its trial.
  constructor(signal, open) {
    this.signal = signal;
    this.handlers = open ? { plotly_click: ({ points }) => open(points[0].customdata) } : {};
  }

  show(trials) {
    const names = new Set(trials.flatMap((trial) => Object.keys(trial.progress)));
    for (const name of names) {
      if (this.#plots.has(name)) continue;
      this.#plots.set(name, new Plot(`${name} against the step`, this.signal, this.handlers));
      this.element.append(this.#plots.get(name).element);
    }
    for (const [name, plot] of this.#plots) plot.element.hidden = !names.has(name);
    return Promise.all([...names].map((name) => this.#plots.get(name).show(() => curveFigure(trials, name))));
  }
}

function outcomeOf({ state, aborted }) {
  if (aborted) return "aborted";
  return { pending: "running", queued: "running", excluded: "complete" }[state] ?? state;
}

function curveFigure(trials, name) {
  const pointsOf = (trial) =>
    (own(trial.progress, name) ?? [])
      .map(([x, y]) => ({ x, y: Math.abs(y) < INFINITE ? y : null, number: trial.number }))
      .sort((a, b) => a.x - b.x);
  const data = Object.entries(OUTCOMES).flatMap(([outcome, { hue, width, symbol, dash }]) => {
    const curves = trials.filter((trial) => outcomeOf(trial) === outcome).map(pointsOf);
    const ends = new Set(curves.map((curve) => curve.findLast(({ y }) => y !== null)));
    const points = curves.flatMap((curve) => (curve.length ? [...curve, { x: null, y: null }] : []));
    const trace = {
      name: outcome,
      x: points.map(({ x }) => x),
      y: points.map(({ y }) => y),
      customdata: points.map(({ number }) => number),
      mode: "lines+markers",
      line: { color: colour(hue), width, dash },
      marker: { symbol, size: points.map((point) => (ends.has(point) ? 8 : 0)), opacity: 1, line: { width: 0 } },
      hovertemplate: `Trial %{customdata}, ${outcome}<br>%{y:.5g} at step %{x}<extra></extra>`,
    };
    return points.length ? [trace] : [];
  });
  const values = data.flatMap(({ y }) => y).filter(Number.isFinite);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const type = least > 0 && most >= LOG_FROM * least ? "log" : "linear";
  const yaxis = axis(shortened(name, 28), { type, fixedrange: true, minorloglabels: "complete", nticks: 6 });
  const xaxis = axis("step", { fixedrange: true });
  return { data, layout: { height: HEIGHT, xaxis, yaxis, showlegend: trials.length > 1, uirevision: 1 } };
}
