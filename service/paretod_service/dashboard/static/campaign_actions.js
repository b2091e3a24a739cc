// What the buttons at the top of a campaign's page do.

import { chosenFile } from "./actions.js";
import { attempt, call, campaignPath, mayChange } from "./api.js";
import { button, dialog, el, labelled, note } from "./dom.js";
import { counted, numberIn } from "./format.js";

export function campaignActions({ name, state, counts, spec }, refresh) {
  const send = (path, options) => call(path, { method: "POST", ...options }).finally(refresh);
  const [path, submit] = [campaignPath(name), (body) => send("v1/campaigns", { body })];
  if (!mayChange()) return [];
  return [
    state === "running"
      ? button("Cancel", attempt(() => send(`${path}/cancel`)))
      : counts.complete < counts.total && button("Carry on", attempt(() => submit(spec))),
    button("Extend…", () => extend(spec, submit)),
    button("Import…", () => importFronts((options) => send(`${path}/import`, options))),
    button("Discard…", () => discard((query) => send(`${path}/discard`, { query }))),
  ];
}

const wordsIn = ({ value }) => value.split(",").map((word) => word.trim()).filter(Boolean);

function extend(spec, submit) {
  const runs = el("input", { type: "number", min: 1, required: true, value: spec.runs });
  const algorithms = el("input", { placeholder: "such as nsga3, spea2" });
  const problems = el("input", { placeholder: "such as zdt2, wfg4" });
  const indicators = el("input", { required: true, value: spec.indicators.join(", ") });
  const reference = el("input", { value: spec.reference?.join(", "), placeholder: "past the true front" });
  const content = [
    note("Only what is missing is computed. A problem with its own runs, indicators or reference keeps them."),
    el(
      "div",
      { class: "fields" },
      labelled("Runs", runs),
      labelled("More algorithms", algorithms),
      labelled("More problems", problems),
      labelled("Indicators", indicators),
      labelled("Reference point", reference),
    ),
  ];
  dialog("Extend the campaign", content, "Extend", async () => {
    const point = wordsIn(reference).map(numberIn);
    if (point.some(Number.isNaN)) throw new Error("Reference point: expected numbers with commas between them");
    await submit({
      ...spec,
      runs: runs.valueAsNumber,
      algorithms: [...spec.algorithms, ...wordsIn(algorithms)],
      problems: [...spec.problems, ...wordsIn(problems)],
      indicators: wordsIn(indicators),
      reference: point.length ? point : null,
    });
  });
}

function chosenLabels(placeholder) {
  const [algorithm, problem] = [0, 1].map(() => el("input", { placeholder }));
  const entries = () => Object.entries({ algorithm: algorithm.value.trim(), problem: problem.value.trim() });
  return {
    fields: [labelled("Algorithm", algorithm), labelled("Problem", problem)],
    query: () => entries().filter(([, value]) => value),
  };
}

function importFronts(send) {
  const [file, labels] = [chosenFile("the one with the fronts"), chosenLabels("as in the file's column")];
  const content = [
    note("CSV or xlsx with a row for each point, and the columns algorithm, problem, run, f1, f2 and so on."),
    el("div", { class: "fields" }, file.fields, labels.fields),
  ];
  dialog("Import another framework's fronts", content, "Import", async () => {
    const query = [...file.query(), ...labels.query()];
    const { imported, duplicates, warnings } = await send({ query, body: file.body() });
    const known = duplicates > 0 && ` The campaign had ${duplicates} already.`;
    return [
      el("p", {}, `Imported ${counted(imported, "run")}.`, known),
      warnings.map((text) => el("p", { class: "caution" }, text)),
    ];
  });
}

function discard(send) {
  const labels = chosenLabels("any");
  const content = [
    note("The results with these labels are removed for good, so that the spec may change or drop them."),
    el("div", { class: "fields" }, labels.fields),
  ];
  dialog("Discard results", content, "Discard", async () => void (await send(labels.query())));
}
