// The controls for weights and limits. They do all that brushing a plot does, by keyboard.

import { ofKind } from "./columns.js";
import { button, el, fill, note, panel, select, tick } from "./dom.js";
import { WEIGHT } from "./state.js";

export class Choosing {
  constructor(state) {
    this.state = state;
    const names = [...state.columns.keys()].map((name) => [name, name]);
    this.which = select(names, names[0][0]);
    this.which.setAttribute("aria-label", "What to limit");
    [this.weights, this.limits, this.buttons] = [el("div"), el("div"), el("div", { class: "row tight" })];
    this.focus = el("div"); // the page fills it, since it depends on the study's spec
    const adding = el("div", { class: "row tight" }, this.which, this.buttons);
    this.element = panel(
      "Choose",
      this.weights,
      el("fieldset", {}, el("legend", {}, "Limits"), this.limits, adding),
      this.focus,
    );
    this.draw();
  }

  draw() {
    const { state } = this;
    const unread = `These parts of the link do not fit the study, and are left out:\n${state.unread.join("\n")}`;
    const rows = [...state.limits.keys()].map((name) => this.#limit(name));
    const clear = () => state.set({ limits: new Map(), offset: 0 });
    fill(this.weights, state.unread.length > 0 && el("p", { class: "caution" }, unread), weights(state));
    fill(this.limits, rows.length ? rows : note("Add one here, or drag over a scatter or parallel axes."));
    fill(
      this.buttons,
      button("Add", () => this.#add(this.which.value)),
      button("Clear", clear, { disabled: !rows.length }),
    );
  }

  #add(name) {
    if (!this.state.limits.has(name)) this.state.put("limits", [name, {}]);
    this.limits.children[[...this.state.limits.keys()].indexOf(name)].querySelector("input, select").focus();
  }

  #limit(name) {
    const { state } = this;
    const lift = () => {
      state.put("limits", [name, null]);
      this.which.focus();
    };
    const [{ problem }, { choices, ranked }] = [state.boundsOf(name), state.columns.get(name)];
    return el(
      "div",
      { class: "limit", role: "group", "aria-label": name, "data-key": `limit ${name}` },
      el("b", {}, name),
      (ranked ? range : choices ? ticks : bounds)(state, name, problem),
      button("×", lift, { "aria-label": `Lift the limit on ${name}`, "data-key": `lift ${name}` }),
      problem && el("p", { class: "problem", role: "alert" }, problem),
    );
  }
}

function weights(state) {
  const objectives = ofKind(state.columns, "objective");
  if (objectives.length < 2) return null;
  const rows = objectives.map(({ name }) => {
    const value = state.weightOf(name);
    const oninput = (event) => state.put("weights", [name, event.target.valueAsNumber]);
    const range = { type: "range", min: 0, max: WEIGHT.most, step: WEIGHT.step, value };
    const slider = el("input", { ...range, "aria-label": `Weight of ${name}`, oninput });
    return el("label", {}, el("span", {}, name), slider, el("span", {}, String(value)));
  });
  const disabled = objectives.every(({ name }) => state.weightOf(name) === WEIGHT.even);
  const reset = button("Back to the knee", () => state.set({ weights: new Map() }), { disabled });
  return el("fieldset", { class: "weights" }, el("legend", {}, "What matters most"), rows, reset);
}

// They are text fields, since a browser reports a number field that it cannot read as an empty one.
function bounds(state, name, problem) {
  const limit = state.limits.get(name);
  const [min, max] = ["min", "max"].map((end) =>
    el("input", {
      placeholder: end,
      value: limit[end],
      autocomplete: "off",
      "aria-label": `${name} ${end}`,
      "aria-invalid": Boolean(problem) && "true",
      oninput: (event) => state.put("limits", [name, { ...limit, [end]: event.target.value }]),
    }),
  );
  return el("div", { class: "row tight" }, min, "to", max);
}

function range(state, name) {
  const [limit, { ranked }] = [state.limits.get(name), state.columns.get(name)];
  const [min, max] = ["min", "max"].map((end) => {
    const options = [[-1, "any"], ...ranked.map(String).entries()];
    const pick = (rank) => state.put("limits", [name, { ...limit, [end]: ranked[rank] }]);
    const picker = select(options, ranked.indexOf(limit[end]), pick);
    picker.ariaLabel = `${name} ${end}`;
    return picker;
  });
  return el("div", { class: "row tight" }, min, "to", max);
}

function ticks(state, name) {
  const { places = [] } = state.limits.get(name);
  const boxes = state.columns.get(name).choices.map((choice, place) =>
    tick(String(choice), places.includes(place), (isOn) => {
      const others = places.filter((each) => each !== place);
      state.put("limits", [name, { places: isOn ? [...others, place] : others }]);
    }),
  );
  return el(
    "div",
    { class: "row" },
    boxes,
    !places.length && el("span", { class: "note" }, "(any, until one is ticked)"),
  );
}
