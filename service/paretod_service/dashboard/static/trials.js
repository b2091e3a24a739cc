// Trials as a table, one trial in full, and why trials failed.

import { cellText, own, stateOf, tableColumns } from "./columns.js";
import { button, dialog, el, fill, note, table } from "./dom.js";
import { counted, digitsFor, estimated, moment } from "./format.js";

const LACKING = "It was told no number for an objective or a constraint, so it is neither feasible nor infeasible.";

let opened = null;
let detailsOf = null;

// A report has no server to ask, so it is a study's page that adds to a trial's dialog. `draw(trial, box)` returns
// what to add. The `box` has a `signal` for its end, and can `show` a later state of the trial.
export function showDetailsWith(draw) {
  detailsOf = draw;
}

export function trialLink(trial, open = () => showTrial(trial)) {
  return button(String(trial.number), open, { class: "link", "aria-label": `Open trial ${trial.number}` });
}

export function showTrial(trial) {
  const [outcome, rest, closing] = [el("div"), el("div"), new AbortController()];
  const show = (now) => {
    fill(outcome, now.samples ? estimateOf(now) : outcomeOf(now));
    fill(rest, factList("Variables", now.params), !now.samples && factList("Run", runOf(now)));
  };
  show(trial);
  opened?.close();
  const details = detailsOf?.(trial, { show, signal: closing.signal });
  opened = dialog(`${trial.samples ? "The design of trial" : "Trial"} ${trial.number}`, [outcome, details, rest]);
  opened.addEventListener("close", () => closing.abort());
}

function outcomeOf(trial) {
  return [
    trial.error && el("pre", { class: trial.aborted ? "caution" : "problem" }, trial.error),
    trial.outside && el("p", { class: "caution" }, `It is outside of the study as it is now. ${trial.outside}`),
    stateOf(trial) === "lacks a value" && el("p", { class: "caution" }, LACKING),
    factList("Told", resultsOf(trial)),
  ];
}

function estimateOf(design) {
  const text = ([name, value]) => [name, estimated(value, own(design.sem, name))];
  return [
    factList("Estimated", Object.fromEntries(Object.entries(resultsOf(design)).map(text))),
    note(
      `These are means ± one standard error, from ${counted(design.samples, "sample")} of this design. `,
      "From 30 designs on, an objective or a constraint draws on similar designs too.",
      Object.values(design.sem).includes(null) && " A ? means that nothing shows yet how much a result varies.",
    ),
  ];
}

// A variable that is an objective or a constraint is among the values too.
export function resultsOf({ values, params }) {
  return Object.fromEntries(Object.entries(values ?? {}).filter(([name]) => !Object.hasOwn(params, name)));
}

function runOf(trial) {
  const { id, seed, worker, told_by, node, folder, evaluator } = trial;
  const [started, finished] = [trial.started, trial.finished].map(moment);
  const state = stateOf(trial) + (trial.imported ? ", imported" : "");
  const facts = { state, id, seed, worker, "told by": told_by, node, folder, evaluator, started, finished };
  return Object.fromEntries(Object.entries(facts).filter(([, value]) => value));
}

function factList(title, values) {
  const items = Object.entries(values).map(([name, value]) => [
    el("dt", {}, name),
    el("dd", {}, [value].flat().map(String).join(", ")),
  ]);
  return items.length > 0 && [el("h3", {}, title), el("dl", { class: "facts" }, items)];
}

export function trialTable(trials, state, recommended) {
  const listed = tableColumns(state.columns, trials[0]?.samples);
  const kind = (column) => (column.isText || column.choices ? "words" : "numeric");
  const head = listed.map((column) => {
    const direction = state.sort === column.name && (state.descending ? "descending" : "ascending");
    const properties = { class: "link", "data-key": column.name, repeats: true };
    const sorter = button(column.title, () => state.sortBy(column.name), properties);
    return el("th", { scope: "col", class: kind(column), "aria-sort": direction }, sorter);
  });
  const digits = new Map(listed.map((column) => [column, digitsFor(trials.map(column.of))]));
  const rows = trials.map((trial) => {
    const isChosen = trial.number === recommended?.number;
    const cell = (column) => el("td", { class: kind(column) }, cellText(column, trial, digits.get(column)));
    const first = el("th", { scope: "row", class: "numeric" }, isChosen && "★ ", trialLink(trial));
    return el(
      "tr",
      { class: isChosen && "chosen", "data-key": `row ${trial.number}` },
      first,
      listed.slice(1).map(cell),
    );
  });
  return rows.length ? table(head, rows) : note("There are no such trials.");
}

// Each group shows its first error, which stays the same while it is being read. A report cannot `open` the others.
export function failureList(groups, open) {
  const items = groups.map(({ count, cause, first, latest }) => {
    const links = latest.map((number) => [open ? trialLink({ number }, () => open(number)) : String(number), " "]);
    return el(
      "li",
      { "data-key": `failure ${first.number}` },
      el(
        "details",
        {},
        el("summary", {}, el("b", {}, counted(count, "trial")), ` ${cause}`),
        el("p", {}, "The first was trial ", trialLink(first), ":"),
        el("pre", {}, first.error),
        count > 1 && el("p", {}, count > latest.length ? `The latest ${latest.length}: ` : "All of them: ", links),
      ),
    );
  });
  return el("ul", { class: "failures" }, items);
}
