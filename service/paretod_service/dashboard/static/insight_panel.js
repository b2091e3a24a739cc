// A live page's insight. Fitting costs the server seconds, so it waits to be asked, and then follows at a distance.

import { call } from "./api.js";
import { button, el, fill, note, panel } from "./dom.js";
import { Insight } from "./insight.js";
import { WhatIf } from "./what_if.js";

const OFFER = "A model of the trials can say which variables matter, and predict designs that have not been tried.";
const REST = 5; // times as long as the last answer took

export class InsightPanel {
  #wanted = null; // the facts of the study as it is
  #answered = null; // those that the last answer is for
  #isAsking = false;
  #notBefore = 0;
  #drawn = null;

  // `page` has the latest `status` and `view`, its `state`, its `path` and `viewPath`, and `refresh()`.
  constructor(page, signal) {
    this.page = page;
    this.insight = new Insight(page.state, signal);
    this.whatIf = new WhatIf(page);
    [this.top, this.trouble] = [el("div", { class: "row spread" }), el("div")];
    this.body = el("div", {}, this.trouble, this.insight.element, this.whatIf.element);
    this.element = panel("Insight", this.top, this.body);
    this.element.hidden = true;
  }

  // Starts the sliders from a trial's design.
  try(trial) {
    this.whatIf.start(trial);
    this.page.state.set({ insight: true });
    this.element.scrollIntoView();
  }

  show(facts = this.#wanted) {
    const { state, view } = this.page;
    const { insight: isOpen, explained } = state;
    const toggle = () => state.set({ insight: !isOpen });
    this.#wanted = facts;
    this.element.hidden = !view.points?.of;
    this.body.hidden = !isOpen;
    const said = !isOpen ? OFFER : this.#answered ? "From a Gaussian process for each result." : "Fitting…";
    fill(this.top, note(said), button(isOpen ? "Hide" : "Explain the results", toggle, { "data-key": "insight" }));
    if (!isOpen || this.element.hidden) return;
    if (this.#drawn !== explained) this.insight.show();
    this.#drawn = explained;
    if (facts !== this.#answered && !this.#isAsking && performance.now() >= this.#notBefore) this.#ask(facts);
  }

  async #ask(facts) {
    const started = performance.now();
    this.#isAsking = true;
    try {
      const answer = await call(`${this.page.viewPath}/insight`);
      this.#answered = facts;
      fill(this.trouble);
      this.whatIf.follow(Object.values(answer.importance).some(({ trials }) => trials));
      this.show();
      await this.insight.show(answer);
    } catch (error) {
      fill(this.trouble, el("p", { class: "problem" }, error.message));
    }
    this.#notBefore = performance.now() + REST * (performance.now() - started);
    this.#isAsking = false;
  }
}
