// All that a user can set on a study's page. Controls are drawn from it, questions to the server are made of it,
// and the page's address holds it. A panel keeps no setting of its own: it adds a field to `fieldsOf`.

import { TRIAL, ofKind, tableColumns } from "./columns.js";
import { numberIn, shortened } from "./format.js";

export const WEIGHT = { even: 5, most: 10, step: 0.25 };
export const VIEWS = { scatter: "Scatter", solid: "3-D", parallel: "Parallel axes" };
export const DRAGS = { limit: "sets limits", zoom: "zooms" };
export const SCOPES = {
  front: "The front",
  all: "All trials",
  complete: "Complete",
  failed: "Failed or aborted",
  pending: "Running",
  queued: "Queued",
  excluded: "Excluded",
};

const MOST_PARALLEL = 12; // of constraints, and of variables

// Each field has its `initial` value, and `fits(value)` to check a link. That of a Map checks `(name, value)`.
// One that `varies` starts differently with the screen or the study's progress, so that a link must always hold it.
function fieldsOf(columns, { front_size, counts, spec }) {
  const objectives = ofKind(columns, "objective").map((column) => column.name);
  const other = [...columns.keys()].find((name) => !objectives.includes(name)) ?? TRIAL;
  const hasWebGL = objectives.length === 3 && Boolean(document.createElement("canvas").getContext("webgl"));
  const isAxis = (name) => name === TRIAL || columns.has(name);
  const oneOf = (options) => (value) => typeof value === "string" && Object.hasOwn(options, value);
  const flag = (initial) => ({ initial, fits: (value) => typeof value === "boolean" });
  const sortable = [false, spec.noisy].flatMap((areDesigns) => tableColumns(columns, areDesigns));
  const hasEnded = counts.complete + counts.imported + counts.failed > 0;
  return {
    // By column: { min, max } as they were typed, or for a choice the { places } of the values that are ticked.
    // An ordered choice has its values as { min, max }, and no key for an open end.
    limits: { initial: new Map(), fits: (name, limit) => columns.has(name) && isLimit(columns.get(name), limit) },
    weights: { initial: new Map(), fits: (name, weight) => objectives.includes(name) && isWeight(weight) },
    view: {
      initial: objectives.length < 3 ? "scatter" : hasWebGL ? "solid" : "parallel",
      fits: oneOf(VIEWS),
      varies: objectives.length === 3,
    },
    axes: {
      initial: objectives.length === 1 ? [TRIAL, objectives[0], other] : [...objectives, TRIAL].slice(0, 3),
      fits: (names) => isList(names, isAxis) && names.length === 3,
    },
    variables: { ...flag(objectives.length < 3 && innerWidth > 860), varies: objectives.length < 3 },
    far: flag(false),
    insight: flag(false),
    explained: { initial: "", fits: (name) => name === "trial.failed" || columns.has(name) },
    drag: { initial: "limit", fits: oneOf(DRAGS) },
    zoom: {
      initial: new Map(),
      fits: (name, ends) => isAxis(name) && isList(ends, Number.isFinite) && ends.length === 2 && ends[0] < ends[1],
    },
    hidden: { initial: [], fits: (series) => isList(series, (name) => typeof name === "string") },
    scope: { initial: front_size || !hasEnded ? "front" : "all", fits: oneOf(SCOPES), varies: true },
    sort: { initial: "", fits: (name) => isAxis(name) || sortable.some((each) => each.name === name) },
    descending: flag(false),
    offset: { initial: 0, fits: (offset) => Number.isSafeInteger(offset) && offset >= 0 },
  };
}

function isList(value, fits) {
  return Array.isArray(value) && value.every(fits);
}

function isWeight(weight) {
  return typeof weight === "number" && weight >= 0 && weight <= WEIGHT.most && weight % WEIGHT.step === 0;
}

function isLimit({ choices, ranked }, limit) {
  const isPlace = (place) => Number.isInteger(place) && place in choices;
  const isEnd = (end) =>
    ranked ? ranked.includes(end) : end === null || ["string", "number"].includes(typeof end);
  const fits = ([key, value]) =>
    choices && !ranked ? key === "places" && isList(value, isPlace) : ["min", "max"].includes(key) && isEnd(value);
  return typeof limit === "object" && limit !== null && Object.entries(limit).every(fits);
}

export class PageState {
  unread = []; // the parts of the link that were left out
  #fields;
  #changed;

