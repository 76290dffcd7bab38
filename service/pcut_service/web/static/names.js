// The names that the user has typed for rows, until a new job spreads them with the clusters' names.

import { asking, getJson, jobPath } from "./api.js";
import { clusterNames } from "./cluster-names.js";
import { busyButton, button, fill, hint, html } from "./dom.js";
import { hasTable, refineJob } from "./drafts.js";
import { clusterName, count, hasClasses, rowName } from "./format.js";
import { recall, remember } from "./storage.js";

/** `onRenamed` is called when a cluster's name changes. */
export function nameKeeper(job, onRenamed, signal) {
  // A row's name is null if its given label is to be taken back.
  const typed = recall(`names.${job.id}`)?.rows ?? {};
  const known = html("datalist", { id: "names" });
  const [tally, trouble] = [html("strong"), html("div")];
  const keep = html("input", { type: "checkbox", checked: true });
  const clearing = button("Clear the rows' names", clear);
  const clusters = clusterNames(job, () => {
    update();
    for (const tag of document.querySelectorAll("[data-name-of]")) {
      fill(tag, nameOfLabel(tag.dataset.nameOf));
    }
    onRenamed();
  });
  const { givenName, nameOf } = clusters;
  let partition;

  function nameOfLabel(label) {
    const cluster = partition.clusters.find((one) => String(one.label) === String(label));
    return cluster ? nameOf(cluster) : clusterName(job, label);
  }

  function update() {
    remember(`names.${job.id}`, { rows: typed });
    const counts = { row: Object.keys(typed), cluster: partition.clusters.filter(givenName) };
    const parts = Object.entries(counts).filter(([, all]) => all.length);
    fill(tally, `You named ${parts.map(([noun, all]) => count(all.length, noun)).join(" and ")}`);
    element.hidden = !parts.length || !hasTable(job);
    // Only a row's name waits for anything.
    element.classList.toggle("pending", counts.row.length > 0);
    clearing.hidden = !counts.row.length;
    const all = new Set([...Object.values(typed), ...partition.clusters.map(nameOf)]);
    fill(known, [...all].map((value) => value && html("option", { value })));
  }

  function rowField(row) {
    const oninput = ({ target }) => {
      if (target.value.trim()) typed[row.row] = target.value.trim();
      else delete typed[row.row];
      update();
    };
    const own = { list: "names", class: "naming", value: typed[row.row], oninput };
    return hasTable(job) && html("input", { ...own, "aria-label": `Name for ${rowName(row)}` });
  }

  /** The clusters that hold a row with a name that no cluster has. */
  async function divided() {
    const taken = new Set(partition.clusters.map(nameOf));
    const rows = Object.keys(typed).filter((row) => !taken.has(typed[row]));
    const pages = await Promise.all(rows.map((start) => getJson(jobPath(job.id, "rows"),
      { ...asking(partition.candidate), start, limit: 1 }, signal)));
    return new Set(pages.map((page) => page.rows[0].label));
  }

  async function spread() {
    const keeps = keep.checked && !hasClasses(job);
    const open = keeps && (await divided());
    const named = partition.clusters
      .filter((one) => givenName(one) || (keeps && !open.has(one.label)));
    // A name that spells one of the job's classes is that class, be it a number.
    const asClass = (name) => job.result?.classes?.find((one) => String(one) === name) ?? name;
    await refineJob(job, {
      labels: Object.fromEntries(Object.entries(typed).map(([row, to]) => [row, asClass(to)])),
      names: Object.fromEntries(named.map((one) => [one.label, asClass(nameOf(one))])),
    }, partition.candidate, signal);
  }

  function clear() {
    for (const row in typed) delete typed[row];
    for (const input of document.querySelectorAll("input.naming")) input.value = "";
    update();
  }

  const element = html("section", { class: "panel spreading", hidden: true, "aria-label": "Names" },
    trouble,
    html("div", { class: "actions" },
      tally,
      !hasClasses(job) && html("label", {}, keep, " Keep the clusters that got no new name"),
      clearing,
      busyButton("Spread the names", spread, trouble)),
    hint("The clusters' names are saved already. Spreading starts a new job, in which rows may " +
      "move to the nearest name."),
    known);

  return {
    element,
    nameOf,
    rowField,
    clusterField: clusters.field,
    /** A cluster's name, in an element that follows it as it is typed. */
    tag: (label) => html("span", { "data-name-of": String(label) }, nameOfLabel(label)),
    show(shown) {
      partition = shown;
      clusters.show(shown);
      update();
    },
    /** Gives one row a class, or with null none, and spreads that with all that is typed. */
    correct(row, label) {
      typed[row.row] = label === null ? null : String(label);
      update();
      return spread();
    },
  };
}
