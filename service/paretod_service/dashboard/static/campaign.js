// A campaign's page.

import { attempt, call, campaignPath, download, keepFresh, token } from "./api.js";
import { button, el, fill, note, panel } from "./dom.js";
import { badge, campaignProgress, cautions, missing, specOf, tally } from "./standing.js";

const CANCELLED = "It was cancelled on request. Submit it again to carry on with the runs that are left.";

export function campaignPage(main, name, signal) {
  keepFresh(async () => {
    const status = await call(campaignPath(name)).catch((error) => {
      if (error.status !== 404) throw error;
    });
    if (signal.aborted) return;
    fill(main, status ? [standing(status), report(status), specOf(status.spec)] : missing("campaign", name));
  }, signal);
}

function standing(status) {
  const { complete, failed, running } = status.counts;
  return el(
    "div",
    {},
    el("div", { class: "row" }, el("h1", {}, status.name), badge(status), campaignProgress(status)),
    tally({ complete, failed, running }),
    cautions({ ...status, detail: status.detail === "requested" ? CANCELLED : status.detail }),
    status.last_error && el("pre", { class: "problem" }, status.last_error),
  );
}

function report({ name, counts }) {
  const path = campaignPath(name);
  const save = (label, route, format, file) =>
    button(
      label,
      attempt(() => download(`${path}/${route}`, { format }, file)),
    );
  // A link cannot carry the token, so with one the report is downloaded.
  const page = token()
    ? save("Download the report", "report", "html", `${name}.html`)
    : el("a", { class: "button primary", href: `${path}/report` }, "Open the report");
  const files = [
    save("Tables and figures", "report", "zip", `${name}.zip`),
    save("Runs as CSV", "results", "csv", `${name}.csv`),
  ];
  const hint = note("It covers the runs that have ended, and can take minutes to write.");
  return panel("Report", counts.complete + counts.failed > 0 && el("div", { class: "row" }, page, files), hint);
}
