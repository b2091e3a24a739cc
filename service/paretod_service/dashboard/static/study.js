// A study's page.

import { actions } from "./actions.js";
import { attempt, call, keepFresh, studyPath } from "./api.js";
import { limitControls, weightControls } from "./choosing.js";
import { TRIAL, columnsOf } from "./columns.js";
import { el, fill, panel } from "./dom.js";
import { Findings } from "./findings.js";
import { Listing } from "./listing.js";
import { Selection } from "./selection.js";
import { studySpec, studyStanding } from "./standing.js";
import { showTrial } from "./trials.js";

export function studyPage(main, name, search, signal) {
  let page = null;
  const refresh = keepFresh(async (isUrged) => {
    const status = await call(studyPath(name));
    if (signal.aborted) return;
    if (page && page.status.created !== status.created) location.reload(); // another study has taken its name
    page ??= new Page(main, status, search, signal, refresh);
    await page.update(status, isUrged);
  }, signal);
}

class Page {
  constructor(main, status, search, signal, refresh) {
    Object.assign(this, { status, signal, refresh, path: studyPath(status.name) });
    const columns = columnsOf(status.spec);
    const selection = new Selection(columns, search, () => this.select());
    const open = (number) => attempt(() => this.open(number))();
    this.selection = selection;
    this.listing = new Listing(status, selection, refresh);
    this.limits = limitControls(selection);
    this.standing = el("div");
    this.buttons = el("div", { class: "row" });
    const choose = panel("Choose", weightControls(selection), this.limits.element);
    this.findings = new Findings({ columns, selection, signal, open, changed: refresh }, choose);
    const { waiting, front, advice, progress, failures } = this.findings.panels;
    main.append(
      el("header", {}, this.standing, this.buttons),
      waiting,
      front,
      advice,
      progress,
      failures,
      this.listing.element,
      ...studySpec(status),
    );
  }

  select() {
    const { search } = this.selection;
    this.limits.update();
    this.listing.offset = 0;
    this.address = location.hash.split("?")[0] + (search && `?${search}`);
    this.refresh();
  }

  async update(status, isUrged) {
    this.status = status;
    fill(this.standing, studyStanding(status));
    fill(this.buttons, actions(this));
    if (this.address && this.address !== location.hash) history.replaceState(null, "", this.address);
    const counts = JSON.stringify(status.counts);
    const hasMoved = counts !== this.counts;
    if (!hasMoved && !isUrged && !status.counts.pending && !this.isBehind) return;
    this.isBehind = true; // until this has worked
    const axes = this.findings.front.names.filter((name) => name !== TRIAL).map((name) => ["axis", name]);
    const query = [...this.selection.query, ...this.listing.query, ...axes];
    this.view = await call(`view/${encodeURIComponent(status.name)}`, { query });
    if (this.signal.aborted) return;
    this.listing.show(this.view);
    await this.findings.showChoice(this.view);
    this.isBehind = false;
    if (isUrged && this.history) return; // a slider is not kept waiting for the rest
    if (hasMoved) this.history = await call(`${this.path}/history`);
    await this.findings.showWork(this.view, this.history);
    this.counts = counts;
  }

  async open(number) {
    showTrial((await call(`${this.path}/trials`, { query: { cursor: number, limit: 1 } })).trials[0]);
  }
}
