// The trials as a scatter, in 3-D, or on parallel axes. A scene is { points, recommendation, state }.
//
// Beside its `data` and `layout`, a flat figure has its `scales` and its `marks`: where each trial is drawn, in
// shares of the plot's width and height, from back to front.

import { TRIAL, absenceOf, ofKind, own } from "./columns.js";
import { counted, digitsFor, estimated, labels } from "./format.js";
import { axis, colour, plain } from "./plot.js";
import { Scale } from "./scales.js";

const HEIGHT = 420;
const MOST_LINES = 200; // of each role but the front
const [LETTER, NARROWEST] = [7.5, 68]; // pixels of a name's letter, and for a parallel axis
const COVERED = 0.04; // of the 3-D box, by a highlighted marker

// From back to front. Shapes tell them apart as well as colours do. `line` and `bars` are opacities.
const ROLES = {
  "beyond the limits": { hue: "faint", symbol: "circle", size: 4, opacity: 0.6, line: 0.25 },
  outside: { hue: "lost", symbol: "square-open", size: 5, opacity: 0.6, line: 0.2, dash: "dash" },
  "lacks a value": { hue: "dominated", symbol: "cross", size: 5, opacity: 0.6, line: 0.2, dash: "dash" },
  infeasible: { hue: "infeasible", symbol: "x", size: 5, opacity: 0.55, line: 0.2, dash: "dot" },
  dominated: { hue: "dominated", symbol: "circle-open", size: 5, opacity: 0.75, line: 0.25 },
  "in doubt": {
    hue: "doubt",
    symbol: "diamond-open",
    size: 7,
    opacity: 0.9,
    line: 0.35,
    dash: "dashdot",
    bars: 0.3,
  },
  front: { hue: "front", symbol: "circle", size: 7, opacity: 0.95, line: 0.35, bars: 0.6 },
  neighbours: { hue: "chosen", symbol: "diamond", size: 10, opacity: 1, line: 0.8, bars: 1, isHighlighted: true },
  recommended: { hue: "chosen", symbol: "star", size: 18, opacity: 1, line: 1, bars: 1, isHighlighted: true },
};

export function scatterFigure(scene, names) {
  const scales = names.map((name) => new Scale(scene, name, scene.state.zoom.get(name)));
  const all = groups(scene);
  const data = all.map((group) => ({ ...markers(scene, group, scales), ...errorBars(scene, group, names) }));
  const marks = marksOf(all, 1, (row) => [scales.map((scale) => scale.shareOf(row))]);
  const [xaxis, yaxis] = axesOf(scales);
  const [xs, ys] = scales.map((scale) => limited(scene, scale));
  const [[x0, x1], [y0, y1]] = [xs ?? [0, 1], ys ?? [0, 1]];
  const line = { color: colour("text"), width: 1, dash: "dot" };
  const shapes = xs || ys ? [{ type: "rect", xref: "paper", yref: "paper", x0, x1, y0, y1, line }] : [];
  return {
    data,
    scales,
    marks,
    layout: { height: HEIGHT, xaxis, yaxis, shapes, dragmode: "pan", showlegend: true },
  };
}

export function solidFigure(scene, names) {
  const scales = names.map((name) => new Scale(scene, name));
  const all = groups(scene);
  const place = (row) => scales.map((scale) => scale.shareOf(row));
  const highlighted = all.flatMap(({ role, rows }) => (role.isHighlighted ? rows.map(place) : []));
  // A point inside of a highlighted marker could not be seen, and would still answer the pointer in its place.
  const isClear = (row) =>
    !highlighted.some((other) => Math.hypot(...place(row).map((share, at) => share - other[at])) <= COVERED);
  const describe = describer(scene, names);
  const data = all.map((group) => {
    const rows = group.role.isHighlighted ? group.rows : group.rows.filter(isClear);
    const trace = markers(scene, { ...group, rows }, scales);
    const size = trace.marker.size * (trace.marker.symbol === "x" ? 0.35 : 0.55);
    return {
      ...trace,
      type: "scatter3d",
      marker: { ...trace.marker, size, symbol: trace.marker.symbol.replace("star", "square") },
      hovertext: rows.map((row) => describe(row).map(plain).join("<br>")),
      hoverinfo: "text",
    };
  });
  const [xaxis, yaxis, zaxis] = axesOf(scales).map((each) => ({ ...each, gridcolor: colour("line") }));
  const camera = { eye: { x: 1.35, y: 1.25, z: 0.6 }, center: { x: 0, y: 0, z: -0.2 } };
  const frame = { scene: { xaxis, yaxis, zaxis, camera, aspectmode: "cube", uirevision: names.join() } };
  return { data, layout: { height: HEIGHT, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: true, ...frame } };
}

