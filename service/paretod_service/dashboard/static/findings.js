// The parts of a study's page that its report has too.

import { adviceSummary, adviceTable } from "./advice.js";
import { historyCaption, historyFigure, timelineCaption, timelineFigure } from "./charts.js";
import { el, fill, note, panel, scroller } from "./dom.js";
import { FrontPlot } from "./front_plot.js";
import { Plot } from "./plot.js";
import { failureList, trialLink } from "./trials.js";

export class Findings {
  // `host` is that of a FrontPlot, and `beside` is what stands next to it.
  constructor(host, beside) {
    this.columns = host.columns;
    this.front = new FrontPlot(host);
    this.summary = el("div");
    this.advice = scroller("The recommended design and its neighbours");
    this.history = new Plot("Hypervolume against trials", host.signal);
    this.timeline = new Plot("Each worker's trials against time", host.signal);
    this.captions = [note(), note()];
    this.failures = el("div");
    this.waiting = note();
    this.growth = panel("Hypervolume", this.history.element, this.captions[0]);
    this.panels = {
      waiting: panel("No results yet", this.waiting),
      front: el("div", { class: beside ? "beside" : false }, panel("Front", this.front.element), beside),
      advice: panel("Recommended", this.summary, this.advice),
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

  showChoice(view) {
    const { waiting, front, advice } = this.panels;
    waiting.hidden = view.points.of > 0;
    front.hidden = advice.hidden = this.growth.hidden = !waiting.hidden;
    const hint =
      !view.timeline.length &&
      " Workers get trials from paretod work, the SDK or REST; earlier results can be imported.";
    fill(this.waiting, view.recommendation.reason, hint);
    fill(this.summary, adviceSummary(view.recommendation));
    fill(this.advice, adviceTable(view.recommendation, this.columns, trialLink));
    this.advice.hidden = !view.recommendation.trial;
    return this.front.show(view);
  }

  showWork({ timeline, failures }, history) {
    this.panels.progress.hidden = this.growth.hidden && !timeline.length;
    this.panels.failures.hidden = !failures.length;
    fill(this.failures, failureList(failures));
    fill(this.captions[0], historyCaption(history));
    fill(this.captions[1], timelineCaption(timeline));
    return Promise.all([
      this.history.show(() => historyFigure(history)),
      this.timeline.show(() => timelineFigure(timeline)),
    ]);
  }
}
