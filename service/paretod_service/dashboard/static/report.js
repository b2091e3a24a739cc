// A study's report, from the data in its own page.

import { columnsOf } from "./columns.js";
import { el, fill, note, panel, scroller } from "./dom.js";
import { Findings } from "./findings.js";
import { counted } from "./format.js";
import { studySpec, studyStanding } from "./standing.js";
import { tableColumns, trialTable } from "./trials.js";

const { status, view, history } = JSON.parse(document.getElementById("content").textContent);
const columns = columnsOf(status.spec);
const findings = new Findings({
  columns,
  charted: Object.keys(view.points.columns),
  changed: () => findings.showChoice(view),
});
const table = scroller("The designs of the front");
const order = {};

function sortBy(sort) {
  Object.assign(order, { sort, descending: sort === order.sort && !order.descending });
  const { of } = tableColumns(columns).find((column) => column.name === sort);
  view.table.trials.sort((a, b) => ((of(a) > of(b)) - (of(a) < of(b))) * (order.descending ? -1 : 1));
  list();
}

function list() {
  fill(table, trialTable(view.table.trials, columns, view.recommendation.trial, order, sortBy));
}

const { waiting, front, advice, progress, failures } = findings.panels;
const part =
  view.table.total < status.front_size &&
  note(`A well-spread ${view.table.total} of ${counted(status.front_size, "design")}.`);
const designs = panel("The front's designs", part, table);
document
  .querySelector("main")
  .replaceChildren(
    el("div", {}, studyStanding(status)),
    waiting,
    advice,
    front,
    progress,
    failures,
    designs,
    ...studySpec(status),
  );
if (matchMedia("screen and (prefers-color-scheme: dark)").matches) document.documentElement.dataset.theme = "dark";
findings.showChoice(view);
findings.showWork(view, history);
list();
