// The parts of a study's page that its report has too.

import { adviceSummary, adviceTable } from "./advice.js";
import { historyCaption, historyFigure, timelineCaption, timelineFigure } from "./charts.js";
import { Curves } from "./curves.js";
import { el, fill, note, panel, scroller } from "./dom.js";
import { FrontPlot } from "./front_plot.js";
import { Plot } from "./plot.js";
import { auditTable, revisionList } from "./standing.js";
import { failureList, trialLink } from "./trials.js";

const HOW_TO_WORK = "Workers get trials from paretod work, the SDK or REST; earlier results can be imported.";
const WHICH_CURVES = "What the running trials and the latest ones reported on their way. These are not results.";

export class Findings {
  // `host` is that of a FrontPlot, and a live one can `open(number)` a trial. `beside` stands next to the plot.
  constructor(host, beside) {
    this.host = host;
    this.front = new FrontPlot(host);
    [this.summary, this.extras, this.waiting] = [el("div"), el("div"), el("div")];
    [this.failures, this.aborted, this.revisions] = [el("div"), el("div"), scroller("What each revision changed")];
    this.audit = scroller("Who changed the study");
    this.curves = new Curves(host.signal, host.open);
    this.advice = scroller("The recommended design and its neighbours");
    this.history = new Plot("Hypervolume against trials", host.signal);
    this.timeline = new Plot("Each worker's trials against time", host.signal);
    this.captions = [note(), note()];
    this.growth = panel("Hypervolume", this.history.element, this.captions[0]);
    this.panels = {
      waiting: panel("No results yet", this.waiting),
      front: el("div", { class: beside ? "beside" : false }, panel("Front", this.front.element), beside),
      advice: panel("Recommended", this.summary, this.advice, this.extras),
      curves: panel("Progress", this.curves.element, note(WHICH_CURVES)),
      work: el("div", { class: "halves" }, this.growth, panel("Workers", this.timeline.element, this.captions[1])),
      revisions: panel("Revisions", this.revisions),
      audit: panel("Changes", this.audit),
      failures: panel("Failures", this.failures),
      aborted: panel("Aborted", note("An abort rule ended these trials early."), this.aborted),
    };
    for (const each of Object.values(this.panels)) each.hidden = true;
  }

  // `extras` go under the recommended design.
  showAdvice({ points, recommendation, timeline }, status, { isBehind = false, extras }) {
    if (!recommendation) return;
    const { waiting, front, advice } = this.panels;
    const { state } = this.host;
    // A link's limits must be in reach, even if they leave nothing to draw.
    waiting.hidden = points?.of !== 0 || Boolean(state.problem);
    front.hidden = advice.hidden = this.growth.hidden = !waiting.hidden;
    const error = status.last_error && el("pre", { class: "problem" }, `The last error: ${status.last_error}`);
    fill(this.waiting, note(recommendation.reason), error || (!timeline?.length && note(HOW_TO_WORK)));
    fill(this.summary, adviceSummary(recommendation));
    fill(this.advice, adviceTable(recommendation, state.columns, trialLink));
    fill(this.extras, extras);
    this.advice.hidden = !recommendation.trial;
    this.summary.ariaBusy = this.advice.ariaBusy = isBehind && Boolean(recommendation.trial);
  }

  showWork({ timeline, failures, curves }, history, { state, last_error, revisions, audit }) {
    const { panels, host } = this;
    const [failed, aborted] = [false, true].map((are) => failures.filter((group) => group.aborted === are));
    // A trial that is to be tried again has not failed, and its error is in no group.
    const line = state !== "finished" && panels.waiting.hidden && last_error?.trim().split("\n")[0];
    const last = line && !aborted.some(({ cause }) => line.startsWith(cause)) && line;
    panels.curves.hidden = !curves.length;
    panels.work.hidden = this.growth.hidden && !timeline.length;
    panels.revisions.hidden = !revisions.length;
    panels.audit.hidden = !audit.length;
    panels.failures.hidden = !failed.length && !last;
    panels.aborted.hidden = !aborted.length;
    fill(this.revisions, revisionList(revisions));
    fill(this.audit, auditTable(audit));
    fill(this.failures, failureList(failed, host.open), last && note(`The last error: ${last}`));
    fill(this.aborted, failureList(aborted, host.open));
    fill(
      this.captions[0],
      historyCaption(history),
      revisions.length > 0 && " All of it is judged by the present spec.",
    );
    fill(this.captions[1], timelineCaption(timeline));
    return Promise.all([
      this.curves.show(curves),
      this.history.show(() => historyFigure(history, revisions)),
      this.timeline.show(() => timelineFigure(timeline)),
    ]);
  }
}
