// The names that the user has typed for rows and clusters, until they are spread by a new job.

import { asking, getJson, jobPath } from "./api.js";
import { busyButton, button, fill, html } from "./dom.js";
import { hasTable, refineJob } from "./drafts.js";
import { clusterName, count, hasClasses, rowName } from "./format.js";
import { recall, remember } from "./storage.js";

/** `onRenamed` is called when a cluster's name changes. */
export function nameKeeper(job, onRenamed, signal) {
  // A row's name is null if its given label is to be taken back.
  const typed = recall(`names.${job.id}`) ?? { rows: {}, clusters: {} };
  const known = html("datalist", { id: "names" });
  const [tally, trouble] = [html("strong"), html("div")];
  const keep = html("input", { type: "checkbox", checked: true });
  let partition;

  // A node is the same cluster at every level that has it.
  const keyOf = ({ node, label }) => node ?? `${partition.candidate} ${label}`;
  const typedName = (cluster) => typed.clusters[keyOf(cluster)];
  const nameOf = (cluster) => typedName(cluster) ?? clusterName(job, cluster.label);

  function update() {
    remember(`names.${job.id}`, typed);
    const counts = { row: Object.keys(typed.rows), cluster: partition.clusters.filter(typedName) };
    const parts = Object.entries(counts).filter(([, all]) => all.length);
    fill(tally, `You named ${parts.map(([noun, all]) => count(all.length, noun)).join(" and ")}`);
    element.hidden = !parts.length;
    const all = new Set([...Object.values(typed.rows), ...partition.clusters.map(nameOf)]);
    fill(known, [...all].map((value) => value && html("option", { value })));
  }

  function field(store, key, attributes) {
    const oninput = ({ target }) => {
      if (target.value.trim()) store[key] = target.value.trim();
      else delete store[key];
      update();
      if (store === typed.clusters) onRenamed();
    };
    const own = { list: "names", class: "naming", value: store[key], oninput };
    return hasTable(job) && html("input", { ...own, ...attributes });
  }

  /** The clusters that hold a row with a name that no cluster has. */
  async function divided() {
    const taken = new Set(partition.clusters.map(nameOf));
    const rows = Object.keys(typed.rows).filter((row) => !taken.has(typed.rows[row]));
    const pages = await Promise.all(rows.map((start) => getJson(jobPath(job.id, "rows"),
      { ...asking(partition.candidate), start, limit: 1 }, signal)));
    return new Set(pages.map((page) => page.rows[0].label));
  }

  async function spread() {
    const keeps = keep.checked && !hasClasses(job);
    const open = keeps && (await divided());
    const named = partition.clusters
      .filter((one) => typedName(one) || (keeps && !open.has(one.label)));
    // A name that spells one of the job's classes is that class, be it a number.
    const asClass = (name) => job.result?.classes?.find((one) => String(one) === name) ?? name;
    await refineJob(job, {
      labels: Object.fromEntries(Object.entries(typed.rows).map(([row, to]) => [row, asClass(to)])),
      names: Object.fromEntries(named.map((one) => [one.label, asClass(nameOf(one))])),
    }, partition.candidate, signal);
  }

  function clear() {
    for (const store of Object.values(typed)) for (const key in store) delete store[key];
    for (const input of document.querySelectorAll("input.naming")) input.value = "";
    update();
    onRenamed();
  }

  const element = html("section", { class: "panel pending", hidden: true, "aria-label": "Names" },
    trouble,
    html("div", { class: "actions" },
      tally,
      !hasClasses(job) && html("label", {}, keep, " Keep the clusters that got no new name"),
      button("Clear", clear),
      busyButton("Spread the names", spread, trouble, { class: "primary" })),
    known);

  return {
    element,
    nameOf,
    rowField: (row) => field(typed.rows, row.row, { "aria-label": `Name for ${rowName(row)}` }),
    clusterField: (cluster) => field(typed.clusters, keyOf(cluster),
      { placeholder: "Name this cluster", "aria-label": "Name this cluster" }),
    show(shown) {
      partition = shown;
      update();
    },
    /** Gives one row a class, or with null none, and spreads that with all that is typed. */
    correct(row, label) {
      typed.rows[row.row] = label === null ? null : String(label);
      update();
      return spread();
    },
  };
}
