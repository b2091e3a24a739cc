// The trials as a scatter, in 3-D, or on parallel axes. A scene is { points, recommendation, columns, limits, everything }.

import { TRIAL, ofKind } from "./columns.js";
import { number, shortened, shown } from "./format.js";
import { axis, colour, plain } from "./plot.js";

const HEIGHT = 420;
const MOST_LINES = 200; // of each role but the front

// From back to front. Shapes tell them apart as well as colours do.
const ROLES = {
  "beyond the limits": { hue: "faint", symbol: "circle", size: 4, opacity: 0.6, line: 0.25 },
  infeasible: { hue: "infeasible", symbol: "x", size: 5, opacity: 0.55, line: 0.2, dash: "dot" },
  dominated: { hue: "dominated", symbol: "circle-open", size: 5, opacity: 0.75, line: 0.25 },
  front: { hue: "front", symbol: "circle", size: 7, opacity: 0.95, line: 0.35 },
  neighbours: { hue: "chosen", symbol: "diamond", size: 10, opacity: 1, line: 0.8, isOutlined: true },
  recommended: { hue: "chosen", symbol: "star", size: 18, opacity: 1, line: 1, isOutlined: true },
};

export function scatterFigure(scene, names) {
  const data = groups(scene).map((group) => ({ ...markers(scene, group, names), selectedpoints: null }));
  const [xaxis, yaxis] = names.map((name) => axisOf(scene, name));
  const [xs, ys] = names.map((name) => scene.limits.get(name));
  const shapes = [];
  if ([xs, ys].some((limit) => limit?.min != null || limit?.max != null)) {
    const [[x0, x1], [y0, y1]] = names.map((name) => limitedRange(scene, name));
    shapes.push({ type: "rect", x0, x1, y0, y1, line: { color: colour("text"), width: 1, dash: "dot" } });
  }
  return {
    data,
    layout: { height: HEIGHT, xaxis, yaxis, shapes, selections: [], dragmode: "select", showlegend: true },
  };
}

export function solidFigure(scene, names) {
  const data = groups(scene).map((group) => {
    const trace = markers(scene, group, names);
    const size = trace.marker.size * (trace.marker.symbol === "x" ? 0.35 : 0.55);
    return {
      ...trace,
      type: "scatter3d",
      marker: { ...trace.marker, size, symbol: trace.marker.symbol.replace("star", "square") },
    };
  });
  const [xaxis, yaxis, zaxis] = names.map((name) => ({ ...axisOf(scene, name), gridcolor: colour("line") }));
  const camera = { eye: { x: 1.35, y: 1.25, z: 0.6 }, center: { x: 0, y: 0, z: -0.2 } };
  const frame = { scene: { xaxis, yaxis, zaxis, camera, aspectmode: "cube" }, uirevision: names.join() };
  return { data, layout: { height: HEIGHT, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: true, ...frame } };
}

export function parallelFigure(scene, names) {
  const ranges = names.map((name) => rangeOf(scene, name));
  const height = (place, value) => (value - ranges[place][0]) / (ranges[place][1] - ranges[place][0]);
  const data = groups(scene).flatMap(({ name, role, rows }) => {
    const drawn = name === "front" ? rows : rows.filter((_, at) => at % Math.ceil(rows.length / MOST_LINES) === 0);
    const along = (of) => drawn.flatMap((row) => [...names.map((each, place) => of(row, each, place)), null]);
    // The lines are too faint for the legend, so a trace without points stands for them.
    const key = { name, legendgroup: name, x: [null], y: [null], mode: "lines" };
    const lines = {
      name,
      legendgroup: name,
      showlegend: false,
      x: along((row, each, place) => place),
      y: along((row, each, place) => height(place, valuesOf(scene, each)[row] ?? NaN)),
      customdata: along((row) => scene.points.numbers[row]),
      hovertext: along((row, each) => hover(scene, row, [each])),
      hoverinfo: "text",
      mode: role.isOutlined ? "lines+markers" : "lines",
      marker: { color: colour(role.hue), size: role.size / 2, symbol: role.symbol },
      line: {
        color: faded(role.hue, drawn.length < 30 ? 0.8 : role.line),
        width: name === "recommended" ? 3.5 : 1,
        dash: role.dash,
      },
      selectedpoints: null,
    };
    return [lines, { ...key, line: { ...lines.line, color: colour(role.hue), width: lines.line.width + 1 } }];
  });
  const shapes = names.flatMap((name, place) => {
    const rail = { type: "line", x0: place, x1: place, y0: 0, y1: 1, line: { color: colour("muted"), width: 1 } };
    const { min, max } = scene.limits.get(name) ?? {};
    const [y0, y1] = limitedRange(scene, name).map((value) => height(place, value));
    return min == null && max == null
      ? [rail]
      : [rail, { ...rail, y0, y1, line: { color: faded("text", 0.4), width: 10 } }];
  });
  const annotations = names.flatMap((name, place) =>
    ticksOf(scene, name, ranges[place]).map(([value, text]) => ({
      x: place,
      y: height(place, value),
      text,
      showarrow: false,
      bgcolor: faded("panel", 0.85),
      font: { size: 10 },
    })),
  );
  const ticktext = names.map((name) => plain(shortened(scene.columns.get(name).title, 20)));
  const xaxis = axis("", {
    tickvals: [...names.keys()],
    ticktext,
    range: [-0.35, names.length - 0.65],
    showgrid: false,
    showline: false,
  });
  const yaxis = { visible: false, range: [-0.03, 1.03] };
  return {
    data,
    layout: {
      height: HEIGHT,
      xaxis,
      yaxis,
      shapes,
      annotations,
      selections: [],
      dragmode: "select",
      showlegend: true,
    },
  };
}

