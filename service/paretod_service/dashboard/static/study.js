// A study's page. Its panels are drawn from three things alone: the state, the study's status, and the last answer.

import { actions, remedies } from "./actions.js";
import { Refusal, attempt, call, keepFresh, send, studyPath } from "./api.js";
import { Choosing } from "./choosing.js";
import { columnsOf } from "./columns.js";
import { closeDialogs, el, fill } from "./dom.js";
import { designDownloads } from "./downloads.js";
import { Findings } from "./findings.js";
import { focusing } from "./focusing.js";
import { InsightPanel } from "./insight_panel.js";
import { Listing } from "./listing.js";
import { missing, studySpec, studyStanding } from "./standing.js";
import { PageState } from "./state.js";
import { trialDetails } from "./trial_details.js";
import { showDetailsWith, showTrial } from "./trials.js";

// In ms. Trials can change while their counts do not, and a server waits only for a page that it has heard from lately.
const OLDEST_ANSWER = { live: 10_000, ended: 20_000 };
const REOPEN = "paretod serve on the same data folder opens the study again.";

export function studyPage(main, name, signal) {
  let page = null;
  const leave = () => {
    page?.close();
    if (page) closeDialogs();
    page = null;
  };
  const update = async () => {
    const status = await call(studyPath(name)).catch((error) => {
      if (error.status !== 404) throw error;
    });
    if (signal.aborted) return;
    if (page?.status.created !== status?.created) leave(); // it is deleted, or another has taken its name
    if (!status) return fill(main, missing("study", name));
    if (page && shapeOf(page.status) !== shapeOf(status)) {
      // A revision makes the page anew, under any dialog and as far down as it was scrolled.
      main.style.minHeight = `${main.offsetHeight}px`;
      page.close();
      page = new Page(main, status, refresh, page.state);
    }
    page ??= new Page(main, status, refresh);
    await page.update(status).finally(() => (main.style.minHeight = ""));
  };
  const refresh = keepFresh(update, signal, (error) => page?.fail(error));
  signal.addEventListener("abort", leave);
}

function shapeOf({ spec }) {
  return keyOf([spec.variables, spec.objectives, spec.constraints, spec.noisy]);
}

class Page {
  #leaving = new AbortController();
  #address = location.hash;
  #answer = null; // { view, wish, question, facts }
  #answeredAt = 0;
  #history = null; // { history, facts }
  #failure = null;
  #isLive = false;
  #isDrawn = false;
  #hasChanged = false;
  #worked = null; // the view whose workers and failures are drawn

