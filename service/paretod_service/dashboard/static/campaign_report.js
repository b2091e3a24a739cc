// A campaign's tables and figures, with other choices than its `[report]` table's.

import { campaignPath, download } from "./api.js";
import { button, dialog, el, labelled, note, tick } from "./dom.js";

const FIGURES = ["ranks", "targets", "box", "convergence", "feasibility", "sweep", "attainment", "front", "parallel"];
const LISTS = { algorithms: "Algorithms", problems: "Problems", indicators: "Indicators" };
const lastChoices = new Map();

export function tailoredReport({ name, spec }) {
  return button("For a paper…", () => choose(name, lastChoices.get(name) ?? spec.report ?? {}));
}

function choose(name, earlier) {
  const lists = Object.keys(LISTS).map((field) => [
    field,
    el("textarea", { rows: 3, placeholder: "all" }, (earlier[field] ?? []).join("\n")),
  ]);
  const digits = el("input", { type: "number", required: true, value: earlier.digits ?? 5 });
  const width = el("input", { type: "number", required: true, step: "any", value: earlier.width ?? 84 });
  const figures = new Set(earlier.figures ?? FIGURES);
  const ticks = FIGURES.map((kind) => tick(kind, figures.has(kind), (on) => figures[on ? "add" : "delete"](kind)));
  const fields = [
    lists.map(([field, box]) => labelled(LISTS[field], box)),
    labelled("Digits", digits),
    labelled("Column in mm", width),
  ];
  const content = [
    note("Give one label on each line, in the order of the tables. Nothing is run, and the campaign stays as it is."),
    el("div", { class: "fields" }, fields),
    el("fieldset", {}, el("legend", {}, "Figures"), el("div", { class: "row" }, ticks)),
  ];
  dialog("Tables and figures for a paper", content, "Download", async () => {
    const options = { ...earlier, digits: digits.valueAsNumber, width: width.valueAsNumber, figures: [...figures] };
    for (const [field, box] of lists) options[field] = box.value.match(/\S(.*\S)?/g);
    await download(`${campaignPath(name)}/report`, { format: "zip", options: JSON.stringify(options) }, `${name}.zip`);
    lastChoices.set(name, options);
  });
}
