// A study's results and variables as columns, by name. Maps, since a name may be "constructor".

import { estimated, shown } from "./format.js";

export const TRIAL = "trial.number";

const MOST_VARIABLES = 40;

export function own(object, name) {
  return object && Object.hasOwn(object, name) ? object[name] : undefined;
}

// A column has no value `of` a trial in which its variable is inactive. The `ranked` choices of an ordered one are
// in the order by which limits compare them.
export function columnsOf(spec) {
  const columns = new Map();
  const told = (name) => (trial) => own(trial.values, name);
  for (const [name, { goal }] of Object.entries(spec.objectives)) {
    columns.set(name, { name, kind: "objective", goal, title: `${name} (${goal})`, of: told(name) });
  }
  for (const name of Object.keys(spec.constraints)) {
    if (!columns.has(name)) columns.set(name, { name, kind: "constraint", title: name, of: told(name) });
  }
  for (const [whole, { size, values, ordered, log, when }] of Object.entries(spec.variables)) {
    const ranked = ordered && (values.every(Number.isFinite) ? values.toSorted((a, b) => a - b) : values);
    for (const place of size ? Array(size).keys() : [null]) {
      const name = place === null ? whole : `${whole}[${place}]`;
      const of = (trial) => (place === null ? own(trial.params, whole) : own(trial.params, whole)?.[place]);
      const column = columns.get(name) ?? { name, kind: "variable", title: name, choices: values, ranked };
      columns.set(name, { ...column, isVariable: true, isConditional: Boolean(when), isLog: log, of });
    }
  }
  return columns;
}

export function ofKind(columns, ...kinds) {
  return [...columns.values()].filter((column) => kinds.includes(column.kind));
}

// For a table. A trial's own dialog, and a download, have any further variables.
export function valueColumns(columns) {
  return [...ofKind(columns, "objective", "constraint"), ...ofKind(columns, "variable").slice(0, MOST_VARIABLES)];
}

export const SAMPLES = { name: "trial.samples", title: "Samples", of: (design) => design.samples };

// The designs of a noisy study each stand for several trials, so they have no one state or worker.
export function tableColumns(columns, areDesigns) {
  const number = { name: TRIAL, title: "Trial", of: (trial) => trial.number };
  if (areDesigns) return [number, SAMPLES, ...valueColumns(columns)];
  const workerOf = (trial) => (trial.imported ? "imported" : trial.worker);
  return [
    number,
    { name: "trial.state", title: "State", of: stateOf, isText: true },
    ...valueColumns(columns),
    { name: "trial.worker", title: "Worker", of: workerOf, isText: true },
  ];
}

// Why a complete trial may have no value in a column. A revision may also have taken its choice away.
export function absenceOf({ isConditional }) {
  return isConditional ? "inactive" : "none";
}

export function cellText(column, trial, digits) {
  const value = column.of(trial);
  if (column.isVariable) return value === undefined ? "–" : shown(value, digits);
  if (column.kind && value == null && trial.state === "complete") return "no number";
  return estimated(value, own(trial.sem, column.name), digits);
}

export function stateOf(trial) {
  if (trial.aborted) return "aborted";
  if (trial.state === "queued" && trial.outside) return "queued, outside";
  if (trial.state !== "complete" || trial.feasible) return trial.state;
  if (trial.outside) return "outside";
  return trial.feasible === null ? "lacks a value" : "infeasible";
}