  // `earlier` is the state of the page that a revision has replaced.
  constructor(main, status, refresh, earlier) {
    Object.assign(this, { status, refresh, path: studyPath(status.name) });
    this.viewPath = `view/${encodeURIComponent(status.name)}`;
    const columns = columnsOf(status.spec);
    const search = earlier?.searchAmong(columns) ?? location.hash.replace(/^[^?]*\??/, "");
    const state = (this.state = new PageState(columns, status, search, () => this.#follow()));
    const open = (number) => attempt(() => this.#open(number))();
    const pick = (number) => attempt(() => this.#openPoint(number))();
    showDetailsWith((trial, box) => trialDetails(this, trial, box));
    this.choosing = new Choosing(state);
    this.listing = new Listing(status, state);
    this.findings = new Findings({ state, signal: this.#leaving.signal, open, pick }, this.choosing.element);
    [this.standing, this.buttons, this.spec] = [el("div"), el("div", { class: "row" }), el("div")];
    const header = el("header", {}, this.standing, this.buttons);
    this.insight = new InsightPanel(this, this.#leaving.signal);
    const { waiting, front, advice, ...others } = this.findings.panels;
    const panels = [waiting, front, advice, this.insight.element, ...Object.values(others)];
    main.replaceChildren(header, ...panels, this.listing.element, this.spec);
    this.#hasChanged = Boolean(earlier);
    const { signal } = this.#leaving;
    document.addEventListener("visibilitychange", () => document.hidden && this.#turnAway(), { signal });
  }

  close() {
    this.#leaving.abort();
    this.#turnAway();
  }

  // So that a server that is about to stop does not wait for this page.
  #turnAway() {
    if (this.#isLive) send(`${this.viewPath}/away`, { keepalive: true }).catch(() => {});
  }

  // The last answer, without the parts that would contradict the fields. One that is only a moment behind stays.
  get view() {
    const { state } = this;
    const { view = {}, wish, question } = this.#answer ?? {};
    const why = (isCurrent) =>
      state.problem ?? (!isCurrent && this.#failure && `No answer for this yet. ${this.#failure}`);
    const [unchosen, unlisted] = [why(wish === keyOf(state.wish)), why(question === keyOf(state.question))];
    return {
      ...view,
      ...(unchosen && { recommendation: { trial: null, neighbours: [], reason: unchosen } }),
      ...(unlisted && { table: { reason: unlisted } }),
    };
  }

  get #isAnswered() {
    return this.#answer?.question === keyOf(this.state.question);
  }

  async update(status) {
    const { state, counts, last_error, revision } = (this.status = status);
    const facts = keyOf([state, counts, last_error, revision]);
    const [wasAnswered, isLive] = [this.#isAnswered, state === "running" || counts.pending > 0];
    this.#drawStanding();
    if (this.#hasChanged) this.#writeAddress();
    // A server that is about to stop waits for the page's first question after the end, so that one goes last.
    if (this.#isLive && !isLive) await this.#askHistory(facts);
    const isOld =
      facts !== this.#answer?.facts ||
      performance.now() - this.#answeredAt > OLDEST_ANSWER[isLive ? "live" : "ended"];
    if (!wasAnswered || isOld || counts.pending || this.#failure) {
      if (!(await this.#ask(facts, isLive))) return this.refresh();
    }
    [this.#isLive, this.#failure] = [isLive, null];
    if (!this.#isDrawn) await this.#draw();
    this.#isDrawn = !this.#failure;
    this.insight.show(facts);
    if (!wasAnswered && this.#history) return; // a slider is not kept waiting for the rest
    await this.#askHistory(facts);
    const { view } = this.#answer;
    if (this.#worked !== view) await this.findings.showWork(view, this.#history.history, this.status);
    this.#worked = view;
  }

  // Returns what the banner says.
  fail(error) {
    [this.#failure, this.#isDrawn] = [error.message, false];
    this.#draw().catch(() => {});
    if (!(error instanceof Refusal) || error.status !== 0) return error.message;
    if (this.status.state === "finished")
      return `The study has finished. ${error.message} If it has stopped, ${REOPEN}`;
    return `${error.message} The page shows what it last heard, and keeps trying. If paretod run has ended, ${REOPEN}`;
  }

  // False if the study has been revised since its status was read, so that the answer may not fit the columns.
  async #ask(facts, isLive) {
    const { wish, question } = this.state;
    const query = [...question, ["live", isLive]];
    const view = await call(this.viewPath, { query });
    if (view.revision > this.status.revision) return false;
    const answer = { view, wish: keyOf(wish), question: keyOf(question), facts };
    const isNews = keyOf(answer) !== keyOf(this.#answer);
    if (isNews) [this.#answer, this.#isDrawn] = [answer, false];
    this.#answeredAt = performance.now();
    if (!this.#isAnswered) this.refresh();
    return true;
  }

  async #askHistory(facts) {
    if (facts !== this.#history?.facts) this.#history = { history: await call(`${this.path}/history`), facts };
  }

  #follow() {
    this.#hasChanged = true;
    this.#writeAddress();
    this.choosing.draw();
    this.insight.show();
    this.#draw().catch(() => (this.#isDrawn = false));
    if (!this.#isAnswered) this.refresh();
  }

  // Browsers refuse a burst of these, so each refresh tries again.
  #writeAddress() {
    if (location.hash !== this.#address) return; // the user is on the way elsewhere
    const address = `${location.hash.split("?")[0]}?${this.state.search}`;
    try {
      if (address !== location.hash) history.replaceState(null, "", address);
    } catch (error) {
      if (error.name !== "SecurityError") throw error;
    }
    this.#address = location.hash;
  }

  #drawStanding() {
    fill(this.standing, studyStanding(this.status, this.#answer?.view.imported, remedies(this)));
    fill(this.buttons, actions(this));
    fill(this.choosing.focus, focusing(this));
    fill(this.spec, studySpec(this.status));
  }

  async #draw() {
    if (this.#leaving.signal.aborted) return;
    const { view, state } = this;
    const isBehind = this.#answer?.wish !== keyOf(state.wish);
    this.#drawStanding();
    this.listing.show(view, !this.#isAnswered);
    const extras = designDownloads(this.status.name, view.recommendation?.trial, state.columns, isBehind);
    this.findings.showAdvice(view, this.status, { isBehind, extras });
    const isOnItsWay = !this.#isAnswered && !this.#failure;
    await this.findings.front.show(view, { isBehind, isOnItsWay });
  }

  async #open(number) {
    showTrial((await call(`${this.path}/trials`, { query: { cursor: number, limit: 1 } })).trials[0]);
  }

  // A point of a noisy study's plot is a design.
  async #openPoint(number) {
    const { estimate } = this.status.spec.noisy ? await call(`${this.viewPath}/designs/${number}`) : {};
    return estimate ? showTrial(estimate) : this.#open(number);
  }
}

function keyOf(value) {
  return JSON.stringify(value);
}
