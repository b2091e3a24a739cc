// A campaign's page.

import { attempt, call, campaignPath, download, keepFresh, token } from "./api.js";
import { button, el, fill, note, panel } from "./dom.js";
import { badge, campaignProgress, cautions, specOf, tally } from "./standing.js";

export function campaignPage(main, name, signal) {
  const path = campaignPath(name);
  const standing = el("div");
  const save = (label, route, format, file) =>
    button(
      label,
      attempt(() => download(`${path}/${route}`, { format }, file)),
    );

  keepFresh(async () => {
    const status = await call(path);
    if (signal.aborted) return;
    const { complete, failed, running } = status.counts;
    fill(
      standing,
      el("div", { class: "row" }, el("h1", {}, name), badge(status), campaignProgress(status)),
      tally({ complete, failed, running }),
      cautions(status),
      status.last_error && el("pre", { class: "problem" }, status.last_error),
    );
    if (standing.isConnected) return;
    // A link cannot carry the token, so with one the report is downloaded.
    const report = token()
      ? save("Download the report", "report", "html", `${name}.html`)
      : el("a", { class: "button primary", href: `${path}/report` }, "Open the report");
    const files = [
      save("Tables and figures", "report", "zip", `${name}.zip`),
      save("Runs as CSV", "results", "csv", `${name}.csv`),
    ];
    const hint = note("It covers the runs that have ended, and can take minutes to write.");
    main.append(standing, panel("Report", el("div", { class: "row" }, report, files), hint), specOf(status.spec));
  }, signal);
}
