// The plot of the front: its controls, and what the gestures over it mean.

import { TRIAL, own } from "./columns.js";
import { button, el, fill, labelled, note, select, tick } from "./dom.js";
import { counted } from "./format.js";
import { describer, parallelFigure, scatterFigure, solidFigure } from "./front_figures.js";
import { Gestures } from "./gestures.js";
import { Plot } from "./plot.js";
import { DRAGS, VIEWS } from "./state.js";

const FIGURES = { scatter: scatterFigure, solid: solidFigure, parallel: parallelFigure };
const IN_DOUBT =
  "Designs in doubt can seem to beat the front, but have too few samples to tell that from luck, " +
  "or to be sure of their constraints. ";

export class FrontPlot {
  // `host` has the `state`. A live one also has `signal` and `pick(number)`; a report, which cannot set limits, lists
  // the columns that it has values for in `charted`.
  constructor(host) {
    this.host = host;
    this.state = host.state;
    this.plot = new Plot("The trials and their front. The table of trials has the same values.", host.signal, {
      plotly_legendclick: ({ data, curveNumber }) => this.#toggle(data[curveNumber].name),
      plotly_legenddoubleclick: () => false,
      plotly_relayout: (changes) => this.#rescaled(changes),
      plotly_afterplot: () => this.gestures.point(),
    });
    const meanings = {
      describe: (row) => (this.plot.painted.describe ??= this.plot.painted.describer())(row),
      pick: (row) => host.pick?.(this.plot.painted.numbers[row]),
      mayDrag: () => this.#zooms || !host.charted,
      drop: (spans) => (this.#zooms ? this.#zoom(spans) : this.#limit(spans)),
    };
    this.gestures = new Gestures(this.plot, meanings, host.signal);
    this.controls = el("div", { class: "row" });
    [this.caption, this.refusal] = [note(), el("p", { class: "caution", role: "status" })];
    this.element = [this.controls, this.plot.element, this.refusal, this.caption];
  }

  // While the answer to the state `isOnItsWay`, the last figure stays.
  show({ points, recommendation }, { isBehind = false, isOnItsWay = false } = {}) {
    const { state } = this;
    const { plotted: names, view, search } = state;
    if (search !== this.search) {
      fill(this.controls, this.#controls());
      fill(this.refusal);
    }
    this.search = search;
    this.plot.canvas.ariaBusy = isBehind || isOnItsWay || Boolean(state.problem);
    if (isOnItsWay) return null;
    const drawn = points?.numbers.length;
    fill(this.caption, drawn > 0 && [this.#remarks(points), el("span", { class: "by-mouse" }, this.#hint)]);
    if (!drawn) return this.plot.show(() => recommendation?.reason);
    if (names.some((name) => name !== TRIAL && !Object.hasOwn(points.columns, name)))
      return this.plot.show(() => "The server has not sent the values for these axes yet.");
    const scene = { points, recommendation, state };
    const facts = {
      numbers: points.numbers,
      isParallel: view === "parallel",
      describer: () => describer(scene, names),
    };
    return this.plot.show((width) => ({ ...FIGURES[view](scene, names, width), ...facts }));
  }

  // What the plot leaves out, and how to read it.
  #remarks({ numbers, of, columns, roles, samples }) {
    const { view, plotted } = this.state;
    const noun = samples ? "design" : "trial";
    const absent = numbers.filter((_, row) => plotted.some((name) => own(columns, name)?.[row] === null)).length;
    return [
      numbers.length < of &&
        `${numbers.length.toLocaleString("en")} of ${counted(of, noun)} are drawn, with the front's extremes. `,
      view !== "parallel" &&
        absent > 0 &&
        `It leaves out ${counted(absent, noun)} with no value on one of its axes. `,
      samples &&
        `Each design is drawn at its estimated means${view === "scatter" ? ", and bars are ± one standard error" : ""}. `,
      roles.includes("in doubt") && IN_DOUBT,
    ];
  }

  get #zooms() {
    return this.state.view === "scatter" && this.state.drag === "zoom";
  }

  get #hint() {
    const { view } = this.state;
    if (view === "solid") return "Drag to turn it.";
    if (this.#zooms) return "Drag a box to zoom, or an axis to pan.";
    if (this.host.charted) return null;
    return view === "parallel"
      ? "Drag along an axis to set a limit."
      : "Drag a box to set limits, or straight to set one.";
  }

  #controls() {
    const { state } = this;
    const choose = (label, field, options) =>
      labelled(
        label,
        select(Object.entries(options), state[field], (value) => state.set({ [field]: value })),
      );
    const flag = (label, field) => tick(label, state[field], (isOn) => state.set({ [field]: isOn }));
    const names = this.host.charted ?? [...state.columns.keys()];
    const options = [[TRIAL, "trial"], ...names.map((name) => [name, name])];
    const picker = (chosen, place) =>
      labelled(
        "xyz"[place],
        select(options, chosen, (name) => state.set({ axes: state.axes.with(place, name) })),
      );
    const isZoomed = state.plotted.some((name) => state.zoom.has(name));
    return [
      choose("View", "view", VIEWS),
      state.view === "parallel" ? flag("Variables", "variables") : state.plotted.map(picker),
      flag("Far trials too", "far"),
      state.view === "scatter" && [
        !this.host.charted && el("span", { class: "by-mouse" }, choose("A drag", "drag", DRAGS)),
        button("Zoom out", () => state.set({ zoom: new Map() }), { disabled: !isZoomed }),
      ],
    ];
  }

  // False keeps plotly.js from doing it too.
  #toggle(series) {
    const others = this.state.hidden.filter((name) => name !== series);
    this.state.set({ hidden: this.state.hidden.includes(series) ? others : [...others, series] });
    return false;
  }

