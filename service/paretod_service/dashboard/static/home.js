// The list of studies and campaigns.

import { call, keepFresh, serverUrl, token } from "./api.js";
import { el, fill, note, panel, scroller, table } from "./dom.js";
import { moment } from "./format.js";
import { badge, campaignProgress, studyProgress } from "./standing.js";

export function homePage(main, signal) {
  const [studies, campaigns] = [scroller("The studies"), scroller("The campaigns")];
  const start = el("div");
  const panels = [
    panel("Studies", studies),
    panel("Campaigns", campaigns),
    panel("There are no studies yet", start),
  ];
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
    fill(start, howToStart());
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
  const failed = status.counts.failed - (status.aborted ?? 0);
  const cells = [badge(status), middle[0], failed, ...middle.slice(1), moment(status.created)];
  return el(
    "tr",
    {},
    el("th", { scope: "row", class: "name" }, link),
    cells.map((cell) => el("td", { class: "words" }, cell)),
  );
}

function unreadable({ name, detail }) {
  return el(
    "tr",
    {},
    el("th", { scope: "row", class: "name" }, name),
    el("td", { colspan: 6, class: "wrapped" }, detail),
  );
}

function howToStart() {
  const url = serverUrl();
  const needsToken = token() !== null;
  const python = `${needsToken ? "from getpass import getpass\n" : ""}from paretod_client import Client, Float

study = Client("${url}"${needsToken ? ', getpass("Token: ")' : ""}).create_study(
    "beam", {"h": Float(0.1, 5)}, {"cost": "min", "sag": "min"}, budget=100
)
study.optimize(lambda p: {"cost": 2 * p["h"], "sag": p["h"] ** -3})`;
  const shell = `export PARETOD_URL=${url}
cat > strut.toml <<END
name = "strut"
budget = 20
variables.h = { type = "float", low = 0.1, high = 5 }
objectives = { cost = "min", sag = "min" }
END
paretod create strut.toml
paretod work strut -- awk -v h={{h}} 'BEGIN { print "cost =", 2 * h; print "sag =", 1 / h ^ 3 }'`;
  return [
    el("p", {}, "Start one from Python, and it appears here:"),
    el("pre", {}, python),
    el("p", {}, "Or describe it in a file, and let a command work on it:"),
    needsToken &&
      el("p", { class: "caution" }, "First export PARETOD_TOKEN, with the token that may make changes."),
    el("pre", {}, shell),
    note("Any other language can call ", el("a", { href: "docs" }, "the REST API"), "."),
  ];
}
