// One cluster in full: what can be done with it, and what sets it apart.

import { EVIDENCE, sentence } from "./cluster-list.js";
import { busyButton, fill, hint, html, select } from "./dom.js";
import { hasTable, refineJob } from "./drafts.js";
import { count, percent } from "./format.js";
import { colorOf, mark, meter } from "./marks.js";
import { curveFigure, sameCurves } from "./series.js";
import { steer } from "./steering.js";

const SIGNS = { higher: "↑", lower: "↓", different: "↔", series: "∿" };

const trait = (column) =>
  html("li", {},
    html("span", { class: "sign", "aria-hidden": true }, SIGNS[column.direction ?? column.role] ?? "="),
    html("span", {}, sentence(column)),
    meter(column.separation, `Separation: ${percent(column.separation)}`));

export function clusterPanel(job, names, canSteer, signal) {
  const element = html("div", { id: "cluster", class: "stack" });
  const trouble = html("div");

  function edits({ candidate, clusters }, { label, size, beside }) {
    const others = clusters.filter((one) => one.label !== label);
    const other = select(others.map((one) => [`${one.label}`, one.name]), `${beside?.label}`,
      { "aria-label": "The cluster to merge it with" });
    const parts = html("input",
      { type: "number", min: 2, max: size, value: 2, "aria-label": "The number of parts" });
    const merge = () => steer(job, { merge: [[label, Number(other.value)]] }, candidate, signal);
    const split = () => steer(job, { split: { [label]: Number(parts.value) } }, candidate, signal);
    return html("div", { class: "edits" },
      others.length > 0 && [busyButton("Merge with", merge, trouble), other],
      size > 1 && [busyButton("Split into", split, trouble), parts]);
  }

  /** Of two clusters, it would all be said twice. */
  const neighbor = ({ clusters }, { beside }) => beside && clusters.length > 2 &&
    html("div", { class: "stack", id: "beside" },
      html("p", {}, "It lies beside ", html("b", {}, names.tag(beside.label)),
        beside.columns.length ? ". Compared with that alone:" : "."),
      beside.columns.length > 0 && html("ul", { class: "traits" }, beside.columns.map(trait)));

  function show(partition, cluster) {
    fill(trouble);
    if (!cluster) return fill(element, hint("Pick a cluster in the list or on the map."));
    const { label, size, fraction, confidence, distinguishing_columns: columns } = cluster;
    const again = () => refineJob(job, { cluster: label }, partition.candidate, signal);
    fill(element,
      html("header", {},
        html("h2", {}, mark(cluster.mark), names.tag(label)),
        html("p", { class: "facts" }, `Label ${label} · ${count(size, "row")} · ${percent(fraction)}`,
          confidence !== null && ` · ${percent(confidence)} mean confidence`)),
      names.field(cluster),
      canSteer && edits(partition, cluster),
      trouble,
      cluster.curves.map((one, at) =>
        curveFigure(one, sameCurves(partition.clusters, at), colorOf(cluster.mark))),
      columns.length > 0 && html("ul", { class: "traits" }, columns.map(trait)),
      neighbor(partition, cluster),
      fraction < 1 && hint(`${EVIDENCE[cluster.evidence]} When half of the rows are left out, ` +
        `${percent(cluster.stability)} of it comes back.`),
      hasTable(job) && fraction < 1 &&
        html("div", {}, busyButton("Cluster this group again", again, trouble)));
  }
  return { element, show };
}
