// Trials as a table, one trial in full, and why trials failed.

import { TRIAL, stateOf, valueColumns } from "./columns.js";
import { button, dialog, el, note, table } from "./dom.js";
import { counted, moment, shown } from "./format.js";

export function trialLink(trial) {
  const properties = { class: "link", "aria-label": `Open trial ${trial.number}` };
  // Its element may outlive a refresh that changes only what is not in sight, such as an extra value.
  return button(String(trial.number), () => showTrial(trial), { ...properties, "data-state": trial.finished });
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
  dialog(`Trial ${trial.number}`, [
    trial.error && el("pre", { class: "problem" }, trial.error),
    [trial.values, trial.params, known].map((each) => each && el("dl", { class: "facts" }, list(each))),
  ]);
}

export function tableColumns(columns) {
  return [
    { name: TRIAL, title: "Trial", of: (trial) => trial.number },
    { name: "trial.state", title: "State", of: stateOf, isText: true },
    ...valueColumns(columns),
    {
      name: "trial.worker",
      title: "Worker",
      of: (trial) => (trial.imported ? "imported" : trial.worker),
      isText: true,
    },
  ];
}

// `order` is { sort, descending }, and `sortBy` gets a column's name.
export function trialTable(trials, columns, recommended, order, sortBy) {
  const listed = tableColumns(columns);
  const kind = (column) => (column.isText || column.choices ? "clipped" : "numeric");
  const head = listed.map((column) => {
    const direction = order.sort === column.name && (order.descending ? "descending" : "ascending");
    const sorter = button(column.title, () => sortBy(column.name), { class: "link", "data-key": column.name });
    return el("th", { scope: "col", class: kind(column), "aria-sort": direction }, sorter);
  });
  const rows = trials.map((trial) => {
    const isChosen = trial.number === recommended?.number;
    const cells = listed.slice(1).map((column) => el("td", { class: kind(column) }, shown(column.of(trial))));
    const first = el("th", { scope: "row", class: "numeric" }, isChosen && "★ ", trialLink(trial));
    return el("tr", { class: isChosen && "chosen" }, first, cells);
  });
  return rows.length ? table(head, rows) : note("There are no such trials.");
}

export function failureList(groups) {
  const items = groups.map(({ count, latest }) =>
    el(
      "li",
      {},
      el(
        "span",
        {},
        el("b", {}, counted(count, "trial")),
        count > 1 ? ", the latest being " : ": ",
        trialLink(latest),
      ),
      el("pre", { tabindex: 0 }, latest.error),
    ),
  );
  return el("ul", { class: "failures" }, items);
}
