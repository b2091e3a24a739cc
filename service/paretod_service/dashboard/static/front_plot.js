// The plot of the front: what it shows, and what dragging over it selects.

import { TRIAL, ofKind } from "./columns.js";
import { el, fill, labelled, note, select } from "./dom.js";
import { counted } from "./format.js";
import { parallelFigure, rangeOf, scatterFigure, solidFigure } from "./front_figures.js";
import { Plot } from "./plot.js";

const MOST_PARALLEL = 12; // of constraints, and of variables
const FIGURES = { scatter: scatterFigure, solid: solidFigure, parallel: parallelFigure };

export class FrontPlot {
  // `host` has `columns`, and `changed()` for when other columns are needed. A live one also has `selection`,
  // `signal` and `open(number)`; any other lists the columns that it has values for in `charted`.
  constructor(host) {
    this.host = host;
    const objectives = ofKind(host.columns, "objective").map((column) => column.name);
    const others = [...host.columns.keys()].filter((name) => !objectives.includes(name));
    const hasWebGL = objectives.length === 3 && Boolean(document.createElement("canvas").getContext("webgl"));
    this.kind = objectives.length < 3 ? "scatter" : hasWebGL ? "solid" : "parallel";
    this.axes = objectives.length === 1 ? [TRIAL, objectives[0], others[0]] : [...objectives, TRIAL].slice(0, 3);
    this.withVariables = objectives.length < 3 && innerWidth > 860;
    this.everything = false;
    this.plot = new Plot("The trials and their front. The table of trials has the same values.", host.signal, {
      plotly_selected: (event) => event?.range && this.brush(event.range),
      plotly_click: ({ points }) => this.kind !== "solid" && host.open?.(points[0].customdata),
    });
    this.controls = el("div", { class: "row" });
    this.caption = note();
    this.element = [this.controls, this.plot.element, this.caption];
    this.drawControls();
  }

  get names() {
    if (this.kind !== "parallel") return this.axes.slice(0, this.kind === "solid" ? 3 : 2);
    const some = (kind) => ofKind(this.host.columns, kind).slice(0, MOST_PARALLEL);
    const columns = [...ofKind(this.host.columns, "objective"), ...some("constraint")];
    return [...columns, ...(this.withVariables ? some("variable") : [])].map((column) => column.name);
  }

  drawControls() {
    const change = (apply) => (value) => {
      apply(value);
      this.host.changed();
    };
    const tick = (label, name) => {
      const onchange = change((event) => (this[name] = event.target.checked));
      return el("label", {}, el("input", { type: "checkbox", checked: this[name], onchange }), label);
    };
    const options = [
      [TRIAL, "trial"],
      ...(this.host.charted ?? [...this.host.columns.keys()]).map((name) => [name, name]),
    ];
    const pickers = ["x", "y", "z"].map((label, place) =>
      labelled(
        label,
        select(
          options,
          this.axes[place],
          change((name) => (this.axes[place] = name)),
        ),
      ),
    );
    const variables = tick("Variables", "withVariables");
    const showOwn = () => {
      for (const [place, picker] of pickers.entries())
        picker.hidden = this.kind === "parallel" || place >= this.names.length;
      variables.hidden = this.kind !== "parallel";
    };
    const kinds = [
      ["scatter", "Scatter"],
      ["solid", "3-D"],
      ["parallel", "Parallel axes"],
    ];
    const kind = select(
      kinds,
      this.kind,
      change((value) => showOwn((this.kind = value))),
    );
    this.controls.append(labelled("View", kind), ...pickers, variables, tick("Far trials too", "everything"));
    showOwn();
  }

  show({ points, recommendation }) {
    const { columns, selection } = this.host;
    const { names, kind, everything } = this;
    if (names.some((name) => name !== TRIAL && !Object.hasOwn(points.columns, name))) return null; // they are on their way
    const scene = { points, recommendation, columns, everything, limits: new Map(selection?.limits) };
    this.shown = { scene, names, kind };
    const drawn = points.numbers.length;
    const part =
      drawn < points.of &&
      `${drawn.toLocaleString("en")} of ${counted(points.of, "trial")} are drawn, with the front's extremes. `;
    const hint =
      kind === "solid"
        ? "Drag to turn it."
        : selection && `Drag ${kind === "parallel" ? "along an axis" : "a box"} to set limits.`;
    fill(this.caption, drawn > 0 && [part, hint]);
    this.controls.hidden = !drawn;
    return this.plot.show(() => (drawn ? FIGURES[kind](scene, names) : recommendation.reason));
  }

  brush({ x, y }) {
    const { scene, names, kind } = this.shown;
    const [left, right] = [Math.min(...x), Math.max(...x)];
    const nearest = Math.round((left + right) / 2);
    const spans = names.map((name, place) => {
      if (kind === "scatter") return [x, y][place];
      const [low, high] = rangeOf(scene, name);
      const isCrossed = place === nearest || (left <= place && place <= right);
      return isCrossed && y.map((share) => low + share * (high - low));
    });
    const limits = names.flatMap((name, place) =>
      spans[place] && name !== TRIAL ? [[name, this.limitOf(name, spans[place])]] : [],
    );
    if (this.host.selection) this.host.selection.limit(...limits);
    else this.plot.paint();
  }

  limitOf(name, span) {
    const [low, high] = [Math.min(...span), Math.max(...span)];
    const { choices } = this.host.columns.get(name);
    if (choices) return { places: [...choices.keys()].filter((place) => low <= place && place <= high) };
    // No more digits than a pointer can tell apart.
    const digits = (value) => Math.ceil(Math.log10(Math.abs(value) / (high - low) || 1)) + 3;
    const [min, max] = [low, high].map((value) =>
      Number(value.toPrecision(Math.min(Math.max(digits(value), 1), 17))),
    );
    return { min, max };
  }
}
