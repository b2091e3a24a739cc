// A study's results and variables as columns, by name. Maps, since a name may be "constructor".

export const TRIAL = "trial.number";

const MOST_VARIABLES = 40;

export function columnsOf(spec) {
  const columns = new Map();
  const told = (name) => (trial) => (Object.hasOwn(trial.values ?? {}, name) ? trial.values[name] : null);
  for (const [name, { goal }] of Object.entries(spec.objectives)) {
    columns.set(name, { name, kind: "objective", goal, title: `${name} (${goal})`, of: told(name) });
  }
  for (const name of Object.keys(spec.constraints)) {
    if (!columns.has(name)) columns.set(name, { name, kind: "constraint", title: name, of: told(name) });
  }
  for (const [whole, variable] of Object.entries(spec.variables)) {
    for (const place of variable.size ? Array(variable.size).keys() : [null]) {
      const name = place === null ? whole : `${whole}[${place}]`;
      const of = (trial) => (place === null ? trial.params[whole] : trial.params[whole][place]);
      columns.set(name, { name, kind: "variable", title: name, choices: variable.values, isLog: variable.log, of });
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

export function stateOf(trial) {
  if (trial.state !== "complete" || trial.feasible) return trial.state;
  return trial.outside ? "outside" : "infeasible";
}
