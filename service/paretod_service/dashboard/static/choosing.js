// The controls for weights and limits. They do all that brushing a plot does, by keyboard.

import { ofKind } from "./columns.js";
import { button, el, labelled, note, select } from "./dom.js";

const EVEN = 5;

export function weightControls(selection) {
  const objectives = ofKind(selection.columns, "objective");
  if (objectives.length < 2) return null;
  const sliders = objectives.map(({ name }) =>
    el("input", {
      type: "range",
      min: 0,
      max: 2 * EVEN,
      step: 0.25,
      value: selection.weights.get(name) ?? EVEN,
      oninput,
    }),
  );
  const reset = button("Back to the knee", () => {
    for (const slider of sliders) slider.value = EVEN;
    reset.disabled = true;
    selection.weigh([]);
  });
  reset.disabled = !selection.weights.size;

  function oninput() {
    const weights = objectives.map(({ name }, place) => [name, Number(sliders[place].value)]);
    reset.disabled = false;
    selection.weigh(weights.some(([, weight]) => weight) ? weights : []);
  }

  const rows = objectives.map(({ name }, place) => labelled(name, sliders[place]));
  for (const [place, { name }] of objectives.entries())
    sliders[place].setAttribute("aria-label", `Weight of ${name}`);
  return el("fieldset", { class: "weights" }, el("legend", {}, "What matters most"), rows, reset);
}

export function limitControls(selection) {
  const list = el("div");
  const hint = note("Add one here, or drag over a scatter or parallel axes.");
  const names = [...selection.columns.keys()].map((name) => [name, name]);
  const which = select(names, names[0][0]);
  which.setAttribute("aria-label", "What to limit");
  const add = button("Add", () => {
    if (!selection.limits.has(which.value)) selection.limit([which.value, {}]);
    list.children[[...selection.limits.keys()].indexOf(which.value)].querySelector("input").focus();
  });
  const clear = button("Clear", () => {
    selection.limit(...[...selection.limits.keys()].map((name) => [name, null]));
    which.focus();
  });
  let drawn = null;

  // A row that is being typed in has changed its own limit, and must not be drawn again.
  function set(name, limit) {
    drawn = JSON.stringify([...new Map(selection.limits).set(name, limit)]);
    selection.limit([name, limit]);
  }

  function row([name, limit]) {
    const remove = () => {
      selection.limit([name, null]);
      which.focus();
    };
    const { choices } = selection.columns.get(name);
    const inputs = choices
      ? ticks(choices, limit, (to) => set(name, to))
      : bounds(name, limit, (to) => set(name, to));
    const cross = button("×", remove, { "aria-label": `Lift the limit on ${name}` });
    return el("div", { class: "limit", role: "group", "aria-label": name }, el("b", {}, name), inputs, cross);
  }

  function update() {
    hint.hidden = selection.limits.size > 0;
    clear.disabled = !selection.limits.size;
    const now = JSON.stringify([...selection.limits]);
    if (now !== drawn) list.replaceChildren(...[...selection.limits].map(row));
    drawn = now;
  }

  update();
  const legend = el("legend", {}, "Limits");
  return {
    element: el("fieldset", {}, legend, hint, list, el("div", { class: "row tight" }, which, add, clear)),
    update,
  };
}

function bounds(name, limit, set) {
  const read = (input) => (Number.isFinite(input.valueAsNumber) ? input.valueAsNumber : null);
  const oninput = () => set({ min: read(inputs[0]), max: read(inputs[1]) });
  const inputs = ["min", "max"].map((end) =>
    el("input", {
      type: "number",
      step: "any",
      placeholder: end,
      value: limit[end],
      "aria-label": `${name} ${end}`,
      oninput,
    }),
  );
  return el("div", { class: "row tight" }, inputs[0], "to", inputs[1]);
}

function ticks(choices, { places = [] }, set) {
  const onchange = () => set({ places: boxes.flatMap((box, place) => (box.checked ? [place] : [])) });
  const boxes = choices.map((_, place) =>
    el("input", { type: "checkbox", checked: places.includes(place), onchange }),
  );
  return el(
    "div",
    { class: "row" },
    boxes.map((box, place) => el("label", {}, box, String(choices[place]))),
  );
}
