// The limits and weights that a study's plots, table, recommendation and downloads share.

export class Selection {
  limits = new Map(); // by column: { min, max }, or for a choice { places }
  weights = new Map();

  constructor(columns, search, changed) {
    this.columns = columns;
    this.changed = changed;
    try {
      const [limits, weights] = ["limits", "weights"].map((name) => JSON.parse(search.get(name) ?? "[]"));
      this.limits = new Map(limits.filter(([name, limit]) => columns.has(name) && limit));
      this.weights = new Map(weights.filter(([name]) => columns.get(name)?.goal));
    } catch {
      // A mangled address opens the study as it is.
    }
  }

  // `changes` are pairs of a name and its limit, or null to lift it.
  limit(...changes) {
    for (const [name, limit] of changes) {
      if (limit) this.limits.set(name, limit);
      else this.limits.delete(name);
    }
    this.changed();
  }

  weigh(weights) {
    this.weights = new Map(weights);
    this.changed();
  }

  get where() {
    return [...this.limits].flatMap(([name, { min, max, places }]) => {
      const { choices } = this.columns.get(name);
      const terms = choices
        ? (places ?? []).map((place) => `=${choices[place] ?? ""}`)
        : [min != null && `>=${min}`, max != null && `<=${max}`].filter(Boolean);
      return terms.map((term) => ["where", name + term]);
    });
  }

  get query() {
    return [...this.where, ...[...this.weights].map(([name, weight]) => ["weight", `${name}=${weight}`])];
  }

  // For the page's address, so that a link shares the selection.
  get search() {
    const parts = Object.entries({ limits: this.limits, weights: this.weights }).filter(([, map]) => map.size);
    return String(new URLSearchParams(parts.map(([name, map]) => [name, JSON.stringify([...map])])));
  }
}
