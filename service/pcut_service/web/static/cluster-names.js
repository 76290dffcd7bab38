// What each cluster is called: the name that was typed, which is saved at once, or the suggested one.

import { asking, jobPath, request } from "./api.js";
import { fill, html } from "./dom.js";
import { clusterName, hasClasses } from "./format.js";

const LONGEST_NAME = 200;
let saving = Promise.resolve();

/** Resolves once the service has answered for every name typed so far. A download waits for it. */
export const namesSaved = () => saving;

/** `onRenamed` is called when a cluster's name changes. */
export function clusterNames(job, onRenamed) {
  const given = new Map();
  let partition;

  // A node is the same cluster at every level that has it.
  const keyOf = ({ node, label }) => node ?? `${hasClasses(job) || partition.candidate} ${label}`;
  const givenName = (cluster) => given.get(keyOf(cluster));
  const usualName = (cluster) => job.names?.[cluster.label] ||
    (!hasClasses(job) && cluster.suggested_name) || clusterName(job, cluster.label);

  function save(cluster, name, state) {
    const [key, parameters] = [keyOf(cluster), asking(partition.candidate)];
    const body = JSON.stringify({ [cluster.label]: name });
    given.set(key, name);
    fill(state, "Saving…");
    // One at a time, so that the last to be typed is the last to arrive.
    saving = saving.then(async () => {
      if (given.get(key) !== name) return;
      await request(jobPath(job.id, "names"), parameters, { method: "PUT", body, keepalive: true });
      if (given.get(key) === name) fill(state, "Saved");
    }).catch((error) => fill(state, `The name was not saved. ${error.message}`));
    for (const one of document.querySelectorAll("[data-name-of]")) {
      fill(one, nameOfLabel(one.dataset.nameOf));
    }
    onRenamed();
  }

  function field(cluster) {
    const state = html("small", { role: "status" });
    const input = html("input", {
      value: givenName(cluster),
      maxlength: LONGEST_NAME,
      placeholder: "Name this cluster",
      "aria-label": "Name this cluster",
      oninput: () => save(cluster, input.value.replace(/\s+/g, " ").trim(), state),
    });
    return html("span", { class: "name-field" }, input, state);
  }

  function show(shown) {
    partition = shown;
    for (const cluster of shown.clusters.filter((one) => !given.has(keyOf(one)))) {
      given.set(keyOf(cluster), cluster.name ?? "");
    }
  }

  function nameOfLabel(label) {
    const cluster = partition.clusters.find((one) => String(one.label) === String(label));
    return cluster ? nameOf(cluster) : clusterName(job, label);
  }

  const nameOf = (cluster) => givenName(cluster) || usualName(cluster);
  /** A cluster's name, in an element that follows it as it is typed. */
  const tag = (label) => html("span", { "data-name-of": String(label) }, nameOfLabel(label));
  return { nameOf, field, tag, show, save };
}
