// How far a study or a campaign has come.

import { el, note } from "./dom.js";
import { counted } from "./format.js";

export function badge({ state, reason }) {
  return el("span", { class: `badge ${state}` }, reason ? `${state} (${reason.replace("_", " ")})` : state);
}

export function progress(done, total, noun) {
  const text = total ? `${done.toLocaleString("en")} of ${counted(total, noun)}` : counted(done, noun);
  const bar = total && el("progress", { value: done, max: total, "aria-label": text });
  return el("span", { class: "progress" }, bar, text);
}

export function studyProgress({ counts, spec }) {
  return progress(counts.complete + counts.failed + counts.excluded, spec.budget, "trial");
}

export function campaignProgress({ counts }) {
  return progress(counts.complete + counts.failed, counts.total, "run");
}

export function tally(counts) {
  const items = Object.entries(counts).map(([name, count]) =>
    el("div", {}, el("dt", {}, name), el("dd", {}, count.toLocaleString("en"))),
  );
  return el("dl", { class: "tally" }, items);
}

export function cautions({ detail, warnings }) {
  return [detail, ...warnings].filter(Boolean).map((text) => el("p", { class: "caution" }, text));
}

export function studyStanding(status) {
  const { complete, failed, pending, ...rare } = status.counts;
  const others = Object.fromEntries(Object.entries(rare).filter(([, count]) => count));
  return [
    el("div", { class: "row" }, el("h1", {}, status.name), badge(status), studyProgress(status)),
    tally({ "on the front": status.front_size, complete, failed, running: pending, ...others }),
    cautions(status),
  ];
}

export function specOf(spec) {
  return el("details", {}, el("summary", {}, "The spec"), el("pre", {}, JSON.stringify(spec, null, 2)));
}

export function studySpec({ spec, algorithm, why }) {
  return [note(`Searched by ${algorithm.name} with seed ${spec.seed}. `, why), specOf({ ...spec, algorithm })];
}
