// A design as controls: a slider for each number, and a field for its tolerance.

import { fieldFor, hintFor } from "./actions.js";
import { own } from "./columns.js";
import { el } from "./dom.js";

const NOTCHES = 200;
const LONGEST_LIST = 12; // that gets a slider for each element

// `like` are the parameters to start from. `params()` throws if a field cannot be read.
export function designControls(variables, like, onmove, ontolerance) {
  const tolerances = new Map();
  const row = (label, controls, isMovable) => {
    const properties = { placeholder: "±", "aria-label": `${label} tolerance`, onchange: ontolerance };
    if (isMovable) tolerances.set(label, el("input", { ...properties, autocomplete: "off" }));
    return el("div", { class: "slider" }, el("span", {}, label), controls, tolerances.get(label));
  };
  const part = ([name, variable]) => {
    const { type, size, low, high } = variable;
    const [value, isNumber] = [own(like, name), type === "float" || type === "int"];
    if (!isNumber || size > LONGEST_LIST) {
      const { input, read } = fieldFor(name, variable, value);
      Object.assign(input, { onchange: onmove, ariaLabel: name, className: "whole", title: hintFor(variable) });
      return { name, read, element: el("div", {}, row(name, input, isNumber || type === "mixture")) };
    }
    const labels = size ? Array.from({ length: size }, (_, at) => `${name}[${at}]`) : [name];
    const sliders = labels.map((label, at) => ({
      label,
      ...slider(label, variable, size ? value?.[at] : value, onmove),
    }));
    const rows = sliders.map(({ label, controls }) => row(label, controls, low < high));
    const read = () => (size ? sliders.map((each) => each.read()) : sliders[0].read());
    return { name, read, element: el("div", { title: hintFor(variable) }, rows) };
  };
  const parts = Object.entries(variables).map(part);
  return {
    elements: parts.map(({ element }) => element),
    params: () => Object.fromEntries(parts.map(({ name, read }) => [name, read()])),
    tolerances: () =>
      [...tolerances].map(([label, input]) => [label, input.value.trim()]).filter(([, text]) => text),
    // Dims the variables that these parameters lack.
    dim: (params) =>
      parts.forEach(({ name, element }) => element.classList.toggle("inactive", !Object.hasOwn(params, name))),
  };
}

function slider(label, { low, high, step, log }, value, onmove) {
  const [scaled, unscaled] = log ? [Math.log, Math.exp] : [Number, Number];
  const levels = step && Math.floor((high - low) / step + 1e-9);
  const hasOwnNotches = step && !log && levels <= NOTCHES;
  const [notches, last] = hasOwnNotches ? [levels, low + levels * step] : [NOTCHES, high];
  const span = scaled(last) - scaled(low) || 1;
  const at = (notch) => {
    const exact = unscaled(scaled(low) + (notch / (notches || 1)) * span);
    // No more digits than tell one notch from the next.
    const unit = 10 ** Math.floor(Math.log10((log ? exact * span : span) / NOTCHES));
    const near = step
      ? low + Math.min(Math.round((exact - low) / step), levels) * step
      : Math.round(exact / unit) * unit;
    return Math.min(Math.max(Number(near.toPrecision(15)), low), high);
  };
  const range = el("input", { type: "range", min: 0, max: notches, "aria-label": `${label} slider` });
  const field = el("input", { type: "number", step: "any", min: low, max: high, "aria-label": label });
  const follow = () => {
    range.value = Math.round((notches * (scaled(field.valueAsNumber) - scaled(low))) / span);
    range.ariaValueText = field.value;
  };
  field.value = value ?? at(Math.floor(notches / 2));
  follow();
  range.oninput = () => {
    range.ariaValueText = field.value = at(range.valueAsNumber);
    onmove();
  };
  field.onchange = () => {
    follow();
    onmove();
  };
  field.oninput = () => field.value && field.validity.valid && field.onchange(); // half a number is no error yet
  return { controls: [range, field], read: () => (field.value ? field.valueAsNumber : undefined) };
}