// What an axis spans. Far from the front, a few wild results would squeeze it into a corner.
export function rangeOf(scene, name) {
  const column = scene.columns.get(name);
  if (column?.choices) return [-0.5, column.choices.length - 0.5];
  const values = valuesOf(scene, name);
  const all = values.filter(Number.isFinite).sort((a, b) => a - b);
  const front = values.filter((_, row) => scene.points.roles[row] === "front");
  let [low, high] = [all[0] ?? 0, all.at(-1) ?? 1];
  if (column?.goal && front.length && !scene.everything) {
    const [best, worst] = [Math.min(...front), Math.max(...front)];
    const middle = all[Math.floor((column.goal === "min" ? 0.75 : 0.25) * all.length)];
    const room =
      front.length > 4 && worst > best
        ? 0.5 * (worst - best)
        : 1.5 * Math.max(Math.abs(middle - best), worst - best);
    if (room) [low, high] = [Math.max(low, best - room), Math.min(high, worst + room)];
  }
  const margin = 0.04 * (high - low) || Math.abs(low) / 10 || 1;
  return [low - margin, high + margin];
}

function limitedRange(scene, name) {
  const [low, high] = rangeOf(scene, name);
  const { min, max } = scene.limits.get(name) ?? {};
  return [Math.max(min ?? low, low), Math.min(max ?? high, high)];
}

function valuesOf({ points }, name) {
  return name === TRIAL ? points.numbers : points.columns[name];
}

function groups({ points, recommendation: { trial, neighbours } }) {
  const special = new Map(neighbours.map((each) => [each.number, "neighbours"])).set(trial?.number, "recommended");
  const roleOf = (row) =>
    special.get(points.numbers[row]) ?? (points.allowed[row] ? points.roles[row] : "beyond the limits");
  const rows = [...points.numbers.keys()];
  const all = Object.entries(ROLES).map(([name, role]) => ({
    name,
    role,
    rows: rows.filter((row) => roleOf(row) === name),
  }));
  return all.filter((group) => group.rows.length);
}

function markers(scene, { name, role, rows }, names) {
  const [x, y, z] = names.map((each) => rows.map((row) => valuesOf(scene, each)[row]));
  const told = [...new Set([...ofKind(scene.columns, "objective").map((column) => column.name), ...names])];
  const line = role.isOutlined ? { color: colour("text"), width: 1 } : undefined;
  return {
    name,
    x,
    y,
    z,
    mode: "markers",
    customdata: rows.map((row) => scene.points.numbers[row]),
    hovertext: rows.map((row) =>
      hover(
        scene,
        row,
        told.filter((each) => each !== TRIAL),
      ),
    ),
    hoverinfo: "text",
    marker: {
      color: colour(role.hue),
      symbol: role.symbol,
      size: role.size,
      opacity: role.opacity,
      ...(line && { line }),
    },
  };
}

function hover(scene, row, names) {
  const lines = names.map((name) => {
    const [value, { choices }] = [valuesOf(scene, name)[row], scene.columns.get(name)];
    return plain(`${name}: ${shown(choices ? choices[value] : value)}`);
  });
  return [`Trial ${scene.points.numbers[row]}`, ...lines].join("<br>");
}

function axisOf(scene, name) {
  const column = scene.columns.get(name);
  const range = rangeOf(scene, name);
  const ticks = column?.choices && ticksOf(scene, name, range);
  const labels = ticks && { tickvals: ticks.map(([value]) => value), ticktext: ticks.map(([, text]) => text) };
  return axis(shortened(column?.title ?? "trial", 50), { type: "linear", range, ...labels });
}

function ticksOf(scene, name, [low, high]) {
  const { choices } = scene.columns.get(name);
  if (choices) return choices.slice(0, 30).map((value, place) => [place, plain(shortened(String(value), 14))]);
  const power = 10 ** Math.floor(Math.log10((high - low) / 3));
  const step = power * [5, 2, 1].find((factor) => factor === 1 || (high - low) / (factor * power) >= 3);
  const first = Math.ceil(low / step);
  const values = Array.from(
    { length: Math.min(Math.floor(high / step) - first + 1, 9) },
    (_, at) => (first + at) * step,
  );
  return values.map((value) => [value, number(value, 10)]);
}

function faded(hue, opacity) {
  const channels = colour(hue)
    .match(/\w\w/g)
    .map((pair) => parseInt(pair, 16));
  return `rgba(${channels.join()},${opacity})`;
}
