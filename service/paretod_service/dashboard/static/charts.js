// The hypervolume's history, and the workers' timeline.

import { counted, labels, number, shortened } from "./format.js";
import { axis, colour, plain } from "./plot.js";

const HEIGHT = 260;
const MOST_CHANGES = 8; // in a mark's label
const OUTCOMES = { complete: "front", pending: "dominated", failed: "infeasible", aborted: "chosen", lost: "lost" };
const NAMES = { pending: "running", lost: "lost lease" };
const PATTERNS = { failed: "x", aborted: ".", lost: "/" };

export function historyFigure({ points, reference, exact }, revisions) {
  if (!reference) return "The hypervolume starts with the first feasible trial.";
  const trace = {
    x: points.map((point) => point.trials),
    y: points.map((point) => point.hypervolume),
    mode: points.length > 20 ? "lines" : "lines+markers",
    line: { color: colour("front"), width: 2 },
    customdata: points.map((point) => point.standard_error),
    hovertemplate: `%{y:.5g}${exact ? "" : " (standard error %{customdata:.2g})"} after %{x} trials<extra></extra>`,
  };
  const yaxis = axis(exact ? "hypervolume" : "hypervolume, estimated", { fixedrange: true });
  const xaxis = axis("trials", {
    fixedrange: true,
    rangemode: "tozero",
    dtick: trace.x.at(-1) < 6 ? 1 : undefined,
  });
  return { data: [trace], layout: { height: HEIGHT, xaxis, yaxis, ...revisionMarks(revisions) } };
}

// Revisions with no trial between them share a mark.
function revisionMarks(revisions) {
  const marks = [...Map.groupBy(revisions, ({ trials }) => trials)];
  const line = { color: colour("muted"), width: 1, dash: "dot" };
  const shapes = marks.map(([x]) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line }));
  const annotations = marks.map(([x, shared]) => {
    const numbers = [...new Set([shared[0], shared.at(-1)])].map(({ revision }) => revision).join("–");
    const changes = shared.flatMap(({ changes }) => changes).map((change) => plain(shortened(change, 70)));
    const lines = changes.length > MOST_CHANGES ? [...changes.slice(0, MOST_CHANGES), "…"] : changes;
    return {
      x,
      yref: "paper",
      y: 1,
      yanchor: "bottom",
      showarrow: false,
      text: `rev. ${numbers}`,
      hovertext: lines.join("<br>"),
      bgcolor: colour("tint"),
      bordercolor: colour("chosen"),
    };
  });
  return marks.length > 0 && { shapes, annotations, margin: { l: 10, r: 10, t: 24, b: 10 } };
}

export function historyCaption({ points, reference }) {
  if (!reference || points.length < 10 || !points.at(-1).hypervolume) return null;
  const [then, now] = [points[Math.floor(0.8 * points.length) - 1], points.at(-1)];
  const share = number(Number((100 * (1 - then.hypervolume / now.hypervolume)).toFixed(2)), 2);
  return `The last ${counted(now.trials - then.trials, "trial")} added ${share}% of it.`;
}

export function timelineFigure(lanes) {
  if (!lanes.length) return "No trial has been handed out yet.";
  const spans = lanes.flatMap(({ spans }, lane) =>
    spans.map(([started, until, trial, worker, outcome]) => ({ started, until, trial, worker, outcome, lane })),
  );
  const local = (seconds) =>
    new Date(1000 * seconds - 60_000 * new Date(1000 * seconds).getTimezoneOffset()).toISOString();
  const [first, last] = extent(lanes);
  const bars = { type: "bar", orientation: "h", width: 0.8, hoverinfo: "text" };
  const idle = {
    ...bars,
    name: "idle",
    y: [...lanes.keys()],
    base: lanes.map(() => local(first)),
    x: lanes.map(() => 1000 * (last - first)),
    marker: { color: colour("grid") },
    hoverinfo: "skip",
  };
  const busy = Object.entries(OUTCOMES).map(([outcome, role]) => {
    const own = spans.filter((span) => span.outcome === outcome);
    const name = NAMES[outcome] ?? outcome;
    const pattern = { shape: PATTERNS[outcome] ?? "", fillmode: "overlay", fgcolor: colour("panel"), size: 6 };
    return {
      ...bars,
      name,
      y: own.map((span) => span.lane),
      base: own.map((span) => local(span.started)),
      x: own.map((span) => Math.max(1000 * (span.until - span.started), 2 * (last - first))),
      hovertext: own.map(
        (s) => `Trial ${s.trial}, ${name}<br>${number(s.until - s.started, 3)} s on ${plain(s.worker)}`,
      ),
      marker: {
        color: colour(role),
        pattern,
        line: { color: colour("panel"), width: spans.length < 30 * lanes.length ? 1 : 0 },
      },
    };
  });
  const firsts = [...lanes.keys()].filter((lane) => lanes[lane].worker !== lanes[lane - 1]?.worker);
  const tickvals = firsts.filter((_, place) => place % Math.ceil(firsts.length / 12) === 0);
  const workers = tickvals.map((lane) => lanes[lane].worker || "unnamed");
  const ticktext = labels(workers, 16).map(plain);
  const range = [Math.max(lanes.length, 3) - 0.5, -0.5];
  const yaxis = axis("", { tickvals, ticktext, range, showgrid: false, fixedrange: true });
  const layout = {
    height: HEIGHT,
    barmode: "overlay",
    xaxis: axis("", { type: "date", showgrid: false, nticks: 5, tickangle: 0 }),
    yaxis,
  };
  return {
    data: [...busy.filter((trace) => trace.y.length), idle].map(behind),
    layout: { ...layout, uirevision: 1 },
  };
}

function behind(trace) {
  return { ...trace, zorder: trace.name === "idle" ? 0 : 1 };
}

export function timelineCaption(lanes) {
  const [first, last] = extent(lanes);
  if (!(last > first)) return null;
  const spans = lanes.flatMap((lane) => lane.spans);
  const lost = spans.filter((span) => span[4] === "lost");
  const busy = spans.reduce(
    (sum, [started, until, , , outcome]) => sum + (outcome === "lost" ? 0 : until - started),
    0,
  );
  const share = Math.round((100 * busy) / (lanes.length * (last - first)));
  return `Busy ${share}% of the time over the latest ${counted(spans.length - lost.length, "trial")}, with ${counted(lost.length, "lost lease")}.`;
}

function extent(lanes) {
  const spans = lanes.flatMap((lane) => lane.spans);
  return [Math.min(...spans.map((span) => span[0])), Math.max(...spans.map((span) => span[1]))];
}