export function parallelFigure(scene, names, room) {
  const scales = names.map((name) => new Scale(scene, name).withGap());
  const heights = (row) => scales.map((scale) => scale.shareOf(row));
  const all = groups(scene).map((group) => {
    const every = group.name === "front" ? 1 : Math.ceil(group.rows.length / MOST_LINES);
    return { ...group, rows: group.rows.filter((_, at) => at % every === 0) };
  });
  const data = all.flatMap(({ name, role, rows, visible }) => {
    const along = (of) => rows.flatMap((row) => [...of(row), null]);
    const lines = {
      name,
      visible,
      showlegend: false,
      x: along(() => names.keys()),
      y: along(heights),
      customdata: along((row) => names.map(() => scene.points.numbers[row])),
      hoverinfo: "skip",
      mode: role.isHighlighted ? "lines+markers" : "lines",
      marker: { color: colour(role.hue), size: role.size / 2, symbol: role.symbol },
      line: {
        color: faded(role.hue, rows.length < 30 ? 0.8 : role.line),
        width: name === "recommended" ? 3.5 : 1,
        dash: role.dash,
      },
    };
    // The lines are too faint for the legend, so a trace without points stands for them.
    const line = { ...lines.line, color: colour(role.hue), width: lines.line.width + 1 };
    return [lines, { name, visible, x: [null], y: [null], mode: "lines", line }];
  });
  const marks = marksOf(all, 0.5, (row) =>
    heights(row).map((height, place) => [(place + 0.5) / names.length, height]),
  );
  const shapes = scales.flatMap((scale, place) => {
    const rail = { type: "line", x0: place, x1: place, y0: 0, y1: 1, line: { color: colour("muted"), width: 1 } };
    const [y0, y1] = limited(scene, scale) ?? [];
    return y0 === undefined ? [rail] : [rail, { ...rail, y0, y1, line: { color: faded("text", 0.4), width: 10 } }];
  });
  const ticksOf = (scale) => [
    ...scale.ticks.map(([value, text]) => [scale.share(value), text]),
    ...(scale.gap ? [[scale.gap, scale.absence]] : []),
  ];
  const annotations = scales.flatMap((scale, place) =>
    ticksOf(scale).map(([y, text]) => ({
      x: place,
      y,
      text: plain(text),
      showarrow: false,
      bgcolor: faded("panel", 0.85),
      font: { size: 10 },
    })),
  );
  const width = Math.max(room, NARROWEST * names.length);
  const letters = Math.floor((width - 20) / names.length / LETTER);
  const titles = scales.map((scale) => scale.title);
  const xaxis = axis("", {
    tickvals: [...names.keys()],
    ticktext: labels(titles, 5 * letters).map((title) => wrapped(title, letters)),
    tickangle: 0,
    ticklabeloverflow: "allow",
    range: [-0.5, names.length - 0.5],
    fixedrange: true,
    showgrid: false,
    showline: false,
  });
  const yaxis = { visible: false, range: [0, 1], fixedrange: true };
  const layout = { width, height: HEIGHT, xaxis, yaxis, shapes, annotations, showlegend: true };
  return { data, scales, marks, layout };
}

