// Every cluster, to sort and to search. It is also the plot's legend.

import { button, fill, hint, html, select } from "./dom.js";
import { count, percent, whole } from "./format.js";
import { colorOf, mark, meter } from "./marks.js";
import { curvePicture, sameCurves } from "./series.js";

const FEW = 6;
const MOST_WORDS = 5;
export const EVIDENCE = {
  distinct: "A gap parts it from its neighbours, by more than chance would.",
  segment: "No gap parts it from its neighbours, but the same slice comes back on other samples.",
  doubtful: "No gap parts it from its neighbours, and other samples divide its rows differently.",
};
const apart = ({ evidence, stability = 0 }) => stability + (evidence === "distinct");
const ORDERS = {
  Largest: (cluster) => -cluster.size,
  Smallest: (cluster) => cluster.size,
  "Most distinct": (cluster) => -apart(cluster),
  "Small and distinct": (cluster) => apart(cluster) * Math.log(cluster.fraction),
};

export const sentence = ({ name, summary }) =>
  summary.startsWith(name) ? [html("b", {}, name), summary.slice(name.length)] : summary;

const wordsOf = (row) => Object.values(row.values).filter((value) => typeof value === "string");

/** A line or two on what the cluster is. */
function gist({ distinguishing_columns: columns, typical_rows: rows, fraction }, nLines) {
  if (["word", "gene"].includes(columns[0]?.role)) {
    return [html("b", {}, columns.slice(0, MOST_WORDS).map(({ name }) => name).join(", "))];
  }
  if (columns.length) return columns.slice(0, nLines).map(sentence);
  if (fraction === 1) return ["It holds every row."];
  const ids = rows.map((row) => row.id).filter((id) => typeof id === "string");
  return [ids.length ? `Typical rows: ${ids.join(", ")}` : "No one column sets it apart."];
}

const searchable = ({ name, distinguishing_columns = [], typical_rows = [] }) => [
  name,
  ...distinguishing_columns.map((column) => column.summary),
  ...typical_rows.flatMap((row) => [row.id, ...wordsOf(row)]),
].join("\n").toLowerCase();

/** `onSelect` takes a cluster or null. `onListed` gets those that are listed, in their order. */
export function clusterList(view, onSelect, onListed) {
  const list = html("ul", { class: "clusters" });
  const note = hint();
  const search = html("input", {
    type: "search",
    placeholder: "Find a cluster",
    "aria-label": "Find a cluster",
    value: view.search,
    oninput: draw,
  });
  const order = select(Object.keys(ORDERS).map((name) => [name, name]), view.order,
    { "aria-label": "Order of the clusters", onchange: draw });
  const tools = html("div", { class: "tools" }, search, order);
  let [clusters, selected, entries] = [[], null, new Map()];

  function entry(cluster) {
    const { name, size, fraction, evidence, stability } = cluster;
    const lines = gist(cluster, clusters.length > FEW ? 1 : 2);
    return button([
      html("span", { class: "name" }, mark(cluster.mark), html("strong", {}, name)),
      html("span", { class: "size" }, whole(size)),
      html("small", {}, percent(fraction)),
      evidence && fraction < 1 && [
        meter(stability, `Stability: ${percent(stability)}`),
        html("small", { class: `evidence ${evidence}`, title: EVIDENCE[evidence] }, evidence),
      ],
      cluster.curves?.length
        ? html("span", { class: "gist" },
          curvePicture(cluster.curves[0], sameCurves(clusters, 0), colorOf(cluster.mark)))
        : lines.map((line) => html("span", { class: "gist" }, line)),
    ], () => onSelect(cluster === selected ? null : cluster), { class: "cluster", "data-label": String(cluster.label) });
  }

  function draw() {
    Object.assign(view, { search: search.value, order: order.value });
    const text = tools.hidden ? "" : search.value.trim().toLowerCase();
    const key = ORDERS[tools.hidden ? "Largest" : order.value];
    const listed = clusters.filter((cluster) => !text || searchable(cluster).includes(text))
      .sort((one, other) => key(one) - key(other));
    const focused = [...entries].find(([, element]) => element === document.activeElement)?.[0];
    entries = new Map(listed.map((cluster) => [cluster, entry(cluster)]));
    fill(list, [...entries.values()].map((element) => html("li", {}, element)));
    fill(note, text && `${whole(listed.length)} of ${count(clusters.length, "cluster")} match.`);
    entries.get(listed.find((cluster) => cluster.label === focused?.label))?.focus();
    markSelected(selected);
    onListed(listed);
  }

  function markSelected(cluster) {
    selected = cluster;
    for (const [one, element] of entries) element.ariaPressed = one === cluster;
    const top = entries.get(cluster)?.offsetTop;
    if (top < list.scrollTop || top > list.scrollTop + list.clientHeight - 40) list.scrollTop = top;
  }

  function show(shown) {
    clusters = shown;
    tools.hidden = clusters.length <= FEW;
    draw();
  }

  const element = html("section", { class: "panel listing", "aria-label": "Clusters" },
    tools, note, list);
  return { element, show, markSelected };
}
