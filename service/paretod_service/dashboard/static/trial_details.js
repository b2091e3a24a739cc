// What only the server knows of an opened trial: its curves, its files, and its design's other samples.

import { call, keepFresh } from "./api.js";
import { own } from "./columns.js";
import { Curves } from "./curves.js";
import { button, closeDialogs, el, fill, note, scroller, table } from "./dom.js";
import { counted, shown } from "./format.js";
import { trialFiles } from "./trial_files.js";
import { resultsOf, showTrial, trialLink } from "./trials.js";

// `page` has the study's `status`, its `path` and `viewPath`, its `view` and its `insight`.
export function trialDetails(page, trial, box) {
  const tryIt = () => {
    closeDialogs();
    page.insight.try(trial);
  };
  return [
    page.view.points?.of > 0 && !trial.outside && el("p", {}, button("Vary this design", tryIt)),
    page.status.spec.noisy && trial.state === "complete" && samplesOf(page, trial),
    !trial.samples && follow(page.path, trial, box),
    trialFiles(page.path, trial),
  ];
}

// Until the trial has ended.
function follow(path, { id }, { show, signal }) {
  const [curves, ended] = [new Curves(signal), new AbortController()];
  const heading = el("h3", { hidden: true }, "Progress");
  const refresh = async () => {
    const trial = await call(`${path}/trials/${encodeURIComponent(id)}`);
    if (signal.aborted) return;
    show(trial);
    heading.hidden = !Object.keys(trial.progress).length;
    await curves.show([trial]);
    if (!["pending", "queued"].includes(trial.state)) ended.abort();
  };
  keepFresh(refresh, AbortSignal.any([signal, ended.signal]));
  return [heading, curves.element];
}

function samplesOf({ viewPath }, trial) {
  const place = el("div");
  const draw = ({ estimate, samples }) =>
    estimate && fill(place, trial.samples ? sampleTable(estimate, samples) : oneOf(estimate));
  call(`${viewPath}/designs/${trial.number}`).then(draw, ({ message }) =>
    fill(place, el("p", { class: "problem" }, `Its design's samples cannot be listed. ${message}`)),
  );
  return place;
}

function oneOf(estimate) {
  const link = button(`the estimate from ${counted(estimate.samples, "sample")}`, () => showTrial(estimate), {
    class: "link",
  });
  return note("This is one noisy sample. Its design is judged by ", link, ".");
}

function sampleTable(estimate, samples) {
  const names = Object.keys(resultsOf(estimate));
  const rows = samples.map((sample) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, trialLink(sample)),
      names.map((name) => el("td", {}, shown(own(sample.values, name)))),
    ),
  );
  const place = scroller("What each sample told");
  place.append(table(["Trial", ...names], rows));
  return [el("h3", {}, samples.length < estimate.samples ? `Told by the latest ${samples.length}` : "Told"), place];
}
