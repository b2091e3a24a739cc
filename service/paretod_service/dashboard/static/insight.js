// Which variables drive each result, and how. A report has this too.

import { own } from "./columns.js";
import { el, fill, labelled, note, scroller, select, table } from "./dom.js";
import { labels, shortened } from "./format.js";
import { Plot, axis, colour, plain } from "./plot.js";

const MOST_ROWS = 30;
const MOST_CURVES = 12;
const HEIGHT = 190;
const INDICES = "Each number is the share of a result's variance that involves the variable, alone or with others.";
const CURVES = "Each is averaged over the other variables. The band is the uncertainty of one prediction, ± 2 sd.";

export function resultTitle(name) {
  return name === "trial.failed" ? "chance of failure" : name;
}

export function skillText({ skill, trusted }) {
  return `${skill.toFixed(2)}${trusted ? "" : ", too low"}`;
}

// Results with the same warning share it.
export function warningsOf(results) {
  const named = Object.entries(results).filter(([, { warning }]) => warning);
  return [...new Set(named.map(([, { warning }]) => warning))].map((text) => {
    const names = named.filter(([, { warning }]) => warning === text).map(([name]) => resultTitle(name));
    return el("p", { class: "caution" }, el("b", {}, shortened(names.join(", "), 200)), `: ${text}`);
  });
}

export class Insight {
  #plots = [];
  #answer = null;

  constructor(state, signal) {
    Object.assign(this, { state, signal });
    [this.notes, this.picker, this.curves] = [el("div"), el("div"), el("div", { class: "effects" })];
    this.indices = scroller("The importance of each variable");
    this.element = el("div", {}, this.indices, this.notes, this.picker, this.curves);
  }

  show(answer = this.#answer) {
    if (!(this.#answer = answer)) return;
    const { importance, effects } = answer;
    const known = Object.keys(effects).filter((name) => Object.keys(effects[name].variables ?? {}).length);
    const isAnyKnown = Object.values(importance).some(({ variables }) => variables);
    const result = known.includes(this.state.explained) ? this.state.explained : known[0];
    const options = known.map((name) => [name, resultTitle(name)]);
    const picker = select(options, result, (explained) => this.state.set({ explained }));
    fill(this.indices, isAnyKnown && importanceTable(importance));
    this.indices.hidden = !isAnyKnown;
    fill(this.notes, isAnyKnown && note(INDICES), warningsOf(importance));
    fill(this.picker, result && el("div", { class: "row" }, labelled("Effects on", picker), note(CURVES)));
    return this.#drawCurves(result, effects[result]?.variables ?? {}, importance[result]?.variables);
  }

  #drawCurves(result, curves, indices) {
    const indexOf = (name) => own(indices, name.replace(/\[\d+\]$/, ""));
    const names = Object.keys(curves).sort((a, b) => indexOf(b) - indexOf(a));
    const shown = names.slice(0, MOST_CURVES);
    // One scale for all, so that a flat curve looks flat.
    const means = shown.flatMap((name) => curves[name].mean);
    const [least, most] = [Math.min(...means), Math.max(...means)];
    const range = [least - 0.15 * (most - least), most + 0.15 * (most - least)];
    while (this.#plots.length < shown.length) {
      this.#plots.push(new Plot("", this.signal));
      this.curves.append(this.#plots.at(-1).element);
    }
    this.#plots.forEach((plot, at) => (plot.element.hidden = at >= shown.length));
    const draw = (name, at) => {
      this.#plots[at].canvas.ariaLabel = `${resultTitle(result)} against ${name}`;
      return this.#plots[at].show(() => effectFigure(curves[name], this.state.columns.get(name), result, range));
    };
    return Promise.all(shown.map(draw));
  }
}

function importanceTable(importance) {
  const results = Object.entries(importance).filter(([, { trials }]) => trials);
  const known = results.map(([, { variables }]) => variables).filter(Boolean);
  const greatest = (name) => Math.max(...known.map((indices) => indices[name]));
  const names = Object.keys(known[0]).sort((a, b) => greatest(b) - greatest(a));
  const row = (title, cell) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, title),
      results.map(([, each]) => el("td", {}, cell(each))),
    );
  const bar = (index) => [el("progress", { value: index, max: 1, "aria-hidden": "true" }), " ", index.toFixed(2)];
  const rows = names
    .slice(0, MOST_ROWS)
    .map((name) => row(name, ({ variables }) => (variables ? bar(variables[name]) : "–")));
  const rest = names.length > MOST_ROWS && row(`and ${names.length - MOST_ROWS} that matter less`, () => "");
  const skills = row(el("b", {}, "Cross-validated skill"), skillText);
  return table(["Variable", ...results.map(([name]) => resultTitle(name))], [rows, rest, skills]);
}

function effectFigure({ values, mean, sd }, { name, choices, isLog }, result, range) {
  const x = choices ? [...values.keys()] : values;
  const edge = (sign, more) => ({
    x,
    y: mean.map((each, at) => each + 2 * sign * sd[at]),
    mode: "lines",
    line: { width: 0 },
    hoverinfo: "skip",
    ...more,
  });
  const band = choices ? [] : [edge(-1), edge(1, { fill: "tonexty", fillcolor: `${colour("front")}30` })];
  const curve = {
    x,
    y: mean,
    mode: choices ? "markers" : "lines",
    line: { color: colour("front"), width: 2 },
    marker: { color: colour("front"), size: 8 },
    error_y: { visible: Boolean(choices), array: sd.map((each) => 2 * each), width: 0, color: colour("faint") },
    hovertemplate: "%{y:.4g} at %{x}<extra></extra>",
  };
  const scale = choices
    ? { tickvals: x, ticktext: labels(values.map(String), 12).map(plain), range: [-0.5, x.length - 0.5] }
    : { type: isLog ? "log" : "linear", minorloglabels: "complete", nticks: 5 };
  const xaxis = axis(shortened(name, 28), { fixedrange: true, ...scale });
  const yaxis = axis(shortened(resultTitle(result), 20), { fixedrange: true, range, nticks: 5 });
  return { data: [...band, curve], layout: { height: HEIGHT, xaxis, yaxis, showlegend: false } };
}
