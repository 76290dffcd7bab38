// What the plot shows: its controls, and the points and layers that follow from them.

import { isColumn } from "./columns.js";
import { html, select } from "./dom.js";
import { cell, digits } from "./format.js";
import { colorOf } from "./marks.js";

// With more features than this, a flat view hides too much to open on.
const MOST_FLAT_FEATURES = 4;
const UNDRAWABLE = ["nested", "vector", "empty"];
const MOST_OFFERED = 2000;
// Seven steps of viridis, which reads alike in grey and to the colour-blind.
const RAMP = ["#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0da39", "#f2d91c"];
// An axis is made logarithmic if half of its rows lie in this share of it.
const CROWDED = 0.07;

/** `chosen` has the user's choices by their titles, and is kept up to date. */
export function viewControls(job, chosen, onChange) {
  const drawable = job.dataset.columns.filter(isColumn)
    .filter(({ role }) => !UNDRAWABLE.includes(role));
  const options = drawable.slice(0, MOST_OFFERED).map(({ name }) => [name, name]);
  const [first, second] = drawable.toSorted((one, other) => other.used - one.used);
  const views = [["map", "Map"], ["projection", "Flat view"], second && ["columns", "Two columns"]];
  const isEmbedded = ({ used, role }) => used && !["numeric", "category", "vector"].includes(role);
  const isWide = job.dataset.n_features > MOST_FLAT_FEATURES ||
    job.dataset.columns.some(isEmbedded);
  const control = (title, choices, usual) => {
    const onchange = () => onChange((chosen[title] = input.value));
    const input = select(choices, chosen[title] ?? usual, { onchange, "aria-label": title });
    return [html("label", {}, title, input), input];
  };
  const [viewLabel, view] = control("View", views.filter(Boolean), isWide ? "map" : "projection");
  const [xLabel, x] = control("Across", options, first?.name);
  const [yLabel, y] = control("Up", options, second?.name);
  const [colorLabel, color] = control("Colour", [["", "Cluster"], ...options], "");

  /** The parameters of /points. */
  function parameters() {
    const isColumns = view.value === "columns";
    xLabel.hidden = yLabel.hidden = !isColumns;
    const places = isColumns ? { x: x.value, y: y.value } : { view: view.value };
    return { ...places, color: color.value };
  }

  const genes = new Set();
  /** Of a job's many genes, those that mark some cluster can be the colour. */
  function offerMarkers(clusters) {
    const columns = clusters.flatMap((cluster) => cluster.distinguishing_columns ?? []);
    for (const { name } of columns.filter(({ role }) => role === "gene")) {
      if (!genes.has(name)) color.add(new Option(name, name));
      genes.add(name);
    }
  }

  const element = html("div", { class: "view" }, viewLabel, xLabel, yLabel, colorLabel);
  return { element, parameters, offerMarkers };
}

/** An axis and its values, spread out if a few large ones would squeeze the rest into a corner. */
function spreadOut(axis, values) {
  if (axis.categories) return [{ ...axis, ticks: axis.categories.map((n, at) => [at, n]) }, values];
  const sorted = Float64Array.from(values).sort();
  const [least, middle, most] = [sorted[0], sorted[sorted.length >> 1], sorted.at(-1)];
  if (least < 0 || middle - least >= CROWDED * (most - least)) return [axis, values];
  const positive = sorted.filter((value) => value > 0);
  const unit = positive[Math.floor(positive.length / 50)];
  const scaled = (value) => Math.asinh(value / unit);
  const rounds = [];
  for (let power = Math.floor(Math.log10(unit)); 10 ** power <= most; power++) {
    rounds.push(...(most < 300 * unit ? [1, 2, 5] : [1]).map((factor) => factor * 10 ** power));
  }
  const ticks = [0, ...rounds.filter((value) => value >= unit)]
    .map((value) => [scaled(value), digits(value, 3)]);
  const [low, high] = [scaled(least) - 0.1, scaled(most) + 0.1];
  return [{ name: `${axis.name} (log scale)`, low, high, ticks }, values.map(scaled)];
}

export function readable(points) {
  if (points.kind !== "columns") return points;
  const [[across, x], [up, y]] = [points.x, points.y].map((v, at) => spreadOut(points.axes[at], v));
  return { ...points, axes: [across, up], x, y };
}

function layered(kinds, places) {
  const layers = kinds.map((kind) => ({ ...kind, members: [] }));
  places.forEach((place, point) => layers[place].members.push(point));
  return layers;
}

export const clusterLayers = (clusters, places) =>
  layered(clusters.map(({ mark, size }) => ({ mark, size, color: colorOf(mark) })), places);

/** For a column's categories, or for steps of its numbers that hold about as many rows each. */
export function columnLayers({ values, categories }) {
  const missing = { name: "missing", mark: 4, color: "var(--faint)" };
  let kinds = categories?.map((name, mark) => ({ name, mark, color: colorOf(mark) }));
  let placeOf = (value) => value;
  if (!kinds) {
    const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
    const distinct = [...new Set(sorted)];
    const quantile = (_, step) => sorted[Math.ceil(((step + 1) * sorted.length) / RAMP.length) - 1];
    const tops = distinct.length > RAMP.length ? [...new Set(RAMP.map(quantile))] : distinct;
    kinds = tops.map((top, step) => ({
      name: tops === distinct ? cell(top) : `≤ ${cell(Number(top.toPrecision(4)))}`,
      mark: 0,
      color: RAMP[Math.round((step * (RAMP.length - 1)) / Math.max(tops.length - 1, 1))],
    }));
    placeOf = (value) => tops.findIndex((top) => value <= top);
  }
  const places = values.map((value) => (value === null ? kinds.length : placeOf(value)));
  return layered([...kinds, missing], places).filter((layer) => layer.members.length);
}
