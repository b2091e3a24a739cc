// Trials as a table, one trial in full, and why trials failed.

import { stateOf, tableColumns } from "./columns.js";
import { button, dialog, el, note, table } from "./dom.js";
import { counted, digitsFor, moment, shown } from "./format.js";

let opened = null;
let filesOf = null;

// A report has no server to ask, so it is a study's page that says how to show a trial's files.
export function showFilesWith(draw) {
  filesOf = draw;
}

export function trialLink(trial, open = () => showTrial(trial)) {
  return button(String(trial.number), open, { class: "link", "aria-label": `Open trial ${trial.number}` });
}

export function showTrial(trial) {
  const facts = {
    state: stateOf(trial) + (trial.imported ? ", imported" : ""),
    because: trial.outside,
    id: trial.id,
    worker: trial.worker,
    node: trial.node,
    folder: trial.folder,
    started: moment(trial.started),
    finished: moment(trial.finished),
  };
  const list = (values) =>
    Object.entries(values ?? {}).map(([name, value]) => [
      el("dt", {}, name),
      el("dd", {}, [value].flat().map(String).join(", ")),
    ]);
  const known = Object.fromEntries(Object.entries(facts).filter(([, value]) => value));
  opened?.close();
  opened = dialog(`Trial ${trial.number}`, [
    trial.error && el("pre", { class: "problem" }, trial.error),
    filesOf?.(trial),
    [trial.values, trial.params, known].map((each) => each && el("dl", { class: "facts" }, list(each))),
  ]);
}

export function trialTable(trials, state, recommended) {
  const listed = tableColumns(state.columns);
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
    const cell = (column) => el("td", { class: kind(column) }, shown(column.of(trial), digits.get(column)));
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
