// A campaign's page.

import { attempt, call, campaignPath, download, keepFresh, token } from "./api.js";
import { campaignActions } from "./campaign_actions.js";
import { tailoredReport } from "./campaign_report.js";
import { button, el, fill, note, panel, table } from "./dom.js";
import { badge, campaignProgress, cautions, missing, specOf, tally } from "./standing.js";

const CANCELLED = "It was cancelled on request. Submit it again to carry on with the runs that are left.";

export function campaignPage(main, name, signal) {
  const refresh = keepFresh(async () => {
    const status = await call(campaignPath(name)).catch((error) => {
      if (error.status !== 404) throw error;
    });
    if (signal.aborted) return;
    const parts = status && [standing(status, refresh), report(status), plugIns(status), specOf(status.spec)];
    fill(main, parts ?? missing("campaign", name));
  }, signal);
}

function standing(status, refresh) {
  const { complete, failed, running } = status.counts;
  return el(
    "div",
    {},
    el("div", { class: "row" }, el("h1", {}, status.name), badge(status), campaignProgress(status)),
    tally({ complete, failed, running }),
    el("p", { class: "row" }, campaignActions(status, refresh)),
    cautions({ ...status, detail: status.detail === "requested" ? CANCELLED : status.detail }),
    status.last_error && el("pre", { class: "problem" }, status.last_error),
  );
}

function plugIns({ plug_ins }) {
  const rows = Object.entries(plug_ins).map((texts) => el("tr", {}, texts.map((text) => el("td", {}, text))));
  return rows.length > 0 && panel("Plug-ins", table(["Name", "Version"], rows));
}

function report({ name, counts, spec }) {
  const path = campaignPath(name);
  const save = (label, route, query, file) =>
    button(
      label,
      attempt(() => download(`${path}/${route}`, query, file)),
    );
  // A link cannot carry the token, so with one the report is downloaded.
  const page = token()
    ? save("Download the report", "report", { format: "html" }, `${name}.html`)
    : el("a", { class: "button primary", href: `${path}/report` }, "Open the report");
  const files = [
    save("Tables and figures", "report", { format: "zip" }, `${name}.zip`),
    tailoredReport({ name, spec }),
    save("Runs as CSV", "results", { format: "csv" }, `${name}.csv`),
    save("Fronts as CSV", "results", { format: "csv", table: "fronts" }, `${name}-fronts.csv`),
    save("Curves as CSV", "results", { format: "csv", table: "curves" }, `${name}-curves.csv`),
  ];
  const hint = note("It covers the runs that have ended, and can take minutes to write.");
  return panel("Report", counts.complete + counts.failed > 0 && el("div", { class: "row" }, page, files), hint);
}
