// The fields for what a revision can change. Each part has an `element`, and can `read()` its value or throw.
// What has no field, or was not touched, is read as it came.

import { own } from "./columns.js";
import { button, el, labelled, note, select, tick } from "./dom.js";
import { counted, numberIn, shortened, valuesIn, valuesText } from "./format.js";
import { spent } from "./standing.js";

const NEW_VARIABLES = { float: "a number", int: "a whole number", choice: "a choice" };
const GOALS = { min: "minimise", max: "maximise" };

// How to `write` a value into a field, and to `parse` one from its text.
const NUMBER = {
  write: String,
  parse(text, label) {
    if (!Number.isNaN(numberIn(text))) return numberIn(text);
    throw new Error(`${label}: "${shortened(text, 30)}" is not a number such as 2.5 or 1e-3.`);
  },
};
const VALUES = { write: valuesText, parse: valuesIn };
const ONE_VALUE = {
  write: JSON.stringify,
  parse(text, label) {
    const values = valuesIn(text, label);
    if (values.length !== 1) throw new Error(`${label}: expected one value`);
    return values[0];
  },
};
const LINES = {
  write: (texts) => texts.map((text) => text.replaceAll(/\s*\n\s*/g, " ")).join("\n"),
  parse: (text) => text.split(/\s*\n\s*/),
};

// `told` are the names of the values that trials gave, and a variable is fixed at first to that of the trial `like`.
export function specForm(status, { algorithms, told, like }) {
  const { spec } = status;
  const isNumber = ({ size, when, values }) => !size && !when && (values?.every(isNumeric) ?? true);
  const numbers = Object.keys(spec.variables).filter((name) => isNumber(spec.variables[name]));
  const names = [...new Set([...told, ...numbers])];
  const results = (value) => [...names.map((name) => [name, name, value]), ["another name…", "", value]];
  const types = Object.entries(NEW_VARIABLES).map(([type, label]) => [label, "", { type }]);
  const parts = {
    variables: entries("variable", spec.variables, types, (...row) => variable(like, ...row)),
    objectives: entries("objective", spec.objectives, results({ goal: "min" }), objective),
    constraints: entries("constraint", spec.constraints, results({}), constraint),
    rules: lines("Rules", spec.rules, "inner + 2 <= outer"),
    abort: lines("Abort rules", spec.abort, "residual > 1e3"),
    algorithm: algorithm(spec.algorithm, algorithms),
    budget: numberField("", "Budget", spec.budget, "no limit"),
    noisy: flag("Noisy: repeat designs, and judge them by their means", spec.noisy),
  };
  const section = (title, ...content) => el("fieldset", {}, el("legend", {}, title), content);
  const { variables, objectives, constraints, rules, abort, budget, noisy } = parts;
  const more = status.reason === "budget" && ", so it needs a higher budget to search on";
  const element = [
    section("Variables", variables.element),
    section("Objectives", objectives.element),
    section("Constraints", constraints.element),
    el("div", { class: "halves" }, section("Rules", rules.element), section("Abort rules", abort.element)),
    section(
      "Search",
      el("div", { class: "row" }, parts.algorithm.element, budget.element, noisy.element),
      note(`The study has spent ${counted(spent(status), "trial")}`, more, "."),
    ),
  ];
  return { element, read: () => readAll(parts) };
}

function readAll(parts) {
  return Object.fromEntries(Object.entries(parts).map(([key, part]) => [key, part.read()]));
}

function isNumeric(value) {
  return typeof JSON.parse(JSON.stringify(value)) === "number"; // it may have kept its spelling
}

// Named rows that can be added and removed. Each of the `offers` is a label, a name if it has one, and a value.
function entries(noun, stated, offers, partFor) {
  const [rows, list] = [new Set(), el("div")];
  const add = (name, value) => {
    const input = !name && el("input", { required: true, placeholder: "name", "aria-label": `new ${noun} name` });
    const row = { nameOf: () => name || input.value.trim(), ...partFor(name || `new ${noun}`, value, !name) };
    const remove = () => {
      rows.delete(row);
      element.remove();
      adder.focus();
    };
    const element = el(
      "div",
      { class: "entry" },
      input || el("b", {}, name),
      el("div", { class: "row" }, row.element),
      button("×", remove, { "aria-label": `Remove the ${noun} ${name}` }),
    );
    rows.add(row);
    list.append(element);
    return element;
  };
  const adder = select(
    [[-1, `Add ${noun === "objective" ? "an" : "a"} ${noun}…`], ...offers.map(([label]) => label).entries()],
    -1,
    (at) => {
      const [, name, value] = offers[at];
      adder.value = -1;
      add(name, value).querySelector("input, select").focus();
    },
  );
  adder.ariaLabel = adder.options[0].text;
  for (const [name, value] of Object.entries(stated)) add(name, value);
  const read = () => {
    const pairs = [...rows].map((row) => [row.nameOf(), row.read()]);
    const twice = pairs.find(([name], at) => pairs.findIndex(([other]) => other === name) < at);
    if (twice) throw new Error(`There are two ${noun}s named "${twice[0]}". Remove one.`);
    return Object.fromEntries(pairs);
  };
  return { element: [list, adder], read };
}

