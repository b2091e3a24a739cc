// The live table of the selected trials.

import { button, el, fill, labelled, note, panel, scroller, select } from "./dom.js";
import { tableDownloads } from "./downloads.js";
import { counted } from "./format.js";
import { SCOPES } from "./state.js";
import { trialTable } from "./trials.js";

const PAGE = 25;

export class Listing {
  constructor({ name, spec }, state) {
    Object.assign(this, { study: name, isNoisy: spec.noisy, state });
    this.controls = el("div", { class: "row spread" });
    this.table = scroller("The selected trials");
    this.pager = el("div", { class: "row" });
    this.element = panel("Trials", this.controls, this.table, this.pager);
  }

  show({ table = {}, recommendation }, isBehind) {
    const { state } = this;
    const scopes = select(Object.entries(SCOPES), state.scope, (scope) => state.set({ scope, offset: 0 }));
    fill(this.controls, labelled("Show", scopes), tableDownloads(this.study, state));
    fill(this.table, table.trials ? trialTable(table.trials, state, recommendation.trial) : note(table.reason));
    fill(this.pager, table.total > 0 && pager(table, state, this.isNoisy));
    this.table.ariaBusy = isBehind && Boolean(table.trials);
  }
}

function pager({ trials, total, offset }, state, isNoisy) {
  const turn = (label, to, disabled) => button(label, () => state.set({ offset: to }), { disabled, repeats: true });
  const range = total > PAGE && `${offset + 1} to ${offset + trials.length} of `;
  const within = state.where.length > 0 && " within the limits";
  const noise =
    isNoisy && (trials[0].samples ? ", as estimated means ± one standard error" : ", each as it was told");
  return [
    total > PAGE && [
      turn("Previous", Math.max(offset - PAGE, 0), !offset),
      turn("Next", offset + PAGE, offset + PAGE >= total),
    ],
    el("span", { class: "note" }, range, counted(total, trials[0].samples ? "design" : "trial"), within, noise),
  ];
}
