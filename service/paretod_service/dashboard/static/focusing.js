// Turns the page's limits on objectives into the study's `worst`, so that the search goes there, and back.

import { stillFinished } from "./actions.js";
import { attempt, call, mayChange } from "./api.js";
import { own } from "./columns.js";
import { button, el, note } from "./dom.js";
import { number } from "./format.js";

// By the time of a study's creation: the last change from this tab. A revision makes its page anew.
const changes = new Map();

// `page` has the latest `status`, its `state`, its `path` and `refresh()`.
export function focusing(page) {
  const { status, state } = page;
  const objectives = Object.entries(status.spec.objectives);
  const stated = objectives.map(([name, { worst }]) => [name, worst]);
  const isStated = ([name, worst]) => own(status.spec.objectives, name)?.worst === worst;
  const marked = objectives
    .map(([name, { goal }]) => [name, state.boundsOf(name)[goal === "min" ? "max" : "min"]])
    .filter((pair) => pair[1] != null && !isStated(pair));
  const region = objectives
    .filter(([, { worst }]) => worst !== null)
    .map(([name, { goal, worst }]) => `${name} ${goal === "min" ? "≤" : "≥"} ${number(worst)}`);
  const last = changes.get(status.created);
  const isUndoable = Boolean(last?.after.every(isStated));
  const offer = (label, worsts) => button(label, attempt(() => setWorst(page, worsts, label !== "Undo")));
  const everywhere = stated.map(([name]) => [name, null]);
  const buttons = mayChange() && [
    marked.length > 0 && offer("Search in these limits", marked),
    isUndoable && offer("Undo", last.before),
    region.length > 0 && offer("Search everywhere", everywhere),
  ];
  return [
    region.length > 0 && note(`The search concentrates on ${region.join(" and ")}.`),
    isUndoable && stillFinished(status),
    el("div", { class: "row" }, buttons),
  ];
}

// The objectives are read again first, so that no one else's revision of them is undone.
async function setWorst({ path, refresh }, worsts, isUndoable) {
  const { spec, created } = await call(path);
  const after = worsts.filter(([name]) => Object.hasOwn(spec.objectives, name));
  const before = after.map(([name]) => [name, spec.objectives[name].worst]);
  for (const [name, worst] of after) spec.objectives[name].worst = worst;
  await call(path, { method: "PATCH", body: { objectives: spec.objectives } });
  changes.set(created, isUndoable ? { before, after } : null);
  refresh();
}
