// Buttons that save trials as a file.

import { attempt, call, download, save, studyPath } from "./api.js";
import { button, el } from "./dom.js";

// The trials that the table lists.
export function tableDownloads(study, state) {
  const route = state.scope === "front" ? "front" : "trials";
  const source = { path: `${studyPath(study)}/${route}`, query: [...state.where, ...state.listed] };
  return buttons("Download", source, `${study}-${route}`, state.problem);
}

export function designDownloads(study, trial, disabled) {
  if (!trial) return null;
  const query = Object.entries({ cursor: trial.number, limit: 1 });
  const source = { path: `${studyPath(study)}/trials`, query, isOnePage: true };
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
