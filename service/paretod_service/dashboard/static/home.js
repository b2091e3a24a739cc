// The list of studies and campaigns.

import { call, keepFresh } from "./api.js";
import { el, fill, note, panel, scroller, table } from "./dom.js";
import { moment } from "./format.js";
import { badge, campaignProgress, studyProgress } from "./standing.js";

export function homePage(main, signal) {
  const [studies, campaigns] = [scroller("The studies"), scroller("The campaigns")];
  const panels = [panel("Studies", studies), panel("Campaigns", campaigns), howToStart()];
  for (const each of panels) each.hidden = true;
  main.append(el("h1", { class: "unseen" }, "Studies and campaigns"), ...panels);

  keepFresh(async () => {
    const [ofStudies, ofCampaigns] = await Promise.all([call("v1/studies"), call("v1/campaigns")]);
    const studyRows = ofStudies.studies.map((each) =>
      row("studies", each, studyProgress(each), each.front_size, Object.keys(each.spec.objectives).join(", ")),
    );
    const campaignRows = ofCampaigns.campaigns.map((each) => row("campaigns", each, campaignProgress(each)));
    studyRows.push(...ofStudies.unreadable.map(unreadable));
    campaignRows.push(...ofCampaigns.unreadable.map(unreadable));
    fill(studies, table(["Study", "State", "Progress", "Failed", "Front", "Objectives", "Created"], studyRows));
    fill(campaigns, table(["Campaign", "State", "Progress", "Failed", "Created"], campaignRows));
    panels[0].hidden = !studyRows.length;
    panels[1].hidden = !campaignRows.length;
    panels[2].hidden = studyRows.length + campaignRows.length > 0;
  }, signal);
}

function row(kind, status, ...middle) {
  const link = el(
    "a",
    { href: `#/${kind}/${encodeURIComponent(status.name)}`, "data-key": status.name },
    status.name,
  );
  const cells = [badge(status), middle[0], status.counts.failed, ...middle.slice(1), moment(status.created)];
  return el(
    "tr",
    {},
    el("th", { scope: "row" }, link),
    cells.map((cell) => el("td", { class: "clipped" }, cell)),
  );
}

function unreadable({ name, detail }) {
  return el("tr", {}, el("th", { scope: "row" }, name), el("td", { colspan: 6, class: "wrapped" }, detail));
}

function howToStart() {
  const url = new URL(".", location).href.replace(/\/$/, "");
  const python = `from paretod_client import Client, Float

study = Client("${url}").create_study(
    "beam", {"h": Float(0.1, 5)}, {"cost": "min", "sag": "min"}, budget=100
)
study.optimize(lambda p: {"cost": 2 * p["h"], "sag": p["h"] ** -3})`;
  const shell = `export PARETOD_URL=${url}
paretod create beam.toml
paretod work beam -- ./simulate {{h}}`;
  return panel(
    "There are no studies yet",
    el("p", {}, "Start one from Python, and it appears here:"),
    el("pre", {}, python),
    el("p", {}, "Or describe it in a file, and let a command work on it:"),
    el("pre", {}, shell),
    note("Any other language can call ", el("a", { href: "docs" }, "the REST API"), "."),
  );
}
