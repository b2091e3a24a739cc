// The live table of the selected trials, and their download.

import { attempt, call, download, save, studyPath } from "./api.js";
import { button, el, fill, labelled, panel, scroller, select } from "./dom.js";
import { counted } from "./format.js";
import { trialTable } from "./trials.js";

const PAGE = 25;
const SCOPES = [
  ["front", "The front"],
  ["all", "All trials"],
  ...["complete", "failed", "pending", "queued", "excluded"].map((state) => [
    state,
    `${state[0].toUpperCase()}${state.slice(1)}`,
  ]),
];

export class Listing {
  sort = null;
  descending = false;
  offset = 0;

  constructor(status, selection, changed) {
    Object.assign(this, { name: status.name, selection, changed });
    const hasResults = status.counts.complete + status.counts.imported > 0;
    this.scope = status.front_size || (!hasResults && !status.counts.failed) ? "front" : "all";
    this.table = scroller("The selected trials");
    this.pager = el("div", { class: "row" });
    const scope = select(SCOPES, this.scope, (value) => this.change({ scope: value, offset: 0 }));
    const downloads = ["csv", "xlsx", "json"].map((format) =>
      button(
        format.toUpperCase(),
        attempt(() => this.download(format)),
        { "aria-label": `Download as ${format}` },
      ),
    );
    const controls = el(
      "div",
      { class: "row spread" },
      labelled("Show", scope),
      el("div", { class: "row" }, "Download", downloads),
    );
    this.element = panel("Trials", controls, this.table, this.pager);
  }

  change(fields) {
    Object.assign(this, fields);
    this.changed();
  }

  get state() {
    return ["front", "all"].includes(this.scope) ? [] : [["state", this.scope]];
  }

  get query() {
    const order = this.sort
      ? [
          ["sort", this.sort],
          ["descending", this.descending],
        ]
      : [];
    return [["scope", this.scope === "front" ? "front" : "all"], ...this.state, ...order, ["offset", this.offset]];
  }

  show({ table: { trials, total, offset }, recommendation }) {
    const sortBy = (sort) => this.change({ sort, descending: sort === this.sort && !this.descending, offset: 0 });
    fill(this.table, trialTable(trials, this.selection.columns, recommendation.trial, this, sortBy));
    const turn = (label, to, disabled) =>
      button(label, () => this.change({ offset: to }), { disabled, "data-to": to });
    const range = total > PAGE && `${offset + 1} to ${offset + trials.length} of `;
    fill(
      this.pager,
      total > PAGE && [
        turn("Previous", Math.max(offset - PAGE, 0), !offset),
        turn("Next", offset + PAGE, offset + PAGE >= total),
      ],
      total > 0 &&
        el(
          "span",
          { class: "note" },
          range,
          counted(total, "trial"),
          this.selection.where.length > 0 && " within the limits",
        ),
    );
  }

  download(format) {
    const route = this.scope === "front" ? "front" : "trials";
    const [path, query] = [`${studyPath(this.name)}/${route}`, [...this.selection.where, ...this.state]];
    const file = `${this.name}-${route}.${format}`;
    return format === "json"
      ? downloadPages(path, query, file)
      : download(path, [...query, ["format", format]], file);
  }
}

async function downloadPages(path, query, file) {
  let trials = [];
  for (let cursor = "0"; cursor !== null;) {
    const page = await call(path, { query: [...query, ["cursor", cursor]] });
    [trials, cursor] = [trials.concat(page.trials), page.next];
  }
  save(new Blob([JSON.stringify({ trials }, null, 2)], { type: "application/json" }), file);
}
