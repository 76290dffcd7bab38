// One cluster in full: what sets it apart, its parts, what can be done with it, and its rows.

import { asking, getJson, jobPath } from "./api.js";
import { EVIDENCE, sentence } from "./cluster-list.js";
import { busyButton, button, fill, hint, html, select, showProblemIn } from "./dom.js";
import { hasTable, refineJob } from "./drafts.js";
import { count, percent, whole } from "./format.js";
import { mark, meter } from "./marks.js";
import { rowTable } from "./row-table.js";

const PAGE = 8;
const SIGNS = { higher: "↑", lower: "↓", different: "↔" };
const ORDERS = {
  typical: "Most typical first",
  doubtful: "Least sure first",
  input: "In table order",
};

const trait = (column) =>
  html("li", {},
    html("span", { class: "sign", "aria-hidden": true }, SIGNS[column.direction] ?? "="),
    html("span", {}, sentence(column)),
    meter(column.separation, `Separation: ${percent(column.separation)}`));

/** `chooseCut` takes a cut of the tree, and a node to select in it. */
export function clusterPanel(job, names, chooseCut, signal) {
  const [about, trouble, rows] = [html("div", { class: "stack" }), html("div"), html("div")];
  const range = html("small");
  const order = select(Object.entries(ORDERS), "typical",
    { "aria-label": "Order of the rows", onchange: () => load(0) });
  const back = button("‹", () => load(start - PAGE), { "aria-label": "Previous rows" });
  const next = button("›", () => load(start + PAGE), { "aria-label": "Next rows" });
  let [partition, cluster, picked, start] = [];
  let loading = new AbortController();

  async function load(from) {
    loading.abort();
    const mine = (loading = new AbortController());
    const get = (parameters) => getJson(jobPath(job.id, "rows"),
      { ...asking(partition.candidate), columns: "all", ...parameters },
      AbortSignal.any([signal, mine.signal]));
    rows.ariaBusy = true;
    try {
      const [page, first] = await Promise.all([
        get({ cluster: cluster?.label, order: order.value, start: from, limit: PAGE }),
        picked >= 0 && !from ? get({ start: picked, limit: 1 }) : { rows: [] },
      ]);
      const others = page.rows.filter((row) => row.row !== first.rows[0]?.row);
      const shown = [...first.rows.map((row) => ({ ...row, isPicked: true })), ...others];
      start = from;
      fill(rows, rowTable(job, shown, names));
      const end = from + page.rows.length;
      fill(range, `${whole(Math.min(from + 1, end))}–${whole(end)} of ${whole(page.total)}`);
      [back.disabled, next.disabled] = [from === 0, end >= page.total];
    } catch (error) {
      showProblemIn(rows, "The rows could not be loaded", () => load(from))(error);
    }
    if (mine === loading) rows.ariaBusy = false;
  }

  function treeActions({ tree, cut }) {
    const { id, parent, children } = tree.nodes[cluster.node];
    const parts = children.map(({ size }) => whole(size)).join(" and ");
    return [
      parts && button(`Open its parts: ${parts} rows`, () => chooseCut(tree.opened(cut, id))),
      parent !== null && button(`Close into its group of ${whole(tree.nodes[parent].size)}`,
        () => chooseCut(tree.closed(cut, parent), parent)),
    ];
  }

  /** Of two clusters, it would all be said twice. */
  const neighbor = ({ beside }) => beside && partition.clusters.length > 2 &&
    html("div", { class: "stack", id: "beside" },
      html("p", {}, "It lies beside ", html("b", {}, names.tag(beside.label)),
        beside.columns.length ? ". Compared with that alone:" : "."),
      beside.columns.length > 0 && html("ul", { class: "traits" }, beside.columns.map(trait)));

  function describe() {
    const { label, size, fraction, confidence, distinguishing_columns: columns = [] } = cluster;
    const again = () => refineJob(job, { cluster: label }, partition.candidate, signal);
    return [
      html("header", {},
        html("h2", {}, mark(cluster.mark), names.tag(label)),
        html("p", { class: "facts" }, `Label ${label} · ${count(size, "row")} · ${percent(fraction)}`,
          confidence != null && ` · ${percent(confidence)} mean confidence`)),
      fraction < 1 && cluster.evidence && hint(`${EVIDENCE[cluster.evidence]} When half of the ` +
        `rows are left out, ${percent(cluster.stability)} of it comes back.`),
      columns.length > 0 && html("ul", { class: "traits" }, columns.map(trait)),
      neighbor(cluster),
      html("div", { class: "actions" },
        names.clusterField(cluster),
        partition.cut && treeActions(partition),
        hasTable(job) && fraction < 1 && busyButton("Cluster this group again", again, trouble)),
    ];
  }

  /** With no cluster, it lists all rows. `row` is one that was clicked in the plot. */
  function show(...shown) {
    [partition, cluster, picked] = shown;
    fill(trouble);
    fill(about, cluster ? describe() : html("header", {},
      html("h2", {}, "All rows"),
      hint("Pick a cluster in the list or the plot, to open it, name it or cluster it again.")));
    load(0);
  }

  const element = html("section", { class: "panel", id: "cluster", tabindex: -1 },
    about, trouble, rows, html("div", { class: "pager" }, order, range, back, next));
  return { element, show };
}