function variable(like, name, stated, isNew) {
  const { type, size, when, log } = stated;
  const number = (key, placeholder) => [key, numberField(name, key, stated[key], placeholder)];
  const range = Object.fromEntries(
    {
      float: () => [number("low"), number("high"), number("step", "any")],
      int: () => [number("low"), number("high"), number("step", "1")],
      mixture: () => [number("low"), number("high", "the total"), number("total")],
      choice: () => [
        [
          "values",
          field(name, "values", stated.values, { ...VALUES, tag: "textarea", placeholder: '"S235", "S355"' }),
        ],
        ["ordered", flag("ordered", stated.ordered, `${name} ordered`)],
      ],
      permutation: () => [],
    }[type](),
  );
  const oneValue = type === "choice" || size ? ONE_VALUE : NUMBER;
  const past = isNew && field(name, "was", undefined, { ...oneValue, placeholder: "so far" });
  const fixed =
    !size &&
    !isNew &&
    field(name, "at", own(like?.params, name) ?? stated.low ?? stated.values[0], { ...oneValue, isNeeded: true });
  let isFixed = false;
  const fix = (isOn) => {
    isFixed = isOn;
    for (const { element } of Object.values(range)) element.hidden = isOn;
    fixed.element.hidden = !isOn;
  };
  if (fixed) fix(false);
  const readFixed = (value) => (type === "choice" ? { values: [value] } : { low: value, high: value });
  const list = size && `${["mixture", "permutation"].includes(type) ? type : "list"} of ${size}`;
  const facts = [list, log && "log scale", when && `when ${when}`].filter(Boolean);
  return {
    element: [
      Object.values(range).map(({ element }) => element),
      fixed && [flag("fix", false, `Fix ${name}`, fix).element, fixed.element],
      past && [past.element, el("small", {}, "was: the value that it had in the trials so far")],
      facts.length > 0 && el("small", {}, facts.join(", ")),
    ],
    read: () => ({
      ...stated,
      ...(isFixed ? readFixed(fixed.read()) : readAll(range)),
      ...(past && { was: past.read() }),
    }),
  };
}

function objective(name, stated) {
  const goal = select(Object.entries(GOALS), stated.goal);
  goal.ariaLabel = `${name} goal`;
  const wishes = {
    worst: numberField(name, "worst", stated.worst, "any"),
    target: numberField(name, "target", stated.target, "none"),
  };
  return {
    element: [goal, wishes.worst.element, wishes.target.element],
    read: () => ({ ...stated, goal: goal.value, ...readAll(wishes) }),
  };
}

function constraint(name, stated) {
  const ends = {
    min: numberField(name, "min", stated.min, "none"),
    max: numberField(name, "max", stated.max, "none"),
  };
  return { element: [ends.min.element, ends.max.element], read: () => readAll(ends) };
}

function algorithm(stated, algorithms) {
  const names = new Set([...algorithms.map(({ name }) => name), stated.name]);
  const options = Object.keys(stated).filter((key) => key !== "name");
  const loss = el("small", { hidden: true }, `Its options do not carry over: ${options.join(", ")}`);
  const warn = (name) => (loss.hidden = name === stated.name || !options.length);
  const picker = select(
    [...names].map((name) => [name, name]),
    stated.name,
    warn,
  );
  return {
    element: [labelled("Algorithm", picker), loss],
    read: () => (picker.value === stated.name ? stated : { name: picker.value }),
  };
}

function lines(label, texts, example) {
  const { element, read } = field("", label, texts, {
    ...LINES,
    tag: "textarea",
    placeholder: `One a line, such as ${example}`,
  });
  return { element: element.lastChild, read: () => read() ?? [] };
}

function flag(label, stated, name = label, onchange = () => {}) {
  const element = tick(label, Boolean(stated), onchange);
  const box = Object.assign(element.firstChild, { ariaLabel: name });
  return { element, read: () => (box.checked === Boolean(stated) ? stated : box.checked) };
}

function numberField(name, key, value, placeholder) {
  return field(name, key, value, { ...NUMBER, placeholder });
}

// An emptied one has no value, unless one `isNeeded`.
function field(name, key, value, { write, parse, tag = "input", placeholder, isNeeded }) {
  const label = `${name} ${key}`.trim();
  const input = el(tag, { placeholder, autocomplete: "off", spellcheck: "false", "aria-label": label });
  input.value = value == null ? "" : write(value);
  const written = input.value;
  input.oninput = () => {
    input.classList.toggle("edited", input.value !== written);
    input.ariaInvalid = null;
  };
  const read = () => {
    if (input.value === written) return value;
    try {
      return input.value.trim() || isNeeded ? parse(input.value.trim(), label) : undefined;
    } catch (error) {
      input.ariaInvalid = true;
      input.focus();
      throw error;
    }
  };
  return { element: el("label", {}, el("span", {}, key), input), read };
}
