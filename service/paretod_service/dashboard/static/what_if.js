// Predicts the design on the sliders, and how far its results move under the tolerances beside them.

import { enqueued, waits } from "./actions.js";
import { attempt, call, mayChange } from "./api.js";
import { own, stateOf } from "./columns.js";
import { button, el, fill, note, scroller, table } from "./dom.js";
import { counted, estimated, number, shown } from "./format.js";
import { resultTitle, skillText, warningsOf } from "./insight.js";
import { designControls } from "./sliders.js";
import { trialLink } from "./trials.js";

const CHECKS = 8;
const HOW = "Give a variable a tolerance, such as 0.05 or 2%, to see how far the results move.";
const NO_CHECKS = "The steps and rules allow no other design within them, so none can be simulated.";

export class WhatIf {
  #controls = null;
  #isAsking = false;
  #isBehind = false;

  constructor(page) {
    this.page = page;
    [this.origin, this.sliders, this.predicted] = [note(), el("div"), el("div", { role: "status" })];
    [this.outcome, this.spread] = [el("div"), el("div")];
    const sides = [el("div", {}, this.origin, this.sliders), el("div", {}, this.predicted, this.outcome)];
    const parts = [el("h3", {}, "Try a design"), el("div", { class: "halves" }, sides), this.spread];
    this.element = el("div", { class: "what-if", hidden: true }, parts);
  }

  start(trial) {
    const changed = () => {
      fill(this.outcome);
      this.#update();
    };
    this.#controls = designControls(this.page.status.spec.variables, trial?.params, changed, changed);
    fill(this.origin, trial && `It starts from trial ${trial.number}. To start from another, open that trial.`);
    this.sliders.replaceChildren(...this.#controls.elements);
    if (!this.element.hidden) changed();
  }

  // The models have been fitted anew.
  follow(hasModels) {
    if (hasModels && !this.#controls) this.start(this.page.view.recommendation?.trial);
    this.element.hidden = !hasModels;
    if (hasModels) this.#update();
  }

  // One question at a time, and the last is always for the controls as they are.
  async #update() {
    this.#isBehind = true;
    if (this.#isAsking) return;
    this.#isAsking = true;
    while (this.#isBehind) {
      this.#isBehind = false;
      this.spread.ariaBusy = true;
      const params = await this.#predict().catch((error) => fill(this.predicted, problem(error)));
      if (!params) fill(this.spread);
      else if (!this.#isBehind) await this.#tolerate(params).catch((error) => fill(this.spread, problem(error)));
    }
    this.spread.ariaBusy = this.#isAsking = false;
  }

  async #predict() {
    const body = { params: [this.#controls.params()] };
    const answer = await call(`${this.page.viewPath}/predict`, { method: "POST", body });
    const [[params], [broken]] = [answer.params, answer.broken];
    const rows = Object.entries(answer.predictions[0])
      .filter(([, { mean }]) => mean !== null)
      .map(([name, prediction]) => row(name, [predictionText(prediction), skillText(answer.results[name])]));
    const enqueue = attempt(async () => {
      const reply = await this.#enqueue([this.#controls.params()]); // which may be ahead of the prediction
      fill(this.outcome, enqueued(reply, this.page.status));
    });
    this.#controls.dim(params);
    fill(
      this.predicted,
      scrolling("The predicted results", table(["Result", "Predicted ± sd", "Skill"], rows)),
      broken && el("p", { class: "caution" }, `This design breaks ${broken}, so it cannot be enqueued.`),
      mayChange() && button("Enqueue this design", enqueue, { disabled: Boolean(broken) }),
    );
    return params;
  }

  async #tolerate(params) {
    const tolerances = this.#controls.tolerances();
    if (!tolerances.length) return fill(this.spread, note(HOW));
    const body = { params, tolerances: Object.fromEntries(tolerances), checks: CHECKS };
    const found = await call(`${this.page.path}/robustness`, { method: "POST", body });
    const untried = found.checks.filter(({ trial }) => !trial).map((check) => check.params);
    const confirm = attempt(async () => {
      await this.#enqueue(untried);
      await this.#update();
    });
    const isWaiting = found.checks.some(({ trial }) => trial?.state === "queued");
    fill(
      this.spread,
      el("h3", {}, "Under the tolerances"),
      spreadOf(found),
      untried.length < found.checks.length && checksOf(found),
      isWaiting && waits(this.page.status),
      !found.checks.length && note(NO_CHECKS),
      untried.length > 0 && mayChange() && button(`Confirm by ${counted(untried.length, "simulation")}`, confirm),
    );
  }

  #enqueue(params) {
    return call(`${this.page.path}/enqueue`, { method: "POST", body: { params } }).finally(this.page.refresh);
  }
}

function problem({ message }) {
  return el("p", { class: "problem" }, message.replace(/^params(\[0\])?\./, ""));
}

function row(name, cells) {
  const items = cells.map((cell) => el("td", {}, cell));
  return el("tr", {}, el("th", { scope: "row" }, name instanceof Node ? name : resultTitle(name)), items);
}

function scrolling(label, content) {
  const place = scroller(label);
  place.append(content);
  return place;
}

function predictionText({ mean, sd }) {
  return mean === null ? "unknown" : estimated(mean, sd);
}

function spreadOf({ results, feasible, outside }) {
  const percent = (share) => `${Math.round(100 * share)}%`;
  const rows = Object.entries(results)
    .filter(([, { mean }]) => mean !== null)
    .map(([name, each]) => {
      const [nominal, mean, low, high] = ["nominal", "mean", "low", "high"].map((key) => number(each[key]));
      const [sd, uncertainty] = [each.sd, each.uncertainty].map((value) => number(value, 2));
      return row(name, [nominal, mean, sd, `${low} to ${high}`, uncertainty, skillText(each)]);
    });
  const headings = ["Result", "Nominal", "Mean", "sd", "Nine in ten", "Model's uncertainty", "Skill nearby"];
  return [
    scrolling("The results under the tolerances", table(headings, rows)),
    el(
      "p",
      {},
      feasible !== null && `${percent(feasible)} of the perturbed designs meet every constraint. `,
      outside > 0 && `${percent(outside)} of them lie past a bound, where the model extrapolates.`,
    ),
    warningsOf(results),
  ];
}

function checksOf({ results, checks }) {
  const names = Object.keys(results).filter((name) => results[name].trials && !name.startsWith("trial."));
  const rows = checks
    .filter(({ trial }) => trial)
    .map(({ trial, predicted }) => {
      const pairs = names.flatMap((name) => [predictionText(predicted[name]), shown(own(trial.values, name))]);
      return row(trialLink(trial), [stateOf(trial), ...pairs]);
    });
  const headings = names.flatMap((name) => [`${name} predicted`, `${name} simulated`]);
  return scrolling("Perturbed designs, predicted and simulated", table(["Trial", "State", ...headings], rows));
}
