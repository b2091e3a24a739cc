// What the buttons at the top of a study's page do.

import { attempt, call, download, mayChange, studyPath } from "./api.js";
import { button, dialog, el, labelled, note, select } from "./dom.js";
import { counted } from "./format.js";

// `page` has the latest `status` and `view`, and `refresh()`.
export function actions(page) {
  const { name, state } = page.status;
  const path = studyPath(name);
  const send = (route, options) => call(path + route, options).finally(page.refresh);
  const isPaused = state === "paused";
  const toggle = attempt(() => send("", { method: "PATCH", body: { paused: !isPaused } }));
  const changes = [
    button(isPaused ? "Resume" : "Pause", toggle, { "data-key": "pause", disabled: state === "finished" }),
    button("Budget…", () => changeBudget(page.status.spec, send)),
    button("Enqueue…", () => enqueue(page.status.spec, page.view?.recommendation.trial, send)),
    button("Import…", () => importFile(send)),
  ];
  const report = attempt(() => download(`${path}/report`, [], `${name}.html`));
  return [...(mayChange() ? changes : []), button("Report", report)];
}

function changeBudget({ budget }, send) {
  const input = el("input", { type: "number", min: 1, step: 1, value: budget, placeholder: "no limit" });
  dialog(
    "Change the budget",
    [labelled("Trials", input), note("A larger one reopens a finished study.")],
    "Save",
    async () => {
      await send("", { method: "PATCH", body: { budget: input.value ? input.valueAsNumber : null } });
    },
  );
}

function enqueue({ variables }, like, send) {
  const fields = Object.entries(variables).map(([name, variable]) => [
    name,
    fieldFor(name, variable, like?.params[name]),
  ]);
  const content = [
    note("It is handed out next.", like && ` These are the values of trial ${like.number}, the recommended one.`),
    el(
      "div",
      { class: "fields" },
      fields.map(([name, { input }]) => labelled(name, input)),
    ),
  ];
  dialog("Enqueue a design", content, "Enqueue", async () => {
    const params = [Object.fromEntries(fields.map(([name, { read }]) => [name, read()]))];
    const [{ id, status }] = (await send("/enqueue", { method: "POST", body: { params } })).results;
    const trial = parseInt(id, 10);
    return el(
      "p",
      {},
      status === "queued" ? `It is queued as trial ${trial}.` : `Trial ${trial} has this design already.`,
    );
  });
}

function fieldFor(name, { type, size, low, high, values }, value) {
  if (size) {
    const start =
      value ?? Array.from({ length: size }, (_, place) => (type === "permutation" ? place : (low ?? values[0])));
    const input = el("input", { required: true, value: start.map((each) => JSON.stringify(each)).join(", ") });
    const read = () => {
      try {
        return JSON.parse(`[${input.value}]`);
      } catch {
        throw new Error(`${name}: expected ${size} values with commas between them, and any text in quotes`);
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