  constructor(columns, status, search, changed) {
    this.columns = columns;
    this.#fields = fieldsOf(columns, status);
    this.#changed = changed;
    for (const [name, { initial }] of Object.entries(this.#fields)) this[name] = initial;
    for (const [name, text] of new URLSearchParams(search)) this.#read(name, text);
  }

  #read(name, text) {
    const skip = (part) => this.unread.push(shortened(`${name}=${part}`, 80));
    if (!Object.hasOwn(this.#fields, name)) return skip(text);
    const { initial, fits } = this.#fields[name];
    const value = typeof initial === "string" ? text : parsed(text);
    if (!(initial instanceof Map)) return fits(value) ? (this[name] = value) : skip(text);
    if (!isList(value, Array.isArray)) return skip(text);
    for (const pair of value) {
      if (fits(...pair)) this[name] = new Map(this[name]).set(...pair);
      else skip(JSON.stringify(pair));
    }
  }

  // For the page's address, so that a link shares all of it.
  get search() {
    return this.#searchWith({});
  }

  // For the page of a revised study, in which a choice's values may have other places.
  searchAmong(columns) {
    const moved = ([name, limit]) => {
      const [before, after] = [this.columns, columns].map((each) => each.get(name)?.choices);
      const places = after && limit.places?.map((place) => after.indexOf(before[place]));
      const kept = places?.filter((place) => place >= 0);
      // One that has lost all of its values no longer fits, so that the page names it.
      return [name, places ? { places: kept.length ? kept : places } : limit];
    };
    return this.#searchWith({ limits: new Map([...this.limits].map(moved)) });
  }

  #searchWith(changes) {
    const values = { ...this, ...changes };
    const written = (value) =>
      typeof value === "string" ? value : JSON.stringify(value instanceof Map ? [...value] : value);
    const stated = Object.entries(this.#fields).filter(
      ([name, { initial, varies }]) => varies || written(values[name]) !== written(initial),
    );
    return String(new URLSearchParams(stated.map(([name]) => [name, written(values[name])])));
  }

  set(fields) {
    Object.assign(this, fields);
    this.#changed();
  }

  // Changes entries of a field that is a Map. `entries` are pairs of a name and its value, or null to remove it.
  put(field, ...entries) {
    const kept = [...new Map([...this[field], ...entries])].filter(([, value]) => value !== null);
    this.set({ [field]: new Map(kept), offset: field === "limits" ? 0 : this.offset });
  }

  sortBy(sort) {
    this.set({ sort, descending: sort === this.sort && !this.descending, offset: 0 });
  }

  weightOf(name) {
    return this.weights.get(name) ?? WEIGHT.even;
  }

  // The places of the values that a limit on a choice picks.
  placesOf(name) {
    const [limit, { choices, ranked } = {}] = [this.limits.get(name), this.columns.get(name)];
    if (!limit || !ranked) return limit?.places ?? [];
    const { min = ranked[0], max = ranked.at(-1) } = limit;
    return ranked.slice(ranked.indexOf(min), ranked.indexOf(max) + 1).map((value) => choices.indexOf(value));
  }

  // A limit's ends as numbers, null where it is open; or else the `problem` with it.
  boundsOf(name) {
    if (this.limits.has(name) && this.columns.get(name).ranked)
      return this.placesOf(name).length ? {} : { problem: "Its min is above its max." };
    const texts = ["min", "max"].map((end) => String(this.limits.get(name)?.[end] ?? "").trim());
    const [min, max] = texts.map((text) => (text ? numberIn(text) : null));
    const wrong = texts[[min, max].findIndex(Number.isNaN)];
    if (wrong) return { problem: `"${shortened(wrong, 30)}" is not a number such as 2.5 or 1e-3.` };
    return min !== null && max !== null && min > max ? { problem: "Its min is above its max." } : { min, max };
  }

  // Why nothing can be recommended for the fields as they are.
  get problem() {
    for (const name of this.limits.keys()) {
      const { problem } = this.boundsOf(name);
      if (problem) return `Mend or lift the limit on ${name}. ${problem}`;
    }
    const isWeighed = ofKind(this.columns, "objective").some(({ name }) => this.weightOf(name) > 0);
    return isWeighed ? null : "Give at least one objective a weight above 0.";
  }

  get where() {
    return [...this.limits].flatMap(([name, limit]) => {
      const { choices, ranked } = this.columns.get(name);
      const { min, max } = ranked ? limit : this.boundsOf(name);
      const ends = Object.entries({ ">=": min, "<=": max }).filter(([, end]) =>
        ranked ? end !== undefined : end != null,
      );
      const terms = limit.places?.map((place) => ["==", choices[place]]) ?? ends;
      return terms.map(([sign, value]) => ["where", `${name}${sign}${value ?? ""}`]);
    });
  }

  // The query that decides which design is recommended, on the page and in its report.
  get wish() {
    const weights = ofKind(this.columns, "objective").map(({ name }) => [name, this.weightOf(name)]);
    const counts = weights.some(([, weight]) => weight !== WEIGHT.even) && weights.some(([, weight]) => weight);
    return [...this.where, ...(counts ? weights : []).map((pair) => ["weight", pair.join("=")])];
  }

  // The query that picks the table's trials, and those of its downloads.
  get listed() {
    return ["front", "all"].includes(this.scope) ? [] : [["state", this.scope]];
  }

  // The names of the plot's axes.
  get plotted() {
    if (this.view !== "parallel") return this.axes.slice(0, this.view === "solid" ? 3 : 2);
    const some = (kind) => ofKind(this.columns, kind).slice(0, MOST_PARALLEL);
    const columns = [...ofKind(this.columns, "objective"), ...some("constraint")];
    return [...columns, ...(this.variables ? some("variable") : [])].map((column) => column.name);
  }

  // The query for all that the page draws.
  get question() {
    const { descending, offset, sort } = this;
    const table = { scope: this.scope === "front" ? "front" : "all", offset, ...(sort && { sort, descending }) };
    const axes = this.plotted.filter((name) => name !== TRIAL && !this.columns.get(name).goal);
    return [...this.wish, ...this.listed, ...Object.entries(table), ...axes.map((name) => ["axis", name])];
  }
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
