// What the buttons at the top of a study's page do.

import { attempt, call, download, mayChange, studyPath } from "./api.js";
import { own } from "./columns.js";
import { button, dialog, el, labelled, note, select } from "./dom.js";
import { counted, numberIn, valuesIn, valuesText } from "./format.js";
import { revise } from "./revising.js";
import { spent } from "./standing.js";

const FINISHED = {
  budget: "The study has spent its budget. Raise that under Budget.",
  max_seconds: "The study has run out of time. Raise or lift its time limit under Budget.",
  stalled: "The search has stalled. Change the number of trials under Budget to go on.",
  exhausted: "The study has tried every design that there is.",
};
const OUTDATED = /^the evaluator or its files have changed.*(?= `paretod retry)/s; // that warning, up to its commands
const SETTLING = {
  retry: ["Rerun", "queued", "They are withdrawn, and their designs are run again at no cost to the budget."],
  exclude: ["Withdraw", "excluded", "They leave the front and the search, and stay in the table as excluded."],
};

// `page` has the latest `status` and `view`, its `state`, and `refresh()`.
export function actions(page) {
  const { name, state } = page.status;
  const path = studyPath(name);
  const send = sender(page);
  const isPaused = state === "paused";
  const toggle = attempt(() => send("", { method: "PATCH", body: { paused: !isPaused } }));
  const changes = [
    button(isPaused ? "Resume" : "Pause", toggle, { "data-key": "pause", disabled: state === "finished" }),
    button("Revise…", reviser(page)),
    button("Budget…", () => changeBudget(page.status, send)),
    button("Enqueue…", () => enqueue(page.status, page.view.recommendation?.trial, send)),
    button("Import…", () => importFile(send)),
  ];
  const report = attempt(() => download(`${path}/report`, page.state.wish, `${name}.html`));
  return [...(mayChange() ? changes : []), button("Report", report, { disabled: page.state.problem })];
}

// The buttons beside a study's cautions.
export function remedies(page) {
  if (!mayChange()) return null;
  const settler = ([route, [label]]) => button(`${label} them…`, () => settleOutdated(route, sender(page)));
  return {
    warning: (text) =>
      OUTDATED.test(text) ? [text.match(OUTDATED)[0], Object.entries(SETTLING).map(settler)] : text,
    bound: ({ advice, variable, end }) => [
      advice,
      button(`${end === "low" ? "Lower" : "Raise"} it…`, reviser(page, `${variable} ${end}`)),
    ],
  };
}

function sender({ path, refresh }) {
  return (route, options) => call(path + route, options).finally(refresh);
}

function reviser(page, field) {
  return attempt(() => revise(page, field, stillFinished));
}

function settleOutdated(route, send) {
  const [label, outcome, effect] = SETTLING[route];
  const content = el("p", {}, `These are the results that an earlier version of the evaluator made. ${effect}`);
  dialog(`${label} the outdated results`, content, label, async () => {
    const { results } = await send(`/${route}`, { method: "POST", body: { outdated: true } });
    const changed = results.filter(({ status }) => status === outcome).length;
    const left =
      changed < results.length && ` ${results.length - changed} outside of the study are only withdrawn.`;
    return el("p", {}, `${outcome === "queued" ? "Queued" : "Withdrew"} ${counted(changed, "trial")}.`, left);
  });
}

// Why the study hands out no further trial, if it does not.
function obstacle(status) {
  if (status.state === "finished") return FINISHED[status.reason] ?? "The study has finished.";
  if (status.state === "paused") return "The study is paused. Resume it.";
  const isSpokenFor = spent(status) + status.counts.pending >= (status.spec.budget ?? Infinity);
  return isSpokenFor && "The trials that are running take the rest of the budget. Raise that under Budget.";
}

function changeBudget(status, send) {
  const field = (value, step) => el("input", { type: "number", min: 0, step, value, placeholder: "no limit" });
  const inputs = { budget: field(status.spec.budget, 1), max_seconds: field(status.spec.max_seconds, "any") };
  const age = Math.max(Math.round((Date.now() - new Date(status.created)) / 1000), 0);
  const content = [
    el("div", { class: "fields" }, labelled("Trials", inputs.budget), labelled("Seconds", inputs.max_seconds)),
    note(
      `The study has spent ${counted(spent(status), "trial")}, and is ${counted(age, "second")} old. `,
      "It finishes when it reaches either limit, and goes on once both are higher.",
    ),
  ];
  dialog("Change the budget", content, "Save", async () => {
    const read = ([name, input]) => [name, input.value ? input.valueAsNumber : null];
    const body = Object.fromEntries(Object.entries(inputs).map(read));
    return stillFinished(await send("", { method: "PATCH", body }));
  });
}

// What to say if a change has left the study finished.
export function stillFinished(status) {
  if (status.state !== "finished") return null;
  const why = {
    budget: `It has spent ${counted(spent(status), "trial")} already, so it needs a budget above that to go on.`,
    max_seconds: "It is older than its time limit, so raise or clear the seconds under Budget to go on.",
  };
  return el(
    "p",
    { class: "caution" },
    "Saved, and the study is finished. ",
    why[status.reason] ?? obstacle(status),
  );
}

function enqueue(status, like, send) {
  const fields = Object.entries(status.spec.variables).map(([name, variable]) => [
    name,
    { ...fieldFor(name, variable, own(like?.params, name)), hint: hintFor(variable) },
  ]);
  const outlook = el("div", {}, waits(status) || note("It is handed out before any new design."));
  const content = [
    outlook,
    like && note(`These are the values of trial ${like.number}, the recommended one.`),
    el(
      "div",
      { class: "fields" },
      fields.map(([name, { input, hint }]) => [labelled(name, input), hint && el("small", {}, hint)]),
    ),
  ];
  dialog("Enqueue a design", content, "Enqueue", async () => {
    const params = [Object.fromEntries(fields.map(([name, { read }]) => [name, read()]))];
    const reply = await send("/enqueue", { method: "POST", body: { params } });
    outlook.hidden = true;
    return enqueued(reply, status);
  });
}

// What became of the one design that this reply is about.
export function enqueued({ results, state, reason }, status) {
  const trial = parseInt(results[0].id, 10);
  if (results[0].status !== "queued") return el("p", {}, `Trial ${trial} has this design already.`);
  return [el("p", {}, `It is queued as trial ${trial}.`), waits({ ...status, state, reason })];
}

export function waits(status) {
  return obstacle(status) && el("p", { class: "caution" }, "It will wait in the queue. ", obstacle(status));
}

export function hintFor({ type, size, total, low, high, when }) {
  const parts = type === "mixture" ? `${size} parts from ${low} to ${high ?? total} that sum to ${total}. ` : "";
  return parts + (when ? `Used only when ${when}` : "");
}

// The server drops the value of a variable that is inactive, and asks for one that is missing.
export function fieldFor(name, { type, size, total, low, high, values, when }, value) {
  const required = !when;
  const unlessBlank = (input, read) => ({ input, read: () => (input.value ? read() : undefined) });
  if (size) {
    const first = (place) => ({ permutation: place, mixture: total / size })[type] ?? low ?? values[0];
    const start = value ?? Array.from({ length: size }, (_, place) => first(place));
    const input = el("input", { required, value: valuesText(start) });
    return unlessBlank(input, () => {
      if (values) return valuesIn(input.value, name);
      const numbers = input.value.split(",").map(numberIn);
      if (numbers.some(Number.isNaN)) throw new Error(`${name}: expected ${size} numbers with commas between them`);
      return numbers;
    });
  }
  if (values) {
    const input = select(
      values.map((each, place) => [place, String(each)]),
      Math.max(values.indexOf(value), 0),
    );
    return { input, read: () => values[input.value] };
  }
  const input = el("input", {
    type: "number",
    step: "any",
    min: low,
    max: high,
    value,
    placeholder: `${low} to ${high}`,
    required,
  });
  return unlessBlank(input, () => input.valueAsNumber);
}

// The fields for a table that is to be imported.
export function chosenFile(usualSheet) {
  const file = el("input", { type: "file", required: true });
  const sheet = el("input", { placeholder: usualSheet });
  const decimal = select(
    [
      ["", "as the file shows"],
      ["point", "point: 1.5"],
      ["comma", "comma: 1,5"],
    ],
    "",
  );
  return {
    fields: [labelled("File", file), labelled("Sheet", sheet), labelled("Decimal", decimal)],
    query: () => Object.entries({ sheet: sheet.value, decimal: decimal.value }).filter(([, value]) => value),
    body: () => file.files[0],
  };
}

function importFile(send) {
  const file = chosenFile("the one with the study's columns");
  const content = [
    note("CSV, xlsx or JSON, with a column for every variable, objective and constraint. They cost no budget."),
    el("div", { class: "fields" }, file.fields),
  ];
  dialog("Import earlier results", content, "Import", async () => {
    const { imported, duplicates, warnings } = await send("/import", {
      method: "POST",
      query: file.query(),
      body: file.body(),
    });
    const known = duplicates > 0 && ` The study had ${duplicates} already.`;
    return [
      el("p", {}, `Imported ${counted(imported, "trial")}.`, known),
      warnings.map((text) => el("p", { class: "caution" }, text)),
    ];
  });
}
