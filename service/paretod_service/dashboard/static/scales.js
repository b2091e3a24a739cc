// Where a column's values lie along an axis, as shares of its length.

import { TRIAL, absenceOf } from "./columns.js";
import { labels, number } from "./format.js";

const GAP = 0.12; // of an axis
const MOST_LABELS = { ordered: 14, unordered: 30 };

export class Scale {
  gap = null; // the share at which the trials without a value are drawn, if they are

  // `zoom` is the [low, high] that the user has set, if any.
  constructor({ points, state }, name, zoom) {
    const column = state.columns.get(name) ?? { title: "trial" };
    const values = name === TRIAL ? points.numbers : points.columns[name];
    Object.assign(this, {
      name,
      values,
      title: column.title,
      choices: column.choices,
      ranked: column.ranked,
      absence: absenceOf(column),
      isLog: Boolean(column.isLog),
    });
    const zoomed = zoom?.map((value) => this.#stretched(value));
    const stretched = values.map((value) => this.#stretched(value));
    this.range = zoomed?.every(Number.isFinite) ? zoomed : fitted(column, stretched, points.roles, state.far);
  }

  // Makes room at the low end for the trials without a value, if there are any.
  withGap() {
    const [low, high] = this.range;
    if (this.values.includes(null)) [this.range, this.gap] = [[high - (high - low) / (1 - GAP), high], GAP / 3];
    return this;
  }

  shareOf(row) {
    return this.values[row] === null ? (this.gap ?? NaN) : this.share(this.values[row]);
  }

  #stretched(value) {
    return this.isLog ? Math.log10(value ?? NaN) : (value ?? NaN);
  }

  // The value at a place in the units of `range`, which on a log scale are exponents.
  unstretched(place) {
    return this.isLog ? 10 ** place : place;
  }

  share(value) {
    const [low, high] = this.range;
    return (this.#stretched(value) - low) / (high - low);
  }

  at(share) {
    const [low, high] = this.range;
    return this.unstretched(low + share * (high - low));
  }

  // With no more digits than a pointer can tell apart.
  roundedAt(share) {
    const [value, step] = [this.at(share), this.at(share + 0.002) - this.at(share)];
    const digits = 1 + Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(step)) || 1;
    return Number(value.toPrecision(Math.min(Math.max(digits, 1), 17)));
  }

  // Pairs of a value and its text.
  get ticks() {
    if (this.choices) {
      const every = Math.ceil(this.choices.length / MOST_LABELS[this.ranked ? "ordered" : "unordered"]);
      const texts = labels(this.choices.filter((_, place) => place % every === 0).map(String), 14);
      return texts.map((text, at) => [at * every, text]);
    }
    const least = this.gap ? GAP : 0;
    const [low, high] = [this.range[0] + least * (this.range[1] - this.range[0]), this.range[1]];
    const places = this.isLog && high - low > 2 ? steps(low, high, 1) : null;
    const values = places?.map((place) => 10 ** place) ?? steps(this.at(least), this.at(1), 0);
    return values.map((value) => [value, number(value, 14)]);
  }
}

// Round numbers between two others, at least `least` apart.
function steps(low, high, least) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 3));
  const factor = [5, 2].find((each) => (high - low) / (each * power) >= 3) ?? 1;
  const step = Math.max(power * factor, least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.min(Math.floor(high / step) - first + 1, 9) }, (_, at) => (first + at) * step);
}

// Far from the front, a few wild results would squeeze it into a corner.
function fitted({ choices, goal }, values, roles, withFar) {
  if (choices) return [-0.5, choices.length - 0.5];
  const all = values.filter(Number.isFinite).sort((a, b) => a - b);
  const front = values.filter((_, row) => roles[row] === "front");
  let [low, high] = [all[0] ?? 0, all.at(-1) ?? 1];
  if (goal && front.length && !withFar) {
    const [best, worst] = [Math.min(...front), Math.max(...front)];
    const middle = all[Math.floor((goal === "min" ? 0.75 : 0.25) * all.length)];
    const room =
      front.length > 4 && worst > best
        ? 0.5 * (worst - best)
        : 1.5 * Math.max(Math.abs(middle - best), worst - best);
    if (room) [low, high] = [Math.max(low, best - room), Math.min(high, worst + room)];
  }
  const margin = 0.04 * (high - low) || Math.abs(low) / 10 || 1;
  return [low - margin, high + margin];
}
