// The scatter plot, with its controls and its account of what is drawn.

import { asking, getJson, jobPath } from "./api.js";
import { button, fill, hint, html, showProblemIn } from "./dom.js";
import { count, hasClasses, whole } from "./format.js";
import { mark } from "./marks.js";
import { paint } from "./painter.js";
import { clusterLayers, columnLayers, readable, viewControls } from "./plot-view.js";
import { rowTip } from "./row-tip.js";
import { listen } from "./scatter-input.js";
import { Viewport } from "./viewport.js";

const KEYS = "Arrow keys move from row to row, and Enter picks one; + and − zoom, and 0 resets.";
const ABOUT = {
  map: "Rows that are alike lie together. Sizes, and the distances between groups, mean little.",
  projection: "A flat view of many columns: clusters that overlap here may still lie apart.",
};

function account({ kind, rows, n_rows }, nPinned) {
  const why = n_rows > 20_000 ? "small clusters are thinned less" : "the others lack a value";
  return [
    ABOUT[kind],
    rows.length < n_rows && `Showing ${whole(rows.length)} of ${whole(n_rows)} rows; ${why}.`,
    nPinned > 0 && `${count(nPinned, "far row")} pinned to the edge.`,
  ].filter(Boolean).join(" ");
}

/** Where a cluster's name goes: at the point nearest to the middle of its points. */
function anchorOf({ x, y }, members) {
  const middle = (values) =>
    Float64Array.from(members, (at) => values[at]).sort()[members.length >> 1];
  const [across, up] = [middle(x), middle(y)];
  const gap = (at) => Math.abs(x[at] - across) + Math.abs(y[at] - up);
  return members.reduce((best, at) => (gap(at) < gap(best) ? at : best), members[0]);
}

/** `onSelect` takes a cluster or null, and the row that was picked. */
export function scatterPanel(job, view, onSelect, signal) {
  const viewport = (view.viewport ??= new Viewport());
  const tip = rowTip(job, signal);
  const controls = viewControls(job, (view.plot ??= {}), () => show(partition));
  const [title, note, cover] = [html("h2"), hint(), html("div", { class: "cover" })];
  const legend = html("div", { class: "legend" });
  const [across, up] = ["across", "up"].map((name) => html("p", { class: `axis ${name}` }));
  const canvas = html("canvas",
    { tabindex: 0, role: "application", "aria-label": `Plot. ${KEYS}` });
  const fetched = new Map();
  let [partition, scene, frame, latest] = [];
  let [singled, pointed, found] = [null, -1, null];

  function point(index, force = false) {
    if (!scene || (index === pointed && !force)) return;
    pointed = index;
    if (index < 0 || !viewport.isInside(index)) return tip.hide();
    const [{ rows, confidence }, cluster] = [viewport.points, scene.clusters[scene.places[index]]];
    tip.show(rows[index], cluster, confidence[index], viewport.positionOf(index));
  }

  function redraw() {
    if (!scene || signal.aborted) return;
    frame ??= requestAnimationFrame(() => {
      frame = null;
      paint(canvas, viewport, scene, singled, found);
      canvas.classList.toggle("zoomed", viewport.zoom > 1);
      point(pointed, true);
    });
  }

  function zoom(factor, anchor) {
    if (!scene || !viewport.box) return;
    viewport.zoomBy(factor, anchor ?? (pointed < 0 ? undefined : viewport.positionOf(pointed)));
    redraw();
  }

  function pointsFor({ candidate }) {
    const parameters = { ...controls.parameters(), ...asking(candidate) };
    const key = JSON.stringify(parameters);
    if (!fetched.has(key)) {
      const answer = getJson(jobPath(job.id, "points"), parameters, signal);
      fetched.set(key, answer.then(readable));
      answer.catch(() => fetched.delete(key));
    }
    return fetched.get(key);
  }

  function compose(points, { clusters }) {
    const places = points.cluster;
    const own = clusterLayers(clusters, places);
    const layers = points.color ? columnLayers(points.color) : own;
    const tags = clusters.length < 2 ? [] : clusters.map(({ name, label, place }) => ({
      place,
      label,
      text: name === `Cluster ${label}` ? String(label) : name,
      point: anchorOf(points, own[place].members),
    }));
    if (points !== viewport.points) {
      point(-1);
      viewport.setPoints(points);
    }
    scene = { clusters, places, layers, tags };
    fill(legend, points.color &&
      layers.map((layer) => html("span", {}, mark(layer.mark, layer.color), layer.name)));
    [across, up].forEach((axis, at) => fill(axis, points.kind !== "map" && points.axes[at].name));
    fill(note, (note.title = account(points, viewport.nPinned)));
    redraw();
  }

  async function show(shown) {
    const mine = (latest = {});
    if (shown !== partition) singled = null;
    partition = shown;
    controls.offerMarkers(partition.clusters);
    const n = partition.clusters.length;
    fill(title, hasClasses(job) ? `${whole(n)} classes` : count(n, "cluster"));
    fill(cover, html("p", { class: "waiting" }, "Drawing…"));
    cover.ariaBusy = true;
    try {
      const points = await pointsFor(partition);
      if (mine !== latest) return;
      compose(points, partition);
      fill(cover);
    } catch (error) {
      if (mine !== latest) return;
      showProblemIn(cover, "This cannot be drawn", () => show(partition))(error);
    }
    cover.ariaBusy = false;
  }

  function singleOut(cluster) {
    singled = cluster?.place ?? null;
    redraw();
  }

  /** Makes some rows stand out, or with null none. */
  function lightUp(rows) {
    found = rows && new Set(rows);
    redraw();
  }

  const pick = () => pointed < 0
    ? singled !== null && onSelect(null)
    : onSelect(scene.clusters[scene.places[pointed]], viewport.points.rows[pointed]);
  const mayStep = (index) => singled === null || scene.places[index] === singled;
  listen(canvas, viewport, { pointed: () => pointed, point, pick, mayStep, zoom, redraw });
  const sizes = new ResizeObserver(redraw);
  sizes.observe(canvas);
  signal.addEventListener("abort", () => sizes.disconnect());
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw, { signal });

  const element = html("section", { class: "panel scatter" },
    html("header", {}, title, controls.element),
    legend,
    html("div", { class: "chart" },
      up,
      html("div", { class: "stage" },
        canvas, tip.elements, cover, html("p", { class: "keys" }, KEYS)),
      across),
    html("footer", {}, note,
      html("div", { class: "zoom" },
        button("−", () => zoom(0.5), { "aria-label": "Zoom out" }),
        button("+", () => zoom(2), { "aria-label": "Zoom in" }),
        button("Fit", () => zoom(0), { "aria-label": "Fit all rows" }))));
  return { element, show, singleOut, lightUp, view: controls.parameters };
}
