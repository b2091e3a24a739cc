// What the buttons at the top of a study's page do.

import { attempt, call, download, mayChange, studyPath } from "./api.js";
import { button, dialog, el, labelled, note, select } from "./dom.js";
import { counted, numberIn } from "./format.js";
import { spent } from "./standing.js";

const FINISHED = {
  budget: "The study has spent its budget. Raise that under Budget.",
  max_seconds: "The study has run out of time. Raise or lift its time limit under Budget.",
  stalled: "The search has stalled. Change the number of trials under Budget to go on.",
  exhausted: "The study has tried every design that there is.",
};

// `page` has the latest `status` and `view`, its `state`, and `refresh()`.
export function actions(page) {
  const { name, state } = page.status;
  const path = studyPath(name);
  const send = (route, options) => call(path + route, options).finally(page.refresh);
  const isPaused = state === "paused";
  const toggle = attempt(() => send("", { method: "PATCH", body: { paused: !isPaused } }));
  const changes = [
    button(isPaused ? "Resume" : "Pause", toggle, { "data-key": "pause", disabled: state === "finished" }),
    button("Budget…", () => changeBudget(page.status, send)),
    button("Enqueue…", () => enqueue(page.status, page.view.recommendation?.trial, send)),
    button("Import…", () => importFile(send)),
  ];
  const report = attempt(() => download(`${path}/report`, page.state.wish, `${name}.html`));
  return [...(mayChange() ? changes : []), button("Report", report, { disabled: page.state.problem })];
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
    const after = await send("", { method: "PATCH", body: Object.fromEntries(Object.entries(inputs).map(read)) });
    if (after.state !== "finished") return null;
    const why = {
      budget: `It has spent ${counted(spent(after), "trial")} already, so it needs a budget above that to go on.`,
      max_seconds: "It is older than its time limit, so raise or clear the seconds to go on.",
    };
    return el(
      "p",
      { class: "caution" },
      "Saved, and the study is finished. ",
      why[after.reason] ?? obstacle(after),
    );
  });
}

function enqueue(status, like, send) {
  const fields = Object.entries(status.spec.variables).map(([name, variable]) => [
    name,
    fieldFor(name, variable, like?.params[name]),
  ]);
  const waits = (now) =>
    obstacle(now) && el("p", { class: "caution" }, "It will wait in the queue. ", obstacle(now));
  const outlook = el("div", {}, waits(status) || note("It is handed out before any new design."));
  const content = [
    outlook,
    like && note(`These are the values of trial ${like.number}, the recommended one.`),
    el(
      "div",
      { class: "fields" },
      fields.map(([name, { input }]) => labelled(name, input)),
    ),
  ];
  dialog("Enqueue a design", content, "Enqueue", async () => {
    const params = [Object.fromEntries(fields.map(([name, { read }]) => [name, read()]))];
    const { results, state, reason } = await send("/enqueue", { method: "POST", body: { params } });
    const trial = parseInt(results[0].id, 10);
    outlook.hidden = true;
    if (results[0].status !== "queued") return el("p", {}, `Trial ${trial} has this design already.`);
    return [el("p", {}, `It is queued as trial ${trial}.`), waits({ ...status, state, reason })];
  });
}

function fieldFor(name, { type, size, low, high, values }, value) {
  if (size) {
    const start =
      value ?? Array.from({ length: size }, (_, place) => (type === "permutation" ? place : (low ?? values[0])));
    const input = el("input", { required: true, value: start.map((each) => JSON.stringify(each)).join(", ") });
    const refuse = (what) => {
      throw new Error(`${name}: expected ${size} ${what}`);
    };
    const read = () => {
      if (!values) {
        const numbers = input.value.split(",").map(numberIn);
        return numbers.some(Number.isNaN) ? refuse("numbers with commas between them") : numbers;
      }
      try {
        return JSON.parse(`[${input.value}]`);
      } catch {
        return refuse("values with commas between them, and any text in quotes");
      }
    };
    return { input, read };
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
    required: true,
  });
  return { input, read: () => input.valueAsNumber };
}

function importFile(send) {
  const file = el("input", { type: "file", required: true });
  const sheet = el("input", { placeholder: "the one with the study's columns" });
  const decimal = select(
    [
      ["", "as the file shows"],
      ["point", "point: 1.5"],
      ["comma", "comma: 1,5"],
    ],
    "",
  );
  const content = [
    note("CSV, xlsx or JSON, with a column for every variable, objective and constraint. They cost no budget."),
    el("div", { class: "fields" }, labelled("File", file), labelled("Sheet", sheet), labelled("Decimal", decimal)),
  ];
  dialog("Import earlier results", content, "Import", async () => {
    const query = Object.entries({ sheet: sheet.value, decimal: decimal.value }).filter(([, value]) => value);
    const { imported, duplicates, warnings } = await send("/import", {
      method: "POST",
      query,
      body: file.files[0],
    });
    const known = duplicates > 0 && ` The study had ${duplicates} already.`;
    return [
      el("p", {}, `Imported ${counted(imported, "trial")}.`, known),
      warnings.map((text) => el("p", { class: "caution" }, text)),
    ];
  });
}
