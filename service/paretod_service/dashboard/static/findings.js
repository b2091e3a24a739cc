// The parts of a study's page that its report has too.

import { adviceSummary, adviceTable } from "./advice.js";
import { historyCaption, historyFigure, timelineCaption, timelineFigure } from "./charts.js";
import { el, fill, note, panel, scroller } from "./dom.js";
import { FrontPlot } from "./front_plot.js";
import { Plot } from "./plot.js";
import { failureList, trialLink } from "./trials.js";

const HOW_TO_WORK = "Workers get trials from paretod work, the SDK or REST; earlier results can be imported.";

export class Findings {
  // `host` is that of a FrontPlot, and `beside` is what stands next to it.
  constructor(host, beside) {
    this.host = host;
    this.front = new FrontPlot(host);
    [this.summary, this.extras, this.failures, this.waiting] = Array.from({ length: 4 }, () => el("div"));
    this.advice = scroller("The recommended design and its neighbours");
    this.history = new Plot("Hypervolume against trials", host.signal);
    this.timeline = new Plot("Each worker's trials against time", host.signal);
    this.captions = [note(), note()];
    this.growth = panel("Hypervolume", this.history.element, this.captions[0]);
    this.panels = {
      waiting: panel("No results yet", this.waiting),
      front: el("div", { class: beside ? "beside" : false }, panel("Front", this.front.element), beside),
      advice: panel("Recommended", this.summary, this.advice, this.extras),
      progress: el(
        "div",
        { class: "halves" },
        this.growth,
        panel("Workers", this.timeline.element, this.captions[1]),
      ),
      failures: panel("Failures", this.failures),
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

  showWork({ timeline, failures }, history, { state, last_error }) {
    // A trial that is to be tried again has not failed, and its error is in no group.
    const last = state !== "finished" && this.panels.waiting.hidden && last_error?.trim().split("\n")[0];
    this.panels.progress.hidden = this.growth.hidden && !timeline.length;
    this.panels.failures.hidden = !failures.length && !last;
    fill(this.failures, failureList(failures, this.host.open), last && note(`The last error: ${last}`));
    fill(this.captions[0], historyCaption(history));
    fill(this.captions[1], timelineCaption(timeline));
    return Promise.all([
      this.history.show(() => historyFigure(history)),
      this.timeline.show(() => timelineFigure(timeline)),
    ]);
  }
}
