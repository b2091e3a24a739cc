// A study's report, from the data in its own page. Without `insight`, it is the figures alone.

import { columnsOf, tableColumns } from "./columns.js";
import { el, fill, note, panel, scroller } from "./dom.js";
import { Findings } from "./findings.js";
import { counted } from "./format.js";
import { Insight } from "./insight.js";
import { studySpec, studyStanding } from "./standing.js";
import { PageState } from "./state.js";
import { trialTable } from "./trials.js";

const { status, view, history, wish, insight } = JSON.parse(document.getElementById("content").textContent);
const state = new PageState(columnsOf(status.spec), status, "drag=zoom", draw);
const findings = new Findings({ state, charted: Object.keys(view.points.columns) });
const explanation = new Insight(state);
const table = scroller("The designs of the front");

function draw() {
  const column = tableColumns(state.columns, status.spec.noisy).find(({ name }) => name === state.sort);
  const of = (trial) => (column?.ranked ? column.choices.indexOf(column.of(trial)) : column?.of(trial));
  const isBlank = (trial) => column?.of(trial) === undefined;
  const order = (a, b) =>
    isBlank(a) - isBlank(b) || ((of(a) > of(b)) - (of(a) < of(b))) * (state.descending ? -1 : 1);
  fill(table, trialTable([...view.table.trials].sort(order), state, view.recommendation.trial));
  findings.front.show(view);
  if (insight) explanation.show(insight);
}

const stated = Object.entries({ Limits: wish.where, Weights: wish.weight, Target: wish.target });
const extras = stated.map(([title, terms]) => terms.length > 0 && el("p", {}, `${title}: ${terms.join(", ")}`));
const { waiting, front, advice, ...others } = findings.panels;
const { candidates } = view.recommendation;
const designs = panel(
  wish.where.length ? "The front's designs within the limits" : "The front's designs",
  view.table.total < candidates && note(`A well-spread ${view.table.total} of ${counted(candidates, "design")}.`),
  table,
);
const [standing, spec] = [studyStanding(status, view.imported), studySpec(status)].map((each) =>
  el("div", {}, each),
);
const explained = view.points.of ? [panel("Insight", explanation.element)] : [];
const whole = [standing, waiting, advice, front, ...explained, ...Object.values(others), designs, spec];
document.querySelector("main").replaceChildren(...(insight ? whole : [waiting, front, others.work]));
if (matchMedia("screen and (prefers-color-scheme: dark)").matches) document.documentElement.dataset.theme = "dark";
findings.showAdvice(view, status, { extras });
findings.showWork(view, history, status);
draw();
