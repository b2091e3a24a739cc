// Buttons that save trials as a file.

import { attempt, call, download, save, studyPath } from "./api.js";
import { button, el } from "./dom.js";

const MOST_TERMS = 200; // that an address has room for

// The trials that the table lists.
export function tableDownloads(study, state) {
  const route = state.scope === "front" ? "front" : "trials";
  const source = { path: `${studyPath(study)}/${route}`, query: [...state.where, ...state.listed] };
  return buttons("Download", source, `${study}-${route}`, state.problem);
}

// Only the front has a noisy study's estimates, so such a design is picked from it by its variables.
export function designDownloads(study, trial, columns, disabled) {
  if (!trial) return null;
  const active = [...columns.values()].filter((column) => column.isVariable && column.of(trial) !== undefined);
  const alike = active.slice(0, MOST_TERMS).map(({ name, of }) => ["where", `${name}==${of(trial) ?? ""}`]);
  const [route, query] = trial.samples ? ["front", alike] : ["trials", [["cursor", trial.number]]];
  const source = { path: `${studyPath(study)}/${route}`, query: [...query, ["limit", 1]], isOnePage: true };
  return buttons("Download the design", source, `${study}-trial-${trial.number}`, disabled);
}

function buttons(label, source, stem, disabled) {
  const write = (format) =>
    format === "json"
      ? downloadPages(source, `${stem}.json`)
      : download(source.path, [...source.query, ["format", format]], `${stem}.${format}`);
  const each = (format) =>
    button(
      format.toUpperCase(),
      attempt(() => write(format)),
      { "aria-label": `${label} as ${format}`, disabled },
    );
  return el("div", { class: "row" }, label, ["csv", "xlsx", "json"].map(each));
}

async function downloadPages({ path, query, isOnePage }, file) {
  let { trials, next } = await call(path, { query });
  while (next !== null && !isOnePage) {
    const page = await call(path, { query: [...query, ["cursor", next]] });
    [trials, next] = [trials.concat(page.trials), page.next];
  }
  save(new Blob([JSON.stringify({ trials }, null, 2)], { type: "application/json" }), file);
}