// Gives the lines that describe a row: its trial, its objectives, and the other columns among `names`.
export function describer({ points, state }, names) {
  const objectives = ofKind(state.columns, "objective").map((column) => column.name);
  const told = [...new Set([...objectives, ...names])].filter((name) => name !== TRIAL);
  const digits = told.map((name) => digitsFor(points.columns[name]));
  const line = (row, name, at) => {
    const [value, column] = [points.columns[name][row], state.columns.get(name)];
    if (value === null) return `${name}: ${absenceOf(column)}`;
    const sem = column.isVariable ? undefined : own(points.sems, name)?.[row];
    return `${name}: ${estimated(column.choices ? column.choices[value] : value, sem, digits[at])}`;
  };
  const samples = (row) => (points.samples ? `, ${counted(points.samples[row], "sample")}` : "");
  return (row) => [`Trial ${points.numbers[row]}${samples(row)}`, ...told.map((name, at) => line(row, name, at))];
}

// The shares of an axis that its limit allows, or null if it has none.
function limited({ state }, scale) {
  const places = state.placesOf(scale.name);
  const ticked = places.length > 0 && { min: Math.min(...places) - 0.4, max: Math.max(...places) + 0.4 };
  const { min, max } = ticked || state.boundsOf(scale.name);
  const share = (value, open) => (value == null ? open : Math.min(Math.max(scale.share(value) || 0, 0), 1));
  return min == null && max == null ? null : [share(min, 0), share(max, 1)];
}

function groups({ points, recommendation: { trial, neighbours }, state }) {
  const special = new Map(neighbours.map((each) => [each.number, "neighbours"])).set(trial?.number, "recommended");
  const roleOf = (row) =>
    special.get(points.numbers[row]) ?? (points.allowed[row] ? points.roles[row] : "beyond the limits");
  const rows = [...points.numbers.keys()];
  const all = Object.entries(ROLES).map(([name, role]) => ({
    name,
    role,
    rows: rows.filter((row) => roleOf(row) === name),
    visible: state.hidden.includes(name) ? "legendonly" : true,
  }));
  return all.filter((group) => group.rows.length);
}

// A highlighted mark has the `radius` within which it covers the others. `scale` is that of the markers' sizes.
function marksOf(groups, scale, placesOf) {
  return groups
    .filter((group) => group.visible === true)
    .flatMap(({ role, rows }) => {
      const radius = role.isHighlighted ? (scale * role.size) / 2 + 3 : 0;
      return rows.flatMap((row) => placesOf(row).map(([x, y]) => ({ row, x, y, radius })));
    })
    .filter(({ x, y }) => !Number.isNaN(x + y));
}

function markers({ points }, { name, role, rows, visible }, scales) {
  const [x, y, z] = scales.map((scale) => rows.map((row) => scale.values[row]));
  const outline = role.isHighlighted && { line: { color: colour("text"), width: 1 } };
  return {
    name,
    visible,
    x,
    y,
    z,
    mode: "markers",
    customdata: rows.map((row) => points.numbers[row]),
    hoverinfo: "skip",
    marker: { color: colour(role.hue), symbol: role.symbol, size: role.size, opacity: role.opacity, ...outline },
  };
}

// Only at the front and before it, since all of them would hide the plot.
function errorBars({ points }, { role, rows }, names) {
  const [error_x, error_y] = names.map((name) => {
    const sems = role.bars && own(points.sems, name);
    const line = sems && { color: faded(role.hue, role.bars), thickness: 1, width: 0 };
    return sems ? { array: rows.map((row) => sems[row] ?? 0), ...line } : { visible: false };
  });
  return { error_x, error_y };
}

function axesOf(scales) {
  const titles = labels(
    scales.map((scale) => scale.title),
    50,
  );
  return scales.map((scale, at) => {
    const ticks = scale.choices && scale.ticks;
    const named = ticks && {
      tickvals: ticks.map(([value]) => value),
      ticktext: ticks.map(([, text]) => plain(text)),
    };
    return axis(titles[at], { type: scale.isLog ? "log" : "linear", range: [...scale.range], ...named });
  });
}

function wrapped(text, letters) {
  const lines = text.match(new RegExp(`\\S.{0,${letters - 1}}(?=\\s|$)|\\S{1,${letters}}`, "gu")) ?? [];
  return lines.map(plain).join("<br>");
}

function faded(hue, opacity) {
  const channels = colour(hue)
    .match(/\w\w/g)
    .map((pair) => parseInt(pair, 16));
  return `rgba(${channels.join()},${opacity})`;
}