  // An axis has been dragged, or double-clicked to fit it again.
  #rescaled(changes) {
    const zooms = (this.plot.painted.scales ?? []).slice(0, 2).flatMap((scale, at) => {
      const axis = `${"xy"[at]}axis`;
      if (changes[`${axis}.autorange`] || changes[`${axis}.range`]) return [[scale.name, null]];
      const ends = [0, 1].map((end) => changes[`${axis}.range[${end}]`]);
      if (ends.every((end) => end === undefined)) return [];
      const [low, high] = ends.map((end, side) => scale.unstretched(end ?? scale.range[side]));
      return [[scale.name, low < high ? [low, high] : null]];
    });
    if (zooms.length) this.state.put("zoom", ...zooms);
  }

  #zoom(spans) {
    this.state.put("zoom", ...spans.map(([scale, span]) => [scale.name, span.map((share) => scale.at(share))]));
  }

  // Trials may lie beyond the plot's edge, so a drag that ends there leaves that side open.
  #limit(spans) {
    const limits = [];
    for (const [scale, [low, high]] of spans.filter(([{ name }]) => name !== TRIAL)) {
      const isCovered = (place) => low <= scale.share(place) && scale.share(place) <= high;
      const places = scale.choices && [...scale.choices.keys()].filter(isCovered);
      if (places?.length === 0)
        return fill(this.refusal, `That drag covers no value of ${scale.name}, so it set no limit.`);
      const [min, max] = [low, high].map((share) => (share < 0 || share > 1 ? null : scale.roundedAt(share)));
      const covered = scale.ranked && scale.ranked.filter((value) => isCovered(scale.choices.indexOf(value)));
      if (covered) limits.push([scale.name, { min: covered[0], max: covered.at(-1) }]);
      else limits.push([scale.name, places ? { places } : { min, max }]);
    }
    if (limits.length) this.state.put("limits", ...limits);
    else fill(this.refusal, "A trial's number cannot be limited. Drag along the other axis.");
  }
}
