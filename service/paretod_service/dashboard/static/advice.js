// The recommended design beside its neighbours.

import { SAMPLES, cellText, valueColumns } from "./columns.js";
import { el, note, table } from "./dom.js";
import { counted, digitsFor, number } from "./format.js";

const HOW = { knee: "The knee", weights: "The best under your weights", target: "The nearest to the target" };

export function adviceSummary({ trial, by, candidates, reason, neighbours }) {
  if (!trial) return note(reason);
  const how = neighbours.length
    ? `${HOW[by]}, of ${counted(candidates, "design")}.`
    : "No other design is better in anything.";
  const hint =
    neighbours.length > 0 && " Each neighbour is the nearest design that is clearly better in some objective.";
  const noise = trial.samples && " Results are estimated means ± one standard error.";
  return el("p", {}, el("b", {}, `Trial ${trial.number}. `), how, hint, noise);
}

export function adviceTable({ trial, neighbours }, columns, link) {
  if (!trial) return null;
  const listed = [...(trial.samples ? [SAMPLES] : []), ...valueColumns(columns)];
  const head = listed.map((column) => el("th", { scope: "col", class: "numeric" }, column.title));
  const digits = listed.map((column) => digitsFor([trial, ...neighbours].map(column.of)));
  const rows = [trial, ...neighbours].map((each, place) =>
    el(
      "tr",
      { class: !place && "chosen" },
      el("th", { scope: "row" }, place ? "Neighbour " : "★ Trial ", link(each)),
      listed.map((column, at) =>
        el("td", { class: "numeric" }, cellText(column, each, digits[at]), place > 0 && trade(each, column.name)),
      ),
    ),
  );
  return table([el("td"), ...head], rows);
}

function trade({ gains, losses }, name) {
  if (Object.hasOwn(gains, name)) return el("small", { class: "gain" }, `${number(gains[name], 2)} better`);
  return Object.hasOwn(losses, name) && el("small", { class: "loss" }, `${number(losses[name], 2)} worse`);
}
