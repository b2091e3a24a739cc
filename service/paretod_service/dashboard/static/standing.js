// How far a study or a campaign has come.

import { el, note, panel, table } from "./dom.js";
import { counted, moment } from "./format.js";

export function badge({ state, reason }) {
  return el("span", { class: `badge ${state}` }, reason ? `${state} (${reason.replace("_", " ")})` : state);
}

export function progress(done, total, noun) {
  const over = total
    ? `${counted(done, noun)}, over a budget of ${total.toLocaleString("en")}`
    : counted(done, noun);
  const text = total && done <= total ? `${done.toLocaleString("en")} of ${counted(total, noun)}` : over;
  const bar = total && el("progress", { value: done, max: total, "aria-label": text });
  return el("span", { class: "progress" }, bar, text);
}

export function spent({ counts }) {
  return counts.complete + counts.failed + counts.excluded;
}

export function studyProgress(status) {
  const { imported } = status.counts;
  const more = imported > 0 && el("span", { class: "note" }, ` and ${imported.toLocaleString("en")} imported`);
  return [progress(spent(status), status.spec.budget, "trial"), more];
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

// The `remedies`, if any, word a `warning(text)` and a pressed `bound(bound)` with buttons that deal with them.
export function cautions({ detail, warnings, pressed_bounds = [] }, remedies) {
  const caution = (content) => el("p", { class: "caution" }, content);
  return [
    detail && caution(detail),
    warnings.map((text) => caution(remedies?.warning(text) ?? text)),
    pressed_bounds.slice(0, 5).map((bound) => caution(remedies?.bound(bound) ?? bound.advice)),
  ];
}

// The latest first.
export function revisionList(revisions) {
  const items = revisions.toReversed().map(({ revision, at, trials, changes }) => [
    el(
      "dt",
      {},
      el("b", {}, `Revision ${revision}`),
      ` after ${counted(trials, "trial")}`,
      el("small", {}, moment(at)),
    ),
    el(
      "dd",
      {},
      changes.map((change) => el("div", {}, change)),
    ),
  ]);
  return el("dl", { class: "revisions" }, items);
}

export function auditTable(audit) {
  const row = ({ at, by, what }) => [moment(at), by, what].map((cell) => el("td", { class: "words" }, cell));
  return table(
    ["When", "By", "What"],
    audit.toReversed().map((entry) => el("tr", {}, row(entry))),
  );
}

// The tally counts what the tables list, so it takes in the `imported` trials, by state.
export function studyStanding(status, imported = {}, remedies = null) {
  const { aborted } = status;
  const count = (state) => status.counts[state] + (imported[state] ?? 0);
  const rare = Object.entries({ aborted, queued: count("queued"), excluded: count("excluded") });
  const usual = { complete: count("complete"), failed: count("failed") - aborted, running: count("pending") };
  return [
    el("div", { class: "row" }, el("h1", {}, status.name), badge(status), studyProgress(status)),
    tally({ "on the front": status.front_size, ...usual, ...Object.fromEntries(rare.filter(([, some]) => some)) }),
    cautions(status, remedies),
  ];
}

export function missing(kind, name) {
  const home = el("a", { href: "#/" }, "See what this server has");
  return panel(
    `There is no such ${kind}`,
    el("p", {}, `"${name}" has been deleted, or was never here. `, home, "."),
  );
}

export function specOf(spec) {
  return el("details", {}, el("summary", {}, "The spec"), el("pre", {}, JSON.stringify(spec, null, 2)));
}

export function studySpec({ spec, algorithm, why }) {
  return [note(`Searched by ${algorithm.name} with seed ${spec.seed}. `, why), specOf({ ...spec, algorithm })];
}
